//! Where a body goes, and the message of a record whose body may be elsewhere.

use bytes::Bytes;
use nightdrop_message::{Data, MAX_MESSAGE_BYTES, ObjectRef};

use crate::body::{Body, MAX_BYTES_IN_A_RECORD, MAX_CHEAP_BYTES};
use crate::deadline::{Deadlines, part_of_the_time, with_deadline};
use crate::error::STORING;
use crate::incoming::IncomingEvent;
use crate::table::KeyAliases;
use crate::{Error, Record, Store};

impl Store {
    /// Where its body is kept. A large one is left to its write, which first makes sure that it will
    /// be kept, in two cases: its key is taken, perhaps by an erased event; or it is not wholly
    /// signed, so that whoever captures it can vary it without end.
    pub(crate) async fn place_body_ahead(
        &self,
        incoming: &IncomingEvent<'_>,
        travels: bool,
        deadlines: Deadlines,
    ) -> Result<Option<Body>, Error> {
        let limit = if self.bucket().is_some() { MAX_CHEAP_BYTES } else { MAX_BYTES_IN_A_RECORD };
        match travels.then(|| Body::inline(incoming.body, limit)).flatten() {
            None if incoming.comparison.signs_body() && self.is_new(incoming, deadlines).await => {
                Box::pin(self.place_body(incoming, travels, deadlines)).await.map(Some)
            }
            body => Ok(body),
        }
    }

    /// Whether its keys are known to be free.
    async fn is_new(&self, incoming: &IncomingEvent<'_>, deadlines: Deadlines) -> bool {
        let aliases = KeyAliases { former: incoming.former_keys(), content: None };
        let taken = self.table.find_taken(&incoming.envelope.dedupe_key, &aliases);
        let deadline = deadlines.upload.min(part_of_the_time(deadlines.end, 20));
        matches!(with_deadline(deadline, STORING, taken).await, Ok(None))
    }

    /// Uploads a body. If S3 fails or is slow, the record takes as much as it can.
    pub(crate) async fn place_body(
        &self,
        incoming: &IncomingEvent<'_>,
        travels: bool,
        deadlines: Deadlines,
    ) -> Result<Body, Error> {
        let bytes = incoming.body;
        self.bucket_for(bytes.len())?;
        // One that is too large for its message is left for the sweeper to upload, which the first
        // release's role may not do.
        let may_fall_back = travels || self.holds;
        let mut upload =
            std::pin::pin!(self.upload(&incoming.envelope.source, bytes, &incoming.body_sha256));
        let object = match with_deadline(deadlines.upload, "storing the body", &mut upload).await {
            Ok(object) => object,
            Err(error) => match (
                may_fall_back.then(|| Body::inline(bytes, MAX_BYTES_IN_A_RECORD)).flatten(),
                error,
            ) {
                (Some(body), _) => return Ok(body),
                // With a standby, the rest of the time is better spent on holding the event.
                (None, Error::Deadline(step)) if self.buckets.standby.is_none() => {
                    with_deadline(deadlines.end, step, upload).await?
                }
                (None, error) => return Err(error),
            },
        };
        Ok(if travels {
            Body::Object(object)
        } else {
            Body::Reference { object, is_json: incoming.data.is_json() }
        })
    }

    async fn upload(
        &self,
        source: &str,
        bytes: &[u8],
        sha256: &[u8; 32],
    ) -> Result<ObjectRef, Error> {
        let object = Body::object(self.bucket_for(bytes.len())?, source, sha256);
        self.objects.put(&object.bucket, &object.key, Bytes::copy_from_slice(bytes)).await?;
        Ok(object)
    }

    /// The message for a stored event, whose body is loaded unless it is known.
    pub(crate) async fn message_of_record(
        &self,
        record: &Record,
        known_body: Option<&[u8]>,
    ) -> Result<String, Error> {
        let envelope = &record.envelope;
        if let Body::Reference { object, is_json } = &record.body {
            return Ok(
                envelope.encode(&Data::Reference { object: object.clone(), is_json: *is_json })
            );
        }
        let loaded = if known_body.is_none() { self.body(record).await? } else { Bytes::new() };
        let bytes = known_body.unwrap_or(&loaded);
        let data = Data::of(bytes);
        let message = envelope.encode(&data);
        if message.len() <= MAX_MESSAGE_BYTES {
            return Ok(message);
        }
        // The record took it, compressed, while S3 was down.
        let object = self.upload(&envelope.source, bytes, &record.body_sha256).await?;
        Ok(envelope.encode(&Data::Reference { object, is_json: data.is_json() }))
    }
}
