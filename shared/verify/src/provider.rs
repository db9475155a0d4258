//! One sender of webhooks: how it proves itself, and how its events are told apart.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use http::HeaderMap;
use jiff::Timestamp;

use crate::gzip::NotUnpacked;
use crate::identity::{Identity, KeyedBy};
use crate::scheme::{Proof, Scheme};
use crate::{
    AnswerRules, Comparison, Delivery, Draft, Event, KeyRequest, Refusal, Secret, SecretError,
    Secrets, SettingError, Settings, SignError, Verified,
};

/// A sender of webhooks. [`providers`](crate::providers) makes them.
#[derive(Debug, Clone)]
pub struct Provider {
    name: &'static str,
    /// For a custom provider, the preset or built-in provider that it starts from, or nothing.
    pub(crate) custom_base: Option<String>,
    pub(crate) endpoint: Option<Arc<str>>,
    settings_prefix: String,
    pub(crate) scheme: Scheme,
    pub(crate) identity: Arc<Identity>,
    comparison: Arc<Comparison>,
    pub(crate) answer_rules: AnswerRules,
}

impl Provider {
    /// Proves that this provider sent `delivery`, parsing no more of its body than holds a signature.
    ///
    /// Where [`key_request`](Self::key_request) gives a request, `secrets` are the keys that it brought.
    pub fn verify<'a>(
        &self,
        delivery: &Delivery<'a>,
        secrets: &Secrets,
        now: Timestamp,
    ) -> Result<Verified<'a>, Refusal> {
        let proof =
            self.scheme.verify(&self.as_signed(delivery)?, secrets, self.route_name(), now)?;
        Ok(self.verified(*delivery, proof, now))
    }

    /// What to fetch before `delivery` can be verified, unless the secret is all that takes.
    pub fn key_request(
        &self,
        delivery: &Delivery<'_>,
        secrets: &Secrets,
    ) -> Result<Option<KeyRequest>, Refusal> {
        let Scheme::Signature(signing) = &self.scheme else { return Ok(None) };
        let source =
            signing.keys.as_ref().filter(|_| !signing.algorithm.recognises(secrets.current()));
        let Some(source) = source else { return Ok(None) };
        // A request that is malformed is refused here, and so costs no fetch.
        let claim =
            signing.location.read(signing, &self.as_signed(delivery)?)?.1.pop().unwrap_or_default();
        source.request(&claim, delivery, secrets.current()).map(Some)
    }

    /// Reads the event's dedupe key, type, subject and time. No content makes this fail.
    ///
    /// The event is that of the provider which made `verified`, whichever is asked. A batch is one
    /// event here; [`Verified::into_events`] splits it.
    pub fn identify<'a>(&'a self, verified: Verified<'a>) -> Event<'a> {
        verified.identity.of_whole(&verified)
    }

    /// The headers with which this provider would send `body` at `now`.
    ///
    /// `message_id` is used only by schemes that sign one.
    pub fn sign(
        &self,
        body: &[u8],
        message_id: &str,
        secret: &Secret,
        now: Timestamp,
    ) -> Result<HeaderMap, SignError> {
        self.sign_with_all(body, message_id, &Secrets::new(secret.clone(), None), now)
    }

    /// Like [`sign`](Self::sign), but with the previous secret too where the header holds a list.
    pub fn sign_with_all(
        &self,
        body: &[u8],
        message_id: &str,
        secrets: &Secrets,
        now: Timestamp,
    ) -> Result<HeaderMap, SignError> {
        let mut draft = Draft::new(body, message_id);
        self.sign_draft(&mut draft, secrets, now)?;
        if draft.body == body { Ok(draft.headers) } else { Err(SignError::NotInHeaders) }
    }

    /// Signs a whole request, for schemes that sign its URL or put the signature into its body.
    pub fn sign_draft(
        &self,
        draft: &mut Draft,
        secrets: &Secrets,
        now: Timestamp,
    ) -> Result<(), SignError> {
        self.scheme.sign(draft, secrets, now)
    }

    /// Checks that `secret` suits this provider. One that does not admits nobody.
    pub fn check_secret(&self, secret: &Secret) -> Result<(), SecretError> {
        self.scheme.check_secret(secret)
    }

    /// `text` as a secret, if it passes [`check_secret`](Self::check_secret).
    #[doc(hidden)]
    pub fn usable_secret(&self, text: &str) -> Result<Secret, SecretError> {
        let secret = Secret::new(text)?;
        self.check_secret(&secret).map(|()| secret)
    }

    /// What it expects of its answers.
    pub fn answer_rules(&self) -> &AnswerRules {
        &self.answer_rules
    }

    /// The name in routes, dedupe keys and the message's `source`.
    pub fn name(&self) -> &str {
        self.name
    }

    /// The name of the endpoint that this provider sends to, if it is one's.
    pub fn endpoint(&self) -> Option<&str> {
        self.endpoint.as_deref()
    }

    /// The endpoint's name, or else the provider's.
    pub fn route_name(&self) -> &str {
        self.endpoint().unwrap_or(self.name)
    }

    /// What its dedupe keys start with: its name, or `@` and its endpoint's.
    #[doc(hidden)]
    pub fn scope(&self) -> String {
        crate::scope::of(self.name, self.endpoint())
    }

    /// Whether `other` tells events apart as this one does, so that a retry is known to both.
    pub fn keys_like(&self, other: &Self) -> bool {
        (&self.name, &self.endpoint) == (&other.name, &other.endpoint)
            && self.identity.keys_like(&other.identity)
    }

    /// Whether its dedupe key is made of an id and then the event's type.
    #[doc(hidden)]
    pub fn is_keyed_by_id_and_type(&self) -> bool {
        let [id, event_type, _] = self.identity.naming_places();
        id.len() == 2 && id[1..] == event_type
    }

    /// A pointer of its scheme that is valid, but far likelier a slip that will match nothing.
    #[doc(hidden)]
    pub fn doubtful_pointer(&self) -> Option<&str> {
        let Identity { batch, time, .. } = &*self.identity;
        let places = self.identity.naming_places().into_iter().flatten().chain(time.places());
        let spellings =
            places.map(|place| &place.spelling).chain(batch.iter().flat_map(|batch| &batch.0));
        let mut pointers = spellings.map(String::as_str).filter(|text| text.starts_with('/'));
        pointers.find(|pointer| pointer.ends_with([',', '|', '+', ';']) || pointer.contains('='))
    }

    /// Whether its dedupe key is made of a delivery's bytes.
    #[doc(hidden)]
    pub fn is_keyed_by_body(&self) -> bool {
        matches!(self.identity.key, KeyedBy::Body | KeyedBy::SignedText)
    }

    /// Whether two deliveries with equal bodies are always one event.
    #[doc(hidden)]
    pub fn has_one_event_for_a_body(&self) -> bool {
        let Identity { key, repeats_after, unsigned_headers, context, .. } = &*self.identity;
        matches!(key, KeyedBy::Body | KeyedBy::Values(_))
            && repeats_after.is_none()
            && unsigned_headers.is_empty()
            && context.is_empty()
            && self.identity.naming_places().iter().flatten().all(|place| place.is_in_body())
    }

    /// How its deliveries are compared.
    #[doc(hidden)]
    pub fn comparison(&self) -> &Arc<Comparison> {
        &self.comparison
    }

    /// Within its windows only the record tells a repeat from a new event, so that has to outlast them.
    pub fn check_retention(&self, retention: Duration) -> Result<(), SettingError> {
        for (setting, window) in
            [("TOLERANCE_SECONDS", self.max_age()), ("DEDUPE_SECONDS", self.repeat_window())]
        {
            if let Some(window) = window.filter(|window| *window > retention) {
                let (window, retention) = (window.as_secs(), retention.as_secs());
                let problem = format!(
                    "{window} s is longer than NIGHTDROP_RETENTION_DAYS ({retention} s), so a repeat could be queued again"
                );
                return Err(SettingError::new(self.setting(setting), problem));
            }
        }
        Ok(())
    }

    /// How long this provider waits for an answer, if that is not the usual time.
    pub fn deadline(&self, settings: &Settings) -> Result<Option<Duration>, SettingError> {
        // Under the gateway's 30 s, and under the age at which the sweeper takes an event.
        let seconds = settings.number(&self.setting("DEADLINE_SECONDS"), 3..=25)?;
        Ok(seconds.map(Duration::from_secs).or(self.answer_rules.deadline))
    }

    /// Names a setting as its user knows it: a variable, or an option of `endpoint update`.
    pub fn setting_for_user(&self, suffix: &str) -> String {
        match self.endpoint() {
            Some(name) => format!(
                "`nightdrop endpoint update {name} --{}`",
                suffix.to_ascii_lowercase().replace('_', "-")
            ),
            None => self.setting(suffix),
        }
    }

    /// The built-in provider or preset that this one is, or starts from.
    pub fn kind(&self) -> Option<&str> {
        Some(self.custom_base.as_deref().unwrap_or(self.name)).filter(|kind| !kind.is_empty())
    }

    /// The full name of one of this provider's settings: `BRASS_SECRET` for `SECRET`.
    pub fn setting(&self, suffix: &str) -> String {
        format!("{}_{suffix}", self.settings_prefix)
    }

    /// Whether the secret itself is sent, in place of a signature.
    pub fn uses_token(&self) -> bool {
        self.scheme.signing().is_none()
    }

    /// The oldest delivery that is accepted, where the provider signs a timestamp.
    pub fn max_age(&self) -> Option<Duration> {
        Some(self.scheme.signing()?.clock.as_ref()?.max_age)
    }

    /// How long an identical body counts as a duplicate, where that is limited.
    pub fn repeat_window(&self) -> Option<Duration> {
        self.identity.repeats_after
    }

    pub(crate) fn new(name: &str, scheme: impl Into<Scheme>, identity: Identity) -> Self {
        let scheme = scheme.into();
        Self {
            comparison: Comparison::of(&identity, &scheme).into(),
            name: intern(name),
            custom_base: None,
            endpoint: None,
            settings_prefix: settings_prefix(name),
            scheme,
            identity: identity.into(),
            answer_rules: AnswerRules::default(),
        }
    }

    pub(crate) fn verified<'a>(
        &self,
        delivery: Delivery<'a>,
        proof: Proof<'a>,
        at: Timestamp,
    ) -> Verified<'a> {
        let unpacked = delivery.unpacked().ok();
        Verified {
            proof,
            delivery: unpacked.unwrap_or(delivery),
            packed: unpacked.map(|_| delivery.body),
            at,
            source: self.name,
            endpoint: self.endpoint.clone(),
            identity: self.identity.clone(),
            comparison: self.comparison.clone(),
        }
    }

    /// A body is unpacked before it is authentic only if there is no other way to find that out.
    fn as_signed<'a>(&self, delivery: &Delivery<'a>) -> Result<Delivery<'a>, Refusal> {
        let signing = self.scheme.signing().filter(|signing| signing.signs_unpacked);
        match signing.map(|_| delivery.unpacked()) {
            Some(Ok(unpacked)) => Ok(unpacked),
            Some(Err(NotUnpacked::TooLarge)) => Err(Refusal::UnpacksTooLarge),
            Some(Err(NotUnpacked::NoGzip)) | None => Ok(*delivery),
        }
    }

    pub(crate) fn with_settings_prefix(self, prefix: &str) -> Self {
        Self { settings_prefix: prefix.to_owned(), ..self }
    }

    /// Applies the settings that every provider has.
    pub(crate) fn configured(mut self, settings: &Settings) -> Result<Self, SettingError> {
        let name = self.setting("TOLERANCE_SECONDS");
        if let Some(tolerance) = settings.seconds(&name, 1)? {
            let clock = self.scheme.signing_mut().and_then(|signing| signing.clock.as_mut());
            let unsigned = || {
                SettingError::new(
                    &name,
                    "this provider signs no timestamp, so no age can be enforced",
                )
            };
            clock.ok_or_else(unsigned)?.max_age = tolerance;
        }
        if self.is_keyed_by_body() {
            let window = settings.seconds(&self.setting("DEDUPE_SECONDS"), 1)?;
            Arc::make_mut(&mut self.identity).repeats_after =
                window.or(self.identity.repeats_after);
        }
        Ok(self)
    }
}

pub(crate) fn settings_prefix(name: &str) -> String {
    name.to_ascii_uppercase().replace('-', "_")
}

/// An event borrows its source's name for as long as its body, which may outlive the provider.
/// Names come from settings, so there are few.
fn intern(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let name = names.get(name).copied().unwrap_or_else(|| name.to_owned().leak());
    names.insert(name);
    name
}
