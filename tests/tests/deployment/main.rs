//! `sam deploy` of the real template and release binaries, to the emulator with IAM enforced.

mod cdn;
mod client;
mod collector;
mod destinations;
mod rules;
mod sam;
mod standby;
mod upgrade;

use std::path::Path;
use std::process::Command;

use anyhow::Result;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use nightdrop_message::Message;
use nightdrop_tests::application::Application;
use nightdrop_tests::gateway::HttpRequest;
use nightdrop_tests::process::{cargo, run};
use nightdrop_tests::sender::{OTHER_SECRET, SECRET, Sender, mac, noisy_json};
use nightdrop_tests::stack::Stack;
use nightdrop_tests::tools::Tools;
use nightdrop_tests::{binaries, eventually};
use ring::hmac::HMAC_SHA256;

use crate::client::{assert_answer, cli, gateway_url, post, set_secret};
use crate::sam::{ARCHITECTURE, Sam, turn_to_build};

const MAX_ZIP_BYTES: u64 = 5_000_000;
/// With CycloneDX's own library and schema.
const VALIDATE_COMPONENTS: &str = "
import sys
from cyclonedx.schema import SchemaVersion
from cyclonedx.validation.json import JsonStrictValidator
sys.exit(JsonStrictValidator(SchemaVersion.V1_5).validate_str(sys.stdin.read()))";

#[tokio::test]
async fn the_template_keeps_the_promise_from_gateway_to_application() -> Result<()> {
    let sam = Sam::start().await?;
    sam.validate()?;
    let template = sam.build(nightdrop_tests::root())?;
    let switches = "EnableBrighty=true EnableBrass=true EnableBridgpay=true EnableProcountor=true EnablePaynetics=true \
                    EnableStripe=true EnableStandard=true Custom1Name=paddle Custom2Name=shop Custom2Scheme=shopify KeepRefused=true \
                    EnableEndpoints=true EnableCatchUp=true";
    let stack = sam.deploy(&collector::every_minute(&template)?, switches).await?;
    every_provider_is_received(&stack).await?;
    assert_eq!(cli(&stack).json("refused list").await?.len(), Sender::ALL.len());
    assert!(cli(&stack).json("refused admit --yes").await?.is_empty());
    custom_receivers_stand_side_by_side(&stack).await?;
    endpoints_need_no_deployment(&stack).await?;
    #[cfg(target_os = "linux")]
    a_receiver_stays_under_20_mib(&stack, &template).await?;
    let _api = collector::miss_an_event(&stack).await?;
    collector::the_missed_event_is_fetched(&stack).await?;
    let stored = stack.items().await?;

    // Without its permissions on the table, the receiver meets what is an outage to it.
    let stack = sam
        .deploy(&sam.without_permission(&template, "ReceiverPolicy", "dynamodb:PutItem")?, switches)
        .await?;
    let stranded = noisy_json(20_000, &mut fastrand::Rng::with_seed(2));
    assert_answer(&stack, &Sender::Brass.sign(&stranded), (200, "held")).await?;
    assert_eq!(stack.keys("held/").await?.len(), 1);
    let recovered =
        eventually("the scheduled sweeper", async || Ok(stack.drain().await?.pop())).await?;
    assert!(recovered.body == stranded);
    eventually("its object to go", async || {
        Ok(stack.keys("held/").await?.is_empty().then_some(()))
    })
    .await?;

    let application = Application::start().await?;
    let upgraded =
        sam.deploy(&template, &format!("{switches} ForwardUrl={}", application.url())).await?;
    assert_eq!(
        (&upgraded.table, &upgraded.queue_url, &upgraded.bucket),
        (&stack.table, &stack.queue_url, &stack.bucket)
    );
    let kept = upgraded.items().await?;
    assert!(kept.len() == stored.len() + 1 && stored.iter().all(|item| kept.contains(item)));
    assert_answer(&upgraded, &Sender::Brass.sign(&stranded), (200, "duplicate")).await?;
    events_reach_the_application(&upgraded, &application).await?;
    destinations::take_over_from_the_forwarder(&sam, &template, switches).await
}

