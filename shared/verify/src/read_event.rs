//! Reads an event's dedupe key, type, subject and time out of a verified delivery.

use std::sync::Arc;

use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderName};
use jiff::Timestamp;
use sha2::{Digest, Sha256};

use crate::document::batch::SplitError;
use crate::identity::{Identity, KeyedBy, Subject};
use crate::lookup::{Lookup, LookupScope, Place};
use crate::{Event, ReleasedIdentity, Verified};

/// Longer types and subjects are not names, and would swell the record and its indexes.
const MAX_LABEL_BYTES: usize = 4096;
/// Anyone who replays a delivery can choose its unsigned headers, so they get little room.
const MAX_HEADER_BYTES: usize = 256;

/// The part of an event that decides where it is stored.
struct KeyAndLabels {
    dedupe_key: String,
    event_type: Option<String>,
    subject: Option<String>,
    happens_once: bool,
}

impl Identity {
    /// The event of the whole body.
    pub(crate) fn of_whole<'a>(&self, verified: &Verified<'a>) -> Event<'a> {
        let fingerprints = &verified.proof.fingerprints;
        let fingerprint = match fingerprints[..] {
            [] | [_] => fingerprints.first().copied(),
            _ => Some(Sha256::digest(fingerprints.as_flattened()).into()),
        };
        let read = |body| {
            self.syntax.read(body, |document| {
                let scope = LookupScope { document, ..LookupScope::of(verified.delivery) };
                self.read(verified, &scope, body, fingerprint)
            })
        };
        let mut event = read(verified.delivery.body);
        // Earlier releases stored it packed, and so would a copy that has lost its `Content-Encoding`.
        if let Some(packed) = verified.packed {
            event.packed_key = Some(read(packed).dedupe_key).filter(|key| *key != event.dedupe_key);
        }
        event
    }

    /// The event of each item, unless the body is no batch.
    pub(crate) fn of_items<'a>(
        &self,
        verified: &Verified<'a>,
    ) -> Result<Vec<Event<'a>>, SplitError> {
        let (mut events, mut fingerprints) =
            (Vec::new(), verified.proof.fingerprints.iter().copied());
        for group in
            self.batch.as_ref().ok_or(SplitError::NoBatch)?.split(verified.delivery.body)?
        {
            // It can be the whole body, for each of many groups.
            let reads_outer = self.places().any(|source| source.name_after("outer:").is_some());
            let outer = if reads_outer { group.outer } else { "" };
            self.syntax.read(outer.as_bytes(), |outer| {
                let around = LookupScope {
                    outer,
                    member: group.member.as_deref(),
                    ..LookupScope::of(verified.delivery)
                };
                events.extend(group.items.iter().map(|item| {
                    self.syntax.read(item.as_bytes(), |document| {
                        self.read(
                            verified,
                            &LookupScope { document, ..around },
                            item.as_bytes(),
                            fingerprints.next(),
                        )
                    })
                }));
            });
        }
        Ok(events)
    }

    fn places(&self) -> impl Iterator<Item = &Place> {
        let released = self.released.iter().flat_map(|released| released.naming_places());
        let naming = self.naming_places().into_iter().chain(released).flatten();
        naming.chain(self.time.places()).chain(&self.context)
    }

    fn read<'a>(
        &self,
        verified: &Verified<'a>,
        scope: &LookupScope<'_>,
        body: &'a [u8],
        fingerprint: Option<[u8; 32]>,
    ) -> Event<'a> {
        let body_sha256: [u8; 32] = Sha256::digest(body).into();
        let name = |identity: &Self| identity.name(verified, scope, &body_sha256, fingerprint);
        let KeyAndLabels { dedupe_key, event_type, subject, happens_once } = name(self);
        let released = self.released.as_deref().map(name).filter(|then| {
            (&then.dedupe_key, &then.event_type, &then.subject)
                != (&dedupe_key, &event_type, &subject)
        });
        let body_key = || key_of_body(verified, &body_sha256);
        Event {
            source: verified.source,
            endpoint: verified.endpoint.as_ref().map(Arc::clone),
            time: label(&self.time, scope).and_then(rfc3339),
            former_key: happens_once.then(body_key).filter(|former| *former != dedupe_key),
            packed_key: None,
            dedupe_key,
            repeats_after: self.repeats_after.filter(|_| !happens_once),
            unsigned_headers: self.unsigned_headers(verified.delivery.headers),
            content_type: content_type(verified.delivery.headers),
            comparison: verified.comparison.clone(),
            context: self.context(scope),
            released: released.map(|KeyAndLabels { dedupe_key, event_type, subject, .. }| {
                ReleasedIdentity { dedupe_key, event_type, subject }
            }),
            event_type,
            subject,
            body,
            body_sha256,
            is_oversized_batch: false,
            is_fetched: false,
        }
    }

    fn name(
        &self,
        verified: &Verified<'_>,
        scope: &LookupScope<'_>,
        body_sha256: &[u8; 32],
        fingerprint: Option<[u8; 32]>,
    ) -> KeyAndLabels {
        let event_type = label(&self.event_type, scope);
        let subject = self.subject.find(event_type.as_deref(), scope);
        let once = event_type.as_ref().filter(|name| self.happens_once(name));
        let id = match &self.key {
            KeyedBy::Body => {
                once.zip(subject.as_ref()).map(|(name, id)| vec![name.clone(), id.clone()])
            }
            KeyedBy::Values(lookup) => lookup.find(scope, |_| true),
            KeyedBy::SignedMessageId => verified.proof.message_id.map(|id| vec![id.to_owned()]),
            KeyedBy::SignedText => None,
            KeyedBy::Delivery => {
                Some(vec![hex::encode(body_sha256), verified.at.as_nanosecond().to_string()])
            }
        };
        let dedupe_key = match id.or_else(|| Some(vec![hex::encode(fingerprint?)])) {
            Some(parts) => key_of_parts(&verified.scope(), "id", parts),
            None => key_of_body(verified, body_sha256),
        };
        KeyAndLabels { dedupe_key, happens_once: once.is_some(), event_type, subject }
    }

    fn happens_once(&self, event_type: &str) -> bool {
        self.once.iter().any(|name| match name.strip_suffix('*') {
            Some(start) => event_type.starts_with(start),
            None => name == event_type,
        })
    }

    fn context(&self, scope: &LookupScope<'_>) -> Option<String> {
        let member = |source: &Place| {
            let mut value = source.read(scope).ok()??;
            if value.len() > MAX_HEADER_BYTES {
                value = format!("SHA-256 {}", hex::encode(Sha256::digest(value)));
            }
            Some((source.spelling.clone(), value.into()))
        };
        json_object(self.context.iter().filter_map(member).collect())
    }

    fn unsigned_headers(&self, headers: &HeaderMap) -> Option<String> {
        let member = |name: &HeaderName| {
            let value = str::from_utf8(headers.get(name)?.as_bytes()).ok()?;
            (value.len() <= MAX_HEADER_BYTES && is_label(value))
                .then(|| (name.to_string(), value.into()))
        };
        json_object(self.unsigned_headers.iter().filter_map(member).collect())
    }
}

