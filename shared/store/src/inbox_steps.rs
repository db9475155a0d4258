//! The steps of [`Store::store_and_queue`], each for all the items of a batch.

use std::collections::HashMap;
use std::pin::pin;
use std::sync::OnceLock;

use futures_util::future::maybe_done;
use tokio::time::{Instant, timeout_at};

use crate::body::Body;
use crate::conditional_write::WriteResult;
use crate::deadline::{Deadlines, either, leaving_time_to_fall_back, with_deadline};
use crate::error::STORING;
use crate::incoming::IncomingEvent;
use crate::order::{CONCURRENT_CALLS, SubjectOrder, side_by_side};
use crate::{
    ConflictOutcome, Error, EventId, EventLocation, Outcome, PendingMark, Receipt, Record, Store,
};

/// Up to this many items of one subject are stored one by one in a small part of any deadline.
const SHORT_LANE: usize = 32;

/// What becomes of an event that cannot be queued just now.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fallback {
    /// Its sender is told, and tries again.
    Retry,
    /// It is left in the table or the bucket for the sweeper.
    Hold,
    /// It is in one of those already.
    NextSweep,
}

pub(crate) struct Batch<'a> {
    items: Vec<BatchItem<'a>>,
    upload_by: Instant,
}

/// One event, and how far it has come.
struct BatchItem<'a> {
    incoming: &'a IncomingEvent<'a>,
    group: String,
    /// The index of the item before it in its group.
    previous: Option<usize>,
    /// Its message, if its body travels in that.
    message: Option<String>,
    /// Where its body is kept, unless that is left to its write.
    body: Result<Option<Body>, Error>,
    written: OnceLock<Result<WriteResult, Error>>,
    sent: OnceLock<Result<(), Error>>,
}

