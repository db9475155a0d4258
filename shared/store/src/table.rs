//! The writes and reads of single records.
//!
//! Every call is boxed: the SDK's futures are large, and each layer above would copy them.

use std::time::Duration;

use aws_sdk_dynamodb::Client;
use aws_sdk_dynamodb::config::Builder;
use aws_sdk_dynamodb::operation::put_item::PutItemError;
use aws_sdk_dynamodb::operation::transact_write_items::TransactWriteItemsError;
use aws_sdk_dynamodb::operation::update_item::UpdateItemError;
use aws_sdk_dynamodb::types::ReturnValuesOnConditionCheckFailure::AllOld;
use aws_sdk_dynamodb::types::builders::PutBuilder;
use aws_sdk_dynamodb::types::{CancellationReason, Put, TransactWriteItem};
use jiff::Timestamp;
use nightdrop_aws::{Aws, CallError, Service};

use crate::item::{Item, item, number, text};
use crate::{Error, EventId, FORMAT_VERSION, Record};

const KEY_IS_FREE: &str = "attribute_not_exists(pk)";

#[derive(Debug)]
pub(crate) struct Table {
    pub client: Client,
    pub name: String,
    retention: Duration,
}

/// A `Receipt` can hold one, and was released as unwind-safe. A panic leaves no state here half-changed.
impl std::panic::RefUnwindSafe for Table {}

/// How a conditional write ended.
pub(crate) enum Insertion {
    Written,
    /// The key has this item already, which may be an earlier try of this very write.
    Taken(Item),
    /// A transaction had the key just then, or it has changed hands.
    Contended,
}

impl Table {
    pub fn new(aws: &Aws, name: String, retention: Duration) -> Self {
        let mut config = Builder::from(&aws.config(Service::DynamoDb));
        config.set_interceptors(aws.interceptors());
        Self { client: Client::from_conf(config.build()), name, retention }
    }

    /// When an item that is kept from `now` on expires.
    pub fn expiry(&self, now: Timestamp) -> i64 {
        now.as_second().saturating_add_unsigned(self.retention.as_secs())
    }

    pub async fn insert(&self, item: Item) -> Result<Insertion, Error> {
        let put = self
            .client
            .put_item()
            .table_name(&self.name)
            .set_item(Some(item))
            .condition_expression(KEY_IS_FREE)
            .return_values_on_condition_check_failure(AllOld);
        let Err(error) = Box::pin(put.send()).await else { return Ok(Insertion::Written) };
        match error.as_service_error() {
            Some(PutItemError::ConditionalCheckFailedException(failure)) => {
                Ok(Insertion::Taken(failure.item.clone().unwrap_or_default()))
            }
            Some(PutItemError::TransactionConflictException(_)) => Ok(Insertion::Contended),
            _ => Err(CallError::new("dynamodb:PutItem", &error).into()),
        }
    }

    /// Writes `record` unless its key, or `former_key`, has a record.
    ///
    /// The first release's roles allow writes only, so the former key is checked by writing a
    /// signpost there. That also leads a receiver which still uses that key to the record.
    pub async fn insert_moved(
        &self,
        record: &Record,
        former_key: &str,
        now: Timestamp,
    ) -> Result<Insertion, Error> {
        let signpost = item([
            ("pk", text(former_key)),
            ("format", number(FORMAT_VERSION)),
            ("moved_to", text(&record.key)),
            ("expires_at", number(self.expiry(now))),
        ]);
        let put = |item, condition| {
            self.put(item)
                .condition_expression(condition)
                .return_values_on_condition_check_failure(AllOld)
        };
        self.transact([
            put(record.to_item(), KEY_IS_FREE),
            put(signpost, "attribute_not_exists(id)"),
        ])
        .await
    }

    /// Puts `new` in the place of `old` and writes `added`, at once or not at all.
    pub async fn replace_and_add(
        &self,
        old: &Record,
        new: &Record,
        added: &Record,
    ) -> Result<Insertion, Error> {
        // One of the two is a copy of `old`, and must not undo a mark or a link made since its read.
        let unmarked = if old.is_queued() { "" } else { " AND attribute_exists(unqueued)" };
        let mut replace =
            self.put(new.to_item()).expression_attribute_values(":id", text(&old.envelope.id));
        let linked = match old.predecessor {
            Some(id) => {
                replace = replace.expression_attribute_values(":predecessor", text(id.to_string()));
                "predecessor = :predecessor"
            }
            None => "attribute_not_exists(predecessor)",
        };
        let replace = replace.condition_expression(format!("id = :id AND {linked}{unmarked}"));
        self.transact([self.put(added.to_item()), replace]).await
    }

