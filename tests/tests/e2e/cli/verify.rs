//! `verify`'s verdict is a receiver's.

use anyhow::Result;
use jiff::{SignedDuration, Timestamp};
use nightdrop_tests::cli::Cli;
use nightdrop_tests::env;
use nightdrop_tests::gateway::HttpRequest;
use nightdrop_tests::sender::{SECRET, Sender};
use serde_json::Value;

#[tokio::test]
async fn a_gateways_event_is_judged_as_of_when_it_came() -> Result<()> {
    let (sender, now) = (Sender::BridgPay, Timestamp::now());
    let cli = Cli(sender.secret_env());
    let hours_ago = |hours| now - SignedDuration::from_hours(hours);
    for (rest_api, member) in [(false, "timeEpoch"), (true, "requestTimeEpoch")] {
        for (signed, came, options, code, said) in [
            (2, 2, "", 0, "authentic"),
            (3, 2, "", 1, "BridgPay requires"),
            (2, 2, "--at now", 1, "stale_timestamp"),
            (0, 5000, "", 0, "authentic"),
            (0, 2, "", 1, "clock skew"),
        ] {
            let request = sender.sign_at(SECRET, b"{}", &sender.timestamp(hours_ago(signed)));
            let mut event: Value =
                serde_json::from_str(&HttpRequest { rest_api, ..request }.to_event())?;
            event["requestContext"][member] = hours_ago(came).as_millisecond().into();
            let logged = format!("2026-03-04T12:00:00.000Z\t8f50\tINFO\t{event}\n");
            let output =
                cli.run_with(&format!("verify bridgpay - {options}"), logged.as_bytes()).await?;
            assert!(
                output.code == code && output.text().contains(said),
                "{signed} {came}: {output:?}"
            );
            assert!(!output.text().contains("TOLERANCE"));
        }
    }
    Ok(())
}

#[tokio::test]
async fn what_a_receiver_refuses_does_not_pass() -> Result<()> {
    let sender = Sender::Brass;
    let cli = Cli([sender.secret_env(), env([("BRASS_ALLOWED_IPS", "192.0.2.0/24")])].concat());
    for (request, error) in [
        (sender.sign(vec![b'1'; 6_000_000]), Some("body_too_large")),
        (sender.sign(vec![b'1'; 4 << 20]), None),
        (sender.sign(""), Some("empty_body")),
        (
            HttpRequest { source_ip: "198.51.100.7:4000".to_owned(), ..sender.sign("{}") },
            Some("address_not_allowed"),
        ),
    ] {
        let output = cli.run_with("verify brass - --json", request.to_event().as_bytes()).await?;
        let verdict: Value = serde_json::from_slice(&output.stdout)?;
        assert_eq!((output.code, verdict["error"].as_str()), (i32::from(error.is_some()), error));
    }
    Ok(())
}

#[tokio::test]
async fn white_space_around_a_body_is_not_blamed_on_line_endings() -> Result<()> {
    let cli = Cli(Sender::Brass.secret_env());
    for (signed, saved, cause) in [
        ("{}", "{} ", "white space was added"),
        ("{}", "{}\n\n", "white space was added"),
        ("{}\n", "{}\n\t", "white space was added"),
        ("{\n}", "\n{\n}", "white space was added"),
        ("{\n}", "{\r\n}\r\n", "line endings"),
    ] {
        let request = HttpRequest { body: saved.into(), ..Sender::Brass.sign(signed) };
        let output = cli.run_with("verify brass -", request.to_event().as_bytes()).await?;
        assert!(output.code == 1 && output.text().contains(cause), "{saved:?}: {}", output.text());
    }
    Ok(())
}

#[tokio::test]
async fn an_id_or_a_batch_that_matches_nothing_gets_a_warning() -> Result<()> {
    let request = nightdrop_tests::vendors::sign("gocardless", SECRET, br#"{"events":[{"id":1}]}"#);
    for (options, expected) in [
        ("batch=/events/* id=/id", [false, false]),
        ("batch=/events/* id=/id,", [false, true]),
        ("batch=/event/*", [true, false]),
    ] {
        let scheme = format!("gocardless {options}");
        let own = [("CUSTOM_NAME", "acme"), ("CUSTOM_SCHEME", &scheme), ("CUSTOM_SECRET", SECRET)];
        let output = Cli(env(own)).run_with("verify acme -", request.to_event().as_bytes()).await?;
        let warned = ["scheme's batch=", "scheme's id="].map(|text| output.stderr.contains(text));
        assert_eq!((output.code, warned), (0, expected), "{options}: {output:?}");
    }
    Ok(())
}
