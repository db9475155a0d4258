//! Stopping what reads a destination's queue, and starting it again.

use anyhow::Result;
use jiff::Timestamp;
use nightdrop_attempts::SOLE_DESTINATION;

use crate::deployment::{Deployment, EventSources};
use crate::error::{self, ErrorKind};

/// One destination's queue, or the main one where there are none.
pub(crate) struct PausePlan {
    pub destination: Option<String>,
    queue_url: String,
    sources: EventSources,
}

impl PausePlan {
    pub(crate) async fn new(deployment: &Deployment, typed: Option<&str>) -> Result<Self> {
        let is_sole = |typed: &str| {
            !deployment.fans_out() && typed.trim().eq_ignore_ascii_case(SOLE_DESTINATION)
        };
        let (destination, queue_url) = match typed.filter(|typed| !is_sole(typed)) {
            Some(_) if !deployment.fans_out() => {
                return Err(ErrorKind::NotFound.with_hint(
                    "the deployment has one queue and no destinations",
                    "leave the name out",
                ));
            }
            Some(typed) => {
                deployment.destination(typed).await.map(|one| (Some(one.name), one.queue_url))?
            }
            None if deployment.fans_out() => {
                let names: Vec<_> =
                    deployment.destinations().await?.into_iter().map(|one| one.name).collect();
                return Err(ErrorKind::BadInput.because(format!(
                    "the stack fans out and has no forwarder of its own; name a destination: {}",
                    names.join(", ")
                )));
            }
            None => (None, deployment.resources()?.queue_url),
        };
        let sources = EventSources::list(deployment).await?;
        if sources.of(&queue_url).next().is_none() {
            let reader = if deployment.is_dev {
                "`cargo xtask dev` reads it itself"
            } else {
                "stop your own consumer where it runs"
            };
            return Err(ErrorKind::NotFound
                .because(format!("no Lambda function reads that queue; {reader}")));
        }
        Ok(Self { destination, queue_url, sources })
    }

    /// Returns whether anything changed.
    pub(crate) async fn run(&self, deployment: &Deployment, is_paused: bool) -> Result<bool> {
        let name = self.destination.as_deref().unwrap_or(SOLE_DESTINATION);
        let mut has_changed = !is_paused && stop_slowing(deployment, name).await;
        let _progress = deployment.reporter.progress("waiting for Lambda", None);
        for source in self.sources.of(&self.queue_url) {
            has_changed |= self.sources.set_paused(source, is_paused).await?;
        }
        Ok(has_changed)
    }
}

/// An operator who says that the application is back knows better than its last `Retry-After`.
/// Returns whether that was still in force.
pub(super) async fn stop_slowing(deployment: &Deployment, destination: &str) -> bool {
    let stop = async {
        let pace = deployment.attempt_log().await?.pace_of(destination);
        // Read first, so that an operator who may not write is told only when it matters.
        let is_slowed = pace.slowed_until().await? > Some(Timestamp::now());
        anyhow::Ok(is_slowed && pace.stop_slowing(Timestamp::now()).await?)
    };
    stop.await.unwrap_or_else(|error| {
        let cause = error::explain(&error);
        deployment
            .reporter
            .remark(format!("a wait that the application asked for may still hold: {cause}"));
        false
    })
}
