//! Works out what a pasted value stands for.

use std::collections::BTreeMap;

use anyhow::Result;
use futures_util::{StreamExt, TryStreamExt, stream};
use nightdrop_store::{EventId, Filter, Store, Summary};
use nightdrop_verify::{key_of_parts, scope};

use super::events::KeptEvent;
use super::held::AlsoHeld;
use super::recent::RecentEvents;
use super::search::{SEARCH_STRIDE, Search};
use super::selection::Selection;
use crate::deployment::{Deployment, ReceiverConfig};
use crate::input::pasted;

const CONCURRENT_READS: usize = 64;
/// From each of 32 shards, to learn of endpoints that the settings do not name.
const RECENT_EVENTS: u16 = 10;

pub(crate) enum Identified {
    Event(EventId),
    Conflict(EventId),
    Refusal(EventId),
    Subject(String),
    /// The events that have it as their provider's own id, one for each account.
    ProviderId(Vec<Summary>),
    /// As it was most likely meant.
    Unknown(String),
}

/// One of Nightdrop's ids comes first, then a subject, and then a provider's id.
pub(crate) async fn identify(deployment: &Deployment, pasted: &str) -> Result<Identified> {
    let (store, readings) = (deployment.store().await?, pasted::readings(pasted));
    for id in readings.iter().filter_map(|reading| EventId::parse(reading)).take(1) {
        if let Some(found) = own_id(deployment, &store, id).await? {
            return Ok(found);
        }
    }
    let subjects = readings.iter().map(|reading| is_subject(deployment, &store, reading));
    let subjects = futures_util::future::try_join_all(subjects).await?;
    if let Some(at) = subjects.iter().position(|is_subject| *is_subject) {
        return Ok(Identified::Subject(readings[at].clone()));
    }
    let events = by_providers_id(deployment, &store, &readings).await?;
    Ok(match &events[..] {
        [] => Identified::Unknown(pasted::unquoted(pasted).to_owned()),
        [event] => Identified::Event(event.id),
        _ => Identified::ProviderId(events),
    })
}

async fn own_id(deployment: &Deployment, store: &Store, id: EventId) -> Result<Option<Identified>> {
    if KeptEvent::look_for(store, id).await?.is_some() {
        return Ok(Some(Identified::Event(id)));
    }
    let (conflict, refusal) = tokio::join!(store.find_conflict(id), store.find_aside(id));
    let refusal =
        deployment.reporter.or_unknown("what is set aside", refusal.map_err(Into::into)).flatten();
    Ok(conflict?.map(|_| Identified::Conflict(id)).or(refusal.map(|_| Identified::Refusal(id))))
}

async fn is_subject(deployment: &Deployment, store: &Store, text: &str) -> Result<bool> {
    let selection = Selection { subject: Some(text.to_owned()), ..Selection::default() };
    let stored = Search::new(deployment, store, &selection, selection.filter()?)
        .quick(SEARCH_STRIDE)
        .page(1);
    let (stored, held) = tokio::join!(stored, AlsoHeld::find(deployment, store, &selection));
    Ok(!held.events.is_empty() || !stored?.events.is_empty())
}

/// A provider's id is in no index, but the dedupe key is made from it, so that can be read for each account.
async fn by_providers_id(
    deployment: &Deployment,
    store: &Store,
    readings: &[String],
) -> Result<Vec<Summary>> {
    let recent = RecentEvents::of(store.list(&Filter::default()).bounded(1, RECENT_EVENTS));
    let (recent, endpoints) = tokio::join!(recent, deployment.endpoint_names());
    // Each with its provider, where that is known.
    let mut scopes = BTreeMap::from_iter(
        endpoints.into_iter().map(|name| (scope::of_endpoint(&name), String::new())),
    );
    scopes.extend(ReceiverConfig::names(deployment).into_iter().map(|name| (name.clone(), name)));
    scopes.extend(
        recent?
            .events
            .into_iter()
            .map(|event| (scope::of(&event.source, event.endpoint()), event.source)),
    );

    let scopes = Vec::from_iter(
        scopes.iter().map(|(scope, provider)| (scope, types_in_keys(deployment, provider))),
    );

    let mut events = Vec::new();
    for id in readings {
        let keys = scopes.iter().flat_map(|(scope, types)| {
            let with_type = types.iter().map(|name| vec![id.clone(), name.clone()]);
            with_type.chain([vec![id.clone()]]).map(|parts| key_of_parts(scope, "id", parts))
        });
        let reads =
            stream::iter(keys).map(|key| store.summary_at(key)).buffer_unordered(CONCURRENT_READS);
        events = reads.try_filter_map(async |event| Ok(event)).try_collect().await?;
        if !events.is_empty() {
            break;
        }
    }
    events.sort_by_key(|event: &Summary| std::cmp::Reverse(event.id));
    events.dedup_by_key(|event| event.id);
    Ok(events)
}

/// The known types of a provider whose key has the type in it too.
fn types_in_keys(deployment: &Deployment, provider: &str) -> Vec<String> {
    let types =
        Vec::from_iter(nightdrop_samples::of(provider).map(|sample| sample.event_type.to_owned()));
    let has_type = || {
        ReceiverConfig::of_provider(deployment, provider, None)
            .is_ok_and(|receiver| receiver.provider.is_keyed_by_id_and_type())
    };
    if !types.is_empty() && has_type() { types } else { Vec::new() }
}
