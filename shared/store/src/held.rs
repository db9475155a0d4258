//! Events that wait in a bucket while DynamoDB is down, or while they are sent to the standby.

use jiff::Timestamp;
use nightdrop_verify::Event;
use tokio::time::Instant;

use crate::bucket::Place;
use crate::held_object::{HeldEvent, PREFIX, object, parse_key};
use crate::inbox_steps::Fallback;
use crate::incoming::IncomingEvent;
use crate::{Buckets, Error, EventLocation, Receipt, Store, Summary, bundle};

impl Buckets {
    /// All that the standby does with an authentic delivery.
    pub async fn hold_all(
        &self,
        events: &[Event<'_>],
        now: Timestamp,
        deadline: Instant,
    ) -> Result<Vec<EventLocation>, Error> {
        let events = IncomingEvent::all_of(events, now, &self.aws);
        self.hold(&events, deadline).await?;
        Ok(events.iter().map(|one| EventLocation::Held(one.id, Error::OnlyHolds)).collect())
    }

    /// In one call, however many they are.
    pub(crate) async fn hold(
        &self,
        events: &[IncomingEvent<'_>],
        deadline: Instant,
    ) -> Result<(), Error> {
        let (key, object) = match events {
            [] => return Ok(()),
            [incoming] => object(incoming)?,
            [first, ..] => bundle::object(first, events)?,
        };
        self.put(&key, object, "holding the event", deadline).await
    }

    pub(crate) async fn count_held(
        &self,
        place: Place,
        limit: usize,
    ) -> Result<(usize, Option<Timestamp>), Error> {
        let (mut listing, mut count, mut oldest) = (self.list(PREFIX, "").only(place), 0, None);
        while count < limit
            && let Some((_, object)) = listing.next().await?
        {
            let first_of_bundle = bundle::parse_key(&object.key).map(|(id, _)| id);
            if let Some(id) = first_of_bundle.or_else(|| Some(parse_key(&object.key)?.0)) {
                count += 1;
                oldest = Some(id.received_at().min(oldest.unwrap_or(Timestamp::MAX)));
            }
        }
        Ok((count, oldest))
    }
}

impl Store {
    /// How many events are held in its own bucket, counting up to `limit`, and when the oldest was
    /// received. A batch counts as one until a sweep has split it.
    pub async fn count_held(&self, limit: usize) -> Result<(usize, Option<Timestamp>), Error> {
        self.buckets.count_held(Place::Home, limit).await
    }

    /// Passes a held event through the conditional write, fills in its summary, and deletes its
    /// object. Returns nothing if another sweep has done that.
    pub(crate) async fn queue_held(
        &self,
        event: &mut Summary,
        deadline: Instant,
    ) -> Result<Option<Receipt>, Error> {
        let bucket = self.buckets.at(event.place)?;
        let Some(object) = bucket.get_if_there(&event.key).await? else { return Ok(None) };
        let held = HeldEvent::read(event.place, event.key.clone(), &object)?;
        *event = held.summary();
        let receipt = self.queue_one(held.incoming(), Fallback::NextSweep, deadline).await?;
        event.conflict = receipt.conflict;
        bucket.delete(&event.key).await?;
        Ok(Some(receipt))
    }
}
