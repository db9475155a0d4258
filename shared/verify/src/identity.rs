//! What an event is called, what it is about, and when two deliveries are the same event.

use std::sync::Arc;
use std::time::Duration;

use http::{HeaderMap, HeaderName};
use jiff::Timestamp;
use sha2::{Digest, Sha256};

use crate::document::Syntax;
use crate::document::batch::Batch;
use crate::lookup::{Lookup, Scope};
use crate::{Event, Verified};

/// Longer types and subjects are not names, and would swell the record and its indexes.
const MAX_LABEL_BYTES: usize = 4096;
/// Anyone who replays a delivery can choose its unsigned headers, so they get little room.
const MAX_HEADER_BYTES: usize = 256;

/// Where a provider keeps its events' identity.
#[derive(Debug, Clone, Default)]
pub(crate) struct Identity {
    pub syntax: Syntax,
    pub batch: Option<Batch>,
    pub key: KeyedBy,
    pub event_type: Lookup,
    pub subject: Subject,
    /// Seconds since 1970, or a time with a zone.
    pub time: Lookup,
    /// The types that happen only once to a subject. Type and subject are then the key, since a
    /// retry that is rendered anew may have other bytes.
    pub once: Vec<String>,
    /// For a provider whose distinct events can have identical bodies.
    pub repeats_after: Option<Duration>,
    pub unsigned_headers: Vec<HeaderName>,
}

/// What makes the dedupe key. Where a part is missing or unusable, the body does; or the signed
/// text, if that leaves the body out.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) enum KeyedBy {
    #[default]
    Body,
    Values(Lookup),
    SignedMessageId,
    SignedText,
    /// Each delivery is an event, since a retry cannot be told from a new one.
    Delivery,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Subject {
    At(Lookup),
    /// The pointer beside the first prefix that the event's type has.
    ByType(&'static [(&'static str, &'static str)]),
}

impl Identity {
    /// The event of the whole body.
    pub fn of_whole<'a>(&self, verified: &Verified<'a>) -> Event<'a> {
        let fingerprints = &verified.proof.fingerprints;
        let fingerprint = match fingerprints[..] {
            [] | [_] => fingerprints.first().copied(),
            _ => Some(Sha256::digest(fingerprints.as_flattened()).into()),
        };
        let body = verified.delivery.body;
        self.syntax.read(body, |document| {
            self.read(
                verified,
                &Scope { document, ..Scope::of(verified.delivery) },
                body,
                fingerprint,
            )
        })
    }

    /// The event of each item, unless the body is no batch.
    pub fn of_items<'a>(&self, verified: &Verified<'a>) -> Option<Vec<Event<'a>>> {
        let (mut events, mut fingerprints) =
            (Vec::new(), verified.proof.fingerprints.iter().copied());
        for group in self.batch.as_ref()?.split(verified.delivery.body)? {
            // It can be the whole body, for each of many groups.
            let outer = if self
                .lookups()
                .any(|lookup| lookup.sources().any(|source| source.name_after("outer:").is_some()))
            {
                group.outer
            } else {
                ""
            };
            self.syntax.read(outer.as_bytes(), |outer| {
                let around = Scope {
                    outer,
                    member: group.member.as_deref(),
                    ..Scope::of(verified.delivery)
                };
                events.extend(group.items.iter().map(|item| {
                    self.syntax.read(item.as_bytes(), |document| {
                        self.read(
                            verified,
                            &Scope { document, ..around },
                            item.as_bytes(),
                            fingerprints.next(),
                        )
                    })
                }));
            });
        }
        Some(events)
    }

    /// Whether every delivery would be the same event under `other`.
    pub fn keys_like(&self, other: &Self) -> bool {
        let labels_count = self.key != KeyedBy::Body || !self.once.is_empty();
        (&self.key, &self.once, self.repeats_after, &self.batch)
            == (&other.key, &other.once, other.repeats_after, &other.batch)
            && (!labels_count
                || (&self.event_type, &self.subject, &self.syntax.name)
                    == (&other.event_type, &other.subject, &other.syntax.name))
    }

    fn lookups(&self) -> impl Iterator<Item = &Lookup> {
        let key = if let KeyedBy::Values(lookup) = &self.key { Some(lookup) } else { None };
        let subject = if let Subject::At(lookup) = &self.subject { Some(lookup) } else { None };
        [&self.event_type, &self.time].into_iter().chain(key).chain(subject)
    }

    fn read<'a>(
        &self,
        verified: &Verified<'a>,
        scope: &Scope<'_>,
        body: &'a [u8],
        fingerprint: Option<[u8; 32]>,
    ) -> Event<'a> {
        let body_sha256: [u8; 32] = Sha256::digest(body).into();
        let event_type = label(&self.event_type, scope);
        let subject = self.subject.find(event_type.as_deref(), scope);
        let once = event_type.as_ref().filter(|name| self.once.contains(name));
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
        let id = id.or_else(|| Some(vec![hex::encode(fingerprint?)]));
        let (mark, scope_name) =
            verified.endpoint.as_deref().map_or(("", verified.source), |endpoint| ("@", endpoint));
        let body_key = || format!("{mark}{scope_name}:body:{}", hex::encode(body_sha256));
        let id_key = |parts: Vec<_>| {
            format!("{mark}{scope_name}:id:{}", hex::encode(digest_of_parts(&parts)))
        };

        Event {
            source: verified.source,
            endpoint: verified.endpoint.as_ref().map(Arc::clone),
            time: label(&self.time, scope).and_then(rfc3339),
            former_key: (once.is_some() && id.is_some()).then(body_key),
            dedupe_key: id.map_or_else(body_key, id_key),
            repeats_after: self.repeats_after.filter(|_| once.is_none()),
            unsigned_headers: self.unsigned_headers(verified.delivery.headers),
            event_type,
            subject,
            body,
            body_sha256,
        }
    }

    fn unsigned_headers(&self, headers: &HeaderMap) -> Option<String> {
        let member = |name: &HeaderName| {
            let value = str::from_utf8(headers.get(name)?.as_bytes()).ok()?;
            (value.len() <= MAX_HEADER_BYTES && is_label(value))
                .then(|| (name.to_string(), value.into()))
        };
        let object: serde_json::Map<_, _> =
            self.unsigned_headers.iter().filter_map(member).collect();
        (!object.is_empty()).then(|| serde_json::Value::Object(object).to_string())
    }
}

impl Default for Subject {
    fn default() -> Self {
        Self::At(Lookup::default())
    }
}

impl Subject {
    pub fn at(pointer: &str) -> Self {
        Self::At(Lookup::at(pointer))
    }

    fn find(&self, event_type: Option<&str>, scope: &Scope<'_>) -> Option<String> {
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

/// Several values are joined by dots.
fn label(lookup: &Lookup, scope: &Scope<'_>) -> Option<String> {
    Some(lookup.find(scope, is_label)?.join(".")).filter(|text| text.len() <= MAX_LABEL_BYTES)
}

fn rfc3339(text: String) -> Option<String> {
    let time = text.parse().map_or_else(|_| text.parse(), Timestamp::from_second).ok()?;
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

/// Each part follows its length, so that `ab`, `c` and `a`, `bc` differ.
fn digest_of_parts(parts: &[String]) -> impl AsRef<[u8]> {
    let mut digest = Sha256::new();
    for part in parts {
        digest.update(format!("{}:", part.len()));
        digest.update(part);
    }
    digest.finalize()
}
