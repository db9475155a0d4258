//! The one search behind every list of events.

use anyhow::Result;
use futures_util::{StreamExt, TryStreamExt, stream};
use indicatif::ProgressBar;
use nightdrop_store::{EventId, Filter, HeldEvent, Listing, Store, Summary};

use super::blockers::Blockers;
use super::events::KeptEvent;
use super::held::HeldSearch;
use super::selection::Selection;
use super::states::{EventState, ListedEvent, MAX_EVENTS_AT_ONCE, StateReader};
use crate::deployment::Deployment;
use crate::input::sought_text::SoughtText;
use crate::text;

/// How many entries a quick search reads from each of the 32 shards.
pub(crate) const SEARCH_STRIDE: u16 = 1000;
/// The same, where each event then takes calls of its own; and how many get those.
const SLOW_STRIDE: u16 = 20;
const MAX_EXAMINED_QUICKLY: usize = 200;
const CONCURRENT_BODIES: usize = 32;
/// A batch ends here even with no match, so that progress shows.
const MAX_ENTRIES_IN_A_BATCH: usize = 2000;

pub(crate) struct Search<'a> {
    deployment: &'a Deployment,
    store: &'a Store,
    selection: &'a Selection,
    filter: Filter,
    states: Option<StateReader<'a>>,
    /// A quick search reads at most this many entries from a shard.
    stride: Option<u16>,
    source: Option<Source<'a>>,
    progress: ProgressBar,
    repeated: Option<Repeated<'a>>,
    /// How many events it has looked at closely, and the last one that it came to.
    pub examined: usize,
    pub reached: Option<EventId>,
    is_finished: bool,
}

/// What a search that is made again and again need not look at twice.
struct Repeated<'a> {
    is_known: &'a (dyn Fn(&Summary) -> bool + Sync),
    /// The events that this one has found will never match.
    ruled_out: Vec<EventId>,
}

