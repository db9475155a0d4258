//! An event, as verification hands it to storage.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::Comparison;

/// An authentic delivery with its identity: the only thing that storage takes.
pub struct Event<'a> {
    pub(crate) source: &'a str,
    pub(crate) endpoint: Option<Arc<str>>,
    pub(crate) event_type: Option<String>,
    pub(crate) subject: Option<String>,
    pub(crate) time: Option<String>,
    pub(crate) dedupe_key: String,
    pub(crate) former_key: Option<String>,
    pub(crate) packed_key: Option<String>,
    pub(crate) unsigned_headers: Option<String>,
    pub(crate) content_type: Option<&'a str>,
    pub(crate) repeats_after: Option<Duration>,
    pub(crate) comparison: Arc<Comparison>,
    pub(crate) context: Option<String>,
    pub(crate) released: Option<ReleasedIdentity>,
    pub(crate) body: &'a [u8],
    pub(crate) body_sha256: [u8; 32],
    pub(crate) is_oversized_batch: bool,
    pub(crate) is_fetched: bool,
}

/// What the released form of its preset makes of a delivery, where that is not what today's does.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is as in an event")]
pub struct ReleasedIdentity {
    pub dedupe_key: String,
    pub event_type: Option<String>,
    pub subject: Option<String>,
}

impl<'a> Event<'a> {
    /// The provider's name.
    pub fn source(&self) -> &'a str {
        self.source
    }

    /// The name of the endpoint that received it, if one did.
    pub fn endpoint(&self) -> Option<&str> {
        self.endpoint.as_deref()
    }

    /// The provider's own name for the event, or `unknown`.
    pub fn event_type(&self) -> &str {
        self.event_type.as_deref().unwrap_or("unknown")
    }

    /// The id of the payment, account or other entity that the event is about.
    pub fn subject(&self) -> Option<&str> {
        self.subject.as_deref()
    }

    /// When the provider says that it happened, in RFC 3339. A time with no zone is left out.
    pub fn time(&self) -> Option<&str> {
        self.time.as_deref()
    }

    /// `<provider>:id:<SHA-256>` or `<provider>:body:<SHA-256>`: the same for every delivery of
    /// one event, and free of the sender's text. An endpoint's has `@<endpoint>` for `<provider>`.
    pub fn dedupe_key(&self) -> &str {
        &self.dedupe_key
    }

    /// Whether its dedupe key is made of an id, and not of its body.
    #[doc(hidden)]
    pub fn has_id(&self) -> bool {
        self.dedupe_key.split(':').nth(1) == Some("id")
    }

    /// The body's key, where that is not the dedupe key but an earlier release or setting may have
    /// stored this event under it.
    pub fn former_key(&self) -> Option<&str> {
        self.former_key.as_deref()
    }

    /// If its body came compressed, the key that it would have had as it was sent.
    #[doc(hidden)]
    pub fn packed_key(&self) -> Option<&str> {
        self.packed_key.as_deref()
    }

    /// The headers that the provider's consumers need though nothing signs them, as a JSON object.
    pub fn unsigned_headers(&self) -> Option<&str> {
        self.unsigned_headers.as_deref()
    }

    /// The content type that its delivery had. Nothing signs it.
    pub fn content_type(&self) -> Option<&'a str> {
        self.content_type
    }

    /// How long after its first delivery the same key means a new event, if it ever does.
    pub fn repeats_after(&self) -> Option<Duration> {
        self.repeats_after
    }

    /// How it is compared with an event that has its key.
    #[doc(hidden)]
    pub fn comparison(&self) -> &Arc<Comparison> {
        &self.comparison
    }

    /// What a comparison reads outside the body and the unsigned headers, as a JSON object by place.
    #[doc(hidden)]
    pub fn context(&self) -> Option<&str> {
        self.context.as_deref()
    }

    /// How an earlier release would have stored it, if not in the same way.
    #[doc(hidden)]
    pub fn released(&self) -> Option<&ReleasedIdentity> {
        self.released.as_ref()
    }

    /// The bytes as received, or as unpacked; of a batch, those of this item.
    pub fn body(&self) -> &'a [u8] {
        self.body
    }

    /// The SHA-256 of [`body`](Self::body).
    pub fn body_sha256(&self) -> [u8; 32] {
        self.body_sha256
    }

    /// Whether this is a whole batch, since it has more than [`MAX_BATCH_ITEMS`](crate::MAX_BATCH_ITEMS).
    pub fn is_oversized_batch(&self) -> bool {
        self.is_oversized_batch
    }

    /// Whether it comes from its provider's API, and not from a webhook.
    #[doc(hidden)]
    pub fn is_fetched(&self) -> bool {
        self.is_fetched
    }
}

impl fmt::Debug for Event<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Event").field("dedupe_key", &self.dedupe_key).finish_non_exhaustive()
    }
}
