//! The writes and reads of single records.
//!
//! Every call is boxed: the SDK's futures are large, and each layer above would copy them.

use std::collections::BTreeSet;
use std::time::Duration;

use aws_sdk_dynamodb::Client;
use aws_sdk_dynamodb::config::Builder;
use aws_sdk_dynamodb::operation::delete_item::DeleteItemError;
use aws_sdk_dynamodb::operation::put_item::PutItemError;
use aws_sdk_dynamodb::operation::transact_write_items::TransactWriteItemsError;
use aws_sdk_dynamodb::operation::update_item::UpdateItemError;
use aws_sdk_dynamodb::types::ReturnValuesOnConditionCheckFailure::AllOld;
use aws_sdk_dynamodb::types::builders::PutBuilder;
use aws_sdk_dynamodb::types::{AttributeValue, CancellationReason, Put, TransactWriteItem};
use futures_util::future::try_join_all;
use jiff::Timestamp;
use nightdrop_aws::{Aws, CallError, Service};

use crate::item::{Item, item, number, text};
use crate::{Error, EventId, FORMAT_VERSION, Record};

const KEY_IS_FREE: &str = "attribute_not_exists(pk)";
const HAS_NO_RECORD: &str = "attribute_not_exists(id)";
const HAS_A_CONFLICT_OR_NOTHING: &str =
    "attribute_not_exists(pk) OR attribute_exists(conflicts_with)";

#[derive(Debug)]
pub(crate) struct Table {
    pub client: Client,
    pub name: String,
    pub retention: Duration,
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

/// The other keys at which an event may be stored already. A write checks each by leaving an
/// alias there, since the first release's roles may not read. That also leads a receiver which
/// still uses such a key to the record.
#[derive(Default)]
pub(crate) struct KeyAliases {
    /// Several events can share one of these, so an alias there says nothing.
    pub former: Vec<String>,
    /// The key of what it says. A conflict there has turned out to be this event, and gives way.
    pub content: Option<String>,
}

impl KeyAliases {
    /// Each once, and without `key`: a transaction may name a key only once.
    fn former_beside(&self, key: &str) -> BTreeSet<&String> {
        self.former.iter().filter(|former| *former != key).collect()
    }
}

impl Table {
    pub(crate) fn new(aws: &Aws, name: String, retention: Duration) -> Self {
        let mut config =
            Builder::from(&aws.config(Service::DynamoDb)).push_auth_scheme(aws.signer());
        config.set_interceptors(aws.interceptors());
        Self { client: Client::from_conf(config.build()), name, retention }
    }

    /// When an item that is kept from `now` on expires.
    pub(crate) fn expiry(&self, now: Timestamp) -> i64 {
        now.as_second().saturating_add_unsigned(self.retention.as_secs())
    }

    pub(crate) async fn insert(&self, item: Item) -> Result<Insertion, Error> {
        self.put_if(item, KEY_IS_FREE, None).await
    }

    pub(crate) async fn insert_over_conflict(&self, item: Item) -> Result<Insertion, Error> {
        self.put_if(item, HAS_A_CONFLICT_OR_NOTHING, None).await
    }

    /// Replaces the item that has this value of an attribute; or with none, needs a free key.
    pub(crate) async fn insert_or_replace(
        &self,
        item: Item,
        unchanged: Option<(&str, AttributeValue)>,
    ) -> Result<Insertion, Error> {
        match unchanged {
            Some((name, value)) => {
                self.put_if(item, &format!("{name} = :value"), Some(value)).await
            }
            None => self.insert(item).await,
        }
    }

    /// Writes `record` unless its key is taken, or one of `aliases` has a record.
    pub(crate) async fn insert_record(
        &self,
        record: &Record,
        aliases: &KeyAliases,
        now: Timestamp,
    ) -> Result<Insertion, Error> {
        let (former, content) = (aliases.former_beside(&record.key), &aliases.content);
        if former.is_empty() && content.is_none() {
            return self.insert(record.to_item()).await;
        }
        let alias = |key| {
            item([
                ("pk", text(key)),
                ("format", number(FORMAT_VERSION)),
                ("moved_to", text(&record.key)),
                ("expires_at", number(self.expiry(now))),
            ])
        };
        let puts = [(record.to_item(), KEY_IS_FREE)]
            .into_iter()
            .chain(content.iter().map(|key| (alias(key), HAS_A_CONFLICT_OR_NOTHING)))
            .chain(former.into_iter().map(|key| (alias(key), HAS_NO_RECORD)));
        let put = |(item, condition)| {
            self.put(item)
                .condition_expression(condition)
                .return_values_on_condition_check_failure(AllOld)
        };
        self.transact(puts.map(put).collect()).await
    }

