//! Who may deliver to a function: its one provider, or any endpoint by the name in its path.

use std::sync::Arc;
use std::time::Duration;

use nightdrop_aws::{Aws, Service};
use nightdrop_lambda::endpoints::Directory;
use nightdrop_lambda::verifier::{Verifier, VerifierConfig};
use nightdrop_lambda::{Level, Line, SecretSource};
use nightdrop_settings::{SettingError, Settings};
use nightdrop_verify::{AllowedAddresses, EndpointName, Provider};

use crate::deadlines::with_timeouts_for;
use crate::request::Request;

/// An unknown name of this length may be a token whose URL lacks the name, so it is not logged.
const SHORTEST_TOKEN: usize = 32;

pub(crate) enum Verifiers {
    Provider(Arc<Verifier>),
    Endpoints(Box<Directory>),
}

impl Verifiers {
    pub(crate) fn provider(
        provider: Provider,
        settings: &Settings,
        aws: &Aws,
        retention: Duration,
    ) -> Result<Self, SettingError> {
        let deadline = provider.deadline(settings)?;
        provider.check_retention(retention)?;
        let allowed = AllowedAddresses::of(&provider, settings)?;
        let (name, aws) = (provider.setting("SECRET"), with_timeouts_for(aws, deadline));
        let secrets = SecretSource::from_settings(&name, &provider, settings, &aws)?;
        let list = provider.setting("ALLOWED_IPS");
        if settings.get(&list).is_some_and(|list| list.ends_with([',', ';'])) {
            let message = format!(
                "{list} ends in a separator, so it may be cut short; `sam deploy` drops what follows a space"
            );
            Line::new(Level::Warn).field("message", message).write();
        }
        let config = VerifierConfig { allowed, deadline, ..VerifierConfig::of(provider) }.into();
        Ok(Self::Provider(Verifier { config, secrets }.into()))
    }

    pub(crate) fn endpoints(settings: &Settings, aws: &Aws) -> Result<Self, SettingError> {
        let directory = Directory::from_settings(settings, &with_timeouts_for(aws, None))?;
        let unset = || SettingError::new("NIGHTDROP_ENDPOINTS", "is not set");
        Ok(Self::Endpoints(directory.ok_or_else(unset)?.into()))
    }

    /// If there is no such endpoint, the error is what the log may call it.
    pub(crate) async fn verifier_for(
        &self,
        request: &Request,
    ) -> Result<Arc<Verifier>, Option<Box<Provider>>> {
        let directory = match self {
            Self::Provider(verifier) => return Ok(verifier.clone()),
            Self::Endpoints(directory) => directory,
        };
        let name = request.path.split('/').skip_while(|segment| *segment != "endpoints").nth(1);
        let name = name.and_then(|name| EndpointName::parse(name).ok()).ok_or(None)?;
        let unknown =
            || (name.as_str().len() < SHORTEST_TOKEN).then(|| Provider::unknown_at(&name).into());
        Box::pin(directory.find(&name)).await.map(Arc::new).ok_or_else(unknown)
    }

    /// The one that most deliveries will have.
    pub(crate) fn deadline(&self) -> Option<Duration> {
        match self {
            Self::Provider(verifier) => verifier.config.deadline,
            Self::Endpoints(_) => None,
        }
    }

    /// No definition is read, so this takes as long with a thousand endpoints as with one.
    pub(crate) async fn warm_up(&self, aws: &Aws) {
        match self {
            Self::Provider(verifier) => verifier.secrets.read_ahead().await,
            Self::Endpoints(_) => aws.connect_ahead(Service::SecretsManager).await,
        }
    }

    pub(crate) async fn complete_secrets(&self) {
        if let Self::Provider(verifier) = self {
            verifier.secrets.complete().await;
        }
    }
}
