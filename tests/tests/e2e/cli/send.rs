//! `send` and `verify`.

use anyhow::Result;
use jiff::Timestamp;
use nightdrop_tests::cli::Cli;
use nightdrop_tests::function::Function;
use nightdrop_tests::gateway::HttpRequest;
use nightdrop_tests::sender::{OTHER_SECRET, SECRET, Sender};
use nightdrop_tests::server::Server;
use nightdrop_tests::{Env, env};
use serde_json::Value;

use crate::rig::Rig;

/// Puts a gateway in front of the receiver, and points the CLI at it.
async fn serve(receiver: Function, settings: Env) -> Result<(Server, Cli)> {
    let gateway = receiver.behind_a_gateway().await?;
    let cli = Cli([settings, env([("NIGHTDROP_URL", &*gateway.url())])].concat());
    Ok((gateway, cli))
}

#[tokio::test]
async fn samples_are_sent_repeated_and_forged_for_every_provider() -> Result<()> {
    let rig = Rig::new().await?;
    let built_in = Sender::ALL.map(|sender| (sender.name(), sender.name(), sender.secret_env()));
    let preset = (
        "custom".to_owned(),
        "paddle".to_owned(),
        env([("CUSTOM_NAME", "paddle"), ("PADDLE_SECRET", SECRET)]),
    );
    for (binary, name, settings) in built_in.into_iter().chain([preset]) {
        let (_gateway, cli) = serve(
            Function::start(&binary, &[rig.env(&[]), settings.clone()].concat()).await?,
            settings,
        )
        .await?;
        let answers = cli.json(&format!("send {} --repeat 2", name.to_uppercase())).await?;
        assert_eq!(
            answers.iter().map(|answer| &answer["body"]["status"]).collect::<Vec<_>>(),
            ["accepted", "duplicate"]
        );

        let forged = cli.run(&format!("send {name} --forge")).await?;
        assert!(forged.code == 1 && forged.text().starts_with("401 "), "{forged:?}");
        assert_eq!(rig.only_message().await?.envelope.id, answers[0]["body"]["id"]);
    }
    Ok(())
}

#[tokio::test]
async fn a_type_a_subject_and_an_age_can_be_chosen() -> Result<()> {
    let rig = Rig::new().await?;
    let (_gateway, cli) =
        serve(rig.receiver(Sender::BridgPay).await?, Sender::BridgPay.secret_env()).await?;
    cli.json("send bridgpay FAILED --subject payout-1 --backdate 1m").await?;
    let envelope = rig.only_message().await?.envelope;
    assert_eq!(
        (envelope.event_type.as_str(), envelope.subject.as_deref()),
        ("Failed", Some("payout-1"))
    );
    assert!(cli.run("send bridgpay --backdate 10m").await?.text().contains("stale_timestamp"));
    Ok(())
}

#[tokio::test]
async fn a_body_is_sent_byte_for_byte_also_by_the_curl_line() -> Result<()> {
    let rig = Rig::new().await?;
    let (_gateway, cli) =
        serve(rig.receiver(Sender::Brass).await?, Sender::Brass.secret_env()).await?;
    let body = b"\xef\xbb\xbf\x1b\xff sent\r\n";
    assert_eq!(cli.run_with("send brass --body -", body).await?.code, 0);
    assert_eq!(rig.only_message().await?.body, body);

    for body in [b"@it's $(plain) text".as_slice(), b"\x1b\0\xff binary\n"] {
        let line = cli.run_with("send brass --body - --curl", body).await?.text();
        assert!(
            tokio::process::Command::new("sh")
                .args(["-c", &line])
                .env("no_proxy", "*")
                .output()
                .await?
                .status
                .success()
        );
        assert_eq!(rig.only_message().await?.body, body);
    }
    Ok(())
}

