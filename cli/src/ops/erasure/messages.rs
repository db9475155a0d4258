//! Whether an event's message may still be on a queue, where it would need its body's object.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::Result;
use jiff::{SignedDuration, Timestamp};
use nightdrop_store::{Record, Summary};

use crate::deployment::{Deployment, Destination, Queues};
use crate::ops::attempts::{DestinationState, DestinationStatus};

/// SQS's counts are up to a minute late.
const TIME_TO_BE_COUNTED: SignedDuration = SignedDuration::from_mins(2);

pub(super) struct Messages<'a> {
    main_queue: String,
    retention: Duration,
    counted_at: Timestamp,
    destinations: &'a [Destination],
    /// The queues that are known to hold nothing, with their dead-letter queues.
    empty: BTreeSet<String>,
}

impl<'a> Messages<'a> {
    pub(super) async fn count(
        deployment: &Deployment,
        destinations: &'a [Destination],
    ) -> Result<Self> {
        let (resources, counted_at) = (deployment.resources()?, Timestamp::now());
        let (main_queue, mut empty) = (resources.queue_url, BTreeSet::new());
        for url in [&main_queue].into_iter().chain(destinations.iter().map(|one| &one.queue_url)) {
            let count = async {
                let queues = Queues::at(deployment, url).await?;
                let (main, dead) = tokio::try_join!(
                    queues.depth(&queues.main),
                    queues.depth(&queues.dead_letters)
                )?;
                Ok(main.total() + dead.total())
            };
            if deployment.reporter.or_unknown("what is on a queue", count.await) == Some(0) {
                empty.insert(url.clone());
            }
        }
        Ok(Self { main_queue, retention: resources.retention, counted_at, destinations, empty })
    }

    pub(super) fn may_have(
        &self,
        event: &Summary,
        record: &Record,
        statuses: &[DestinationStatus],
    ) -> bool {
        // One that was held reaches the queue long after its receipt.
        let mut sent_at =
            [event.id.received_at()].into_iter().chain(record.queued_at(self.retention));
        let is_counted =
            sent_at.all(|at| self.counted_at.duration_since(at).abs() > TIME_TO_BE_COUNTED);
        let may_hold = |url: &String| !(is_counted && self.empty.contains(url));
        let is_delivered = |at: &DestinationStatus| at.state() == DestinationState::Delivered;
        let was_tried = statuses.iter().any(|at| at.count() > 0);
        let has_left_the_main_queue =
            was_tried && (!self.destinations.is_empty() || statuses.iter().all(is_delivered));

        // An erased event has lost the type that a filter may ask for.
        let may_want_it =
            |one: &&Destination| event.is_erased() || one.filter.admits(event) != Some(false);
        let lacks_it = |one: &&Destination| {
            !statuses.iter().any(|at| at.destination == one.name && is_delivered(at))
        };
        !has_left_the_main_queue && may_hold(&self.main_queue)
            || self
                .destinations
                .iter()
                .filter(may_want_it)
                .filter(lacks_it)
                .any(|one| may_hold(&one.queue_url))
    }
}
