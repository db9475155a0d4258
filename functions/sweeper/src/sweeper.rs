//! One run: it reports on what waits, and then sweeps.

use std::cell::RefCell;
use std::time::Duration;

use jiff::Timestamp;
use lambda_runtime::Context;
use nightdrop_aws::Aws;
use nightdrop_lambda::{Error, Metrics};
use nightdrop_settings::{SettingError, Settings};
use nightdrop_store::{Filter, Resources, Standby, Store};
use tokio::time::{Instant, timeout, timeout_at};

use crate::standby_watch;
use crate::sweep_metrics::{self, SweepMetrics, Totals};

/// Long enough that the delivery which stored an event has ended, one way or the other.
const DEFAULT_AGE: Duration = Duration::from_secs(30);
const DEFAULT_TIME: Duration = Duration::from_secs(50);
/// A backlog follows an outage, when AWS may still be slow.
pub(crate) const CALL_TIMEOUT: Duration = Duration::from_secs(10);
const TIME_TO_REPORT: Duration = Duration::from_secs(1);

pub(crate) struct Sweeper {
    store: Store,
    standby: Option<Standby>,
    holds: bool,
    age: Duration,
    /// The providers that have an alarm for going quiet.
    watched: String,
    key: Option<String>,
    metrics: Metrics,
}

impl Sweeper {
    pub(crate) fn new(settings: &Settings) -> Result<Self, SettingError> {
        let age = settings.seconds("NIGHTDROP_SWEEP_AFTER_SECONDS", 0)?.unwrap_or(DEFAULT_AGE);
        let resources = Resources::for_holding(settings)?;
        let aws = Aws::for_function(settings)?.with_patience(CALL_TIMEOUT);
        Ok(Self {
            holds: resources.hold,
            standby: resources.standby.as_ref().map(|location| Standby::new(&aws, location)),
            store: Store::new(&aws, resources),
            age,
            watched: settings.get("NIGHTDROP_QUIET").unwrap_or_default().to_owned(),
            key: settings.get("NIGHTDROP_KMS_KEY_ARN").map(str::to_owned),
            metrics: Metrics::from_settings(settings),
        })
    }

    pub(crate) async fn run(&self, context: Context) -> Result<Totals, Error> {
        let time = nightdrop_lambda::time_to_work(context.deadline(), DEFAULT_TIME, TIME_TO_REPORT);
        let deadline = Instant::now() + time;
        let now = Timestamp::now();
        sweep_metrics::report_none_accepted(&self.watched, &self.metrics);
        // Apart from the sweep, which cannot get this far while DynamoDB is down.
        self.report_what_waits(now, CALL_TIMEOUT.min(time / 4)).await;

        let (until, swept) =
            (now.checked_sub(self.age)?, RefCell::new(SweepMetrics::new(now, &self.metrics)));
        let finished = self
            .store
            .sweep(until, deadline, |event, outcome| swept.borrow_mut().add(event, outcome))
            .await;
        let swept = swept.into_inner();
        self.key.iter().for_each(|key| swept.report_on_key(key, &finished));
        let totals = swept.report(finished)?;
        if totals.finished {
            sweep_metrics::report_noted(
                timeout_at(deadline, self.store.note_retention()).await.ok(),
            );
            sweep_metrics::report_indexed(self.store.fill_subject_index(until, deadline).await);
        }
        Ok(totals)
    }

    async fn report_what_waits(&self, now: Timestamp, patience: Duration) {
        let report = |metric, oldest: Option<Timestamp>| {
            sweep_metrics::report_age(
                metric,
                now.duration_since(oldest.unwrap_or(now)),
                &self.metrics,
            );
        };
        let report_held = async {
            if self.holds
                && let Ok(Ok((_, oldest))) = timeout(patience, self.store.count_held(1)).await
            {
                report("OldestHeldAge", oldest);
            }
        };
        let report_conflicts = async {
            let mut oldest_first = Filter::default();
            oldest_first.oldest_first = true;
            let mut conflicts = self.store.list_conflicts(&oldest_first).bounded(1, 1);
            if let Ok(Ok(Some(oldest))) = timeout(patience, conflicts.next()).await {
                report("OldestConflictAge", Some(oldest.id.received_at()));
            }
        };
        let report_standby = async {
            if let Some(standby) = &self.standby {
                let _ = timeout(patience, standby_watch::report_from_home(standby, &self.metrics))
                    .await;
            }
        };
        tokio::join!(report_held, report_conflicts, report_standby);
    }
}