impl Store {
    pub(crate) async fn place_bodies<'a>(
        &self,
        events: &'a [IncomingEvent<'a>],
        end: Instant,
    ) -> Batch<'a> {
        let deadlines = Deadlines::for_items(events.len(), end);
        let mut last_of_group = HashMap::new();
        let place = |(at, incoming): (usize, &'a IncomingEvent<'a>)| {
            let (group, message) = (incoming.group(), incoming.message());
            let previous = last_of_group.insert(group.clone(), at);
            async move {
                let body = self.place_body_ahead(incoming, message.is_some(), deadlines).await;
                BatchItem {
                    incoming,
                    group,
                    previous,
                    message,
                    body,
                    written: OnceLock::new(),
                    sent: OnceLock::new(),
                }
            }
        };
        let items = side_by_side(events.iter().enumerate().map(place).collect(), CONCURRENT_CALLS);
        Batch { items: items.await, upload_by: deadlines.upload }
    }

    /// A subject's items are stored one after another. Were a later one stored without an earlier
    /// one, the sweeper would queue it before the provider's retry brings the other.
    pub(crate) async fn store(&self, batch: &Batch<'_>, deadline: Instant) {
        let store_item = |item| self.store_item(batch, item, deadline);
        let stored_before = with_deadline(deadline, STORING, self.stored_before(batch)).await;
        side_by_side(
            stored_before.into_iter().flatten().map(store_item).collect(),
            CONCURRENT_CALLS,
        )
        .await;
        let in_turn = batch.items.iter().map(|item| (&item.group, store_item(item))).collect();
        SubjectOrder::default().run(in_turn, CONCURRENT_CALLS).await;
    }

    /// The table gets a little over half of the time to itself. Then what is left goes to the
    /// bucket too, and the events are safe as soon as either has them all.
    pub(crate) async fn store_or_hold(
        &self,
        batch: &Batch<'_>,
        deadline: Instant,
    ) -> Result<(), Error> {
        let mut storing = pin!(maybe_done(self.store(batch, deadline)));
        let _ = timeout_at(leaving_time_to_fall_back(deadline), &mut storing).await;
        let cause = batch.why_not_stored();
        // Running out of time for some of many is no outage.
        let has_stored_none = batch.items.iter().all(|item| item.record().is_none());
        self.outage.observe(cause.as_ref().filter(|_| has_stored_none));
        if cause.is_none() {
            return Ok(());
        }

        let left = batch.left_to_hold(|| self.aws.random());
        let storing = async {
            storing.await;
            batch.why_not_stored().map_or(Ok(()), Err)
        };
        either(storing, self.buckets.hold(&left, deadline)).await
    }

    pub(crate) async fn send_in_order(
        &self,
        batch: &Batch<'_>,
        fallback: Fallback,
        deadline: Instant,
    ) {
        let sends =
            batch.items.iter().map(|item| (&item.group, self.send_item(item, fallback, deadline)));
        SubjectOrder::default().run(sends.collect(), CONCURRENT_CALLS).await;
    }

    pub(crate) async fn mark_and_report(
        &self,
        batch: Batch<'_>,
        fallback: Fallback,
        deadline: Instant,
    ) -> Result<Vec<EventLocation>, Error> {
        let locations = batch.items.iter().map(|item| self.location(&batch, item, deadline));
        let locations = side_by_side(locations.collect(), CONCURRENT_CALLS).await;
        let cause = locations.iter().find_map(EventLocation::cause).cloned();
        cause.filter(|_| fallback != Fallback::Hold).map_or(Ok(locations), Err)
    }

    /// Sends a stored event. Its message is made unless it is given, and its body loaded unless it is known.
    pub(crate) async fn send(
        &self,
        record: &Record,
        (message, known_body): (Option<&str>, Option<&[u8]>),
        fallback: Fallback,
        deadline: Instant,
    ) -> Result<(), Error> {
        let message = match message {
            Some(message) => message.to_owned(),
            None => {
                with_deadline(
                    deadline,
                    "reading the event's body",
                    self.message_of_record(record, known_body),
                )
                .await?
            }
        };
        self.queue.send_event(record, message, fallback != Fallback::Retry, deadline).await
    }

    /// Returns whether the later items of its subject may go on.
    async fn store_item(&self, batch: &Batch<'_>, item: &BatchItem<'_>, end: Instant) -> bool {
        if let Some(written) = item.written.get() {
            return written.is_ok();
        }
        let earlier = item.previous.and_then(|at| batch.items[at].unqueued_id());
        let written = async {
            let incoming = item.incoming.behind(earlier, || self.aws.random());
            let deadlines = Deadlines { upload: batch.upload_by, end };
            let body = item.body.clone()?;
            with_deadline(end, STORING, self.write_conditionally(&incoming, body, deadlines)).await
        };
        let written = written.await;
        item.written.get_or_init(|| written).is_ok()
    }

    /// The items of a long batch that an earlier attempt has stored. Those need no order, and if
    /// they took their turns again, no retry might get any further than the last.
    async fn stored_before<'b>(
        &self,
        batch: &'b Batch<'b>,
    ) -> Result<Vec<&'b BatchItem<'b>>, Error> {
        let is_long = |item: &&BatchItem<'_>| batch.before(item).nth(SHORT_LANE).is_some();
        let Some(first) =
            batch.items.iter().find(is_long).and_then(|item| batch.before(item).last())
        else {
            return Ok(Vec::new());
        };
        let find = |item: &'b BatchItem<'b>| async move {
            let incoming = item.incoming;
            let taken = self.table.get_item(incoming.envelope.dedupe_key.clone()).await.ok()??;
            let taken = Record::from_item(taken).ok()?;
            // Other bytes under its key may be another event's, and so may equal ones past a window.
            let is_its_own =
                taken.body_sha256 == incoming.body_sha256 && incoming.is_in_window_of(&taken);
            is_its_own.then_some(item)
        };
        if find(first).await.is_none() {
            return Ok(Vec::new());
        }
        let found = side_by_side(batch.items.iter().map(find).collect(), CONCURRENT_CALLS).await;
        Ok(found.into_iter().flatten().collect())
    }

    /// Returns whether the later items of its subject may go on.
    async fn send_item(&self, item: &BatchItem<'_>, fallback: Fallback, deadline: Instant) -> bool {
        let Some(record) = item.record() else { return false };
        // A taken key proves no more than that: its writer may have died before sending.
        if record.is_queued() {
            return true;
        }
        let BatchItem { incoming, message, .. } = item;
        let message = message.as_deref().filter(|_| record.envelope == incoming.envelope);
        let known_body = (record.body_sha256 == incoming.body_sha256).then_some(incoming.body);
        let sent = self.send(record, (message, known_body), fallback, deadline).await;
        item.sent.get_or_init(|| sent).is_ok()
    }

    /// Once an event is stored and on the queue, it is safe whatever becomes of its mark.
    async fn location(
        &self,
        batch: &Batch<'_>,
        item: &BatchItem<'_>,
        deadline: Instant,
    ) -> EventLocation {
        let Some(Ok(WriteResult { record, conflict })) = item.written.get() else {
            return EventLocation::Held(item.incoming.id, batch.what_stopped(item));
        };
        if !record.is_queued() && !matches!(item.sent.get(), Some(Ok(()))) {
            return EventLocation::Stored(record.id, batch.what_stopped(item));
        }
        let is_duplicate = record.is_queued() || conflict.is_some();
        let mut receipt = Receipt {
            id: record.id,
            outcome: if is_duplicate { Outcome::Duplicate } else { Outcome::Accepted },
            body_differs: record.body_sha256 != item.incoming.body_sha256,
            body_dropped: *conflict == Some(ConflictOutcome::OverLimit),
            conflict: *conflict,
            related_to: record.related_to(),
            is_json: item.incoming.data.is_json(),
            unmarked: None,
            pending_mark: (!record.is_queued()).then(|| PendingMark::of(record, &self.table)),
        };
        if let Some(mark) = receipt.pending_mark.take_if(|_| !self.defers_marks) {
            receipt.unmarked = mark.make(&self.aws, deadline).await.err();
        }
        EventLocation::Queued(receipt)
    }
}

