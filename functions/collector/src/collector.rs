//! One run: a look at each list, and then a report. `Missed` counts each event found, and each look that failed.

use std::cell::Cell;
use std::time::Duration;

use futures_util::{StreamExt, stream};
use jiff::Timestamp;
use lambda_runtime::Context;
use nightdrop_aws::{Aws, Service};
use nightdrop_catch_up::{
    CatchUp, Check, Checks, Collection, KeyStore, ListedProvider, MissingEvent,
};
use nightdrop_https::Fetcher;
use nightdrop_lambda::{Error, IN_TOTAL, Level, Line, Metrics, Unit};
use nightdrop_settings::{SettingError, Settings};
use nightdrop_store::{Outcome, Receipt, Resources, Store};
use nightdrop_verify::scope;
use serde::Serialize;
use tokio::time::{Instant, timeout_at};

use crate::receivers::Receivers;

/// A younger event's webhook may still be on its way.
const DEFAULT_AGE: Duration = Duration::from_secs(600);
const DEFAULT_TIME: Duration = Duration::from_secs(600);
const TIME_TO_REPORT: Duration = Duration::from_secs(30);
const CALL_TIMEOUT: Duration = Duration::from_secs(10);
const CONCURRENT_LISTS: usize = 4;
const NO_TYPES: &str = "no types are stored with its API key; store it again with --types";
const OUT_OF_TIME: &str = "the collector ran out of time; if that lasts, run `nightdrop catch-up` for the time since the last check";

pub(crate) struct Collector {
    store: Store,
    keys: KeyStore,
    receivers: Receivers,
    fetcher: Fetcher,
    age: Duration,
    metrics: Metrics,
}

#[derive(Default, Serialize)]
pub(crate) struct Totals {
    found: Cell<usize>,
    failed: Cell<usize>,
}

impl Collector {
    pub(crate) fn new(settings: &Settings) -> Result<Self, SettingError> {
        let (resources, aws) = (Resources::from_settings(settings)?, Aws::for_function(settings)?);
        let aws = aws.with_patience(CALL_TIMEOUT);
        Ok(Self {
            keys: KeyStore::new(&aws.config(Service::SecretsManager), &resources.table),
            store: Store::new(&aws, resources),
            receivers: Receivers::new(settings, &aws)?,
            fetcher: Fetcher::new(settings)?,
            age: settings.seconds("NIGHTDROP_COLLECT_AFTER_SECONDS", 0)?.unwrap_or(DEFAULT_AGE),
            metrics: Metrics::from_settings(settings),
        })
    }

    pub(crate) async fn run(&self, context: Context) -> Result<Totals, Error> {
        let time = nightdrop_lambda::time_to_work(context.deadline(), DEFAULT_TIME, TIME_TO_REPORT);
        let deadline = Instant::now() + time;
        let totals = Totals::default();
        if let Err(error) = self.look_at_all(deadline, &totals).await {
            self.report_failure(None, &error, &totals);
        }
        // Its alarm takes a silence for a failure, so every run reports.
        self.missed(
            Line::new(Level::Info).field("message", "collected").field("totals", &totals),
            0,
        );
        Ok(totals)
    }

    async fn look_at_all(&self, deadline: Instant, totals: &Totals) -> Result<(), Error> {
        let (mut scopes, Checks(earlier)) =
            tokio::try_join!(self.keys.scopes(), Checks::read(&self.store))?;
        // Those that are furthest behind come first, and one that is failing cannot starve the rest.
        scopes.sort_by_key(|scope| {
            earlier.get(scope).map(|check| (check.failure.is_some(), check.checked_until))
        });
        let look = async |scope: String| {
            let mut check = Check::default();
            if let Err(error) = self.look_at(&scope, deadline, totals, &mut check).await {
                self.report_failure(Some(&scope), &error, totals);
                check.failure = Some(error.to_string());
            }
            (scope, Some(check))
        };
        let checks: Vec<_> =
            stream::iter(scopes).map(look).buffer_unordered(CONCURRENT_LISTS).collect().await;
        let retired =
            earlier.into_keys().filter(|scope| checks.iter().all(|(other, _)| other != scope));
        let retired = Vec::from_iter(retired.map(|scope| (scope, None)));
        Ok(Checks::update(&self.store, checks.into_iter().chain(retired)).await?)
    }

    async fn look_at(
        &self,
        scope: &str,
        deadline: Instant,
        totals: &Totals,
        check: &mut Check,
    ) -> Result<(), Error> {
        if Instant::now() >= deadline {
            return Err(OUT_OF_TIME.into());
        }
        // Secrets Manager may go on listing one that was retired.
        let Some(stored) = self.keys.read(scope).await? else { return Ok(()) };
        let Some(provider) = self.receivers.find(scope).await? else { return Ok(()) };
        let listed = ListedProvider::new(provider)?;
        let (key, types) = (stored.key(&listed, None)?, stored.types.as_ref().ok_or(NO_TYPES)?);

        let mut catch_up = CatchUp::open(&self.store, &listed, key, &self.fetcher).await?;
        let until = Timestamp::from_second((Timestamp::now() - self.age).as_second())?;
        let on_queued =
            &|event: &_, receipt: &_| self.report_found(&listed, event, receipt, totals);
        let collection = Collection { window: stored.since..=until, types, on_queued };
        let collected = timeout_at(deadline, catch_up.collect(&collection)).await;
        let saved = catch_up.save().await;
        *check = catch_up.progress();
        Ok(collected.map_err(|_| OUT_OF_TIME)?.and(saved)?)
    }

    fn report_found(
        &self,
        listed: &ListedProvider,
        event: &MissingEvent,
        receipt: &Receipt,
        totals: &Totals,
    ) {
        // Otherwise its webhook has come just now.
        if receipt.outcome == Outcome::Accepted {
            totals.found.update(|count| count + 1);
            let line = Line::new(Level::Warn)
                .field("message", "an event was never delivered, and is now queued")
                .field("provider", listed.provider.name())
                .optional("endpoint", listed.provider.endpoint())
                .field("id", receipt.id.to_string())
                .field("type", &event.event_type)
                .optional("subject", event.subject.as_ref());
            self.missed(line, 1);
        }
    }

    fn report_failure(&self, scope: Option<&str>, error: &Error, totals: &Totals) {
        totals.failed.update(|count| count + 1);
        let line = Line::new(Level::Error)
            .field("message", "a list could not be checked")
            .optional("name", scope.map(scope::name))
            .field("error", error.to_string());
        self.missed(line, 1);
    }

    fn missed<'a>(&'a self, line: Line<'a>, count: u8) {
        line.metric(&self.metrics, IN_TOTAL, "Missed", Unit::Count, count).write();
    }
}
