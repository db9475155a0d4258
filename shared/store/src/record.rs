//! The record, and its form in DynamoDB. Every later release must read what this file writes.

use jiff::Timestamp;
use nightdrop_attempts::ERASED_TYPE;
use nightdrop_message::{Envelope, ObjectRef};
use nightdrop_verify::Content;

use crate::body::Body;
use crate::erased_record::{Erasure, LabelDigests};
use crate::item::{Attributes, Item, binary, lacks, number, text};
use crate::{Error, EventId, subject_index};

/// The version of the record's format, which each record carries unless it has an endpoint or a
/// related event, or is erased or fetched.
pub const FORMAT_VERSION: u32 = 1;
/// The version of a record with an endpoint. The first release would send it without that, and in
/// the wrong group, so it must refuse it.
const FORMAT_WITH_ENDPOINT: u32 = 2;
/// The version of a record with `relatedto`, which earlier releases would leave out, and of conflicts.
pub(crate) const FORMAT_WITH_RELATIONS: u32 = 3;
/// The version of an erased event's record, which has no body.
const FORMAT_ERASED: u32 = 4;
/// The version of a record with `fetchedat`, which earlier releases would leave out.
const FORMAT_FETCHED: u32 = 5;

/// A stored event.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Record {
    /// The dedupe key; or, once a later event has taken that, [`Record::superseded_key`].
    pub(crate) key: String,
    pub(crate) id: EventId,
    pub(crate) envelope: Envelope,
    pub(crate) body: Body,
    pub(crate) body_sha256: [u8; 32],
    /// When the record expires, in seconds. Only a queued event's does.
    pub(crate) expires_at: Option<i64>,
    /// The event that had this dedupe key last before this one.
    pub(crate) predecessor: Option<EventId>,
    /// The key of the event in `relatedto`.
    pub(crate) related_key: Option<String>,
    /// What a comparison reads outside the body and the unsigned headers.
    pub(crate) context: Option<String>,
    /// What it says, if it is erased, and for some bodies that are in the bucket.
    pub(crate) digests: Option<Vec<u8>>,
    pub(crate) erasure: Option<Erasure>,
}

impl Record {
    /// The attributes of its message.
    pub fn envelope(&self) -> &Envelope {
        &self.envelope
    }

    /// Its `pk` in the table.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// Whether its message is known to have reached the queue.
    pub fn is_queued(&self) -> bool {
        self.expires_at.is_some()
    }

    /// When it was queued, if it was given this `retention` then and has not been kept longer since.
    #[doc(hidden)]
    pub fn queued_at(&self, retention: std::time::Duration) -> Option<Timestamp> {
        Timestamp::from_second(self.expires_at?).ok()?.checked_sub(retention).ok()
    }

    /// The object that holds its body, unless the record does.
    pub fn location(&self) -> Option<&ObjectRef> {
        self.body.location()
    }

    /// When the event was erased, if it was. It then has no body, type or subject.
    pub fn erased_at(&self) -> Option<Timestamp> {
        self.erasure.as_ref().map(|erasure| erasure.at)
    }

    pub(crate) fn label_digests(&self) -> LabelDigests {
        match &self.erasure {
            Some(erasure) => erasure.labels.clone(),
            None => LabelDigests::of(self.id, &self.envelope, self.context.as_deref()),
        }
    }

    pub(crate) fn related_to(&self) -> Option<EventId> {
        EventId::parse(self.envelope.related_to.as_ref()?)
    }

    pub(crate) fn content<'a>(&'a self, body: &'a [u8]) -> Content<'a> {
        Content {
            event_type: &self.envelope.event_type,
            body,
            unsigned_headers: self.envelope.unsigned_headers.as_deref(),
            context: self.context.as_deref(),
        }
    }

    /// Where the record moves when its dedupe key passes to a later event.
    pub(crate) fn superseded_key(dedupe_key: &str, id: EventId) -> String {
        format!("{dedupe_key}#{id}")
    }

    pub(crate) fn dedupe_key_in(key: &str) -> &str {
        key.split('#').next().unwrap_or_default()
    }

