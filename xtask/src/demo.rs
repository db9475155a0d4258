//! `cargo xtask demo`.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use http::Request;
use jiff::Timestamp;
use nightdrop_samples::{Rendered, Sample};
use nightdrop_tests::local::{Local, Receiver, new_secret};
use nightdrop_tests::process::free_port;
use nightdrop_tests::stack::Queued;
use nightdrop_tests::{server, tools};
use nightdrop_verify::{Secret, Settings};
use serde_json::Value;

/// A first request waits for `cargo run`.
const TIMEOUT: Duration = Duration::from_secs(600);
const SHOWN_CHARACTERS: usize = 600;

/// The event that a receiver accepted.
struct Sent {
    id: String,
    sample: Sample,
    rendered: Rendered,
}

pub async fn run() -> Result<()> {
    let mut local = Local::set_up(free_port()?, &Settings::default(), &[]).await?;
    let log = tools::folder()?.join("functions.log");
    local.watch(&["--ignore-changes"], Some(&log))?;
    tokio::select! {
        outcome = show(&local) => outcome.with_context(|| format!("the demo failed; the functions' log is {}", log.display())),
        _ = tokio::signal::ctrl_c() => bail!("interrupted"),
    }
}

async fn show(local: &Local) -> Result<()> {
    let mut sent = Vec::new();
    for receiver in &local.receivers {
        sent.push(deliver(receiver).await?);
    }

    let queued = local.stack.drain().await?;
    println!("\nThe queue holds {} messages:", queued.len());
    for message in &queued {
        let text = message.text.split_whitespace().collect::<Vec<_>>().join(" ");
        let cut = if text.chars().count() > SHOWN_CHARACTERS {
            format!("… ({} bytes)", message.text.len())
        } else {
            String::new()
        };
        println!("\n{}{cut}", text.chars().take(SHOWN_CHARACTERS).collect::<String>());
    }

    let records =
        local.stack.items().await?.iter().filter(|item| item.contains_key("shard")).count();
    ensure!(
        queued.len() == sent.len() && records == sent.len(),
        "{} events made {records} records and {} messages",
        sent.len(),
        queued.len()
    );
    for event in &sent {
        ensure!(
            queued.iter().any(|message| event.is(message)),
            "{}'s event is not on the queue as it was sent",
            event.sample.provider
        );
    }
    println!(
        "\nEach of {} events was stored and queued once, unaltered. No repeat or forgery got through.",
        sent.len()
    );
    Ok(())
}

async fn deliver(receiver: &Receiver) -> Result<Sent> {
    let Receiver { provider, url, secret } = receiver;
    let sample =
        nightdrop_samples::of(provider.name()).next().context("a provider has no sample")?;
    let rendered = sample.render();
    println!("\n{} {}  POST {url}", provider.name(), sample.event_type);

    let sign = |body: Vec<u8>, secret: &Secret| {
        let message_id = format!("msg_{:032x}", fastrand::u128(..));
        let headers = provider.sign(&body, &message_id, secret, Timestamp::now())?;
        let mut request =
            Request::post(url).header("content-type", "application/json").body(body)?;
        request.headers_mut().extend(headers);
        anyhow::Ok(request)
    };
    let valid = sign(rendered.body.clone(), secret)?;
    let forged = sign(sample.render().body, &new_secret("")?)?;
    let id = post("valid", &valid, (200, Some("accepted"))).await?;
    ensure!(
        post("again", &valid, (200, Some("duplicate"))).await? == id,
        "the repeat got another id"
    );
    post("forged", &forged, (401, None)).await?;
    Ok(Sent { id, sample, rendered })
}

/// Prints the answer, checks it, and returns its id.
async fn post(
    what: &str,
    request: &Request<Vec<u8>>,
    expected: (u16, Option<&str>),
) -> Result<String> {
    let answer =
        tokio::time::timeout(TIMEOUT, server::send(request.clone().map(Into::into))).await??;
    let status = answer.status().as_u16();
    let body = serde_json::from_slice(answer.body())
        .unwrap_or_else(|_| Value::from(String::from_utf8_lossy(answer.body())));
    println!("  {what:8} {status} {body}");
    ensure!((status, body["status"].as_str()) == expected, "expected {expected:?}");
    Ok(body["id"].as_str().unwrap_or_default().to_owned())
}

impl Sent {
    fn is(&self, message: &Queued) -> bool {
        let envelope = &message.envelope;
        (&envelope.id, envelope.source.as_str(), envelope.event_type.as_str())
            == (&self.id, self.sample.provider, self.sample.event_type)
            && (&envelope.subject, &message.body) == (&self.rendered.subject, &self.rendered.body)
    }
}
