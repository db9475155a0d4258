use anyhow::{Context, Result};
use nightdrop_verify::{EndpointDefinition, EndpointName, Provider, Secret, SecretMistake};

use super::changes::EndpointChanges;
use super::summary::EndpointSummary;
use super::{registration, side_effects};
use crate::deployment::{
    Deployment, EndpointRegistry, ReceiverConfig, StoredEndpoint, exists_already,
};
use crate::error::ErrorKind;
use crate::input::names;

/// A new endpoint that lacks only its secret.
pub(crate) struct AdditionPlan {
    registry: EndpointRegistry,
    name: EndpointName,
    definition: EndpointDefinition,
    pub provider: Provider,
    pub warnings: Vec<String>,
}

pub(crate) struct UpdatePlan {
    registry: EndpointRegistry,
    pub before: EndpointDefinition,
    pub after: StoredEndpoint,
    pub warnings: Vec<String>,
    pub changes_dedupe_keys: bool,
}

pub(crate) struct RemovalPlan {
    registry: EndpointRegistry,
    name: EndpointName,
    /// Unless it is damaged.
    pub definition: Option<EndpointDefinition>,
}

impl AdditionPlan {
    pub(crate) async fn new(
        deployment: &Deployment,
        name: EndpointName,
        changes: &EndpointChanges,
    ) -> Result<Self> {
        let (registry, known) = (deployment.registry().await?, ReceiverConfig::names(deployment));
        if known.iter().any(|provider| provider == name.as_str()) {
            return Err(ErrorKind::BadInput
                .because(format!("{name} is a provider's name; add a word, as in {name}-live")));
        }
        let provider = changes.provider().ok_or_else(|| {
            ErrorKind::BadInput.because(
                "name its provider with --provider; beside a whole --scheme, any name will do",
            )
        })?;
        let mut definition = EndpointDefinition::new(provider);
        changes.apply(&mut definition);
        if definition.scheme.is_empty() && !known.contains(&definition.provider) {
            return Err(names::unknown("provider", &definition.provider, &known));
        }
        let provider = registry.compile(&name, &definition)?.provider;
        if registry.read(&name).await?.is_some() {
            return Err(exists_already(&name));
        }
        let warnings = side_effects::of_addition(&provider);
        Ok(Self { registry, name, definition, provider, warnings })
    }

    /// Why its provider will not take its URL, which may end in `secret`.
    pub(crate) fn url_warning(&self, deployment: &Deployment, secret: &Secret) -> Option<String> {
        let url = deployment
            .endpoint_url(&self.name)
            .unwrap_or_else(|| format!("/endpoints/{}", self.name));
        registration::obstacle(&self.provider, &url, secret)
    }

    pub(crate) async fn run(
        &self,
        deployment: &Deployment,
        secret: &Secret,
    ) -> Result<EndpointSummary> {
        let mut definition = self.definition.clone();
        secret.expose().clone_into(&mut definition.secret);
        self.registry.create(&self.name, &definition).await?;
        Ok(EndpointSummary::of(deployment, &self.registry, &self.name, &definition))
    }
}

impl UpdatePlan {
    pub(crate) async fn new(
        deployment: &Deployment,
        name: &EndpointName,
        changes: &EndpointChanges,
    ) -> Result<Self> {
        let registry = deployment.registry().await?;
        let mut endpoint = registry.require(name).await?;
        let before = endpoint.definition.clone();
        changes.apply(&mut endpoint.definition);
        let provider = registry.compile(name, &endpoint.definition)?.provider;
        let advice = "its secret would not suit that; run `nightdrop secret set` for it first";
        let secrets = endpoint.definition.secrets(&provider).context(advice)?;
        let mut slips = [Some(secrets.current()), secrets.previous()]
            .into_iter()
            .map(|secret| provider.slip_in(secret?));
        if (before.provider != endpoint.definition.provider
            || before.scheme != endpoint.definition.scheme)
            && slips.any(|slip| slip == Some(SecretMistake::PublicKey))
        {
            return Err(
                ErrorKind::BadInput.because(format!("{advice}: {}", SecretMistake::PublicKey))
            );
        }
        let earlier = registry.compile(name, &before).ok().map(|compiled| compiled.provider);
        let mut warnings = side_effects::of_update(
            (&before, earlier.as_ref()),
            (&endpoint.definition, Some(&provider)),
        );
        if before.previous_secret.is_some() && secrets.previous().is_none() {
            warnings.push(
                "its previous secret does not suit that, and will no longer be accepted".to_owned(),
            );
        }
        let changes_dedupe_keys = !earlier.is_some_and(|earlier| earlier.keys_like(&provider));
        Ok(Self { registry, before, after: endpoint, warnings, changes_dedupe_keys })
    }

    /// Disables or enables it.
    pub(crate) async fn switch(
        deployment: &Deployment,
        name: &EndpointName,
        is_disabled: bool,
    ) -> Result<Self> {
        let registry = deployment.registry().await?;
        let mut after = registry.require(name).await?;
        let before = after.definition.clone();
        after.definition.disabled = is_disabled;
        let warning = "while it is disabled nothing is stored, so an event is lost once its provider stops retrying.";
        let warnings = Vec::from_iter(is_disabled.then(|| warning.to_owned()));
        Ok(Self { registry, before, after, warnings, changes_dedupe_keys: false })
    }

    pub(crate) fn changes_anything(&self) -> bool {
        self.before != self.after.definition
    }

    pub(crate) async fn run(&self, deployment: &Deployment) -> Result<EndpointSummary> {
        if self.changes_anything() {
            self.registry.write(&self.after).await?;
        }
        Ok(EndpointSummary::of(
            deployment,
            &self.registry,
            &self.after.name,
            &self.after.definition,
        ))
    }
}

impl RemovalPlan {
    pub(crate) async fn new(deployment: &Deployment, name: &EndpointName) -> Result<Self> {
        let registry = deployment.registry().await?;
        // One that is damaged cannot be read, and has to be removable.
        let definition = match registry.require(name).await {
            Err(error) if ErrorKind::of(&error) == ErrorKind::NotFound => return Err(error),
            endpoint => endpoint.ok().map(|endpoint| endpoint.definition),
        };
        Ok(Self { registry, name: name.clone(), definition })
    }

    pub(crate) async fn run(&self) -> Result<()> {
        self.registry.remove(&self.name).await
    }
}