    pub(crate) fn to_item(&self) -> Item {
        let Envelope {
            source,
            endpoint,
            event_type,
            subject,
            time,
            unsigned_headers,
            related_to,
            sent_content_type,
            fetched_at,
            ..
        } = &self.envelope;
        let shard = self.id.shard();
        let mut item = Item::with_capacity(14);
        let mut set = |name: &str, value| item.insert(name.to_owned(), value);

        set("pk", text(&self.key));
        set("format", number(format_for(endpoint, related_to, *fetched_at, &self.erasure)));
        set("id", text(&self.envelope.id));
        set("source", text(source));
        set("type", text(if self.erasure.is_some() { ERASED_TYPE } else { event_type }));
        for (name, value) in [
            ("endpoint", endpoint),
            ("subject", subject),
            ("time", time),
            ("unsigned_headers", unsigned_headers),
            ("sent_content_type", sent_content_type),
            ("related_to", related_to),
            ("related_key", &self.related_key),
            ("context", &self.context),
        ] {
            if let Some(value) = value {
                set(name, text(value));
            }
        }
        if let Some(time) = fetched_at {
            set("fetched_at", number(time.as_millisecond()));
        }
        if let Some(id) = self.predecessor {
            set("predecessor", text(id.to_string()));
        }
        if let Some(digests) = &self.digests {
            set("digests", binary(digests));
        }
        set("sha256", binary(&self.body_sha256));
        set("shard", text(shard_key(None, shard)));
        set("source_shard", text(shard_key(Some(source), shard)));
        if let Some(subject) = subject {
            set("subject_shard", text(subject_index::partition(subject, shard)));
        }
        match self.expires_at {
            Some(seconds) => set("expires_at", number(seconds)),
            None => set("unqueued", text(shard_key(None, shard))),
        };
        self.body.write_to(&mut item);
        self.erasure.iter().for_each(|erasure| erasure.write_to(&mut item));
        item
    }

    pub(crate) fn from_item(item: Item) -> Result<Self, Error> {
        let mut item = Attributes(item);
        let (endpoint, related_to) = (item.text("endpoint"), item.text("related_to"));
        let (erasure, fetched_at) = (Erasure::take_from(&mut item)?, item.time("fetched_at"));
        item.check_format(format_for(&endpoint, &related_to, fetched_at, &erasure))?;
        let key = item.required_text("pk")?;
        let id = item.id()?;
        let dedupe_key = Self::dedupe_key_in(&key);
        let (source, event_type) = (item.required_text("source")?, item.required_text("type")?);
        let event_type = if erasure.is_some() { "unknown" } else { &event_type };
        let mut envelope =
            Envelope::new(&id.to_string(), &source, event_type, id.received_at(), dedupe_key);
        (envelope.endpoint, envelope.related_to) = (endpoint, related_to);
        envelope.fetched_at = fetched_at;
        envelope.subject = item.text("subject");
        envelope.time = item.text("time");
        envelope.unsigned_headers = item.text("unsigned_headers");
        envelope.sent_content_type = item.text("sent_content_type");
        let body_sha256 = item.sha256()?;
        let expires_at = match item.text("unqueued") {
            Some(_) => None,
            None => Some(item.number("expires_at").ok_or_else(|| lacks("expires_at"))?),
        };
        Ok(Self {
            key,
            id,
            envelope,
            body: if erasure.is_some() { Body::Erased } else { Body::take_from(&mut item)? },
            body_sha256,
            expires_at,
            predecessor: item.text("predecessor").and_then(|id| EventId::parse(&id)),
            related_key: item.text("related_key"),
            context: item.text("context"),
            digests: item.bytes("digests"),
            erasure,
        })
    }
}

fn format_for(
    endpoint: &Option<String>,
    related_to: &Option<String>,
    fetched_at: Option<Timestamp>,
    erasure: &Option<Erasure>,
) -> u32 {
    match (endpoint, related_to, fetched_at, erasure) {
        (.., Some(_)) => FORMAT_ERASED,
        (.., Some(_), None) => FORMAT_FETCHED,
        (_, Some(_), None, None) => FORMAT_WITH_RELATIONS,
        (Some(_), None, None, None) => FORMAT_WITH_ENDPOINT,
        (None, None, None, None) => FORMAT_VERSION,
    }
}

/// An index's partition key.
pub(crate) fn shard_key(source: Option<&str>, shard: u8) -> String {
    match source {
        Some(source) => format!("{source}:{shard}"),
        None => shard.to_string(),
    }
}
