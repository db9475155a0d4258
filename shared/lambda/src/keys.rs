//! Providers' public keys, fetched as their deliveries name them.

use std::collections::HashMap;
use std::sync::OnceLock;
use std::time::Duration;

use jiff::Timestamp;
use nightdrop_https::{Fetcher, steady_now};
use nightdrop_settings::Settings;
use nightdrop_verify::{KeyRequest, Secret};
use tokio::sync::Mutex;
use tokio::time::Instant;

use crate::{Level, Line, Metrics, SecretsUnavailable, Unit};

/// A key that its provider has withdrawn is accepted for this long.
const MAX_AGE: Duration = Duration::from_secs(600);
/// After a failed fetch, a known key serves this much longer.
const RETRY_INTERVAL: Duration = Duration::from_secs(10);
/// For each receiver, this many keys that are not known may be fetched at once, and then one for each interval.
const UNKNOWN_KEYS: u32 = 5;
const UNKNOWN_KEY_INTERVAL: Duration = Duration::from_secs(5);
const MAX_ENTRIES: usize = 4096;

pub struct PublicKeys {
    settings: Settings,
    /// Most receivers never need one.
    fetcher: OnceLock<Result<Fetcher, String>>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Each with the time at which it is fetched again.
    fetched: HashMap<[u8; 32], (Secret, Instant)>,
    /// When each receiver's allowance for unknown keys will be whole again.
    restored_at: HashMap<String, Instant>,
}

impl State {
    fn spend(&mut self, receiver: &str, now: Instant) -> Result<(), SecretsUnavailable> {
        let restored_at = self.restored_at.entry(receiver.to_owned()).or_insert(now);
        if *restored_at >= now + UNKNOWN_KEY_INTERVAL * UNKNOWN_KEYS {
            return Err(SecretsUnavailable(
                "too many unknown keys were asked for just now".to_owned(),
            ));
        }
        *restored_at = now.max(*restored_at) + UNKNOWN_KEY_INTERVAL;
        Ok(())
    }

    fn keep(&mut self, entry: [u8; 32], keys: Secret, until: Instant) {
        self.fetched.insert(entry, (keys, until));
        let oldest =
            self.fetched.iter().min_by_key(|(_, (_, until))| *until).map(|(entry, _)| *entry);
        oldest
            .filter(|_| self.fetched.len() > MAX_ENTRIES)
            .map(|entry| self.fetched.remove(&entry));
    }
}

impl PublicKeys {
    pub fn new(settings: &Settings) -> Self {
        Self { settings: settings.clone(), fetcher: OnceLock::new(), state: Mutex::default() }
    }

    /// The key; or nothing, if its provider has just said that there is none.
    pub async fn find(
        &self,
        receiver: &str,
        request: &KeyRequest,
        time: Timestamp,
        deadline: Instant,
    ) -> Result<Option<Secret>, SecretsUnavailable> {
        let (state, now, entry) =
            (&mut *self.state.lock().await, steady_now(), request.cache_key());
        let known =
            state.fetched.get(&entry).filter(|(keys, _)| request.is_met_by(keys, time)).cloned();
        match &known {
            Some((keys, until)) if now < *until => return Ok(Some(keys.clone())),
            // No flood can put this off, and so keep a withdrawn key alive.
            Some(_) => {}
            None => state.spend(receiver, now)?,
        }
        match self.fetch(request, deadline).await {
            Ok(Some(keys)) => {
                state.keep(entry, keys.clone(), now + MAX_AGE);
                Ok(Some(keys).filter(|keys| request.is_met_by(keys, time)))
            }
            Ok(None) => {
                state.fetched.remove(&entry);
                Ok(None)
            }
            Err(error) => {
                Line::new(Level::Warn)
                    .field("message", "a public key could not be fetched")
                    .field("error", &error)
                    .metric(
                        &Metrics::from_settings(&self.settings),
                        &[&[]],
                        "SecretUnreadable",
                        Unit::Count,
                        1,
                    )
                    .write();
                // As with a secret, the last good one outlasts an outage.
                let (keys, _) = known.ok_or(SecretsUnavailable(error))?;
                state.keep(entry, keys.clone(), now + RETRY_INTERVAL);
                Ok(Some(keys))
            }
        }
    }

    async fn fetch(
        &self,
        request: &KeyRequest,
        deadline: Instant,
    ) -> Result<Option<Secret>, String> {
        let fetcher = self
            .fetcher
            .get_or_init(|| Fetcher::new(&self.settings).map_err(|error| error.to_string()))
            .as_ref()?;
        let http = request.to_http().map_err(|error| error.to_string())?;
        let (status, answer) = fetcher.fetch(http, KeyRequest::MAX_ANSWER_BYTES, deadline).await?;
        request.read(status, &answer)
    }
}