impl Subject {
    fn find(&self, event_type: Option<&str>, scope: &LookupScope<'_>) -> Option<String> {
        match self {
            Self::At(lookup) => label(lookup, scope),
            Self::ByType(rules) => {
                let event_type = event_type?;
                label(
                    &Lookup::at(rules.iter().find(|(prefix, _)| event_type.starts_with(prefix))?.1),
                    scope,
                )
            }
        }
    }
}

fn content_type(headers: &HeaderMap) -> Option<&str> {
    let text = headers.get(CONTENT_TYPE)?.to_str().ok()?.trim();
    Some(text).filter(|text| text.contains('/') && text.len() <= MAX_HEADER_BYTES && is_label(text))
}

fn json_object(members: serde_json::Map<String, serde_json::Value>) -> Option<String> {
    (!members.is_empty()).then(|| serde_json::Value::Object(members).to_string())
}

/// `scope` is a provider's name, or `@` and an endpoint's. Stored items hold these, so this never changes.
#[doc(hidden)]
pub fn key_of_parts(scope: &str, kind: &str, parts: impl IntoIterator<Item: AsRef<str>>) -> String {
    let mut digest = Sha256::new();
    // Each part follows its length, so that `ab`, `c` and `a`, `bc` differ.
    for part in parts {
        digest.update(format!("{}:", part.as_ref().len()));
        digest.update(part.as_ref());
    }
    format!("{scope}:{kind}:{}", hex::encode(digest.finalize()))
}

fn key_of_body(verified: &Verified<'_>, sha256: &[u8; 32]) -> String {
    format!("{}:body:{}", verified.scope(), hex::encode(sha256))
}

/// Several values are joined by dots.
fn label(lookup: &Lookup, scope: &LookupScope<'_>) -> Option<String> {
    Some(lookup.find(scope, is_label)?.join(".")).filter(|text| text.len() <= MAX_LABEL_BYTES)
}

fn rfc3339(text: String) -> Option<String> {
    // In seconds, any recent time's milliseconds are past the year 9999.
    let since_1970 =
        |count| Timestamp::from_second(count).or_else(|_| Timestamp::from_millisecond(count));
    let time = text.parse().map_or_else(|_| text.parse(), since_1970).ok()?;
    // The parser also takes ISO 8601 forms that consumers' SDKs refuse; those are written anew.
    (time >= Timestamp::UNIX_EPOCH)
        .then(|| if is_plain_rfc3339(&text) { text } else { time.to_string() })
}

fn is_plain_rfc3339(text: &str) -> bool {
    let shape = text.replace(|c: char| c.is_ascii_digit(), "0");
    let zone =
        shape.strip_prefix("0000-00-00T00:00:00").map(|rest| rest.trim_start_matches(['.', '0']));
    let leap_second = text.get(17..19) == Some("60");
    let offset_hours = text.get(text.len().saturating_sub(5)..).and_then(|offset| offset.get(..2));
    !leap_second
        && (zone == Some("Z")
            || matches!(zone, Some("+00:00" | "-00:00")) && offset_hours < Some("24"))
}

/// CloudEvents forbids control characters and noncharacters in an attribute.
fn is_label(text: &str) -> bool {
    let is_noncharacter =
        |c: char| matches!(c, '\u{fdd0}'..='\u{fdef}') || u32::from(c) & 0xfffe == 0xfffe;
    text.len() <= MAX_LABEL_BYTES && !text.chars().any(|c| c.is_control() || is_noncharacter(c))
}