    /// The item at which [`insert_record`](Self::insert_record) would fail, by reads alone.
    pub(crate) async fn find_taken(
        &self,
        key: &str,
        aliases: &KeyAliases,
    ) -> Result<Option<Item>, Error> {
        let (former, content) = (aliases.former_beside(key), &aliases.content);
        let is_in_the_way = |at: &str, item: &Item| match at {
            _ if at == key => true,
            _ if Some(at) == content.as_deref() => !item.contains_key("conflicts_with"),
            _ => item.contains_key("id"),
        };
        let keys = [key]
            .into_iter()
            .chain(content.iter().chain(former.iter().copied()).map(String::as_str));
        let items = try_join_all(keys.clone().map(|key| self.get_item(key.to_owned()))).await?;
        Ok(keys.zip(items).find_map(|(at, item)| item.filter(|item| is_in_the_way(at, item))))
    }

    /// Puts `new` in the place of `old` and writes `added`, at once or not at all.
    pub(crate) async fn replace_and_add(
        &self,
        old: &Record,
        new: &Record,
        added: &Record,
    ) -> Result<Insertion, Error> {
        self.transact(vec![self.put(added.to_item()), self.put_over(old, new)]).await
    }

    /// Puts `new` in the place of `old`, unless that has changed since it was read.
    pub(crate) async fn replace(&self, old: &Record, new: &Record) -> Result<Insertion, Error> {
        self.transact(vec![self.put_over(old, new)]).await
    }

    pub(crate) async fn overwrite(&self, item: Item) -> Result<(), Error> {
        let put = self.client.put_item().table_name(&self.name).set_item(Some(item));
        let put = Box::pin(put.send()).await;
        put.map(drop).map_err(|error| CallError::new("dynamodb:PutItem", &error).into())
    }

    /// Deletes an item, unless it is an event's record.
    pub(crate) async fn delete_unless_record(&self, key: &str) -> Result<(), Error> {
        let delete = self.client.delete_item().table_name(&self.name).key("pk", text(key));
        let delete = delete
            .condition_expression("attribute_not_exists(#shard)")
            .expression_attribute_names("#shard", "shard");
        let Err(error) = Box::pin(delete.send()).await else { return Ok(()) };
        match error.as_service_error() {
            Some(DeleteItemError::ConditionalCheckFailedException(_)) => Ok(()),
            _ => Err(CallError::new("dynamodb:DeleteItem", &error).into()),
        }
    }

    /// Whether DynamoDB takes writes, by one whose condition cannot hold.
    pub(crate) fn probe(&self) -> impl Future<Output = bool> + Send + 'static {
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

    pub(crate) async fn mark_queued(
        &self,
        key: &str,
        id: EventId,
        expires_at: i64,
    ) -> Result<(), Error> {
        for key in places(key, id) {
            let values = [(":id", text(id.to_string())), (":expires_at", number(expires_at))];
            if self
                .update_if(key, "SET expires_at = :expires_at REMOVE unqueued", "id = :id", values)
                .await?
            {
                return Ok(());
            }
        }
        Err(Error::Unreadable("it was deleted".to_owned()))
    }

    /// Puts a record's expiry off, if it is still there and has an earlier one.
    pub(crate) async fn keep_until(
        &self,
        key: &str,
        id: EventId,
        expires_at: i64,
    ) -> Result<(), Error> {
        let values = [(":id", text(id.to_string())), (":expires_at", number(expires_at))];
        let condition = "id = :id AND expires_at < :expires_at";
        self.update_if(key.to_owned(), "SET expires_at = :expires_at", condition, values)
            .await
            .map(drop)
    }

    /// Moves a conflict to another partition of the index, and starts its retention.
    pub(crate) async fn settle_conflict(
        &self,
        key: &str,
        partition: String,
        now: Timestamp,
    ) -> Result<(), Error> {
        let values = [(":partition", text(partition)), (":expires_at", number(self.expiry(now)))];
        let update = "SET unqueued = :partition, expires_at = :expires_at";
        self.update_if(key.to_owned(), update, "attribute_exists(conflicts_with)", values)
            .await
            .map(drop)
    }

