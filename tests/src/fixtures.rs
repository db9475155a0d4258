//! What releases stored, as `cargo xtask pin` keeps it in `tests/fixtures/`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::function::Function;
use crate::gateway::HttpRequest;
use crate::sender::{SECRET, Sender};
use crate::stack::Stack;
use crate::{Env, env, vendors};

/// One event, as a release received, stored and queued it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fixture {
    /// The provider or preset.
    pub source: String,
    /// The name of the endpoint that received it, and that endpoint's definition.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub endpoint: Option<(String, String)>,
    /// The body, each byte as the character with its number.
    pub body: String,
    /// How many spaces follow the body. They make it large without making the file so.
    pub padding: usize,
    /// The record, as DynamoDB's JSON.
    pub item: Value,
    /// The `s3://` URI of the object that holds the bytes as received.
    pub object: Option<String>,
    /// The message's text.
    pub message: String,
    /// The message's FIFO group.
    pub group: String,
}

/// Where the fixtures are: a file for each release, with one fixture on each line.
pub fn folder() -> PathBuf {
    crate::root().join("tests/fixtures")
}

/// Each release's fixtures.
pub fn releases() -> Result<Vec<Vec<Fixture>>> {
    let read = |file: std::io::Result<std::fs::DirEntry>| {
        let text = std::fs::read_to_string(file?.path())?;
        text.lines().map(|line| serde_json::from_str(line).context("not a fixture")).collect()
    };
    std::fs::read_dir(folder())?.map(read).collect()
}

impl Fixture {
    /// An event that is yet to be delivered.
    pub fn new(source: &str, body: &[u8], padding: usize) -> Self {
        let body = body.iter().copied().map(char::from).collect();
        Self { source: source.to_owned(), body, padding, ..Self::default() }
    }

    /// The bytes as received.
    pub fn bytes(&self) -> Vec<u8> {
        let body = self.body.chars().map(|byte| byte as u8);
        body.chain(std::iter::repeat_n(b' ', self.padding)).collect()
    }

    /// Its delivery, signed now.
    pub fn delivery(&self) -> HttpRequest {
        let mut request = match self.sender() {
            Some(sender) => sender.sign(self.bytes()),
            None => vendors::sign(&self.source, SECRET, &self.bytes()),
        };
        if let Some((name, _)) = &self.endpoint {
            request.path = format!("/endpoints/{name}");
        }
        request
    }

    /// Starts its receiver.
    pub async fn receiver(&self, stack: &Stack, settings: Env) -> Result<Function> {
        if let Some((name, definition)) = &self.endpoint {
            stack.create_secret(&format!("endpoints/{name}"), definition).await?;
            let prefix = env([("NIGHTDROP_ENDPOINTS", &*format!("{}-endpoints/", stack.name))]);
            return Function::start("endpoints", &[settings, prefix].concat()).await;
        }
        let (binary, own) = match self.sender() {
            Some(sender) => (sender.name(), sender.secret_env()),
            None => {
                let scheme = format!("url={}", vendors::URL);
                let own = [
                    ("CUSTOM_NAME", self.source.as_str()),
                    ("CUSTOM_SCHEME", &scheme),
                    ("CUSTOM_SECRET", SECRET),
                ];
                ("custom".to_owned(), env(own))
            }
        };
        Function::start(&binary, &[settings, own].concat()).await
    }

    fn sender(&self) -> Option<Sender> {
        Sender::ALL.into_iter().find(|sender| sender.name() == self.source)
    }
}
