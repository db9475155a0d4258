//! New events as they come, for `events tail` and `listen`.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::Result;
use jiff::{SignedDuration, Timestamp};
use nightdrop_store::{EventId, Filter, Store, Summary};

use super::search::Search;
use super::selection::Selection;
use super::states::{EventState, ListedEvent, StateReader};
use crate::deployment::Deployment;

pub(crate) const POLL_INTERVAL: Duration = Duration::from_secs(2);
/// An event can enter the index after a later one has, so each poll looks this far back.
const OVERLAP: SignedDuration = SignedDuration::from_secs(30);
/// Now and then it looks this far, which is longer than an event is held through a short outage.
const LOOK_BACK: SignedDuration = SignedDuration::from_mins(15);
const POLLS_BETWEEN_LOOKS_BACK: u64 = 5;

pub(crate) struct Follower<'a> {
    deployment: &'a Deployment,
    store: &'a Store,
    selection: &'a Selection,
    filter: Filter,
    /// Whether an event is returned once for each destination at which it fails.
    by_destination: bool,
    /// How many the next poll may return.
    limit: Option<usize>,
    /// When the last poll that succeeded began. A failure does not move it, so nothing is skipped.
    polled_at: Option<Timestamp>,
    polls: u64,
    /// The events that were returned or ruled out; with a destination, for that alone.
    seen: BTreeSet<(EventId, Option<String>)>,
}

impl<'a> Follower<'a> {
    pub(crate) fn new(
        (deployment, store): (&'a Deployment, &'a Store),
        selection: &'a Selection,
        mut filter: Filter,
    ) -> Self {
        filter.oldest_first = true;
        Self {
            deployment,
            store,
            selection,
            filter,
            by_destination: false,
            limit: None,
            polled_at: None,
            polls: 0,
            seen: BTreeSet::new(),
        }
    }

    /// It starts with the last `count` events, unless `selection` says since when.
    pub(crate) async fn of_latest(
        (deployment, store): (&'a Deployment, &'a Store),
        selection: &'a Selection,
        count: usize,
    ) -> Result<Self> {
        let mut follower = Self::new((deployment, store), selection, selection.filter()?);
        follower.by_destination = selection.failing;
        follower.limit = follower.filter.since.is_none().then_some(count);
        if follower.limit.is_some() && follower.moves_on() {
            let last = Search::new(deployment, store, selection, selection.filter()?).page(count);
            let last = last.await?;
            let oldest = last.next.and(last.events.last());
            follower.filter.since = oldest.map(|event| event.summary.id.received_at());
        }
        Ok(follower)
    }

    /// The events that it has not returned before, oldest first.
    pub(crate) async fn poll(&mut self) -> Result<Vec<ListedEvent>> {
        let (now, moves_on) = (Timestamp::now(), self.moves_on());
        let follows_a_gap = self.polled_at.is_some_and(|at| now.duration_since(at) > OVERLAP);
        let looks_back = follows_a_gap || self.polls.is_multiple_of(POLLS_BETWEEN_LOOKS_BACK);
        let reach = if looks_back { LOOK_BACK } else { OVERLAP };
        let mut filter = self.filter.clone();
        filter.since = filter.since.max(self.polled_at.filter(|_| moves_on).map(|at| at - reach));

        let by_destination = self.by_destination;
        let key = |event: &Summary| {
            let failure = event.failure().filter(|_| by_destination);
            (event.id, failure.map(|failure| failure.destination.clone()))
        };
        let seen = &self.seen;
        let is_known =
            |event: &Summary| seen.contains(&(event.id, None)) || seen.contains(&key(event));
        let search = Search::new(self.deployment, self.store, self.selection, filter);
        let (mut events, ruled_out) = search.all_but(&is_known).await?;
        events.retain(|event| self.seen.insert(key(&event.summary)));
        self.seen.extend(ruled_out.into_iter().map(|id| (id, None)));
        self.seen.retain(|(id, _)| !moves_on || id.received_at() >= now - LOOK_BACK - OVERLAP);
        (self.polled_at, self.polls) = (self.polled_at.max(Some(now)), self.polls + 1);
        let too_many = self.limit.take().map_or(0, |limit| events.len().saturating_sub(limit));
        Ok(events.split_off(too_many))
    }

    /// The same, each with its state as of now.
    pub(crate) async fn poll_with_states(&mut self) -> Result<Vec<ListedEvent>> {
        let mut events = self.poll().await?;
        StateReader::new(self.deployment, self.store).try_to_fill_in(&mut events, false).await;
        Ok(events)
    }

    /// Whether it can leave older events behind. One of any age can start to fail.
    fn moves_on(&self) -> bool {
        !self.selection.failing
            && !matches!(self.selection.state, Some(EventState::Retrying | EventState::Dead))
    }

    /// Whether `--until` has passed.
    pub(crate) fn is_over(&self) -> bool {
        self.filter.until.zip(self.polled_at).is_some_and(|(until, at)| until < at - OVERLAP)
    }
}
