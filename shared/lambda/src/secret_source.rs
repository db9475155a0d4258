//! A function's secrets, from the environment or from Secrets Manager.

use std::sync::Arc;

use nightdrop_aws::{Aws, steady_now};
use nightdrop_settings::{SettingError, Settings};
use nightdrop_verify::{Provider, Secret, Secrets};

use crate::Metrics;
use crate::endpoints::CachedEndpoint;
use crate::secrets::cache::Cache;
use crate::secrets::manager::SecretsManager;
use crate::secrets::versions::CurrentAndPrevious;
use crate::secrets::{SecretsUnavailable, Snapshot};

/// Where a function gets its secrets.
#[derive(Debug)]
pub struct SecretSource(Source);

#[derive(Debug)]
enum Source {
    Fixed(Result<Arc<Snapshot>, SecretsUnavailable>),
    SecretsManager(Box<Cache<CurrentAndPrevious<SecretsManager>>>),
    CachedEndpoint(CachedEndpoint),
}

impl SecretSource {
    /// Secrets that were read elsewhere, or why they could not be.
    #[doc(hidden)]
    pub fn fixed(secrets: Result<Secrets, SecretsUnavailable>) -> Self {
        Self(Source::Fixed(secrets.map(Snapshot::of)))
    }

    pub(crate) fn of_endpoint(endpoint: CachedEndpoint) -> Self {
        Self(Source::CachedEndpoint(endpoint))
    }

    /// Why there never will be any, for an endpoint whose definition could not be read.
    pub(crate) fn why_none(&self) -> Option<SecretsUnavailable> {
        if let Source::Fixed(Err(error)) = &self.0 { Some(error.clone()) } else { None }
    }

    /// Reads the setting `name` and `<name>_PREVIOUS`, or else `<name>_ID`. Makes no call.
    pub fn from_settings(
        name: &str,
        provider: &Provider,
        settings: &Settings,
        aws: &Aws,
    ) -> Result<Self, SettingError> {
        let read = |name: &str| {
            settings
                .get(name)
                .map(|text| {
                    provider.usable_secret(text).map_err(|error| SettingError::new(name, error))
                })
                .transpose()
        };
        let id_name = format!("{name}_ID");
        let source = match (read(name)?, read(&format!("{name}_PREVIOUS"))?, settings.get(&id_name))
        {
            (Some(current), previous, None) => {
                Source::Fixed(Ok(Snapshot::of(Secrets::new(current, previous))))
            }
            (None, None, Some(id)) => Source::SecretsManager(Box::new(Cache::new(
                CurrentAndPrevious(SecretsManager::new(aws, id, provider.clone())),
                Metrics::from_settings(settings),
                steady_now(),
            ))),
            (None, None, None) if !provider.needs_secret() => {
                Source::Fixed(Ok(Snapshot::of(Secrets::new(Secret::unneeded(), None))))
            }
            (None, _, None) => {
                return Err(SettingError::new(
                    name,
                    format!("is empty or not set; set it, or {id_name} for Secrets Manager"),
                ));
            }
            (_, _, Some(_)) => {
                return Err(SettingError::new(
                    id_name,
                    format!("cannot be set together with {name} or {name}_PREVIOUS"),
                ));
            }
        };
        Ok(Self(source))
    }

    /// The secrets, less than a minute old unless Secrets Manager is failing.
    pub async fn get(&self) -> Result<Arc<Snapshot>, SecretsUnavailable> {
        match &self.0 {
            Source::SecretsManager(cache) => cache.get(steady_now()).await,
            _ => self.get_current_first().await,
        }
    }

    /// Like [`get`](Self::get), but the previous secret may be left to [`newer_than`](Self::newer_than)
    /// or [`complete`](Self::complete).
    #[doc(hidden)]
    pub async fn get_current_first(&self) -> Result<Arc<Snapshot>, SecretsUnavailable> {
        match &self.0 {
            Source::Fixed(secrets) => secrets.clone(),
            Source::CachedEndpoint(endpoint) => Ok(endpoint.secrets()),
            Source::SecretsManager(cache) => cache.get_in_part(steady_now()).await,
        }
    }

    #[doc(hidden)]
    pub async fn complete(&self) {
        if let Source::SecretsManager(cache) = &self.0 {
            cache.complete(steady_now()).await;
        }
    }

    /// Why the secrets may have been rotated unseen, so that a mismatch proves nothing.
    pub fn why_stale(&self) -> Option<SecretsUnavailable> {
        match &self.0 {
            Source::Fixed(_) => None,
            Source::SecretsManager(cache) => cache.why_stale(),
            Source::CachedEndpoint(endpoint) => endpoint.why_stale(),
        }
    }

    /// The secrets as they were last read, with no call.
    pub fn cached(&self) -> Option<Arc<Snapshot>> {
        match &self.0 {
            Source::Fixed(secrets) => secrets.clone().ok(),
            Source::CachedEndpoint(endpoint) => Some(endpoint.secrets()),
            Source::SecretsManager(cache) => cache.cached(),
        }
    }

    /// The name that [`why_stale`](Self::why_stale) had in earlier releases.
    #[deprecated = "use `why_stale`"]
    pub fn doubt(&self) -> Option<SecretsUnavailable> {
        self.why_stale()
    }

    /// The name that [`cached`](Self::cached) had in earlier releases.
    #[deprecated = "use `cached`"]
    pub fn at_hand(&self) -> Option<Arc<Snapshot>> {
        self.cached()
    }

    /// Reads the current secret during start-up. After a failure, the first [`get`](Self::get) tries again.
    pub async fn read_ahead(&self) {
        if let Source::SecretsManager(cache) = &self.0 {
            cache.read_ahead(steady_now()).await;
        }
    }

    /// Secrets newer than `tried`, which did not match: they may just have been rotated.
    pub async fn newer_than(&self, tried: &Arc<Snapshot>) -> Option<Arc<Snapshot>> {
        match &self.0 {
            Source::Fixed(_) => None,
            Source::CachedEndpoint(endpoint) => endpoint.newer_secrets().await,
            Source::SecretsManager(cache) => cache.newer_than(tried, steady_now()).await,
        }
    }
}
