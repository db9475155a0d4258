//! The one way to the queue. A single delivery is a batch of one, and so is a held event that the
//! sweeper takes, or a conflict that an operator admits. Fetched events come the same way.

use jiff::Timestamp;
use nightdrop_verify::Event;
use tokio::time::Instant;

use crate::deadline::leaving_time_to_fall_back;
use crate::inbox_steps::Fallback;
use crate::incoming::IncomingEvent;
use crate::{Error, EventId, EventLocation, Receipt, Store};

impl Store {
    /// Each step leaves the events safer than the last, so it does not matter in which the time runs out.
    pub(crate) async fn store_and_queue(
        &self,
        events: &[IncomingEvent<'_>],
        fallback: Fallback,
        deadline: Instant,
    ) -> Result<Vec<EventLocation>, Error> {
        // While DynamoDB is known to be down, no sender waits for it.
        if fallback == Fallback::Hold
            && let Some(cause) = self.outage.cause(&self.table).await
            && self.buckets.hold(events, leaving_time_to_fall_back(deadline)).await.is_ok()
        {
            return Ok(events
                .iter()
                .map(|one| EventLocation::Held(one.id, cause.clone()))
                .collect());
        }

        // 1. Large bodies go to the bucket first, so that no record points at nothing.
        let batch = self.place_bodies(events, deadline).await;
        // 2. The conditional write decides which events are new. What it does not take is held.
        match fallback {
            Fallback::Hold => self.store_or_hold(&batch, deadline).await?,
            _ => self.store(&batch, deadline).await,
        }
        // 3. Whatever is not known to be queued is sent, under its own id.
        self.send_in_order(&batch, fallback, deadline).await;
        // 4. What was sent is marked, so that neither a retry nor the sweeper sends it again.
        self.mark_and_report(batch, fallback, deadline).await
    }

    /// Stores `event` unless it is stored, and queues it unless it is queued.
    ///
    /// After an error the event may be stored, or even queued. Calling again finishes the job and
    /// doubles nothing; so does the sweeper.
    pub async fn accept(
        &self,
        event: &Event<'_>,
        now: Timestamp,
        deadline: Instant,
    ) -> Result<Receipt, Error> {
        let incoming = IncomingEvent::of(event, EventId::new(now, self.aws.random()));
        self.queue_one(incoming, Fallback::Retry, deadline).await
    }

    /// Like [`accept`](Self::accept) for each of `events`, with each subject's in their order.
    #[doc(hidden)]
    pub async fn accept_all(
        &self,
        events: &[Event<'_>],
        now: Timestamp,
        deadline: Instant,
    ) -> Result<Vec<Receipt>, Error> {
        let events = IncomingEvent::all_of(events, now, &self.aws);
        let locations = self.store_and_queue(&events, Fallback::Retry, deadline).await?;
        locations.into_iter().map(EventLocation::into_receipt).collect()
    }

    /// Like [`accept`](Self::accept); but with `NIGHTDROP_HOLD`, an event is also safe when only
    /// the table, or only the bucket, takes it.
    pub async fn receive(
        &self,
        event: &Event<'_>,
        now: Timestamp,
        deadline: Instant,
    ) -> Result<EventLocation, Error> {
        Ok(self.receive_all(std::slice::from_ref(event), now, deadline).await?.swap_remove(0))
    }

    /// Like [`receive`](Self::receive), for the items of a batch. After an error, some may be queued.
    pub async fn receive_all(
        &self,
        events: &[Event<'_>],
        now: Timestamp,
        deadline: Instant,
    ) -> Result<Vec<EventLocation>, Error> {
        if events.is_empty() {
            return Ok(Vec::new());
        }
        let events = IncomingEvent::all_of(events, now, &self.aws);
        let fallback = if self.holds { Fallback::Hold } else { Fallback::Retry };
        self.store_and_queue(&events, fallback, deadline).await
    }

    pub(crate) async fn queue_one(
        &self,
        incoming: IncomingEvent<'_>,
        fallback: Fallback,
        deadline: Instant,
    ) -> Result<Receipt, Error> {
        self.store_and_queue(&[incoming], fallback, deadline).await?.swap_remove(0).into_receipt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Programs spawn these, so they have to stay `Send`. It is enough that this compiles.
    #[expect(dead_code, reason = "only its types are checked")]
    fn the_futures_are_send(store: &Store, event: &Event<'_>, now: Timestamp, deadline: Instant) {
        fn assert_send(_: impl Send) {}
        assert_send(store.accept(event, now, deadline));
        assert_send(store.receive(event, now, deadline));
        assert_send(store.sweep(now, deadline, |_, _| {}));
    }
}