async fn every_provider_is_received(stack: &Stack) -> Result<()> {
    let rng = &mut fastrand::Rng::with_seed(1);
    for sender in Sender::ALL {
        let name = sender.name();
        let output = format!("{}{}Url", name[..1].to_uppercase(), &name[1..]);
        assert!(gateway_url(stack, &output)?.ends_with(&format!("/webhooks/{name}")));
        set_secret(stack, &name).await?;
        let (body, large) = (sender.sample()?.body, noisy_json(1_200_000, rng));
        assert_answer(stack, &sender.sign(&body), (200, "accepted")).await?;
        assert_answer(stack, &sender.sign(&body), (200, "duplicate")).await?;
        assert_eq!(post(stack, &sender.sign_with(OTHER_SECRET, "{}")).await?.0, 401);
        assert_answer(stack, &sender.sign(&large), (200, "accepted")).await?;

        let mut queued: Vec<_> =
            stack.drain().await?.into_iter().map(|message| message.body).collect();
        queued.sort_by_key(Vec::len);
        assert!(queued == [body, large], "{sender:?}");
    }
    Ok(())
}

#[cfg(target_os = "linux")]
async fn a_receiver_stays_under_20_mib(stack: &Stack, template: &Path) -> Result<()> {
    let program = template.with_file_name("BrassFunction/bootstrap");
    let settings = [stack.env(), Sender::Brass.secret_env()].concat();
    let mut receiver =
        nightdrop_tests::function::Function::start_program(&program, &[], &settings).await?;
    for body in
        [Sender::Brass.sample()?.body, noisy_json(240_000, &mut fastrand::Rng::with_seed(4))]
    {
        assert_eq!(receiver.deliver(&Sender::Brass.sign(body)).await?.status, 200);
    }
    assert!(receiver.peak_memory()? < 20.0);
    stack.drain().await.map(drop)
}

async fn custom_receivers_stand_side_by_side(stack: &Stack) -> Result<()> {
    for (name, output) in [("paddle", "Custom1Url"), ("shop", "Custom2Url")] {
        // Signed with the secret that the template generated.
        let sent = cli(stack)
            .run_with(&format!("send {name} --body - --url {}", gateway_url(stack, output)?), b"{}")
            .await?;
        assert_eq!(sent.code, 0, "{sent:?}");
        assert_eq!(
            stack
                .drain()
                .await?
                .into_iter()
                .map(|message| message.envelope.source)
                .collect::<Vec<_>>(),
            [name]
        );
    }
    assert_eq!(
        cli(stack).json("status").await?[0]["providers"]
            .as_object()
            .map(|providers| providers.len()),
        Some(Sender::ALL.len() + 2)
    );
    Ok(())
}

async fn endpoints_need_no_deployment(stack: &Stack) -> Result<()> {
    let at = |path: &str, request| HttpRequest { path: format!("/endpoints/{path}"), ..request };
    for (name, provider) in [("stripe-connect", "stripe"), ("cards", "paynetics")] {
        let add = format!("endpoint add {name} --provider {provider}");
        let added = cli(stack).run_with(&add, SECRET.as_bytes()).await?;
        assert_eq!(added.text().trim(), format!("{}/{name}", stack.outputs["EndpointsUrl"]));
    }
    // Enough that the function has to list the endpoints, which takes a permission of its own.
    for number in 0..20 {
        let request = at(&format!("x{number}"), Sender::Stripe.sign("{}"));
        assert_answer(stack, &request, (404, "unknown_endpoint")).await?;
    }
    for request in [
        at("stripe-connect", Sender::Stripe.sign("{}")),
        at(&format!("cards/{SECRET}"), Sender::Paynetics.sign("{}")),
    ] {
        assert_answer(stack, &request, (200, "accepted")).await?;
        let endpoint = stack.drain().await?.pop().and_then(|message| message.envelope.endpoint);
        assert_eq!(endpoint.as_deref(), request.path.split('/').nth(2));
    }
    Ok(())
}