enum Source<'a> {
    /// The blockers narrow a search for waiting events.
    Table(Listing<'a>, Option<Blockers>),
    Bucket(HeldSearch<'a>),
}

#[derive(Default)]
pub(crate) struct SearchPage {
    pub events: Vec<ListedEvent>,
    /// Where the next page starts.
    pub next: Option<EventId>,
    /// Whether the search stopped for its cost, and not for having enough.
    pub is_cut_short: bool,
}

impl<'a> Search<'a> {
    /// `filter` is that of `selection`, or a part of it.
    pub(crate) fn new(
        deployment: &'a Deployment,
        store: &'a Store,
        selection: &'a Selection,
        filter: Filter,
    ) -> Self {
        Self {
            deployment,
            store,
            selection,
            filter,
            states: selection.state.map(|_| StateReader::new(deployment, store)),
            stride: None,
            source: None,
            progress: ProgressBar::hidden(),
            repeated: None,
            examined: 0,
            reached: None,
            is_finished: false,
        }
    }

    pub(crate) fn with_states(self) -> Self {
        Self { states: Some(StateReader::new(self.deployment, self.store)), ..self }
    }

    /// It makes a fixed number of calls, and so may end before the events do.
    pub(crate) fn quick(self, stride: u16) -> Self {
        Self { stride: Some(stride), ..self }
    }

    pub(crate) fn showing_progress(self) -> Self {
        Self { progress: self.deployment.reporter.progress("searching", None), ..self }
    }

    /// For writing while the progress is shown.
    pub(crate) fn without_progress<T>(&self, write: impl FnOnce() -> T) -> T {
        self.progress.suspend(write)
    }

    pub(crate) async fn all(mut self) -> Result<Vec<ListedEvent>> {
        self.collect(usize::MAX).await
    }

    /// The matches that are not known; and the events that will never match, which can be known next time.
    pub(crate) async fn all_but(
        mut self,
        is_known: &'a (dyn Fn(&Summary) -> bool + Sync),
    ) -> Result<(Vec<ListedEvent>, Vec<EventId>)> {
        self.repeated = Some(Repeated { is_known, ruled_out: Vec::new() });
        let events = self.collect(usize::MAX).await?;
        Ok((events, self.repeated.map(|repeated| repeated.ruled_out).unwrap_or_default()))
    }

    pub(crate) async fn page(mut self, mut limit: usize) -> Result<SearchPage> {
        let mut events = self.collect(limit.saturating_add(1)).await?;
        // An event's rows stay on one page, even if it fails at more destinations than the limit.
        while let Some(first) = events.first().map(|event| event.summary.id)
            && events.get(limit).is_some_and(|event| event.summary.id == first)
        {
            limit += 1;
            events.extend(self.collect((limit + 1).saturating_sub(events.len())).await?);
        }
        let is_cut_short = events.len() <= limit;
        let next = events.get(limit).map(|event| event.summary.id).or(self.resumes_at());
        events.truncate(limit);
        events.retain(|event| Some(event.summary.id) != next);
        Ok(SearchPage { events, next, is_cut_short: is_cut_short && next.is_some() })
    }

    /// The next matches, perhaps none and perhaps more than `wanted`; or nothing at the end.
    pub(crate) async fn next_batch(&mut self, wanted: usize) -> Result<Option<Vec<ListedEvent>>> {
        let is_spent =
            self.stride.is_some() && self.is_slow() && self.examined >= MAX_EXAMINED_QUICKLY;
        if self.is_finished || is_spent {
            return Ok(None);
        }
        let is_first = self.source.is_none();
        let mut source = match self.source.take() {
            Some(source) => source,
            None => self.open(wanted).await?,
        };
        let found = match &mut source {
            Source::Bucket(held) => self.next_held(held).await?,
            Source::Table(listing, blockers) => {
                self.next_stored(listing, blockers.as_ref(), wanted).await?
            }
        };
        let mut found = Vec::from_iter(found.into_iter().map(ListedEvent::from));
        self.source = Some(source);

        self.keep_in_state(&mut found, is_first && self.has_whole_subjects()).await?;
        if let Some(id) = self.reached.filter(|_| self.is_slow()) {
            let (count, time) = (self.examined, text::time(id.received_at()));
            self.progress.set_message(format!("looked at {count} events, as far as {time}"));
        }
        Ok(Some(found))
    }

    /// Where to go on, if it has not come to the end.
    pub(crate) fn resumes_at(&self) -> Option<EventId> {
        match self.source.as_ref()? {
            Source::Table(listing, _) if self.is_finished => listing.horizon(),
            _ => self.reached.filter(|_| !self.is_finished),
        }
    }

    async fn collect(&mut self, limit: usize) -> Result<Vec<ListedEvent>> {
        let mut events = Vec::new();
        while events.len() < limit
            && let Some(found) = self.next_batch(limit - events.len()).await?
        {
            events.extend(found);
        }
        Ok(events)
    }

    /// Whether each event has to be looked at by itself.
    fn is_slow(&self) -> bool {
        let by_history = [EventState::Queued, EventState::Delivered, EventState::Held];
        self.selection.contains.is_some()
            || self.selection.state.is_some_and(|state| by_history.contains(&state))
    }

    /// Whether it has read every event of one subject, up to the latest that it wants.
    fn has_whole_subjects(&self) -> bool {
        let Selection { event_type, failing, state, contains, .. } = self.selection;
        let leaves_some_out =
            event_type.is_some() || *failing || state.is_some() || contains.is_some();
        self.filter.subject.is_some()
            && self.filter.since.is_none()
            && !leaves_some_out
            && self.is_finished
            && self.resumes_at().is_none()
    }

    async fn open(&self, wanted: usize) -> Result<Source<'a>> {
        let Self { deployment, store, selection, .. } = *self;
        let (filter, mut blockers) = (&self.filter, None);
        let listing = match selection.state {
            Some(EventState::Held) => {
                let held = HeldSearch::start(
                    (deployment, store),
                    selection,
                    filter.clone(),
                    self.stride.is_some(),
                )
                .await?;
                if held.is_partial {
                    deployment.reporter.remark(
                        "So many events are held that the newest are left out; narrow the time.",
                    );
                }
                return Ok(Source::Bucket(held));
            }
            _ if selection.failing => store.list_failing(filter),
            Some(EventState::Stored) => store.list_only_stored(filter),
            Some(EventState::Retrying) => store.list_retrying(filter),
            Some(EventState::Dead) => store.list_dead(filter),
            Some(EventState::Waiting) => {
                let mut at_any_time = filter.clone();
                at_any_time.since = None;
                blockers = Some(
                    Blockers::read(store.list_retrying(&at_any_time), &deployment.reporter).await?,
                );
                store.list(filter)
            }
            _ => store.list(filter),
        };
        let Some(stride) = self.stride else { return Ok(Source::Table(listing, blockers)) };
        let skips_entries = selection.event_type.is_some()
            || selection.state.is_some() && !self.is_slow()
            || filter.subject.is_some()
            || filter.endpoint.is_some()
            || selection.failing && filter.source.is_some();
        let enough = if self.is_slow() { SLOW_STRIDE } else { wanted.try_into().unwrap_or(stride) };
        Ok(Source::Table(
            listing.bounded(1, if skips_entries { stride } else { stride.min(enough) }),
            blockers,
        ))
    }

    async fn next_held(&mut self, held: &mut HeldSearch<'_>) -> Result<Vec<Summary>> {
        let (found, count) = held.next_batch().await?.unwrap_or_default();
        self.examined += count;
        self.reached = held.next_object().map(|object| object.id);
        self.is_finished = self.reached.is_none();
        Ok(found.iter().map(HeldEvent::summary).collect())
    }

    async fn next_stored(
        &mut self,
        listing: &mut Listing<'_>,
        blockers: Option<&Blockers>,
        wanted: usize,
    ) -> Result<Vec<Summary>> {
        let Selection { failing, state, contains, .. } = self.selection;
        let wanted =
            if self.is_slow() { MAX_EVENTS_AT_ONCE } else { wanted.min(MAX_EVENTS_AT_ONCE) };
        let mut found = Vec::new();
        for _ in 0..MAX_ENTRIES_IN_A_BATCH {
            let Some(event) = listing.next().await? else {
                self.is_finished = true;
                break;
            };
            // An event is in the index of failures once for each destination.
            let is_repeat = self.reached.replace(event.id) == Some(event.id) && !failing;
            if !is_repeat
                && self.repeated.as_ref().is_none_or(|repeated| !(repeated.is_known)(&event))
                && self.selection.takes_type(&event.event_type)
                && state.is_none_or(|state| (state == EventState::Erased) == event.is_erased())
                && blockers.is_none_or(|blockers| !blockers.ahead_of(&event).is_empty())
            {
                found.push(event);
            }
            if found.len() == wanted {
                break;
            }
        }
        self.examined += found.len();
        let Some(text) = contains else { return Ok(found) };
        let checks = stream::iter(found).map(async |event| {
            anyhow::Ok((!event.is_erased() && self.has(&event, text).await?, event))
        });
        let checked: Vec<_> = checks.buffered(CONCURRENT_BODIES).try_collect().await?;
        self.rule_out(checked.iter().filter(|(has_it, _)| !has_it).map(|(_, event)| event.id));
        Ok(checked.into_iter().filter_map(|(has_it, event)| has_it.then_some(event)).collect())
    }

    fn rule_out(&mut self, ids: impl Iterator<Item = EventId>) {
        if let Some(repeated) = &mut self.repeated {
            repeated.ruled_out.extend(ids);
        }
    }

    async fn has(&self, event: &Summary, text: &SoughtText) -> Result<bool> {
        let read = async {
            let Some(event) = KeptEvent::read(self.store, event).await? else { return Ok(false) };
            Ok::<_, nightdrop_store::Error>(
                event.body(self.store).await?.is_some_and(|body| text.is_in(&body)),
            )
        };
        match read.await {
            Err(error) if error.is_bad_record() => {
                self.deployment.reporter.remark(format!("{} was not searched: {error}", event.id));
                Ok(false)
            }
            found => Ok(found?),
        }
    }

    async fn keep_in_state(
        &mut self,
        found: &mut Vec<ListedEvent>,
        has_all_earlier: bool,
    ) -> Result<()> {
        let Some(states) = &self.states else { return Ok(()) };
        if self.selection.state.is_some() {
            states.fill_in(found, has_all_earlier).await?;
            if self.selection.state == Some(EventState::Queued) {
                let delivered =
                    found.iter().filter(|event| event.state == Some(EventState::Delivered));
                self.rule_out(delivered.map(|event| event.summary.id));
            }
            found.retain(|event| event.state == self.selection.state);
        } else if !states.try_to_fill_in(found, has_all_earlier).await {
            self.states = None;
        }
        Ok(())
    }
}
