//! Sending to the FIFO queue.

use aws_sdk_sqs::Client;
use aws_sdk_sqs::config::Builder;
use nightdrop_aws::{Aws, CallError, Service};
use sha2::{Digest, Sha256};

use crate::{Error, Record};

#[derive(Debug)]
pub(crate) struct Queue {
    client: Client,
    url: String,
}

impl Queue {
    pub fn new(aws: &Aws, url: String) -> Self {
        let mut config = Builder::from(&aws.config(Service::Sqs));
        config.set_interceptors(aws.interceptors());
        Self { client: Client::from_conf(config.build()), url }
    }

    /// SQS drops a message whose `deduplication_id` it has seen in the last five minutes.
    pub async fn send(
        &self,
        record: &Record,
        message: String,
        deduplication_id: &str,
    ) -> Result<(), Error> {
        let envelope = &record.envelope;
        let send = self
            .client
            .send_message()
            .queue_url(&self.url)
            .message_body(message)
            .message_group_id(group(envelope.subject.as_deref(), &envelope.dedupe_key))
            .message_deduplication_id(deduplication_id);
        Box::pin(send.send())
            .await
            .map(drop)
            .map_err(|error| CallError::new("sqs:SendMessage", &error).into())
    }
}

/// The FIFO group. A high-throughput queue deduplicates only within a group, so for a stored
/// event this must never change. The subject is hashed because SQS takes only short ASCII.
pub(crate) fn group(subject: Option<&str>, dedupe_key: &str) -> String {
    match subject {
        Some(subject) => format!("{}:{}", scope(dedupe_key), hex::encode(Sha256::digest(subject))),
        None => dedupe_key.to_owned(),
    }
}

/// What a dedupe key starts with: the provider's name, or `@` and the endpoint's.
pub(crate) fn scope(dedupe_key: &str) -> &str {
    dedupe_key.split(':').next().unwrap_or_default()
}