async fn events_reach_the_application(stack: &Stack, application: &Application) -> Result<()> {
    set_secret(stack, "forward").await?;
    for body in
        [Sender::BridgPay.sample()?.body, noisy_json(1_200_000, &mut fastrand::Rng::with_seed(3))]
    {
        assert_answer(stack, &Sender::BridgPay.sign(&body), (200, "accepted")).await?;
        let request =
            eventually("the forwarder", async || Ok(application.take_requests().pop())).await?;
        let message = Message::decode(str::from_utf8(request.body())?)?;
        assert!(
            message.data.bytes() == Some(&body)
                && request.headers()["webhook-id"] == message.envelope.id
        );
        let signed = format!(
            "{}.{}.",
            message.envelope.id,
            request.headers()["webhook-timestamp"].to_str()?
        );
        let signature = mac(HMAC_SHA256, &STANDARD.decode(SECRET)?, &signed, request.body());
        assert_eq!(
            request.headers()["webhook-signature"],
            format!("v1,{}", STANDARD.encode(signature))
        );
    }
    Ok(())
}

#[tokio::test]
async fn the_package_deploys_from_an_empty_folder_with_no_toolchain() -> Result<()> {
    let (sam, folder) = (Sam::start().await?, tempfile::tempdir()?);
    package_into(folder.path())?;
    let files: Vec<_> = std::fs::read_dir(folder.path())?.collect::<Result<_, _>>()?;
    for zip in files.iter().filter(|file| file.path().extension() == Some("zip".as_ref())) {
        assert!(zip.metadata()?.len() <= MAX_ZIP_BYTES, "{zip:?} is too large");
    }
    let checksums = std::fs::read_to_string(folder.path().join("SHA256SUMS"))?;
    // The folder of examples has one file.
    assert_eq!(checksums.lines().count(), files.len() - 1);
    run(Command::new("sha256sum").args(["--check", "SHA256SUMS"]).current_dir(&folder))?;

    let components = std::fs::read_to_string(folder.path().join("components.cdx.json"))?;
    Tools::install("review")?.python(&["-c", VALIDATE_COMPONENTS], &components)?;

    let stack = sam.deploy(&folder.path().join("template.yaml"), "EnableBrass=true").await?;
    assert!(!stack.outputs.contains_key("BrightyUrl"));
    let mut packed_cli = Command::new(folder.path().join("nightdrop"));
    packed_cli.env_clear().envs(cli(&stack).0).args(["send", "brass", "--yes", "--url"]);
    run(packed_cli.arg(gateway_url(&stack, "BrassUrl")?))?;
    assert_eq!(stack.drain().await?.len(), 1);

    // A provider that was paused comes back with its secret, and a token may hold a slash. The
    // emulator sees no change in conditions alone, so the memory changes too.
    set_secret(&stack, "brass").await?;
    let paused = sam
        .deploy(
            &folder.path().join("template.yaml"),
            "EnableBrass=paused EnablePaynetics=true MemorySize=512",
        )
        .await?;
    assert!(!paused.outputs.contains_key("BrassUrl"));
    let token = format!("{SECRET}/+=");
    assert_eq!(cli(&paused).run_with("secret set paynetics", token.as_bytes()).await?.code, 0);
    assert_answer(&paused, &Sender::Paynetics.sign_with(&token, "{}"), (200, "accepted")).await?;
    let resumed =
        sam.deploy(&folder.path().join("template.yaml"), "EnableBrass=true MemorySize=256").await?;
    assert_answer(&resumed, &Sender::Brass.sign("{}"), (200, "accepted")).await?;

    let (main, application) = (folder.path().join("template.yaml"), Application::start().await?);
    sam.deploy(&main, "EnableBrass=true FanOut=paused").await?;
    let parameters = format!("Name=ledger ForwardUrl={}", application.url());
    sam.deploy_as("nightdrop-ledger", &folder.path().join("destination.yaml"), &parameters).await?;
    cli(&resumed).json("secret set forward --destination ledger --generate").await?;
    cli(&resumed).json("replay --since 1h --destination ledger --yes").await?;
    eventually("the destination", async || Ok(application.take_requests().pop())).await?;
    Ok(())
}

fn package_into(folder: &Path) -> Result<()> {
    let _alone = turn_to_build();
    let mut package = cargo();
    package.args(["xtask", "package", "--architecture", ARCHITECTURE, "--out"]).arg(folder);
    // Its release build would compile the whole SDK a third time.
    run(package.arg("--cli").arg(binaries::path("nightdrop")?))
}
