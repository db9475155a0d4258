//! The endpoints' definitions, read from Secrets Manager as their deliveries come.
//!
//! A name that is not known is simply read, until too many have come to nothing. From then on only
//! names in a listing are, so a flood of made-up ones costs a few reads and locks nobody out.

mod definition;
mod names;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use aws_sdk_secretsmanager::Client;
use nightdrop_aws::{Aws, Service, steady_now};
use nightdrop_verify::{EndpointName, EndpointPrefix};
use tokio::sync::Mutex;
use tokio::time::Instant;

use self::definition::Definition;
pub use self::definition::Terms;
use self::names::Names;
use crate::secrets::cache::Cache;
use crate::{Metrics, SecretsUnavailable, Snapshot};

/// This many reads may come to nothing at once, and then one for each interval.
const MISSES: u32 = 8;
const MISS_INTERVAL: Duration = Duration::from_secs(5);
/// A name that came to nothing is not read again for this long, so a provider that still posts to
/// a removed endpoint is no flood.
const MISS_MEMORY: Duration = Duration::from_secs(15);
/// A listing and a read together leave the time to set a delivery aside.
const TIME_TO_FIND: Duration = Duration::from_millis(1600);

/// What all the definitions are read with.
#[derive(Debug)]
struct Vault {
    client: Client,
    prefix: EndpointPrefix,
    retention: Duration,
}

pub struct Directory {
    source: Arc<Vault>,
    metrics: Metrics,
    state: Mutex<State>,
}

struct State {
    /// Only names that have existed, so no sender can make this grow.
    known: HashMap<EndpointName, Arc<Cache<Definition>>>,
    listed: Names,
    missed: Vec<(EndpointName, Instant)>,
    /// When all the misses so far will have been forgotten.
    misses_until: Instant,
}

/// An endpoint as it was last read.
pub struct Endpoint {
    cache: Arc<Cache<Definition>>,
    read: Arc<Option<Arc<Terms>>>,
    pub terms: Arc<Terms>,
}

impl Directory {
    pub fn new(aws: &Aws, prefix: EndpointPrefix, retention: Duration, metrics: Metrics) -> Self {
        let client = Client::new(&aws.config(Service::SecretsManager));
        let state = State {
            known: HashMap::new(),
            listed: Names::new(steady_now()),
            missed: Vec::new(),
            misses_until: steady_now(),
        };
        Self { source: Arc::new(Vault { client, prefix, retention }), metrics, state: state.into() }
    }

    /// The endpoint, less than a minute old unless Secrets Manager is failing; or that there is none.
    pub async fn find(&self, name: &EndpointName) -> Result<Option<Endpoint>, SecretsUnavailable> {
        let late = |_| Err(SecretsUnavailable("Secrets Manager was too slow".to_owned()));
        tokio::time::timeout(TIME_TO_FIND, self.look_up(name)).await.unwrap_or_else(late)
    }

    async fn look_up(&self, name: &EndpointName) -> Result<Option<Endpoint>, SecretsUnavailable> {
        let (mut state, now) = (self.state.lock().await, steady_now());
        if let Some(cache) = state.known.get(name) {
            return Endpoint::read(cache.clone()).await;
        }
        state.missed.retain(|(_, at)| now < *at + MISS_MEMORY);
        if state.missed.iter().any(|(missed, _)| missed == name) {
            return Ok(None);
        }
        let may_miss = state.misses_until < now + MISS_INTERVAL * MISSES;
        if !may_miss && !state.listed.contain(name, &self.source).await? {
            return Ok(None);
        }
        let definition = Definition { name: name.clone(), source: self.source.clone() };
        let cache = Arc::new(Cache::new(definition, self.metrics.clone(), now));
        let found = Endpoint::read(cache.clone()).await;
        if !may_miss || matches!(found, Ok(Some(_))) {
            state.known.insert(name.clone(), cache);
        } else {
            state.misses_until = state.misses_until.max(now) + MISS_INTERVAL;
            state.missed.extend(found.is_ok().then(|| (name.clone(), now)));
        }
        found
    }
}

impl Endpoint {
    async fn read(cache: Arc<Cache<Definition>>) -> Result<Option<Self>, SecretsUnavailable> {
        let read = cache.get(steady_now()).await?;
        Ok((*read).clone().map(|terms| Self { cache, read, terms }))
    }

    /// Why its secrets may have been rotated unseen.
    pub fn doubt(&self) -> Option<SecretsUnavailable> {
        self.cache.doubt(steady_now())
    }

    /// Secrets newer than those of `terms`, which did not match. If more than the secrets has
    /// changed, that is for the next delivery.
    pub async fn newer_secrets(&self) -> Option<Arc<Snapshot>> {
        let newer = (*self.cache.newer_than(&self.read, steady_now()).await?).clone()?;
        newer.definition.same_terms(&self.terms.definition).then(|| newer.secrets.clone())
    }
}
