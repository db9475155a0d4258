//! From a request to safe events: plainly, or with keys to fetch and batches to split.
//!
//! They are two types, so that a provider's own receiver links nothing of the second.

use std::time::Duration;

use jiff::Timestamp;
use nightdrop_lambda::keys::PublicKeys;
use nightdrop_settings::Settings;
use nightdrop_store::{Custody, Store};
use nightdrop_verify::{Delivery, Refusal, Secrets, Verified};
use tokio::time::Instant;

use crate::answer::Failure;
use crate::delivery_log::DeliveryLog;
use crate::gate::Gate;

/// Leaves the time to store the event, or to set it aside.
const TIME_TO_FETCH: Duration = Duration::from_millis(1200);

/// When a delivery came, and when its calls must end.
#[derive(Clone, Copy)]
pub struct Times {
    pub(crate) now: Timestamp,
    pub(crate) deadline: Instant,
}

#[allow(
    private_interfaces,
    private_bounds,
    async_fn_in_trait,
    reason = "public only as a bound of `Receiver`"
)]
pub trait Course {
    fn new(settings: &Settings) -> Self;

    async fn verify<'a>(
        &self,
        gate: &impl Gate,
        delivery: &Delivery<'a>,
        times: Times,
    ) -> Result<Verified<'a>, Failure>;

    async fn store<'a>(
        &self,
        gate: &'a impl Gate,
        verified: Verified<'a>,
        store: &Store,
        times: Times,
        log: &mut DeliveryLog<'a>,
    ) -> Result<Vec<Custody>, nightdrop_store::Error>;
}

pub struct Plain;

pub(crate) struct Full(PublicKeys);

#[allow(private_interfaces, private_bounds, reason = "as the trait")]
impl Course for Plain {
    fn new(_: &Settings) -> Self {
        Self
    }

    async fn verify<'a>(
        &self,
        gate: &impl Gate,
        delivery: &Delivery<'a>,
        times: Times,
    ) -> Result<Verified<'a>, Failure> {
        let mut known = gate.secrets().await.map_err(Failure::NoSecret)?;
        let mut outcome = gate.provider().verify(delivery, &known.secrets, times.now);
        if outcome.as_ref().is_err_and(|refusal| refusal.depends_on_secret())
            && let Ok(Some(newer)) =
                tokio::time::timeout_at(times.deadline, gate.newer_than(&known)).await
        {
            known = newer;
            outcome = gate.provider().verify(delivery, &known.secrets, times.now);
        }
        outcome.map_err(|refusal| match known.previous_unknown.clone().or_else(|| gate.doubt()) {
            _ if !refusal.depends_on_secret() => Failure::NotAuthentic(refusal, None),
            Some(error) => Failure::NoSecret(error),
            None => {
                Failure::NotAuthentic(refusal, gate.provider().slip_in(known.secrets.current()))
            }
        })
    }

    async fn store<'a>(
        &self,
        gate: &'a impl Gate,
        verified: Verified<'a>,
        store: &Store,
        times: Times,
        log: &mut DeliveryLog<'a>,
    ) -> Result<Vec<Custody>, nightdrop_store::Error> {
        let events = log.identified(vec![gate.provider().identify(verified)]);
        Ok(vec![store.receive(&events[0], times.now, times.deadline).await?])
    }
}

impl Course for Full {
    fn new(settings: &Settings) -> Self {
        Self(PublicKeys::new(settings))
    }

    async fn verify<'a>(
        &self,
        gate: &impl Gate,
        delivery: &Delivery<'a>,
        times: Times,
    ) -> Result<Verified<'a>, Failure> {
        let (provider, refused) = (gate.provider(), |refusal| Failure::NotAuthentic(refusal, None));
        let known = gate.secrets().await.map_err(Failure::NoSecret)?;
        let Some(request) = provider.key_request(delivery, &known.secrets).map_err(refused)? else {
            return Plain.verify(gate, delivery, times).await;
        };
        let key = self.0.find(
            provider.route_name(),
            &request,
            times.now,
            times.deadline.min(Instant::now() + TIME_TO_FETCH),
        );
        let key = key.await.map_err(Failure::NoSecret)?.ok_or(refused(Refusal::UnknownKey))?;
        provider.verify(delivery, &Secrets::new(key, None), times.now).map_err(refused)
    }

    async fn store<'a>(
        &self,
        _: &'a impl Gate,
        verified: Verified<'a>,
        store: &Store,
        times: Times,
        log: &mut DeliveryLog<'a>,
    ) -> Result<Vec<Custody>, nightdrop_store::Error> {
        store.receive_all(log.identified(verified.into_events()), times.now, times.deadline).await
    }
}
