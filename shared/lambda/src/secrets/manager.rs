//! Reads the versions of one secret from Secrets Manager.

use aws_sdk_secretsmanager::Client;
use nightdrop_aws::{Aws, CallError, Service};
use nightdrop_verify::{Provider, Secret};

use super::cache::ReadError;
use super::snapshot::SecretsUnavailable;
use super::versions::{Stage, Versions};

#[derive(Debug)]
pub(crate) struct SecretsManager {
    client: Client,
    id: String,
    provider: Provider,
}

impl SecretsManager {
    pub(crate) fn new(aws: &Aws, id: &str, provider: Provider) -> Self {
        Self {
            client: Client::new(&aws.config(Service::SecretsManager)),
            id: id.to_owned(),
            provider,
        }
    }
}

impl Versions for SecretsManager {
    async fn read(&self, stage: Stage) -> Result<Secret, ReadError> {
        let label = if stage == Stage::Current { "AWSCURRENT" } else { "AWSPREVIOUS" };
        let text = read_text(&self.client, &self.id, label).await?;
        self.provider.usable_secret(&text).map_err(|error| {
            ReadError::Gone(SecretsUnavailable::new(format!(
                "{label} of secret {}: {error}",
                self.id
            )))
        })
    }
}

pub(crate) async fn read_text(client: &Client, id: &str, label: &str) -> Result<String, ReadError> {
    let get = client.get_secret_value().secret_id(id).version_stage(label);
    let version = Box::pin(get.send()).await.map_err(|error| {
        let error = CallError::new("secretsmanager:GetSecretValue", &error);
        let kind = if error.is_absent_secret() { ReadError::Gone } else { ReadError::Failed };
        kind(SecretsUnavailable::of_call(&format!("{label} of secret {id}"), &error))
    })?;
    let binary =
        version.secret_binary.map(|blob| String::from_utf8_lossy(blob.as_ref()).into_owned());
    Ok(version.secret_string.or(binary).unwrap_or_default())
}