    /// Puts a record into the index of subjects, unless it has been erased.
    pub(crate) async fn index_subject(
        &self,
        key: String,
        id: EventId,
        partition: String,
    ) -> Result<(), Error> {
        let values = [(":id", text(id.to_string())), (":partition", text(partition))];
        let condition = "id = :id AND attribute_exists(subject)";
        self.update_if(key, "SET subject_shard = :partition", condition, values).await.map(drop)
    }

    /// The current state of the event that an index last saw under `key`.
    pub(crate) async fn get(&self, key: &str, id: EventId) -> Result<Option<Record>, Error> {
        self.get_item_of(key, id).await?.map(|(_, item)| Record::from_item(item)).transpose()
    }

    /// The same as it is stored, after its key.
    pub(crate) async fn get_item_of(
        &self,
        key: &str,
        id: EventId,
    ) -> Result<Option<(String, Item)>, Error> {
        let own_id = text(id.to_string());
        for key in places(key, id) {
            let item = self.get_item(key.clone()).await?;
            let is_its_record = |item: &Item| {
                item.get("id") == Some(&own_id) && !item.contains_key("conflicts_with")
            };
            if let Some(item) = item.filter(is_its_record) {
                return Ok(Some((key, item)));
            }
        }
        Ok(None)
    }

    pub(crate) async fn get_item(&self, key: String) -> Result<Option<Item>, Error> {
        let get = self
            .client
            .get_item()
            .table_name(&self.name)
            .key("pk", text(key))
            .consistent_read(true);
        let output = Box::pin(get.send()).await;
        Ok(output.map_err(|error| CallError::new("dynamodb:GetItem", &error))?.item)
    }

    async fn put_if(
        &self,
        item: Item,
        condition: &str,
        value: Option<AttributeValue>,
    ) -> Result<Insertion, Error> {
        let put = self
            .client
            .put_item()
            .table_name(&self.name)
            .set_item(Some(item))
            .condition_expression(condition)
            .set_expression_attribute_values(value.map(|value| self::item([(":value", value)])))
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

    /// Returns whether the condition held.
    async fn update_if(
        &self,
        key: String,
        update: &str,
        condition: &str,
        values: [(&str, AttributeValue); 2],
    ) -> Result<bool, Error> {
        let update = self
            .client
            .update_item()
            .table_name(&self.name)
            .key("pk", text(key))
            .update_expression(update)
            .condition_expression(condition)
            .set_expression_attribute_values(Some(item(values)));
        let Err(error) = Box::pin(update.send()).await else { return Ok(true) };
        match error.as_service_error() {
            Some(UpdateItemError::ConditionalCheckFailedException(_)) => Ok(false),
            _ => Err(CallError::new("dynamodb:UpdateItem", &error).into()),
        }
    }

    fn put(&self, item: Item) -> PutBuilder {
        Put::builder().table_name(&self.name).set_item(Some(item))
    }

    /// What is written may be a copy of `old`, and must not undo a mark, a link, a later expiry
    /// or an erasure that was made since its read.
    fn put_over(&self, old: &Record, new: &Record) -> PutBuilder {
        let mut put =
            self.put(new.to_item()).expression_attribute_values(":id", text(&old.envelope.id));
        let mut terms = vec!["id = :id"];
        if let Some(id) = old.predecessor {
            put = put.expression_attribute_values(":predecessor", text(id.to_string()));
            terms.push("predecessor = :predecessor");
        } else {
            terms.push("attribute_not_exists(predecessor)");
        }
        if let Some(expires_at) = old.expires_at {
            put = put.expression_attribute_values(":expires_at", number(expires_at));
            terms.push("expires_at = :expires_at");
        } else {
            terms.push("attribute_exists(unqueued)");
        }
        terms.extend(old.erasure.is_none().then_some("attribute_not_exists(erased_at)"));
        terms.extend(old.envelope.subject.as_ref().map(|_| "attribute_exists(subject)"));
        put.condition_expression(terms.join(" AND "))
    }

    async fn transact(&self, puts: Vec<PutBuilder>) -> Result<Insertion, Error> {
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
