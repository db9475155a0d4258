//! One delivery, from request to answer.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{OptionFuture, join, join_all};
use jiff::Timestamp;
use lambda_http::http::Method;
use lambda_http::{Body, Response};
use nightdrop_aws::Aws;
use nightdrop_lambda::keys::PublicKeys;
use nightdrop_lambda::verifier::{IncomingRequest, Verifier};
use nightdrop_lambda::{Error, Metrics};
use nightdrop_settings::{SettingError, Settings};
use nightdrop_store::EventLocation;
use nightdrop_verify::{OwnUrls, Probe, Provider};
use tokio::time::Instant;

use crate::after_response::{AfterResponse, Answer};
use crate::answer::{self, Failure};
use crate::aside::SetAsideWriter;
use crate::deadlines::{Stores, TimedStore};
use crate::delivery_log::DeliveryLog;
use crate::edge::{Edge, Origin};
use crate::health::Health;
use crate::request::Request;
use crate::roll_call::RollCall;
use crate::storage::Region;
use crate::verifiers::Verifiers;

/// The function of one provider, or of all endpoints.
pub struct Receiver {
    verifiers: Verifiers,
    edge: Option<Edge>,
    own_urls: OwnUrls,
    keys: PublicKeys,
    stores: Stores,
    aside: SetAsideWriter,
    health: Health,
    roll_call: Option<RollCall>,
    metrics: Metrics,
    aws: Aws,
}

impl Receiver {
    pub async fn answer(&self, request: &Request) -> Answer {
        if Health::is_asked_for(request) {
            return Box::pin(self.health.answer(&self.stores.with_deadline(None).storage))
                .await
                .into();
        }
        let (came, now) = self.begin();
        let (origin, verifier) = self.sender_and_addressee(request, (came, now)).await;
        let verifier = match (verifier, &origin.rejection) {
            (Ok(verifier), _) => verifier,
            (Err(unknown), rejection) => {
                let log = DeliveryLog::new(unknown.as_deref(), request, &origin, came);
                let failure = rejection.clone().map_or(Failure::UnknownEndpoint, Failure::from);
                return self.conclude(&Err(failure), log).into();
            }
        };
        let provider = &verifier.config.provider;
        let as_post = request.query_as_post(provider);
        let is_open = !verifier.config.is_disabled && origin.rejection.is_none();
        let probe =
            is_open.then(|| provider.probe_in(&request.method, &request.delivery())).flatten();
        let request = as_post.as_deref().filter(|_| probe.is_none()).unwrap_or(request);

        let timed = self.stores.with_deadline(verifier.config.deadline);
        let TimedStore { storage, time_for_aws, time_to_mark } = &*timed;
        let incoming = request.incoming(origin.address, &self.own_urls, now);
        let deadline = came + *time_for_aws;
        let mut log = DeliveryLog::new(Some(provider), request, &origin, came);
        if let Some(probe) = &probe {
            return Box::pin(self.answer_probe(probe, &verifier, incoming, deadline, log)).await;
        }
        if is_open && request.method != Method::POST {
            let failure =
                verifier.check_definition().map_or_else(Failure::from, |()| Failure::NotPost);
            return self.conclude(&Err(failure), log).into();
        }

        let verdict = match origin.rejection {
            Some(rejection) => Err(rejection),
            None => verifier.verify(incoming, &self.keys, deadline).await,
        };
        let result = match verdict {
            Ok(verified) => {
                let events = log.events_of(verified);
                storage.receive_all(events, now, deadline).await.map_err(Failure::Storage)
            }
            Err(rejection) => {
                let keeping = self.aside.keep(
                    &rejection,
                    &verifier,
                    (request, incoming),
                    storage.buckets(),
                    deadline,
                );
                log.aside = Box::pin(keeping).await;
                Err(rejection.into())
            }
        };
        let response = self.conclude(&result, log);
        Answer {
            response,
            after_response: AfterResponse::of(result.unwrap_or_default(), *time_to_mark),
        }
    }

    /// The previous secrets are read now too, so that they are at hand should Secrets Manager go down.
    pub async fn finish(&self, after_response: AfterResponse) {
        let of_edge =
            OptionFuture::from(self.edge.as_ref().map(|edge| edge.verifier.secrets.complete()));
        tokio::join!(after_response.run(&self.aws), self.verifiers.complete_secrets(), of_edge);
    }

    pub(crate) async fn answer_roll_call(&self) -> Result<(), Error> {
        let roll_call = self.roll_call.as_ref().ok_or("a roll call needs a standby")?;
        roll_call.answer(&self.verifiers, self.edge.as_ref(), &self.own_urls).await
    }

