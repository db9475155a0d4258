//! What waits in each place.

use anyhow::Result;
use aws_sdk_cloudwatch::types::Statistic;
use jiff::Timestamp;
use nightdrop_store::{EventId, Filter, Standby, Store};
use serde::Serialize;

use super::monitoring::queue_metric;
use crate::deployment::Queues;
use crate::deployment::{Deployment, Destination};
use crate::ops::attempts::is_current;

/// Counting stops here, to stay quick in an outage.
const MAX_COUNT: usize = 10_000;
/// Enough to reach that with 32 shards.
const UNQUEUED_IN_A_SHARD: u16 = 400;
/// And with eight.
const FAILING_IN_A_SHARD: u16 = 1500;
/// And with four.
const CONFLICTS_IN_A_SHARD: u16 = 3000;

/// A number of events, and the age of the oldest in seconds.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Waiting {
    pub count: usize,
    pub oldest_seconds: Option<i64>,
}

pub(crate) struct QueueState {
    pub waiting: usize,
    pub in_flight: usize,
    pub dead_letters: usize,
    /// SQS tells this only to CloudWatch, a minute or so late.
    pub oldest_seconds: Option<i64>,
    /// Whether messages wait, and nothing has asked for one lately.
    pub is_unread: bool,
    pub paused_since: Option<Timestamp>,
    pub key: String,
}

impl Waiting {
    pub(crate) async fn unqueued(store: &Store) -> Result<Self> {
        let mut listing = store.list_unqueued(Timestamp::now()).bounded(1, UNQUEUED_IN_A_SHARD);
        Self::count(async || Ok(listing.next().await?.map(|event| event.id))).await
    }

    pub(crate) async fn failing(store: &Store, destinations: &[&Destination]) -> Result<Self> {
        let mut filter = Filter::default();
        filter.oldest_first = true;
        let mut listing = store.list_failing(&filter).bounded(1, FAILING_IN_A_SHARD);
        // An event is listed once for each destination at which it fails.
        let mut last = None;
        Self::count(async || {
            while let Some(event) = listing.next().await? {
                if event.failure().is_some_and(|failure| {
                    is_current(&failure.destination, destinations.iter().copied())
                }) && last.replace(event.id) != Some(event.id)
                {
                    return Ok(Some(event.id));
                }
            }
            Ok(None)
        })
        .await
    }

    pub(crate) async fn conflicts(store: &Store) -> Result<Self> {
        let mut filter = Filter::default();
        filter.oldest_first = true;
        let mut listing = store.list_conflicts(&filter).bounded(1, CONFLICTS_IN_A_SHARD);
        Self::count(async || Ok(listing.next().await?.map(|conflict| conflict.id))).await
    }

    pub(crate) async fn held(store: &Store) -> Result<Self> {
        let (count, oldest) = store.count_held(MAX_COUNT).await?;
        Ok(Self::since(count, oldest))
    }

    pub(crate) async fn at_standby(standby: &Standby) -> Result<Self> {
        let (count, oldest) = standby.count_held(MAX_COUNT).await?;
        Ok(Self::since(count, oldest))
    }

    pub(crate) async fn set_aside(store: &Store) -> Result<Self> {
        let mut listing = store.list_aside(None);
        Self::count(async || Ok(listing.next().await?.map(|entry| entry.id))).await
    }

    pub(crate) fn how_many(self) -> String {
        format!("{}{}", self.count, if self.count == MAX_COUNT { "+" } else { "" })
    }

    fn since(count: usize, oldest: Option<Timestamp>) -> Self {
        let age = |oldest| Timestamp::now().duration_since(oldest).as_secs();
        Self { count, oldest_seconds: oldest.map(age) }
    }

    async fn count(mut next: impl AsyncFnMut() -> Result<Option<EventId>>) -> Result<Self> {
        let (mut count, mut oldest) = (0, None);
        while count < MAX_COUNT
            && let Some(id) = next().await?
        {
            count += 1;
            oldest.get_or_insert(id.received_at());
        }
        Ok(Self::since(count, oldest))
    }
}

impl QueueState {
    /// Waiting, in flight and dead letters.
    pub(crate) fn counts(queue: Option<&Self>) -> [String; 3] {
        let counts = queue.map(|queue| [queue.waiting, queue.in_flight, queue.dead_letters]);
        counts.map_or_else(
            || ["unknown"; 3].map(str::to_owned),
            |counts| counts.map(|count| count.to_string()),
        )
    }

    pub(crate) async fn of(deployment: &Deployment, url: &str) -> Result<Self> {
        let queues = Queues::at(deployment, url).await?;
        let (depth, dead) =
            tokio::try_join!(queues.depth(&queues.main), queues.depth(&queues.dead_letters))?;
        let mut state = Self {
            waiting: depth.waiting,
            in_flight: depth.in_flight,
            dead_letters: dead.total(),
            oldest_seconds: Some(0),
            is_unread: false,
            paused_since: None,
            key: queues.key,
        };
        if depth.total() == 0 {
            return Ok(state);
        }
        let metric = |name, statistic| queue_metric(deployment, url, name, statistic);
        let metrics = tokio::try_join!(
            metric("ApproximateAgeOfOldestMessage", Statistic::Maximum),
            metric("NumberOfMessagesReceived", Statistic::Sum),
            metric("NumberOfEmptyReceives", Statistic::Sum),
        );
        let metrics = deployment.reporter.or_unknown("the queue's age", metrics);
        state.oldest_seconds = metrics.as_ref().and_then(|(ages, ..)| Some(*ages.last()? as i64));
        state.is_unread = depth.in_flight == 0
            && metrics.is_some_and(|(_, full, empty)| {
                full.iter().chain(&empty).all(|receives| *receives == 0.0)
            });
        Ok(state)
    }
}
