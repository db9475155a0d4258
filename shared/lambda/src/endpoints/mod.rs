//! The endpoints' definitions, read from Secrets Manager as their deliveries come.
//!
//! A name that is not known is simply read, until too many have come to nothing. From then on only
//! names in a listing are, so a flood of made-up ones costs a few reads and locks nobody out.

mod cached;
mod definition;
mod names;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Duration;

use aws_sdk_secretsmanager::Client;
use nightdrop_aws::{Aws, Service, steady_now};
use nightdrop_settings::{SettingError, Settings};
use nightdrop_verify::{EndpointName, EndpointPrefix, Provider};
use tokio::sync::Mutex;
use tokio::time::Instant;

pub(crate) use self::cached::CachedEndpoint;
use self::definition::{DefinitionLoader, DefinitionStore};
use self::names::NameListing;
use crate::secrets::cache::Cache;
use crate::verifier::{Verifier, VerifierConfig};
use crate::{Metrics, SecretSource, SecretsUnavailable, TokenBucket};

/// How many reads may come to nothing.
const MISSES: TokenBucket = TokenBucket::new(8, Duration::from_secs(5));
/// A name that came to nothing is not read again for this long, so a provider that still posts to
/// a removed endpoint is no flood.
const MISS_MEMORY: Duration = Duration::from_secs(15);
/// A listing and a read together leave the time to set a delivery aside.
const TIME_TO_FIND: Duration = Duration::from_millis(1600);

pub struct Directory {
    source: Arc<DefinitionStore>,
    metrics: Metrics,
    state: Mutex<State>,
}

struct State {
    /// Only names that have existed, so no sender can make this grow.
    known: HashMap<EndpointName, Arc<Cache<DefinitionLoader>>>,
    listed: NameListing,
    missed: Vec<(EndpointName, Instant)>,
    misses: TokenBucket,
}

impl Directory {
    pub fn new(aws: &Aws, prefix: EndpointPrefix, retention: Duration, metrics: Metrics) -> Self {
        let client = Client::new(&aws.config(Service::SecretsManager));
        let state = State {
            known: HashMap::new(),
            listed: NameListing::new(steady_now()),
            missed: Vec::new(),
            misses: MISSES,
        };
        let source = Arc::new(DefinitionStore {
            client,
            prefix,
            retention,
            compile: DefinitionLoader::compile,
        });
        Self { source, metrics, state: state.into() }
    }

    /// Nothing, if the settings give no prefix.
    pub fn from_settings(settings: &Settings, aws: &Aws) -> Result<Option<Self>, SettingError> {
        let Some(prefix) = EndpointPrefix::from_settings(settings)? else { return Ok(None) };
        Ok(Some(Self::new(aws, prefix, settings.retention()?, Metrics::from_settings(settings))))
    }

    /// The endpoint's verifier, less than a minute old unless Secrets Manager is failing; or nothing,
    /// if there is no such endpoint. That of a definition which cannot be read admits nobody.
    pub async fn find(&self, name: &EndpointName) -> Option<Verifier> {
        let found = tokio::time::timeout(TIME_TO_FIND, self.look_up(name)).await;
        match found.unwrap_or_else(|_| Err(SecretsUnavailable::too_slow())) {
            Ok(endpoint) => endpoint.map(|endpoint| Verifier {
                config: endpoint.loaded.config.clone(),
                secrets: SecretSource::of_endpoint(endpoint),
            }),
            Err(error) => Some(Verifier {
                config: VerifierConfig::of(Provider::unknown_at(name)).into(),
                secrets: SecretSource::fixed(Err(error)),
            }),
        }
    }

    /// The endpoint's settings, for a function that verifies nothing.
    pub async fn config(
        &self,
        name: &EndpointName,
    ) -> Result<Option<Arc<VerifierConfig>>, SecretsUnavailable> {
        Ok(self.look_up(name).await?.map(|endpoint| endpoint.loaded.config.clone()))
    }

    /// The id of each endpoint's current version, however long that takes.
    pub async fn current_versions(
        &self,
    ) -> Result<BTreeMap<EndpointName, Option<String>>, SecretsUnavailable> {
        NameListing::all(&self.source).await
    }

    async fn look_up(
        &self,
        name: &EndpointName,
    ) -> Result<Option<CachedEndpoint>, SecretsUnavailable> {
        let (mut state, now) = (self.state.lock().await, steady_now());
        if let Some(cache) = state.known.get(name) {
            return CachedEndpoint::read(cache.clone()).await;
        }
        state.missed.retain(|(_, at)| now < *at + MISS_MEMORY);
        if state.missed.iter().any(|(missed, _)| missed == name) {
            return Ok(None);
        }
        let may_miss = state.misses.covers(1, now);
        if !may_miss && !state.listed.contain(name, &self.source).await? {
            return Ok(None);
        }
        let definition = DefinitionLoader { name: name.clone(), source: self.source.clone() };
        let cache = Arc::new(Cache::new(definition, self.metrics.clone(), now));
        let found = CachedEndpoint::read(cache.clone()).await;
        if !may_miss || matches!(found, Ok(Some(_))) {
            state.known.insert(name.clone(), cache);
        } else {
            state.misses.spend(1, now);
            state.missed.extend(found.is_ok().then(|| (name.clone(), now)));
        }
        found
    }
}