    /// For one provider, whose settings are the function's variables.
    pub fn new(provider: Provider, settings: &Settings, aws: Aws) -> Result<Self, SettingError> {
        Self::of(settings, aws, |aws, retention| {
            Verifiers::provider(provider, settings, aws, retention)
        })
    }

    pub(crate) fn for_endpoints(settings: &Settings, aws: Aws) -> Result<Self, SettingError> {
        Self::of(settings, aws, |aws, _| Verifiers::endpoints(settings, aws))
    }

    fn of(
        settings: &Settings,
        aws: Aws,
        verifiers: impl FnOnce(&Aws, Duration) -> Result<Verifiers, SettingError>,
    ) -> Result<Self, SettingError> {
        let region = Region::from_settings(settings)?;
        let aside = SetAsideWriter::new(&region, settings, &aws)?;
        let verifiers = verifiers(&aws, region.retention())?;
        let roll_call = region.standby().map(|standby| RollCall::new(standby, settings, &aws));
        let (stores, health) = (Stores::new(&aws, region), Health::default());
        let (keys, metrics) = (PublicKeys::new(settings), Metrics::from_settings(settings));
        let (edge, own_urls) =
            (Edge::from_settings(settings, &aws)?, OwnUrls::from_settings(settings)?);
        Ok(Self { verifiers, edge, own_urls, keys, stores, aside, health, roll_call, metrics, aws })
    }

    /// Does the handshakes side by side during start-up, when Lambda gives a function more CPU.
    pub async fn warm_up(&self) {
        self.stores.with_deadline(self.verifiers.deadline());
        tokio::join!(
            self.verifiers.warm_up(&self.aws),
            OptionFuture::from(self.edge.as_ref().map(|edge| edge.verifier.secrets.read_ahead())),
            join_all(
                self.stores
                    .region
                    .services()
                    .iter()
                    .map(|service| self.aws.connect_ahead(*service))
            ),
        );
    }

    /// Notes the time, and after a quiet spell starts the handshakes, to run beside the secret's read.
    ///
    /// The Lambda context's deadline and time are not used: `cargo lambda watch` makes them up.
    fn begin(&self) -> (Instant, Timestamp) {
        self.stores
            .region
            .services()
            .iter()
            .for_each(|service| self.aws.reconnect_if_idle(*service));
        (Instant::now(), self.aws.now())
    }

    /// Behind a CDN two secrets may have to be read, and there is time for that only side by side.
    async fn sender_and_addressee(
        &self,
        request: &Request,
        (came, now): (Instant, Timestamp),
    ) -> (Origin, Result<Arc<Verifier>, Option<Box<Provider>>>) {
        let Some(edge) = &self.edge else {
            return (Origin::direct(request), self.verifiers.verifier_for(request).await);
        };
        let deadline = came + self.stores.with_deadline(self.verifiers.deadline()).time_for_aws;
        let incoming = request.incoming(None, &self.own_urls, now);
        let addressee = async {
            let verifier = self.verifiers.verifier_for(request).await?;
            let _ = verifier.secrets.get_current_first().await;
            Ok(verifier)
        };
        let both = join(edge.origin_of(request, incoming, &self.keys, deadline), addressee);
        let (mut origin, verifier) = Box::pin(both).await;
        // An edge that is only observed matters for nothing but the address.
        let needs_no_address =
            verifier.as_ref().is_ok_and(|verifier| verifier.config.allowed.is_none());
        origin.rejection.take_if(|_| edge.only_observes && needs_no_address);
        (origin, verifier)
    }

    async fn answer_probe(
        &self,
        probe: &Probe,
        verifier: &Verifier,
        incoming: IncomingRequest<'_>,
        deadline: Instant,
        log: DeliveryLog<'_>,
    ) -> Answer {
        match verifier.answer_probe(probe, incoming, &self.keys, deadline).await {
            Ok(body) => {
                log.write_probe(&self.metrics);
                answer::to_probe(body).into()
            }
            Err(rejection) => self.conclude(&Err(rejection.into()), log).into(),
        }
    }

    fn conclude(
        &self,
        result: &Result<Vec<EventLocation>, Failure>,
        log: DeliveryLog<'_>,
    ) -> Response<Body> {
        let response = answer::response(result, log.provider.map(Provider::answer_rules));
        log.write(result, response.status(), &self.metrics);
        response
    }
}

#[cfg(test)]
mod tests;
