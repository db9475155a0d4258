//! A verified event on its way into the table, and the record and message that it makes.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use jiff::Timestamp;
use nightdrop_aws::Aws;
use nightdrop_message::{Data, Envelope, MAX_MESSAGE_BYTES};
use nightdrop_verify::{Comparison, Content, Digests, Event, ReleasedIdentity};

use crate::body::Body;
use crate::{EventId, Record, queue};

/// Leaves room for the attribute that a replay adds.
const MAX_FIRST_MESSAGE_BYTES: usize = MAX_MESSAGE_BYTES - 64;
const MAX_DIGESTED_BYTES: usize = 1 << 20;

/// A delivery that was verified just now, or that was held or kept as a conflict since.
#[derive(Clone)]
pub(crate) struct IncomingEvent<'a> {
    /// The id that it gets if it is a new event or a new conflict.
    pub id: EventId,
    pub envelope: Envelope,
    pub former_key: Option<String>,
    pub packed_key: Option<String>,
    pub repeats_after: Option<Duration>,
    pub comparison: Arc<Comparison>,
    pub context: Option<String>,
    pub released: Option<ReleasedIdentity>,
    pub admitted: Option<AdmittedConflict>,
    pub body: &'a [u8],
    pub body_sha256: [u8; 32],
    pub data: Data<'a>,
    /// An ordinary new event and an exact repeat never need them.
    pub digests: OnceLock<Digests>,
}

/// The conflict that an operator has declared to be an event.
#[derive(Clone)]
pub(crate) struct AdmittedConflict {
    pub key: String,
    pub related_to: EventId,
}

impl<'a> IncomingEvent<'a> {
    pub(crate) fn of(event: &Event<'a>, id: EventId) -> Self {
        let mut envelope = Envelope::new(
            &id.to_string(),
            event.source(),
            event.event_type(),
            id.received_at(),
            event.dedupe_key(),
        );
        envelope.endpoint = event.endpoint().map(str::to_owned);
        envelope.subject = event.subject().map(str::to_owned);
        envelope.time = event.time().map(str::to_owned);
        envelope.unsigned_headers = event.unsigned_headers().map(str::to_owned);
        envelope.fetched_at = event.is_fetched().then(|| id.received_at());
        let data = Data::of(event.body());
        envelope.sent_content_type =
            event.content_type().filter(|_| !data.is_json()).map(str::to_owned);
        Self {
            id,
            envelope,
            former_key: event.former_key().map(str::to_owned),
            packed_key: event.packed_key().map(str::to_owned),
            repeats_after: event.repeats_after(),
            comparison: event.comparison().clone(),
            context: event.context().map(str::to_owned),
            released: event.released().cloned(),
            admitted: None,
            body: event.body(),
            body_sha256: event.body_sha256(),
            data,
            digests: OnceLock::new(),
        }
    }

    /// The items of one delivery, whose ids sort as they do.
    pub(crate) fn all_of(events: &[Event<'a>], now: Timestamp, aws: &Aws) -> Vec<Self> {
        let id = |place| EventId::in_batch(now, place, aws.random());
        events.iter().zip(0..).map(|(event, at)| Self::of(event, id(at))).collect()
    }

    /// Itself, with an id that sorts after `earlier`. The sweeper goes by ids, and a later attempt
    /// at the same batch may have stored the item before this one.
    pub(crate) fn behind(
        &self,
        earlier: Option<EventId>,
        random: impl Fn() -> [u8; 16],
    ) -> Cow<'_, Self> {
        let Some(earlier) = earlier.filter(|earlier| *earlier > self.id) else {
            return Cow::Borrowed(self);
        };
        let received_at = earlier.received_at().saturating_add(Duration::from_millis(1));
        let mut later = self.clone();
        later.id = EventId::new(received_at.unwrap_or(Timestamp::MAX), random());
        (later.envelope.id, later.envelope.received_at) =
            (later.id.to_string(), later.id.received_at());
        Cow::Owned(later)
    }

    pub(crate) fn group(&self) -> String {
        queue::group(self.envelope.subject.as_deref(), &self.envelope.dedupe_key)
    }

    pub(crate) fn content(&self) -> Content<'_> {
        Content {
            event_type: &self.envelope.event_type,
            body: self.body,
            unsigned_headers: self.envelope.unsigned_headers.as_deref(),
            context: self.context.as_deref(),
        }
    }

    pub(crate) fn digests(&self) -> &Digests {
        self.digests.get_or_init(|| self.comparison.digests(&self.content()))
    }

    /// Its record under `key`. `first` is the event that has its dedupe key, if another has.
    pub(crate) fn record(&self, key: &str, body: Body, first: Option<&Record>) -> Record {
        let admitted = self.admitted.as_ref().map(|admitted| admitted.related_to);
        let mut envelope = self.envelope.clone();
        key.clone_into(&mut envelope.dedupe_key);
        envelope.related_to = first.map(|first| first.id).or(admitted).map(|id| id.to_string());
        // They spare a comparison its read of S3, but take more CPU than all the rest of a delivery.
        let keeps_digests = body.location().is_some()
            && self.comparison.expects_other_bytes()
            && self.body.len() <= MAX_DIGESTED_BYTES;
        Record {
            key: key.to_owned(),
            id: self.id,
            envelope,
            related_key: first.map(|first| first.key.clone()),
            context: self.context.clone(),
            digests: keeps_digests.then(|| self.comparison.encode(self.digests())),
            body,
            body_sha256: self.body_sha256,
            expires_at: None,
            predecessor: None,
            erasure: None,
        }
    }

    /// Its message, if the body travels in it.
    pub(crate) fn message(&self) -> Option<String> {
        let fits = |length: usize| length <= MAX_FIRST_MESSAGE_BYTES;
        let message = fits(self.body.len()).then(|| self.envelope.encode(&self.data));
        message.filter(|message| fits(message.len()))
    }
}
