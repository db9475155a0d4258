//! Finding, reading, admitting and dismissing conflicts.

use bytes::Bytes;
use nightdrop_verify::Difference;
use tokio::time::Instant;

use super::{Conflict, SHARDS, partition, shard_of};
use crate::inbox_steps::Fallback;
use crate::incoming::AdmittedConflict;
use crate::item::Attributes;
use crate::query::{Index, Query};
use crate::{Error, EventId, Filter, Listing, Receipt, Record, Store, Summary};

#[doc(hidden)]
impl Store {
    /// The open conflicts that match `filter`.
    pub fn list_conflicts(&self, filter: &Filter) -> Listing<'_> {
        Listing::of_shards(&self.table, filter.query(Index::Conflicts { is_open: true }), 0..SHARDS)
    }

    /// The dismissed conflicts that match `filter`.
    pub fn list_dismissed_conflicts(&self, filter: &Filter) -> Listing<'_> {
        let query = filter.query(Index::Conflicts { is_open: false });
        Listing::of_shards(&self.table, query, 0..SHARDS)
    }

    /// The open and the dismissed conflicts with one event, oldest first.
    pub fn list_conflicts_with(&self, event: EventId) -> Listing<'_> {
        let oldest_first = Filter { oldest_first: true, ..Filter::default() };
        Listing::of_shards(&self.table, oldest_first.query(Index::ConflictsWith(event)), [0])
    }

    /// The conflict with this id, open or dismissed. One that was admitted is an event of that id.
    pub async fn find_conflict(&self, id: EventId) -> Result<Option<Conflict>, Error> {
        for is_open in [true, false] {
            let query = Query::of_one(Index::Conflicts { is_open }, id);
            if let Some(found) =
                Listing::of_shards(&self.table, query, [shard_of(id)]).next().await?
            {
                return self.read_conflict(&found).await;
            }
        }
        Ok(None)
    }

    /// A listed conflict, unless it has become an event since.
    pub async fn read_conflict(&self, listed: &Summary) -> Result<Option<Conflict>, Error> {
        let item = self.table.get_item(listed.key.clone()).await?.map(Attributes);
        item.filter(Conflict::is).map(Conflict::from_item).transpose()
    }

    /// A conflict's body, as it was received.
    pub async fn conflict_body(&self, conflict: &Conflict) -> Result<Bytes, Error> {
        conflict.body.load(&conflict.body_sha256, &self.objects).await
    }

    /// The record of the event that has a conflict's key, unless that has expired.
    pub async fn conflicting_event(&self, conflict: &Conflict) -> Result<Option<Record>, Error> {
        self.table.get(&conflict.holder_key, conflict.holder).await
    }

    /// Where `conflict` differs from `event`, whose value comes first.
    #[doc(hidden)]
    pub async fn differences(
        &self,
        event: &Record,
        conflict: &Conflict,
    ) -> Result<Vec<Difference>, Error> {
        let (first, second) = (self.body(event).await?, self.conflict_body(conflict).await?);
        let incoming = conflict.incoming(&second);
        Ok(incoming.comparison.differences(&event.content(&first), &incoming.content()))
    }

    /// Queues a conflict as an event of its own, with its id, through the conditional write. So it
    /// is a duplicate if it is admitted twice, or if a retry of it has become an event meanwhile.
    pub async fn admit_conflict(
        &self,
        conflict: &Conflict,
        deadline: Instant,
    ) -> Result<Receipt, Error> {
        let body = self.conflict_body(conflict).await?;
        let mut incoming = conflict.incoming(&body);
        incoming.admitted =
            Some(AdmittedConflict { key: conflict.key.clone(), related_to: conflict.holder });
        let receipt = self.queue_one(incoming, Fallback::Retry, deadline).await?;
        // Its record is usually in its place by now, but is elsewhere if its event's has expired.
        self.dismiss_conflict(conflict).await?;
        Ok(receipt)
    }

    /// Takes a conflict off the list. It is remembered for the retention, and can still be admitted.
    pub async fn dismiss_conflict(&self, conflict: &Conflict) -> Result<(), Error> {
        let settled = partition(false, shard_of(conflict.id));
        self.table.settle_conflict(&conflict.key, settled, self.aws.now()).await
    }
}
