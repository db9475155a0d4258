//! One event, with its body at hand however it travelled.

use std::collections::BTreeMap;
use std::fmt;

use bytes::Bytes;
use nightdrop_aws::{CallError, Objects};
use nightdrop_events::TypedEvent;
use nightdrop_message::{Data, Envelope, Message};

/// A provider's event.
#[derive(Clone)]
pub struct Event {
    envelope: Envelope,
    body: Bytes,
}

impl Event {
    /// Makes an event, to test a handler with.
    ///
    /// ```
    /// use nightdrop_consumer::{Bytes, Envelope, Event, Timestamp, TypedEvent};
    ///
    /// let envelope = Envelope::new("id-1", "bridgpay", "Failed", Timestamp::now(), "key-1");
    /// let event = Event::new(envelope, Bytes::from_static(br#"{"event":"Failed"}"#));
    /// let typed: TypedEvent = event.typed();
    /// assert_eq!((event.event_type(), typed.raw()), ("Failed", event.body()));
    /// ```
    pub fn new(envelope: Envelope, body: impl Into<Bytes>) -> Self {
        Self { envelope, body: body.into() }
    }

    /// The same each time that this event is delivered or replayed, so be idempotent on it.
    pub fn id(&self) -> &str {
        &self.envelope.id
    }

    /// The provider's name.
    pub fn source(&self) -> &str {
        &self.envelope.source
    }

    /// The name of the endpoint that received it, which tells one provider's accounts apart.
    pub fn endpoint(&self) -> Option<&str> {
        self.envelope.endpoint.as_deref()
    }

    /// The provider's own name for the event, or `unknown`.
    pub fn event_type(&self) -> &str {
        &self.envelope.event_type
    }

    /// The id of the payment, account or other entity that the event is about.
    pub fn subject(&self) -> Option<&str> {
        self.envelope.subject.as_deref()
    }

    /// A header that the provider's preset passes on, such as `x-shopify-topic`.
    ///
    /// **Nothing signs it**: whoever captures a delivery can send it first with another value.
    pub fn unsigned_header(&self, name: &str) -> Option<String> {
        let mut headers: BTreeMap<String, String> =
            serde_json::from_str(self.envelope.unsigned_headers.as_ref()?).ok()?;
        headers.remove(&name.to_ascii_lowercase())
    }

    /// All the message's attributes.
    pub fn envelope(&self) -> &Envelope {
        &self.envelope
    }

    /// The provider's body, never re-serialised. It is nearly always JSON.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// The body, read into its provider's types.
    pub fn typed(&self) -> TypedEvent {
        TypedEvent::parse(self.source(), &self.body)
    }

    /// The event as structured CloudEvents JSON, with the body inside whatever its size.
    pub fn to_cloud_event(&self) -> String {
        self.envelope.encode(&Data::of(&self.body))
    }

    pub(crate) async fn load(message: Message<'_>, objects: &Objects) -> Result<Self, CallError> {
        let body = match &message.data {
            Data::Reference { object, .. } => objects.get(&object.bucket, &object.key).await?,
            inline => Bytes::copy_from_slice(inline.bytes().unwrap_or_default()),
        };
        Ok(Self::new(message.envelope, body))
    }
}

/// Leaves out the body, which is personal data.
impl fmt::Debug for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Event").field("envelope", &self.envelope).finish_non_exhaustive()
    }
}
