//! One delivery, from request to answer.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use lambda_http::{Body, Response};
use nightdrop_aws::{Aws, Service};
use nightdrop_lambda::{Level, Line, Metrics};
use nightdrop_settings::{SettingError, Settings};
use nightdrop_store::{Custody, EventId, Resources, SetAside, Store};
use nightdrop_verify::Provider;
use tokio::time::Instant;

use crate::answer::{self, Failure};
use crate::aside::Aside;
use crate::course::{Course, Times};
use crate::delivery_log::DeliveryLog;
use crate::epilogue::{Answered, Epilogue};
use crate::gate::Gate;
use crate::gateway::Request;

pub(crate) const MAX_BODY_BYTES: usize = 4 << 20;
const DEFAULT_DEADLINE: Duration = Duration::from_millis(2500);
/// What is kept back from AWS, to decode the event and send the answer.
const TIME_TO_ANSWER: Duration = Duration::from_millis(300);

/// When a request came, on both clocks.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    instant: Instant,
    time: Timestamp,
}

/// All that a delivery needs but its gate.
pub(crate) struct Intake {
    time_for_aws: Duration,
    time_to_mark: Duration,
    aside: Arc<Aside>,
    store: Store,
    resources: Resources,
    metrics: Metrics,
    pub aws: Aws,
}

impl Intake {
    pub fn new(
        settings: &Settings,
        aws: Aws,
        deadline: Option<Duration>,
    ) -> Result<Self, SettingError> {
        let resources = Resources::from_settings(settings)?;
        let aside = Arc::new(Aside::new(&resources, settings)?);
        Ok(Self::of(
            aws,
            resources,
            aside,
            Metrics::from_settings(settings),
            deadline.unwrap_or(DEFAULT_DEADLINE),
        ))
    }

    /// One with a longer deadline, which shares this one's allowance for setting aside.
    pub fn with_deadline(&self, deadline: Duration) -> Self {
        Self::of(
            self.aws.clone(),
            self.resources.clone(),
            self.aside.clone(),
            self.metrics.clone(),
            deadline,
        )
    }

    fn of(
        aws: Aws,
        resources: Resources,
        aside: Arc<Aside>,
        metrics: Metrics,
        deadline: Duration,
    ) -> Self {
        // More time is for calls that are slow, and not only for more of them.
        let aws = aws.with_patience(deadline * 2 / 5);
        Self {
            time_for_aws: deadline - TIME_TO_ANSWER,
            time_to_mark: deadline * 3 / 5,
            aside,
            store: Store::new(&aws, resources.clone()).deferring_marks(),
            resources,
            metrics,
            aws,
        }
    }

    pub fn retention(&self) -> Duration {
        self.resources.retention
    }

    /// Does the handshakes side by side during start-up, when Lambda gives a function more CPU.
    pub async fn warm_up(&self, beside: impl Future) {
        if self.resources.bucket.is_none() {
            let message = "NIGHTDROP_BUCKET is not set, so very large bodies will get 503";
            Line::new(Level::Warn).field("message", message).write();
        }
        tokio::join!(
            beside,
            self.aws.connect_ahead(Service::DynamoDb),
            self.aws.connect_ahead(Service::Sqs)
        );
    }

    /// Notes the time, and after a quiet spell starts the handshakes, to run beside the secret's read.
    ///
    /// The Lambda context's deadline and time are not used: `cargo lambda watch` makes them up.
    pub fn begin(&self) -> Moment {
        self.aws.reconnect_if_idle(Service::DynamoDb);
        self.aws.reconnect_if_idle(Service::Sqs);
        Moment { instant: Instant::now(), time: self.aws.now() }
    }

    pub async fn answer(
        &self,
        course: &impl Course,
        gate: &impl Gate,
        request: &Request,
        came: Moment,
    ) -> Answered {
        let mut log = DeliveryLog::new(Some(gate.provider()), request);
        if request.is_probe && gate.provider().answer_rules().answers_probes {
            log.write_probe();
            return Response::new(Body::Empty).into();
        }
        let times = Times { now: came.time, deadline: came.instant + self.time_for_aws };
        let result = self.receive(course, gate, request, times, &mut log).await;
        if let Err(failure) = &result
            && self.aside.wants(failure)
        {
            log.set_aside(self.set_aside(gate, request, failure, times).await);
        }
        let response = self.conclude(&result, log, came);
        Answered { response, epilogue: Epilogue::of(result.unwrap_or_default(), self.time_to_mark) }
    }

    /// Answers a request that is turned away before any gate.
    pub fn turn_away(
        &self,
        provider: Option<&Provider>,
        request: &Request,
        failure: Failure,
        came: Moment,
    ) -> Answered {
        self.conclude(&Err(failure), DeliveryLog::new(provider, request), came).into()
    }

    async fn receive<'a>(
        &self,
        course: &impl Course,
        gate: &'a impl Gate,
        request: &'a Request,
        times: Times,
        log: &mut DeliveryLog<'a>,
    ) -> Result<Vec<Custody>, Failure> {
        admit(gate, request)?;
        let verified = course.verify(gate, &request.delivery(), times).await?;
        log.verified(&verified);
        course.store(gate, verified, &self.store, times, log).await.map_err(Failure::Storage)
    }

    async fn set_aside(
        &self,
        gate: &impl Gate,
        request: &Request,
        failure: &Failure,
        Times { now, deadline }: Times,
    ) -> Result<EventId, String> {
        self.aside.make_room(failure, request.body.len())?;
        let (known, salt) = (gate.secrets_at_hand(), u128::from_be_bytes(self.aws.random()) as u64);
        let concealed = gate.provider().conceal(
            &request.delivery(),
            known.as_ref().map(|known| &known.secrets),
            salt,
        );
        let delivery =
            SetAside::new(failure.code(), request.source, concealed, request.body.clone());
        self.store
            .set_aside(gate.provider(), &delivery, now, deadline)
            .await
            .map_err(|error| error.to_string())
    }

    fn conclude(
        &self,
        result: &Result<Vec<Custody>, Failure>,
        log: DeliveryLog<'_>,
        came: Moment,
    ) -> Response<Body> {
        let response = answer::response(result, log.provider.map(Provider::answer_rules));
        log.write(result, response.status(), came.instant.elapsed(), &self.metrics);
        response
    }
}

/// The checks that need no secret.
fn admit(gate: &impl Gate, request: &Request) -> Result<(), Failure> {
    if !request.is_post {
        return Err(Failure::NotPost);
    }
    if gate.allowed().is_some_and(|allowed| !allowed.contains(request.source)) {
        return Err(Failure::AddressNotAllowed(request.source));
    }
    match request.body.len() {
        0 => Err(Failure::EmptyBody),
        1..=MAX_BODY_BYTES => Ok(()),
        bytes => Err(Failure::TooLarge(bytes)),
    }
}
