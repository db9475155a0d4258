//! Listing and reading held events. None of this needs the table, but for telling a copy.

use std::time::Duration;

use nightdrop_aws::ListedObject;
use nightdrop_verify::scope;
use tokio::time::Instant;

use crate::bucket::Place;
use crate::held_object::{self, HeldEvent};
use crate::relation::Relation;
use crate::{Error, EventId, Filter, Record, Store, Summary, bundle, queue};

/// How many bundles are opened to find one event, the nearest in time first.
const MAX_BUNDLES_OPENED: usize = 32;
const TIME_TO_COMPARE: Duration = Duration::from_secs(60);

/// What a listing knows of an object that holds an event, or the events of one batch.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct HeldObject {
    /// The id of its event; or for a batch, one that sorts after those of its events.
    pub id: EventId,
    /// The provider's name.
    pub source: String,
    /// Its key in the bucket.
    pub key: String,
    place: Place,
    /// A bundle has none.
    lane: Option<u64>,
}

impl HeldObject {
    /// Whether it can have an event about `subject`, from its provider's function or one of `endpoints`.
    pub fn may_be_about(&self, subject: &str, endpoints: &[String]) -> bool {
        let scopes =
            endpoints.iter().map(|name| scope::of_endpoint(name)).chain([self.source.clone()]);
        let mut lanes = scopes.map(|scope| held_object::lane(&queue::group(Some(subject), &scope)));
        self.lane.is_none_or(|own| lanes.any(|lane| lane == own))
    }

    fn of((place, ListedObject { key, .. }): (Place, ListedObject)) -> Option<Self> {
        if let Some((id, source)) = bundle::parse_key(&key) {
            let id = EventId::last_at(id.received_at());
            return Some(Self { id, source: source.to_owned(), key, place, lane: None });
        }
        let (id, source, lane) = held_object::parse_key(&key)?;
        Some(Self { id, source: source.to_owned(), key, place, lane: Some(lane) })
    }
}

impl HeldEvent {
    /// Whether it could be a duplicate of one of `events`, by their keys alone.
    pub fn has_the_key_of_any(&self, events: &[Summary]) -> bool {
        !self.with_its_key(events).is_empty()
    }

    fn with_its_key<'a>(&self, events: &'a [Summary]) -> Vec<&'a Summary> {
        let incoming = self.incoming();
        let own = &incoming.envelope.dedupe_key;
        let keys = [incoming.former_keys(), vec![own.clone(), incoming.key_after(own)]].concat();
        let has_one = |event: &&Summary| {
            event.id == self.id || keys.iter().any(|key| key == Record::dedupe_key_in(&event.key))
        };
        events.iter().filter(has_one).collect()
    }
}

#[doc(hidden)]
impl Store {
    /// The objects that can hold an event of `filter`, by its provider and its time alone; and
    /// whether those are all. It looks at up to `limit`, the oldest first.
    pub async fn list_held_objects(
        &self,
        filter: &Filter,
        limit: usize,
    ) -> Result<(Vec<HeldObject>, bool), Error> {
        let (mut objects, ids) = (Vec::new(), filter.ids());
        let mut listing = self.buckets.list(held_object::PREFIX, "");
        let times = ids.start().received_at()..=ids.end().received_at();
        let mut has_skipped_ahead = filter.since.is_none();
        for _ in 0..limit {
            let Some(listed) = listing.next().await? else { return Ok((objects, true)) };
            let Some(object) = HeldObject::of(listed) else { continue };
            let is_single = object.lane.is_some();
            if is_single && object.id > *ids.end() {
                return Ok((objects, true));
            } else if is_single && object.id < *ids.start() {
                if !std::mem::replace(&mut has_skipped_ahead, true) {
                    let start = format!("{}{}", held_object::PREFIX, ids.start());
                    listing.start_again(&start);
                }
            } else if times.contains(&object.id.received_at())
                && filter.source.as_ref().is_none_or(|source| *source == object.source)
            {
                objects.push(object);
            }
        }
        Ok((objects, false))
    }

    /// Its events, or none if a sweep has taken it.
    pub async fn read_held(&self, object: &HeldObject) -> Result<Vec<HeldEvent>, Error> {
        let Some(bytes) = self.buckets.at(object.place)?.get_if_there(&object.key).await? else {
            return Ok(Vec::new());
        };
        if object.lane.is_some() {
            return Ok(vec![HeldEvent::read(object.place, object.key.clone(), &bytes)?]);
        }
        let read = |(key, bytes)| {
            let mut event = HeldEvent::read(object.place, key, &bytes)?;
            event.bundle_key = Some(object.key.clone());
            Ok(event)
        };
        bundle::split(&object.key, &bytes)?.into_iter().map(read).collect()
    }

    /// The held event with this id.
    pub async fn find_held(&self, id: EventId) -> Result<Option<HeldEvent>, Error> {
        let list = async |prefix: String| {
            let (mut listing, mut objects) = (self.buckets.list(&prefix, ""), Vec::new());
            while let Some(listed) = listing.next().await? {
                objects.extend(HeldObject::of(listed));
            }
            Ok::<_, Error>(objects)
        };
        let mut objects = list(format!("{}{id}", held_object::PREFIX)).await?;
        if objects.is_empty() {
            // The ids of one batch are seconds apart at most, and these digits stand for a minute.
            let minute = |offset: i64| {
                let minute = (id.received_at().as_millisecond() >> 16) + offset;
                list(format!("{}{minute:08x}", bundle::PREFIX))
            };
            let (before, own, after) = tokio::try_join!(minute(-1), minute(0), minute(1))?;
            objects = [before, own, after].concat();
        }
        objects
            .sort_by_key(|object| object.id.received_at().duration_since(id.received_at()).abs());
        for object in objects.iter().take(MAX_BUNDLES_OPENED) {
            if let Some(event) = self.read_held(object).await?.into_iter().find(|one| one.id == id)
            {
                return Ok(Some(event));
            }
        }
        Ok(None)
    }

    /// Whether a sweep would find `held` to be a duplicate of one of `events`.
    pub async fn is_copy_of_any(
        &self,
        held: &HeldEvent,
        events: &[Summary],
    ) -> Result<bool, Error> {
        let incoming = held.incoming();
        for event in held.with_its_key(events) {
            let Some(mut record) = self.read(event).await? else { continue };
            // A comparison that cannot read the body would take another event for a conflict.
            match self.body(&record).await {
                Ok(body) => {
                    let rules = &incoming.comparison;
                    record.digests = Some(rules.encode(&rules.digests(&record.content(&body))));
                }
                Err(error) if error.is_bad_record() => {}
                Err(error) => return Err(error),
            }
            let relation =
                self.relation(&record, &incoming, Instant::now() + TIME_TO_COMPARE).await;
            if relation != Relation::AnotherEvent && incoming.is_in_window_of(&record) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Deletes such a copy. The other events of its bundle stay held.
    pub async fn erase_held_copy(&self, held: &HeldEvent) -> Result<(), Error> {
        if let Some(key) = &held.bundle_key {
            self.buckets.unpack(held.place, key).await?;
        }
        self.buckets.at(held.place)?.delete(&held.key).await
    }
}
