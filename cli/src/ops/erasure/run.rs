//! Carrying an erasure out. Any step can be the last, and the same command then goes on from there.

use std::collections::BTreeSet;

use anyhow::Result;
use nightdrop_message::ObjectRef;
use nightdrop_store::{ErasedBody, EventId, Record, Store};
use nightdrop_verify::Provider;
use sha2::{Digest, Sha256};

use super::messages::Messages;
use super::plan::{ErasurePlan, account_of, conflicts_with};
use crate::deployment::Deployment;
use crate::input::sought_text::SoughtText;
use crate::ops::states::{ListedEvent, StateReader};

#[derive(Default)]
pub(crate) struct ErasureOutcome {
    /// The objects that stay, since an event that is not erased has the same body.
    pub shared: Vec<ObjectRef>,
    /// The events whose bodies stay for a message that may not be delivered yet.
    pub still_needed: Vec<EventId>,
    /// The refused deliveries that may be about the same, and are not known to be copies.
    pub refusals: Vec<EventId>,
}

/// An event whose record has given up all but its subject.
struct Erasing {
    record: Record,
    body: ErasedBody,
    may_be_undelivered: bool,
}

impl ErasurePlan {
    pub(crate) async fn run(&self, deployment: &Deployment) -> Result<ErasureOutcome> {
        let (store, mut outcome) = (deployment.whole_store().await?, ErasureOutcome::default());
        let events = self.erase_contents(deployment, &store).await?;
        let _progress = deployment.reporter.progress("erasing the copies", None);
        let duplicates = self.duplicates(&store, &events).await?;
        let bodies =
            Vec::from_iter(events.iter().map(|event| &event.body).chain(&duplicates).cloned());

        outcome.shared = store.erase_objects(&bodies).await?;
        for Erasing { record, body, may_be_undelivered } in &events {
            let keeps_copy = store.erase_published_copy(record, *may_be_undelivered).await?;
            outcome
                .still_needed
                .extend((keeps_copy || body.needs_object()).then(|| record.summary().id));
        }
        for held in &self.held_copies {
            store.erase_held_copy(held).await?;
        }
        outcome.refusals = self.erase_refused_copies(&store, &bodies).await?;
        for duplicate in &duplicates {
            store.erase_duplicate(duplicate).await?;
        }
        for event in &events {
            store.erase_subject(&event.record.summary(), &event.body).await?;
        }
        Ok(outcome)
    }

    /// The records and their histories.
    async fn erase_contents(&self, deployment: &Deployment, store: &Store) -> Result<Vec<Erasing>> {
        let (attempt_log, states) =
            (deployment.attempt_log().await?, StateReader::strict(deployment, store).await?);
        let destinations = states.destinations().await;
        let names = Vec::from_iter(destinations.iter().map(|one| one.name.clone()));
        let messages = Messages::count(deployment, destinations).await?;

        let progress = deployment.reporter.progress("erasing", Some(self.events.len()));
        let mut erasing = Vec::new();
        for listed @ ListedEvent { summary: event, .. } in &self.events {
            progress.inc(1);
            let (_, statuses) = states.in_detail(event, Some(listed)).await?;
            let rules = self.providers[&account_of(event)]
                .as_ref()
                .map(|provider| &**provider.comparison());
            let Some(record) = store.erase_content(event, rules).await? else { continue };
            attempt_log.erase(record.envelope(), &names).await?;
            let may_be_undelivered = messages.may_have(event, &record, &statuses);
            erasing.push(Erasing {
                body: ErasedBody::of_event(&record, may_be_undelivered),
                record,
                may_be_undelivered,
            });
        }
        Ok(erasing)
    }

    /// The conflicts are looked for again, since no new one can come now.
    async fn duplicates(&self, store: &Store, events: &[Erasing]) -> Result<Vec<ErasedBody>> {
        let mut duplicates =
            Vec::from_iter(self.conflicts.iter().cloned().map(ErasedBody::of_conflict));
        for event in events.iter().map(|event| event.record.summary()) {
            duplicates.extend(
                conflicts_with(store, event.id).await?.into_iter().map(ErasedBody::of_conflict),
            );
            let others = store.other_bodies(event.id).await?;
            duplicates
                .extend(others.iter().map(|other| ErasedBody::of_duplicate(&event.source, other)));
        }
        duplicates.sort_by(|one, other| one.key().cmp(other.key()));
        duplicates.dedup_by(|one, other| one.key() == other.key());
        Ok(duplicates)
    }

    /// Deletes the refused deliveries that are copies of `bodies`, and returns the others that have
    /// such a body or mention a subject. Those may be events that never arrived.
    async fn erase_refused_copies(
        &self,
        store: &Store,
        bodies: &[ErasedBody],
    ) -> Result<Vec<EventId>> {
        let digests = BTreeSet::from_iter(bodies.iter().map(ErasedBody::sha256));
        let subjects = BTreeSet::from_iter(self.summaries().filter_map(|event| event.subject));
        let subjects =
            Vec::from_iter(subjects.iter().filter_map(|subject| SoughtText::parse(subject).ok()));
        let (mut listing, mut others) = (store.list_aside(None), Vec::new());
        while let Some(entry) = listing.next().await? {
            // An endpoint whose definition could not be read did not know its provider.
            let account = self.providers.iter().find(|((source, endpoint), _)| {
                *endpoint == entry.endpoint && (endpoint.is_some() || *source == entry.source)
            });
            let Some((_, provider)) = account else { continue };
            let body = match store.read_aside(&entry).await {
                Err(error) if error.is_bad_record() => continue,
                delivery => delivery?.body,
            };
            let has_its_bytes = digests.contains::<[u8; 32]>(&Sha256::digest(&body).into());
            if has_its_bytes && provider.as_ref().is_some_and(Provider::has_one_event_for_a_body) {
                store.discard_aside(&entry).await?;
            } else if has_its_bytes || subjects.iter().any(|subject| subject.is_in(&body)) {
                others.push(entry.id);
            }
        }
        Ok(others)
    }
}
