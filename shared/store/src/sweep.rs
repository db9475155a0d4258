//! Queues the events that were stored or held, but not queued.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use jiff::Timestamp;
use tokio::sync::Semaphore;
use tokio::time::Instant;

use crate::backlog::{Backlog, BacklogEntry, holds_back};
use crate::bucket::Place;
use crate::deadline::with_deadline;
use crate::inbox_steps::Fallback;
use crate::{Error, Outcome, PendingMark, Store, SubjectOrder, Summary};

const BATCH_SIZE: usize = 1024;
const CONCURRENT_LANES: usize = 48;
/// The bodies that are in hand at once. Each is in memory a few times over while it is being sent.
const MAX_BYTES_IN_HAND: usize = 12 << 20;
/// This many failures in a row are an outage, which more calls would only feed.
const MAX_FAILURES_IN_A_ROW: usize = 2 * CONCURRENT_LANES;
/// No event is begun with less time than this, so that a send is not left without its mark.
const TIME_FOR_ONE_EVENT: Duration = Duration::from_secs(3);

/// What a sweep did with one event.
#[derive(Debug, Clone)]
pub enum SweepOutcome {
    /// It is now queued and marked.
    Queued,
    /// A retry or another sweeper was there first.
    AlreadyQueued,
    /// It stays for the next sweep.
    Failed(Error),
}

impl Store {
    /// Queues and marks the unqueued and held events received up to `until`, each subject's oldest
    /// first, and reports each to `observe`. Returns whether it reached the end, before `deadline`
    /// or an outage.
    ///
    /// Any number of sweeps and retries can run at once: all send an event under its id, which
    /// SQS delivers once.
    pub async fn sweep(
        &self,
        until: Timestamp,
        deadline: Instant,
        observe: impl Fn(&Summary, SweepOutcome),
    ) -> Result<bool, Error> {
        // A function with a short timeout still gets something done.
        let reserve =
            TIME_FOR_ONE_EVENT.min(deadline.saturating_duration_since(Instant::now()) / 3);
        // Counted apart, so that a standby which fails holds up nothing of home's.
        let failures = [Place::Home, Place::Standby].map(|_| AtomicUsize::new(0));
        let is_failing =
            |place: Place| failures[place as usize].load(Relaxed) >= MAX_FAILURES_IN_A_ROW;
        let goes_on = |place| Instant::now() + reserve < deadline && !is_failing(place);
        let mut backlog = Backlog::new(self, until, deadline);
        let in_hand = Semaphore::new(MAX_BYTES_IN_HAND);
        let order = SubjectOrder::default();
        self.queue.forget_failures().await;

        // Returns whether the later events of its subject may go on.
        let sweep_entry = |BacklogEntry { mut event, bytes, .. }| {
            let (goes_on, in_hand, failures, observe) = (&goes_on, &in_hand, &failures, &observe);
            async move {
                let _room = in_hand.acquire_many(bytes.min(MAX_BYTES_IN_HAND) as u32).await;
                if !goes_on(event.place) {
                    return false;
                }
                let swept = self.sweep_one(&mut event, deadline);
                let swept = with_deadline(deadline, "sweeping the event", swept).await;
                let is_stuck =
                    swept.as_ref().is_err_and(|error| holds_back(error, event.id, until));
                let failures = &failures[event.place as usize];
                failures.store(if is_stuck { failures.load(Relaxed) + 1 } else { 0 }, Relaxed);
                observe(&event, swept.unwrap_or_else(SweepOutcome::Failed));
                !is_stuck
            }
        };
        let mut is_finished = false;
        while !is_finished && goes_on(Place::Home) {
            let entries = backlog.take(BATCH_SIZE);
            let entries = with_deadline(deadline, "listing what is not queued", entries).await?;
            is_finished = entries.is_empty();
            let steps = entries.into_iter().map(|entry| (entry.lane, sweep_entry(entry)));
            order.run(steps.collect(), CONCURRENT_LANES).await;
        }
        Ok(backlog.was_complete()? && is_finished && !is_failing(Place::Standby))
    }

    async fn sweep_one(
        &self,
        event: &mut Summary,
        deadline: Instant,
    ) -> Result<SweepOutcome, Error> {
        if event.held_at().is_some() {
            let outcome = self.queue_held(event, deadline).await?.map(|receipt| receipt.outcome);
            return Ok(if outcome == Some(Outcome::Accepted) {
                SweepOutcome::Queued
            } else {
                SweepOutcome::AlreadyQueued
            });
        }
        // The index lags, so only the record can say that the event is still unqueued.
        let Some(record) = self.read(event).await?.filter(|record| !record.is_queued()) else {
            return Ok(SweepOutcome::AlreadyQueued);
        };
        self.send(&record, (None, None), Fallback::NextSweep, deadline).await?;
        PendingMark::of(&record, &self.table).make(&self.aws, deadline).await?;
        Ok(SweepOutcome::Queued)
    }
}