impl<'a> Batch<'a> {
    /// The items before `item` in its group, the nearest first.
    fn before(&self, item: &BatchItem<'_>) -> impl Iterator<Item = &BatchItem<'a>> {
        let previous = |at: Option<usize>| at.map(|at| &self.items[at]);
        std::iter::successors(previous(item.previous), move |item| previous(item.previous))
    }

    fn why_not_stored(&self) -> Option<Error> {
        let first = self.items.iter().find(|item| item.record().is_none())?;
        Some(self.what_stopped(first))
    }

    /// Its own failure, or that of an item which it waits for.
    fn what_stopped(&self, item: &BatchItem<'_>) -> Error {
        let failure = item.failure().or_else(|| self.before(item).find_map(BatchItem::failure));
        failure.cloned().unwrap_or(Error::Deadline(STORING))
    }

    /// What is not stored, each with an id that sorts after that of the item before it.
    fn left_to_hold(&self, random: impl Fn() -> [u8; 16]) -> Vec<IncomingEvent<'a>> {
        let (mut left, mut ids) = (Vec::new(), Vec::<Option<EventId>>::new());
        for item in &self.items {
            if item.record().is_some() {
                ids.push(item.unqueued_id());
                continue;
            }
            let incoming = item.incoming.behind(item.previous.and_then(|at| ids[at]), &random);
            ids.push(Some(incoming.id));
            left.push(incoming.into_owned());
        }
        left
    }
}

impl BatchItem<'_> {
    fn record(&self) -> Option<&Record> {
        Some(&self.written.get()?.as_ref().ok()?.record)
    }

    fn unqueued_id(&self) -> Option<EventId> {
        self.record().filter(|record| !record.is_queued()).map(|record| record.id)
    }

    fn failure(&self) -> Option<&Error> {
        let stored = self.written.get()?.as_ref().err();
        stored.or_else(|| self.sent.get()?.as_ref().err())
    }
}
