//! Whether missing events have reached this deployment under another name. Each provider and
//! endpoint has dedupe keys of its own, so after a webhook is moved, its old name misses them all.

use futures_util::future::try_join_all;
use nightdrop_store::Filter;
use nightdrop_verify::{key_of_parts, scope};

use crate::trust::LIST_LAG;
use crate::{CatchUp, Error, Missing, MissingEvent};

const SAMPLE_SIZE: usize = 32;
const MAX_EVENTS_OF_A_SUBJECT: usize = 200;

impl CatchUp<'_> {
    /// The name of a provider or an endpoint that has one of them, by a sample from the newest on.
    pub async fn other_receiver(&self, missing: &Missing) -> Result<Option<String>, Error> {
        let stride = missing.count().div_ceil(SAMPLE_SIZE).max(1);
        let sample = missing.bodies((0..missing.count()).rev().step_by(stride));
        let searches =
            sample.map(async |body| self.other_receiver_of(self.identify(&body?)?.1).await);
        Ok(try_join_all(searches).await?.into_iter().flatten().next())
    }

    /// No index has a provider's ids, so this goes by the subject.
    async fn other_receiver_of(&self, event: MissingEvent) -> Result<Option<String>, Error> {
        let Some(subject) = event.subject else { return Ok(None) };
        let mut filter = Filter::default();
        (filter.subject, filter.oldest_first) = (Some(subject), true);
        filter.since = event.time.checked_sub(LIST_LAG).ok();
        let (mut listing, mut tried) =
            (self.store.list(&filter).bounded(1, 1000), vec![self.listed.provider.scope()]);
        for _ in 0..MAX_EVENTS_OF_A_SUBJECT {
            let Some(other) = listing.next().await? else { break };
            let scope = scope::of(&other.source, other.endpoint());
            if !tried.contains(&scope) {
                let key = key_of_parts(&scope, "id", [&event.provider_id]);
                if !self.store.is_missing(&key).await? {
                    return Ok(Some(scope::name(&scope).to_owned()));
                }
                tried.push(scope);
            }
        }
        Ok(None)
    }
}
