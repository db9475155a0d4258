//! All that verification made of a delivery, as a held object and a conflict keep it. With that,
//! deciding what the delivery is takes no provider and no secret.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use nightdrop_message::{Data, Envelope};
use nightdrop_verify::{Comparison, ReleasedIdentity, Settings, providers};
use serde::{Deserialize, Serialize};

use crate::EventId;
use crate::incoming::IncomingEvent;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct EventMetadata {
    pub id: String,
    source: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    endpoint: Option<String>,
    r#type: String,
    subject: Option<String>,
    time: Option<String>,
    unsigned_headers: Option<String>,
    dedupe_key: String,
    former_key: Option<String>,
    repeats_after_seconds: Option<u64>,
    pub sha256: String,
    // Format 1 ends here.
    comparison: Option<Comparison>,
    context: Option<String>,
    released: Option<ReleasedIdentity>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sent_content_type: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    packed_key: Option<String>,
}

impl EventMetadata {
    pub(crate) fn of(incoming: &IncomingEvent<'_>) -> Self {
        let Envelope {
            id,
            source,
            endpoint,
            event_type,
            subject,
            time,
            unsigned_headers,
            dedupe_key,
            sent_content_type,
            ..
        } = incoming.envelope.clone();
        Self {
            id,
            source,
            endpoint,
            r#type: event_type,
            subject,
            time,
            unsigned_headers,
            dedupe_key,
            former_key: incoming.former_key.clone(),
            repeats_after_seconds: incoming.repeats_after.map(|window| window.as_secs()),
            sha256: hex::encode(incoming.body_sha256),
            comparison: Some((*incoming.comparison).clone()),
            context: incoming.context.clone(),
            released: incoming.released.clone(),
            sent_content_type,
            packed_key: incoming.packed_key.clone(),
        }
    }

    pub(crate) fn envelope(&self, id: EventId) -> Envelope {
        let mut envelope =
            Envelope::new(&self.id, &self.source, &self.r#type, id.received_at(), &self.dedupe_key);
        envelope.endpoint.clone_from(&self.endpoint);
        envelope.subject.clone_from(&self.subject);
        envelope.time.clone_from(&self.time);
        envelope.unsigned_headers.clone_from(&self.unsigned_headers);
        envelope.sent_content_type.clone_from(&self.sent_content_type);
        envelope
    }

    /// Format 1 has no rules, so it gets those of the provider or preset of its name.
    pub(crate) fn comparison(&self) -> Arc<Comparison> {
        let of_preset = || {
            let preset = providers::without_verifying(&self.source, "", &Settings::default());
            Some(preset.ok()?.comparison().clone())
        };
        self.comparison.clone().map(Arc::new).or_else(of_preset).unwrap_or_default()
    }

    pub(crate) fn incoming<'a>(
        &self,
        id: EventId,
        body: &'a [u8],
        body_sha256: [u8; 32],
    ) -> IncomingEvent<'a> {
        IncomingEvent {
            id,
            envelope: self.envelope(id),
            former_key: self.former_key.clone(),
            packed_key: self.packed_key.clone(),
            repeats_after: self.repeats_after_seconds.map(Duration::from_secs),
            comparison: self.comparison(),
            context: self.context.clone(),
            released: self.released.clone(),
            admitted: None,
            body,
            body_sha256,
            data: Data::of(body),
            digests: OnceLock::new(),
        }
    }
}
