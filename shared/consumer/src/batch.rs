//! A batch's messages, by FIFO group.

use std::sync::OnceLock;
use std::time::{Duration, SystemTime};

use aws_lambda_events::sqs::{SqsEvent, SqsMessage};
use nightdrop_message::{DecodeError, Envelope, Message};

/// A message as SQS gave it.
pub struct QueueMessage {
    sqs: SqsMessage,
    /// Kept from the handler's decoding, for the log and the history.
    envelope: OnceLock<Option<Envelope>>,
}

/// The messages of each FIFO group, in their order.
pub(crate) fn groups(batch: SqsEvent) -> Vec<Vec<QueueMessage>> {
    let mut groups: Vec<Vec<QueueMessage>> = Vec::new();
    for sqs in batch.records {
        let message = QueueMessage { sqs, envelope: OnceLock::new() };
        let is_its = |other: &QueueMessage| other.group() == message.group();
        match groups.iter_mut().find(|group| group.first().is_some_and(is_its)) {
            Some(group) => group.push(message),
            None => groups.push(vec![message]),
        }
    }
    groups
}

impl QueueMessage {
    /// Its text.
    pub fn body(&self) -> &str {
        self.sqs.body.as_deref().unwrap_or_default()
    }

    /// What its text says.
    pub fn decode(&self) -> Result<Message<'_>, DecodeError> {
        let decoded = Message::decode(self.body());
        self.envelope.get_or_init(|| Some(decoded.as_ref().ok()?.envelope.clone()));
        decoded
    }

    /// Its FIFO group. A message with none stands alone.
    pub fn group(&self) -> &str {
        self.attribute("MessageGroupId").unwrap_or(self.id())
    }

    /// The same at each attempt, and another for a replay.
    pub fn deduplication_id(&self) -> &str {
        self.attribute("MessageDeduplicationId").unwrap_or(self.id())
    }

    pub(crate) fn id(&self) -> &str {
        self.sqs.message_id.as_deref().unwrap_or_default()
    }

    pub(crate) fn receipt_handle(&self) -> &str {
        self.sqs.receipt_handle.as_deref().unwrap_or_default()
    }

    pub(crate) fn envelope(&self) -> Option<&Envelope> {
        self.envelope.get_or_init(|| Some(Message::decode(self.body()).ok()?.envelope)).as_ref()
    }

    /// From 1.
    pub(crate) fn attempt(&self) -> u32 {
        self.attribute("ApproximateReceiveCount").and_then(|count| count.parse().ok()).unwrap_or(1)
    }

    pub(crate) fn age(&self) -> Duration {
        let sent = self.attribute("SentTimestamp").and_then(|time| time.parse().ok());
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        sent.map_or(Duration::ZERO, |sent| now.saturating_sub(Duration::from_millis(sent)))
    }

    fn attribute(&self, name: &str) -> Option<&str> {
        self.sqs.attributes.get(name).map(String::as_str)
    }
}