    /// Whether DynamoDB takes writes, by one whose condition cannot hold.
    pub fn probe(&self) -> impl Future<Output = bool> + Send + 'static {
        let put = self.client.put_item().table_name(&self.name).item("pk", text("probe"));
        let put = put.condition_expression("attribute_exists(pk)");
        async move {
            let error = Box::pin(put.send()).await.err();
            error.is_none_or(|error| {
                error
                    .as_service_error()
                    .is_some_and(PutItemError::is_conditional_check_failed_exception)
            })
        }
    }

    /// Notes that the event is on the queue. Its retention starts here, so TTL never takes an
    /// event that has not been queued.
    pub async fn mark_queued(&self, key: &str, id: EventId, now: Timestamp) -> Result<(), Error> {
        self.set_expiry(key, id, self.expiry(now)).await
    }

    /// Only a queued event's record may be given an expiry.
    pub async fn set_expiry(&self, key: &str, id: EventId, expires_at: i64) -> Result<(), Error> {
        for key in places(key, id) {
            let update = self
                .client
                .update_item()
                .table_name(&self.name)
                .key("pk", text(key))
                .update_expression("SET expires_at = :expires_at REMOVE unqueued")
                .condition_expression("id = :id")
                .expression_attribute_values(":id", text(id.to_string()))
                .expression_attribute_values(":expires_at", number(expires_at));
            let Err(error) = Box::pin(update.send()).await else { return Ok(()) };
            if !error
                .as_service_error()
                .is_some_and(UpdateItemError::is_conditional_check_failed_exception)
            {
                return Err(CallError::new("dynamodb:UpdateItem", &error).into());
            }
        }
        Err(Error::Unreadable("it was deleted".to_owned()))
    }

    /// The current state of the event that an index last saw under `key`.
    pub async fn get(&self, key: &str, id: EventId) -> Result<Option<Record>, Error> {
        for key in places(key, id) {
            let item = self.get_item(key).await?.filter(|item| !item.contains_key("moved_to"));
            if let Some(record) =
                item.map(Record::from_item).transpose()?.filter(|record| record.id == id)
            {
                return Ok(Some(record));
            }
        }
        Ok(None)
    }

    pub async fn get_item(&self, key: String) -> Result<Option<Item>, Error> {
        let get = self
            .client
            .get_item()
            .table_name(&self.name)
            .key("pk", text(key))
            .consistent_read(true);
        let output = Box::pin(get.send()).await;
        Ok(output.map_err(|error| CallError::new("dynamodb:GetItem", &error))?.item)
    }

    fn put(&self, item: Item) -> PutBuilder {
        Put::builder().table_name(&self.name).set_item(Some(item))
    }

    async fn transact(&self, puts: [PutBuilder; 2]) -> Result<Insertion, Error> {
        const OPERATION: &str = "dynamodb:TransactWriteItems";
        let mut transaction = self.client.transact_write_items();
        for put in puts {
            let put = put.build().map_err(|error| CallError::other(OPERATION, error))?;
            transaction = transaction.transact_items(TransactWriteItem::builder().put(put).build());
        }
        let Err(error) = Box::pin(transaction.send()).await else { return Ok(Insertion::Written) };
        let lost_a_race = |reason: &CancellationReason| {
            matches!(
                reason.code(),
                None | Some("None" | "ConditionalCheckFailed" | "TransactionConflict")
            )
        };
        match error.as_service_error() {
            Some(TransactWriteItemsError::TransactionCanceledException(cancelled))
                if cancelled.cancellation_reasons().iter().all(lost_a_race) =>
            {
                let taken =
                    cancelled.cancellation_reasons().iter().find_map(|reason| reason.item.clone());
                Ok(taken.map_or(Insertion::Contended, Insertion::Taken))
            }
            Some(TransactWriteItemsError::TransactionInProgressException(_)) => {
                Ok(Insertion::Contended)
            }
            _ => Err(CallError::new(OPERATION, &error).into()),
        }
    }
}

/// Where a record that was seen under `key` can be now.
fn places(key: &str, id: EventId) -> impl Iterator<Item = String> {
    let superseded = std::iter::once_with(move || Record::superseded_key(key, id))
        .filter(|_| !key.contains('#'));
    std::iter::once(key.to_owned()).chain(superseded)
}
