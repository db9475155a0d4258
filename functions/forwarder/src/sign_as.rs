//! `FORWARD_SIGN_AS`: whose events are also signed as their provider signs them.

use nightdrop_aws::Aws;
use nightdrop_consumer::Error;
use nightdrop_lambda::endpoints::Directory;
use nightdrop_settings::{SettingError, Settings};
use nightdrop_verify::{EndpointName, Provider, providers};

pub(crate) const SETTING: &str = "FORWARD_SIGN_AS";

pub(crate) enum SignAs {
    Function(Box<Provider>),
    /// Its scheme can change with no deployment, so its definition is read as a receiver reads it.
    Endpoint(Box<Directory>, EndpointName),
}

impl SignAs {
    /// An endpoint comes before a preset, which may be younger than it.
    pub(crate) async fn from_settings(
        settings: &Settings,
        aws: &Aws,
    ) -> Result<Option<Self>, Error> {
        let Some(name) = settings.get(SETTING).map(str::to_lowercase) else { return Ok(None) };
        let is_custom =
            settings.get("CUSTOM_NAME").is_some_and(|custom| custom.eq_ignore_ascii_case(&name));
        let is_known =
            providers::built_in(&name).is_some() || nightdrop_presets::scheme_of(&name).is_some();
        let endpoint = EndpointName::parse(&name).ok().filter(|_| !is_custom);
        if let Some((directory, endpoint)) = Directory::from_settings(settings, aws)?.zip(endpoint)
            && (!is_known || exists(&directory, &endpoint).await?)
        {
            return Ok(Some(Self::Endpoint(directory.into(), endpoint)));
        }
        if !is_known && !is_custom {
            let problem = format!(
                "{name:?} is no provider's name; an endpoint's needs NIGHTDROP_ENDPOINTS, and a scheme of your own CUSTOM_NAME"
            );
            return Err(SettingError::new(SETTING, problem).into());
        }
        // A signed URL is replaced by the application's.
        let scheme = settings.get("CUSTOM_SCHEME").filter(|_| is_custom).unwrap_or_default();
        Ok(Some(Self::Function(providers::without_verifying(&name, scheme, settings)?.into())))
    }

    pub(crate) async fn provider(&self) -> Result<Provider, String> {
        match self {
            Self::Function(provider) => Ok((**provider).clone()),
            Self::Endpoint(directory, name) => {
                let unknown = || format!("{name} is neither a provider nor an endpoint");
                let config = directory.config(name).await.map_err(|error| error.to_string())?;
                Ok(config.ok_or_else(unknown)?.provider.clone())
            }
        }
    }
}

/// A guess after a failed read would sign as the wrong sender for as long as this instance lives.
async fn exists(directory: &Directory, name: &EndpointName) -> Result<bool, Error> {
    match directory.config(name).await {
        Ok(config) => Ok(config.is_some()),
        // That is also what a role may hear of a secret which is not there.
        Err(error) if error.is_denied() => Ok(false),
        Err(error) => Err(error.into()),
    }
}
