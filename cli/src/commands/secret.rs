use std::time::Duration;

use anyhow::{Context, Result, bail};
use aws_sdk_secretsmanager::Client;
use clap::{Args, Subcommand};
use nightdrop_aws::CallError;
use nightdrop_settings::Settings;
use nightdrop_verify::{Provider, Secret, providers};
use serde_json::json;

use crate::deployment::{Checkout, Deployment, Receiver, Registry};
use crate::exit::Exit;
use crate::input::new_secret::SecretInput;
use crate::output::{self, Format};

const PREVIOUS: &str = "AWSPREVIOUS";

const AFTER_HELP: &str = "\
Examples:
  nightdrop --stack nightdrop secret set bridgpay
  nightdrop --stack nightdrop secret rotate brass --file secret.txt
  nightdrop --stack nightdrop secret rotate forward --generate
  nightdrop --stack nightdrop secret set forward --destination ledger --authorization
  nightdrop --stack nightdrop secret retire brass

A secret comes from a prompt, a file or standard input: an argument would stay in the shell's history.";

/// Set, rotate and retire secrets in Secrets Manager
#[derive(Subcommand)]
#[command(after_help = AFTER_HELP)]
pub(crate) enum SecretCommand {
    /// Make a new secret the only one that is accepted
    Set(NewSecret),
    /// Add a new secret, and go on accepting the current one until it is retired
    Rotate(NewSecret),
    /// Stop accepting the previous secret
    Retire(Owner),
}

#[derive(Args)]
pub(crate) struct Owner {
    /// A provider, an endpoint, or `forward` for the forwarder
    provider: String,
    /// With `forward`, this destination's forwarder
    #[arg(long, value_name = "NAME")]
    destination: Option<String>,
    /// With `forward`, its Authorization header: `Bearer TOKEN`, or USER:PASSWORD for basic auth
    #[arg(long)]
    authorization: bool,
}

#[derive(Args)]
pub(crate) struct NewSecret {
    #[command(flatten)]
    owner: Owner,
    #[command(flatten)]
    input: SecretInput,
}

/// One secret in Secrets Manager, and the scheme that its values have to suit.
struct ManagedSecret {
    client: Client,
    id: String,
    /// None for the forwarder's `Authorization` header.
    provider: Option<Provider>,
}

impl SecretCommand {
    pub async fn run(self, deployment: &Deployment, format: Format) -> Result<()> {
        let (Self::Set(NewSecret { owner, .. })
        | Self::Rotate(NewSecret { owner, .. })
        | Self::Retire(owner)) = &self;
        let new = match &self {
            Self::Set(new) | Self::Rotate(new) => Some(&new.input),
            Self::Retire(_) => None,
        };
        if (owner.authorization || owner.destination.is_some()) && !owner.is_forwarder() {
            return Err(Exit::BadInput.because(
                "--destination and --authorization are a forwarder's; write `forward` for its name",
            ));
        }
        if owner.authorization && !matches!(self, Self::Set(_)) {
            return Err(Exit::BadInput.because("a request has one Authorization header, so use `secret set`, while the application takes both values"));
        }
        let keeps_previous = matches!(self, Self::Rotate(_));
        let change = Change { new, keeps_previous, format };
        let changed = match Self::endpoint(deployment, &owner.provider).await? {
            Some((registry, endpoint)) => change.of_endpoint(&registry, endpoint).await?,
            None => change.of_stored(&ManagedSecret::find(deployment, owner).await?).await?,
        };
        output::note(match (changed, keeps_previous) {
            (false, _) => "Nothing needed changing.",
            (true, true) => {
                "Within a minute both secrets are in use. Retire the previous one once the other side has the new one."
            }
            (true, false) => "Within a minute only the current secret is in use.",
        });
        Ok(())
    }

    async fn endpoint(deployment: &Deployment, name: &str) -> Result<Option<(Registry, Checkout)>> {
        let Some(name) = deployment.possible_endpoint(name) else { return Ok(None) };
        let registry = deployment.registry().await?;
        Ok(registry.read(&name).await?.map(|endpoint| (registry, endpoint)))
    }
}

impl Owner {
    fn is_forwarder(&self) -> bool {
        ["forward", "forwarder"].contains(&self.provider.trim().to_lowercase().as_str())
    }

    async fn forwarders_secret_id(&self, deployment: &Deployment) -> Result<String> {
        let setting = |name| deployment.settings.get(name).map(str::to_owned);
        let (secret, authorization) = match &self.destination {
            Some(typed) => {
                let destination = deployment.destination(typed).await?;
                (destination.secret_id, destination.authorization_id)
            }
            None => (setting("FORWARD_SECRET_ID"), setting("FORWARD_AUTHORIZATION_ID")),
        };
        let (id, parameter) = if self.authorization {
            (authorization, "ForwardAuthorization=true")
        } else {
            (secret, "ForwardUrl")
        };
        let advice = match &self.destination {
            Some(typed) => format!("deploy {typed} with {parameter}"),
            None if deployment.fans_out() => "name a destination with --destination".to_owned(),
            None => format!("pass the --stack that has {parameter}, or set its _ID variable"),
        };
        id.ok_or_else(|| {
            Exit::NotFound
                .because(format!("the forwarder has no such secret in Secrets Manager; {advice}"))
        })
    }
}

