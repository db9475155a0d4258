//! A secret's current and previous versions, read in two steps: most deliveries need only the first.

use nightdrop_verify::{Secret, Secrets};
use tokio::time::Instant;

use super::cache::{Loader, ReadError, in_time};
use super::{SecretsUnavailable, Snapshot};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stage {
    Current,
    Previous,
}

pub(crate) trait Versions: Sync {
    fn read(&self, stage: Stage) -> impl Future<Output = Result<Secret, ReadError>> + Send;
}

#[derive(Debug)]
pub(crate) struct CurrentAndPrevious<V>(pub V);

impl<V: Versions> Loader for CurrentAndPrevious<V> {
    type Value = Snapshot;

    async fn read(&self, deadline: Instant) -> Result<Snapshot, ReadError> {
        let current = in_time(deadline, self.0.read(Stage::Current)).await?;
        let unread = SecretsUnavailable::new("the previous secret has not been read");
        Ok(Snapshot {
            secrets: Secrets::new(current, None),
            previous_unknown: Some(unread),
            is_partial: true,
        })
    }

    async fn complete(
        &self,
        partial: &Snapshot,
        deadline: Instant,
    ) -> Option<(Snapshot, Option<SecretsUnavailable>)> {
        let current = partial.is_partial.then(|| partial.secrets.current().clone())?;
        let (previous, failure) = match in_time(deadline, self.0.read(Stage::Previous)).await {
            Ok(previous) => (Some(previous), None),
            Err(ReadError::Gone(_)) => (None, None),
            // No earlier read stands in: what it found may have been retired since, for a leak.
            Err(ReadError::Failed(failure)) => (None, Some(failure)),
        };
        let secrets = Secrets::new(current, previous);
        Some((Snapshot { secrets, previous_unknown: failure.clone(), is_partial: false }, failure))
    }
}
