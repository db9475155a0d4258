use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use http::Uri;
use jiff::Timestamp;
use nightdrop_lambda::application::{self, Application};
use nightdrop_lambda::headers;
use nightdrop_settings::{SettingError, Settings};
use nightdrop_store::Summary;
use nightdrop_verify::{Provider, Resigner, Secret, Secrets};
use serde_json::json;

use super::filters::Filters;
use super::output::{self, Format};
use super::prompt;
use super::row::Row;
use crate::deployment::{Deployment, ReceiverConfig};
use crate::error::ErrorKind;
use crate::input::files;
use crate::ops::follow::{Follower, POLL_INTERVAL};
use crate::ops::listen::{ForwardOutcome, LocalForwarder, keep_trying};
use crate::ops::nearby::{self, application_url};
use crate::ops::secrets::generate;
use crate::outgoing::is_loopback;
use crate::text;

const AFTER_HELP: &str = "\
Examples:
  nightdrop --stack sandbox listen --forward-to http://localhost:3000/hooks
  nightdrop --stack sandbox listen --forward-to http://localhost:3000/hooks --provider stripe --since 1h
  nightdrop --stack sandbox listen --forward-to https://app.test/stripe --insecure --format binary --sign-as stripe

Requests are signed with FORWARD_SECRET or --secret-file, or else with a new secret that is printed.
The forwarder's other variables apply too, but for its rate. Each event is posted once, whatever the
answer. While AWS or the application cannot be reached, events wait.";

/// Post a deployment's new events to a local application, leaving the queue alone
#[derive(Args)]
#[command(after_help = AFTER_HELP)]
pub(crate) struct Listen {
    /// The application's URL: HTTPS, or HTTP to a local name such as localhost or app.test
    #[arg(long, value_name = "URL", value_parser = application_url)]
    forward_to: Uri,
    /// Sign with the Standard Webhooks secret in FILE (`-` for standard input)
    #[arg(long, value_name = "FILE")]
    secret_file: Option<PathBuf>,
    /// `structured` posts the whole CloudEvent; `binary` the provider's own body, with ce- headers
    #[arg(long, value_name = "FORMAT", value_parser = format_of)]
    format: Option<application::Format>,
    /// With --format binary, sign this provider's or endpoint's events as its provider does too
    #[arg(long, value_name = "NAME")]
    sign_as: Option<String>,
    /// A further header, as `Name: value`
    #[arg(short = 'H', long = "header", alias = "headers", value_name = "HEADER")]
    headers: Vec<String>,
    /// Take any certificate from a local application, such as a self-signed one
    #[arg(short = 'k', long, alias = "skip-verify")]
    insecure: bool,
    #[command(flatten)]
    filters: Filters,
}

impl Listen {
    pub(super) async fn run(self, deployment: &Deployment, format: Format) -> Result<()> {
        // The developer's own, and not the stack's: a laptop needs no power to forge its events.
        let own = Settings::from_env();
        let application = self.application(&own)?;
        let sign_as = self.resigner(deployment, &application, &own).await?;
        let secret_headers = own.get("FORWARD_AUTHORIZATION").map(headers::secret).transpose();
        let secret_headers = secret_headers
            .map_err(|problem| SettingError::new("FORWARD_AUTHORIZATION", problem))?
            .unwrap_or_default();
        let secrets = Secrets::new(self.secret(&application.signer, &own)?, None);
        sign_as.iter().try_for_each(|resigner| resigner.secrets_from(&secrets).map(drop))?;
        let store = deployment.store().await?;
        let (reporter, selection) = (&deployment.reporter, self.filters.selection());
        let credentials = application::Credentials {
            secrets: &secrets,
            secret_headers: &secret_headers,
            sign_as: sign_as.as_ref(),
        };
        let forwarder = LocalForwarder { store: &store, reporter, application, credentials };

        if selection.is_of_held() {
            return Err(ErrorKind::BadInput
                .because("a held event is posted once it is stored; leave --held out"));
        }
        let mut filter = selection.filter()?;
        filter.since.get_or_insert_with(Timestamp::now);
        let mut follower = Follower::new((deployment, &store), &selection, filter);
        // A failure of the first poll is a wrong name or policy, which waiting would not mend.
        let mut events = follower.poll().await?;
        if !is_loopback(&self.forward_to) {
            let host = self.forward_to.host().unwrap_or_default();
            let warning = format!(
                "this posts real events to {host}, which is not this machine, beside whatever reads the queue"
            );
            prompt::warn(warning, None, false)?;
        }
        if events.is_empty() && selection.since.is_some() {
            output::note(format!("So far, {}", selection.explain_none("event", deployment).await));
        }
        output::note("Listening. Ctrl-C stops it.");
        loop {
            for event in events.iter().map(|event| &event.summary) {
                print(event, forwarder.forward(event).await, format)?;
            }
            if follower.is_over() {
                return Ok(());
            }
            tokio::time::sleep(POLL_INTERVAL).await;
            events = keep_trying(reporter, async || follower.poll().await).await;
        }
    }

