//! The provider behind an API key, as its own receiver identifies its events.

use nightdrop_aws::Aws;
use nightdrop_lambda::Error;
use nightdrop_lambda::endpoints::Directory;
use nightdrop_settings::{SettingError, Settings};
use nightdrop_verify::{EndpointName, Provider, providers, scope};

pub(crate) struct Receivers {
    settings: Settings,
    endpoints: Option<Directory>,
}

impl Receivers {
    pub(crate) fn new(settings: &Settings, aws: &Aws) -> Result<Self, SettingError> {
        Ok(Self { settings: settings.clone(), endpoints: Directory::from_settings(settings, aws)? })
    }

    /// Nothing while it is paused or disabled, since its events are not wanted then.
    pub(crate) async fn find(&self, scope: &str) -> Result<Option<Provider>, Error> {
        let found = match scope::endpoint(scope) {
            Some(name) => self.endpoint(name).await?,
            None => self.function(scope)?,
        };
        let name = scope::name(scope);
        let absent = || {
            format!(
                "it has an API key but no receiver; run `nightdrop secret retire {name} --api-key`"
            )
        };
        let (provider, is_paused) = found.ok_or_else(absent)?;
        Ok(Some(provider).filter(|_| !is_paused))
    }

    async fn endpoint(&self, name: &str) -> Result<Option<(Provider, bool)>, Error> {
        let Some((directory, name)) = self.endpoints.as_ref().zip(EndpointName::parse(name).ok())
        else {
            return Ok(None);
        };
        let config = directory.config(&name).await?;
        Ok(config.map(|config| (config.provider.clone(), config.is_disabled)))
    }

    fn function(&self, name: &str) -> Result<Option<(Provider, bool)>, Error> {
        let setting = |name: String| self.settings.get(&name);
        let slot = providers::custom_slots(&self.settings).find(|(_, slot)| slot == name);
        let (scheme, switch) = match slot {
            Some((prefix, _)) => (setting(format!("{prefix}_SCHEME")), None),
            None if providers::built_in(name).is_some() => {
                (None, setting(format!("ENABLE_{}", name.to_uppercase())))
            }
            None => return Ok(None),
        };
        let provider =
            providers::without_verifying(name, scheme.unwrap_or_default(), &self.settings)?;
        Ok((switch != Some("false")).then_some((provider, switch == Some("paused"))))
    }
}