struct Change<'a> {
    new: Option<&'a SecretInput>,
    keeps_previous: bool,
    format: Format,
}

impl Change<'_> {
    /// Returns whether anything changed.
    async fn of_stored(&self, stored: &ManagedSecret) -> Result<bool> {
        let read = |new: &SecretInput| match &stored.provider {
            Some(provider) => new.read(provider),
            None => new.read_authorization(),
        };
        let secret = self.new.map(read).transpose()?;
        let version = match &secret {
            Some(secret) => stored.put(secret).await?,
            None => None,
        };
        let retired = if self.keeps_previous {
            Ok(false)
        } else {
            stored.retire_previous(version.as_deref()).await
        };
        let changed = version.is_some() || matches!(retired, Ok(true));
        // Printed even after a failure, since the new secret is in use.
        self.print(changed, secret)?;
        retired.context("the previous secret is still accepted; run `nightdrop secret retire`")?;
        Ok(changed)
    }

    async fn of_endpoint(&self, registry: &Registry, mut endpoint: Checkout) -> Result<bool> {
        let before = endpoint.definition.clone();
        let provider = registry.compile(&endpoint.name, &before)?.provider;
        let secret = self.new.map(|new| new.read(&provider)).transpose()?;
        let definition = &mut endpoint.definition;
        if let Some(secret) = secret.as_ref().filter(|secret| secret.expose() != before.secret) {
            definition.previous_secret =
                Some(std::mem::replace(&mut definition.secret, secret.expose().to_owned()));
        }
        definition.previous_secret.take_if(|_| !self.keeps_previous);
        let changed = *definition != before;
        if changed {
            registry.write(&endpoint).await?;
        }
        self.print(changed, secret).map(|()| changed)
    }

    fn print(&self, changed: bool, secret: Option<Secret>) -> Result<()> {
        let generated = secret.filter(|_| self.new.is_some_and(|new| new.generate));
        match (self.format, generated.as_ref().map(Secret::expose)) {
            (Format::Json, generated) => {
                output::line(json!({ "changed": changed, "generated": generated }))
            }
            (Format::Text, generated) => generated.map_or(Ok(()), output::line),
        }
    }
}

impl ManagedSecret {
    async fn find(deployment: &Deployment, owner: &Owner) -> Result<Self> {
        let (provider, id) = if owner.is_forwarder() {
            let signer = providers::standard(&Settings::default())?;
            (
                Some(signer).filter(|_| !owner.authorization),
                owner.forwarders_secret_id(deployment).await?,
            )
        } else {
            let name = &owner.provider;
            let receiver = Receiver::of_provider(deployment, name, None)?;
            let advice =
                "pass the --stack in which it is switched on, or set its _SECRET_ID variable";
            let id = receiver.secret_id().map(str::to_owned).ok_or_else(|| {
                Exit::NotFound.because(format!("{name} has no secret in Secrets Manager; {advice}"))
            })?;
            (Some(receiver.provider), id)
        };
        Ok(Self { client: Client::new(deployment.sdk().await?), id, provider })
    }

    /// Returns the new version. Storing the current secret again would push the previous one out,
    /// so that makes none.
    async fn put(&self, secret: &Secret) -> Result<Option<String>> {
        let current = self.client.get_secret_value().secret_id(&self.id).send().await.ok();
        if current.is_some_and(|current| {
            current
                .secret_string()
                .and_then(|text| Secret::new(text).ok())
                .is_some_and(|current| current.expose() == secret.expose())
        }) {
            return Ok(None);
        }
        let put = self.client.put_secret_value().secret_id(&self.id).secret_string(secret.expose());
        Ok(put
            .send()
            .await
            .map_err(|error| CallError::new("secretsmanager:PutSecretValue", &error))?
            .version_id)
    }

    /// Secrets Manager is eventually consistent, so this waits until it shows `new_version`.
    async fn previous_version(&self, new_version: Option<&str>) -> Result<Option<String>> {
        for _ in 0..30 {
            let description = self.client.describe_secret().secret_id(&self.id).send().await;
            let description = description
                .map_err(|error| CallError::new("secretsmanager:DescribeSecret", &error))?;
            let labelled = |label: &str| {
                let mut versions = description.version_ids_to_stages.iter().flatten();
                versions
                    .find(|(_, labels)| labels.iter().any(|other| other == label))
                    .map(|(version, _)| version.as_str())
            };
            if new_version.is_none() || labelled("AWSCURRENT") == new_version {
                return Ok(labelled(PREVIOUS).map(str::to_owned));
            }
            tokio::time::sleep(Duration::from_millis(500)).await;
        }
        bail!("Secrets Manager does not show the new secret as the current one")
    }

    async fn retire_previous(&self, new_version: Option<&str>) -> Result<bool> {
        let Some(version) = self.previous_version(new_version).await? else { return Ok(false) };
        let update = self
            .client
            .update_secret_version_stage()
            .secret_id(&self.id)
            .version_stage(PREVIOUS)
            .remove_from_version_id(version);
        update
            .send()
            .await
            .map_err(|error| CallError::new("secretsmanager:UpdateSecretVersionStage", &error))?;
        Ok(true)
    }
}