#[tokio::test]
async fn a_secret_file_works_however_it_was_saved() -> Result<()> {
    let rig = Rig::new().await?;
    let (_gateway, cli) = serve(rig.receiver(Sender::Brass).await?, Vec::new()).await?;
    let windows = format!("\u{feff}{SECRET}\r\n");
    for file in [
        SECRET.into(),
        windows.clone().into_bytes(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ] {
        assert_eq!(cli.run_with("send brass --secret-file -", &file).await?.code, 0);
    }
    for (file, explanation) in
        [(b"a\nb\n".as_slice(), "several lines"), (b"caf\xe9", "not UTF-8"), (b"\r\n", "empty")]
    {
        let output = cli.run_with("send brass --secret-file -", file).await?;
        assert!(output.code == 2 && output.stderr.contains(explanation), "{output:?}");
    }
    Ok(())
}

#[tokio::test]
async fn verify_names_the_likely_cause_offline() -> Result<()> {
    let cli = Cli(Sender::Brighty.secret_env());
    let (body, signed) =
        (r#"{"eventName":"CARD.FROZEN"}"#, "2026-03-04T12:00:00Z".parse::<Timestamp>()?);
    let at = |secret: &str, timestamp: i64| {
        Sender::Brighty.sign_at(secret, body.as_bytes(), &timestamp.to_string())
    };
    let good = at(SECRET, signed.as_millisecond());
    let with_body = |body: String| HttpRequest { body: body.into(), ..good.clone() };
    let in_hex = hex::encode(base64::Engine::decode(
        &base64::prelude::BASE64_STANDARD,
        good.header("x-signature"),
    )?);
    for (request, explanation) in [
        (good.clone(), r#""type":"CARD.FROZEN""#),
        (with_body(body.replace(':', ": ")), "re-serialised"),
        (with_body(format!("{body}\r\n")), "a newline was added"),
        (at(SECRET, signed.as_second()), "seconds and milliseconds"),
        (good.clone().with("x-signature", in_hex), "written as hex"),
        (at(SECRET, signed.as_millisecond() + 3_600_000), "clock skew"),
        (at(&format!("{SECRET}\n"), signed.as_millisecond()), "white space"),
        (at(OTHER_SECRET, signed.as_millisecond()), "the secret is another"),
    ] {
        let headers: String =
            request.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let http =
            [format!("POST /webhooks/brighty HTTP/1.1\r\n{headers}\r\n").as_bytes(), &request.body]
                .concat();
        for capture in [http, request.to_event().into_bytes()] {
            let output =
                cli.run_with(&format!("verify Brighty - --at {signed} --json"), &capture).await?;
            let is_authentic =
                serde_json::from_slice::<Value>(&output.stdout)?["authentic"] == true;
            assert!(
                output.text().contains(explanation) && output.code == i32::from(!is_authentic),
                "{explanation}: {}",
                output.text()
            );
        }
    }
    Ok(())
}

#[tokio::test]
async fn on_a_terminal_a_stack_is_sent_an_authentic_event_only_after_a_yes() -> Result<()> {
    let (rig, file) = (Rig::new().await?, tempfile::NamedTempFile::new()?);
    std::fs::write(&file, SECRET)?;
    let (gateway, cli) =
        serve(rig.receiver(Sender::Brass).await?, nightdrop_tests::local_env(&rig.stack.endpoint))
            .await?;
    let local =
        format!("send brass --url {} --secret-file {}", gateway.url(), file.path().display());
    let deployed = format!("{local} --stack {}", rig.stack.name);
    for (line, typed, asks, sent) in [
        (&deployed, "\n", true, 0),
        (&deployed, "y\n", true, 1),
        (&format!("{deployed} --yes"), "", false, 1),
        (&local, "", false, 1),
    ] {
        let output = cli.run_on_terminal(line, typed).await?;
        assert_eq!(
            (output.text().contains("[y/N]"), rig.stack.drain().await?.len()),
            (asks, sent),
            "{}",
            output.text()
        );
    }
    cli.json(&deployed).await?;
    rig.only_message().await.map(drop)
}

#[tokio::test]
async fn another_providers_custom_settings_do_not_apply_to_a_preset() -> Result<()> {
    let cli = Cli(env([
        ("CUSTOM_NAME", "paddle"),
        ("CUSTOM_DEADLINE_SECONDS", "5"),
        ("PAYSTACK_SECRET", SECRET),
    ]));
    let sent = cli.run("send paystack --url http://127.0.0.1:1/ --curl").await?;
    assert!(sent.code == 0 && sent.text().contains("x-paystack-signature"), "{sent:?}");
    Ok(())
}
