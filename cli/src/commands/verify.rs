use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use nightdrop_lambda::verifier::Rejection;
use nightdrop_verify::{Event, MAX_BATCH_ITEMS, Refusal, Verified};
use serde_json::json;

use super::output::{self, Format};
use super::provider_arguments::ProviderArguments;
use crate::deployment::Deployment;
use crate::error::ErrorKind;
use crate::input::capture::Capture;
use crate::input::files;
use crate::input::time::{self, TypedTime};
use crate::ops::verify::{Verdict, VerifyOptions, verify};

const AFTER_HELP: &str = "\
Examples:
  nightdrop verify bridgpay request.http --secret-file secret.txt --at '2026-03-04 17:05'
  nightdrop verify brass --body body.json -H 'x-brass-signature: 5c1e…'

For a provider whose keys are fetched, it fetches the key, unless the secret is that key.
Exits with 1 if a receiver would refuse the request.";

/// Check a captured request offline, and name the likely cause if it fails
#[derive(Args)]
#[command(after_help = AFTER_HELP)]
pub(crate) struct Verify {
    #[command(flatten)]
    provider: ProviderArguments,
    /// The request as HTTP text, or API Gateway's JSON event (`-` for standard input)
    #[arg(required_unless_present = "body")]
    request: Option<PathBuf>,
    /// The body alone, byte for byte (`-` for standard input)
    #[arg(long, value_name = "FILE", conflicts_with = "request")]
    body: Option<PathBuf>,
    /// A header, as `Name: value`
    #[arg(short = 'H', long = "header", value_name = "HEADER")]
    headers: Vec<String>,
    /// With --body, the URL or its path and query, for providers that sign those
    #[arg(long, conflicts_with = "request")]
    url: Option<String>,
    /// When the request was received; otherwise the time in a gateway's event, or now
    #[arg(long, value_name = "TIME", value_parser = time::start)]
    at: Option<TypedTime>,
}

impl Verify {
    pub(super) async fn run(self, deployment: &Deployment, format: Format) -> Result<()> {
        let receiver = self.provider.receiver(deployment).await?;
        let mut capture = self.capture()?;
        let is_as_of_now = self.at.is_none() && capture.received_at.is_none();
        self.at.iter().filter_map(|at| at.reading("--at")).for_each(output::note);
        let options = VerifyOptions {
            secret: self.provider.secret(&receiver.provider)?,
            received_at: self.at.as_ref().map(|typed| typed.at),
            is_as_deployed: self.provider.is_as_deployed(),
        };
        let (rejection, mut cause) =
            match verify(deployment, &receiver, &mut capture, options).await? {
                Verdict::Authentic(verified) => return print_authentic(*verified, format),
                Verdict::Refused { rejection, cause } => (rejection, cause),
            };
        if is_as_of_now
            && matches!(rejection, Rejection::NotAuthentic(Refusal::StaleTimestamp { .. }, _))
        {
            let advice = "it was judged as of now, so for an older capture pass --at";
            cause = cause.map(|cause| format!("{advice}. Otherwise {cause}"));
        }
        print_refused(&rejection, cause.as_deref(), format)?;
        Err(ErrorKind::Refused.because(match rejection {
            Rejection::NotAuthentic(..) => "the request is not authentic",
            _ => "a receiver refuses the request before it looks at the signature",
        }))
    }

    fn capture(&self) -> Result<Capture> {
        let mut capture = match &self.request {
            Some(file) => {
                Capture::parse(files::bytes(file, files::CAPTURE)?).map_err(|problem| {
                    ErrorKind::BadInput.because(format!("{} {problem}", files::name(file)))
                })?
            }
            None => Capture::default(),
        };
        if let Some(file) = &self.body {
            capture.body = files::bytes(file, files::BODY)?;
        }
        self.url.iter().for_each(|url| capture.set_target(url.trim()));
        for header in &self.headers {
            capture
                .add_header(header.as_bytes())
                .map_err(|problem| ErrorKind::BadInput.because(format!("a --header {problem}")))?;
        }
        Ok(capture)
    }
}

fn print_authentic(verified: Verified<'_>, format: Format) -> Result<()> {
    let secret = if verified.by_previous_secret() { "previous" } else { "current" };
    if verified.lacks_batch() {
        output::note("warning: nothing in the body is at the scheme's batch=, so it is one event.");
    }
    let (expects_id, events) = (verified.expects_id(), verified.into_events());
    if expects_id && !events.iter().all(Event::has_id) {
        output::note(
            "warning: nothing is at the scheme's id=, so the body is the key, and a retry with other bytes would be a second event.",
        );
    }
    if events.iter().any(Event::is_oversized_batch) {
        output::note(format!(
            "warning: the batch has more than the limit of {MAX_BATCH_ITEMS} items, so it is queued whole, as one event."
        ));
    }
    if format == Format::Json {
        let describe = |event: &Event<'_>| json!({ "type": event.event_type(), "subject": event.subject(), "dedupekey": event.dedupe_key() });
        let mut json = events.first().map(describe).unwrap_or_default();
        (json["authentic"], json["secret"], json["events"]) =
            (true.into(), secret.into(), events.iter().map(describe).collect());
        return output::line(json);
    }
    let count = (events.len() != 1).then(|| format!("; a batch of {} events", events.len()));
    output::line(format!("authentic, by the {secret} secret{}", count.unwrap_or_default()))?;
    let rows = events.iter().flat_map(|event| {
        [
            ("type", event.event_type()),
            ("subject", event.subject().unwrap_or("-")),
            ("dedupe key", event.dedupe_key()),
        ]
    });
    output::table(None::<[&str; 0]>, rows.map(|(name, value)| [name.to_owned(), value.to_owned()]))
}

fn print_refused(refusal: &Rejection, cause: Option<&str>, format: Format) -> Result<()> {
    if format == Format::Json {
        return output::line(
            json!({ "authentic": false, "error": refusal.code(), "message": refusal.to_string(), "cause": cause }),
        );
    }
    output::line(format!("{}: {refusal}", refusal.code()))?;
    cause.map_or(Ok(()), |cause| output::line(format!("likely cause: {cause}")))
}