    fn application(&self, own: &Settings) -> Result<Application> {
        let connector = nearby::connector(&self.forward_to, own, self.insecure)?;
        let mut application = Application::new(self.forward_to.clone(), connector, own)?;
        application.format = self.format.unwrap_or(application.format);
        for header in &self.headers {
            let bad = |problem| ErrorKind::BadInput.because(format!("a --header {problem}"));
            application.fixed_headers.extend(headers::fixed(header).map_err(bad)?);
        }
        Ok(application)
    }

    async fn resigner(
        &self,
        deployment: &Deployment,
        application: &Application,
        own: &Settings,
    ) -> Result<Option<Resigner>> {
        let Some(name) = self.sign_as.as_deref().or(own.get("FORWARD_SIGN_AS")) else {
            return Ok(None);
        };
        let provider = ReceiverConfig::find(deployment, name, None).await?.provider;
        application
            .resigner(&provider)
            .map(Some)
            .map_err(|problem| ErrorKind::BadInput.because(problem))
    }

    fn secret(&self, signer: &Provider, own: &Settings) -> Result<Secret> {
        let secret = match (&self.secret_file, own.get("FORWARD_SECRET")) {
            (Some(file), _) => Secret::new(&files::secret(file, signer)?)?,
            (None, Some(text)) => Secret::new(text)?,
            (None, None) => {
                let new = generate(signer)?;
                output::note(format!(
                    "Signing with {}; to keep it, set FORWARD_SECRET.",
                    new.expose()
                ));
                new
            }
        };
        signer.check_secret(&secret)?;
        Ok(secret)
    }
}

fn print(event: &Summary, outcome: ForwardOutcome, format: Format) -> Result<()> {
    let (answer, milliseconds) = (outcome.answer, outcome.took.as_millis());
    let status = answer.as_ref().ok().map(|answer| answer.status.as_u16());
    if format == Format::Json {
        let body = answer.as_ref().ok().map(|answer| String::from_utf8_lossy(&answer.body));
        let mut line = json!(Row::from(event));
        (line["status"], line["milliseconds"]) = (json!(status), json!(milliseconds));
        (line["body"], line["error"]) = (json!(body), json!(answer.as_ref().err()));
        return output::line(line);
    }
    let excerpt = answer.map_or_else(|error| error, |answer| answer.excerpt());
    let status = status.map_or_else(|| "---".to_owned(), |status| status.to_string());
    let provider = text::provider(&event.source, event.endpoint());
    let line = format!(
        "{status}  {milliseconds:>4} ms  {}  {provider}  {}  {excerpt}",
        event.id, event.event_type
    );
    output::line(line.trim_end())
}

fn format_of(typed: &str) -> Result<application::Format, String> {
    typed.parse().map_err(|problem| format!("it {problem}"))
}
