//! `destination pause`. Lambda is stood in for here, and the deployment test has the emulator's.

use anyhow::Result;
use jiff::Timestamp;
use nightdrop_tests::cli::Cli;
use nightdrop_tests::console::Console;
use serde_json::{Value, json};

use crate::destinations::{payout, publish_all};
use crate::rig::Rig;

const DAY: i64 = 86_400;

/// One function reads `queue_url`, and has been in `state` for `seconds`.
fn let_lambda_read(rig: &Rig, queue_url: &str, state: &str, seconds: i64) {
    let arn = format!(
        "arn:aws:sqs:us-east-1:000000000000:{}",
        queue_url.rsplit('/').next().unwrap_or_default()
    );
    let mut mapping = json!({"UUID": "one", "EventSourceArn": arn, "State": state, "LastModified": Timestamp::now().as_second() - seconds});
    rig.proxy.stand_in(move |call| {
        let (before, was_on) = (mapping.to_string(), mapping["State"] == "Enabled");
        match call {
            "ListEventSourceMappings" => {
                return Some((200, json!({"EventSourceMappings": [mapping]}).to_string()));
            }
            "UpdateEventSourceMapping" => {
                mapping["State"] = if was_on { "Disabling" } else { "Enabling" }.into()
            }
            // A change is seen once under way.
            "GetEventSourceMapping"
                if mapping["State"] == "Disabling" || mapping["State"] == "Updating" =>
            {
                mapping["State"] = "Disabled".into()
            }
            "GetEventSourceMapping" if mapping["State"] == "Enabling" => {
                mapping["State"] = "Enabled".into()
            }
            "GetEventSourceMapping" => {}
            _ => return None,
        }
        Some((200, before))
    });
}

async fn problem_with(cli: &Cli, code: &str) -> Result<Value> {
    let status = cli.json("status").await?.remove(0);
    Ok(status["problems"]
        .as_array()
        .into_iter()
        .flatten()
        .find(|problem| problem["code"] == code)
        .cloned()
        .unwrap_or_default())
}

#[tokio::test]
async fn a_pause_is_made_once_and_shown_until_it_is_ended() -> Result<()> {
    let rig = Rig::fanning_out().await?;
    let (cli, ledger) = (Cli(rig.env(&[])), rig.destination("ledger", &[]).await?);
    rig.destination("notifier", &[]).await?;
    let_lambda_read(&rig, &ledger.stack.queue_url, "Enabled", 0);
    for (line, code, error) in [
        ("", 2, "ledger, notifier"),
        ("legder", 2, "ledger"),
        ("notifier", 3, "no Lambda function reads"),
    ] {
        let output = cli.run(&format!("destination pause {line}")).await?;
        assert!(output.code == code && output.stderr.contains(error), "{output:?}");
    }
    for changed in [true, false] {
        assert_eq!(
            cli.json("destination pause Ledger").await?,
            [json!({"destination": "ledger", "paused": true, "changed": changed})]
        );
    }
    assert_eq!(rig.proxy.take_requests("UpdateEventSourceMapping"), [json!({"Enabled": false})]);

    payout(&rig, "p", &["Initiated"]).await?;
    publish_all(&rig).await?;
    let paused = problem_with(&cli, "paused").await?;
    assert!(
        paused["destination"] == "ledger"
            && paused["problem"].to_string().contains("wait: 1. SQS deletes"),
        "{paused}"
    );
    assert_eq!(problem_with(&cli, "queue_unread").await?["destination"], "notifier");
    let (_, page) = Console::start(&cli).await?.page("/").await?;
    assert!(
        page.contains(r#"ledger</strong> <span class="badge warn">paused"#)
            && page.contains("destination resume ledger")
    );

    assert_eq!(cli.json("destination resume ledger").await?[0]["changed"], true);
    assert_eq!(rig.proxy.take_requests("UpdateEventSourceMapping"), [json!({"Enabled": true})]);
    assert!(problem_with(&cli, "paused").await?.is_null());
    Ok(())
}

#[tokio::test]
async fn a_pause_becomes_urgent_a_week_before_events_expire() -> Result<()> {
    let rig = Rig::new().await?;
    let cli = Cli(rig.env(&[]));
    let_lambda_read(&rig, &rig.stack.queue_url, "Disabled", 8 * DAY);
    assert!(!problem_with(&cli, "paused").await?.is_null(), "nothing waits yet");
    payout(&rig, "p", &["Initiated"]).await?;
    let urgent = problem_with(&cli, "paused_too_long").await?;
    assert!(urgent["next_step"].to_string().contains("nightdrop destination resume`"), "{urgent}");
    let_lambda_read(&rig, &rig.stack.queue_url, "Disabled", 6 * DAY);
    assert!(problem_with(&cli, "paused_too_long").await?.is_null());
    assert_eq!(
        cli.json("destination resume").await?,
        [json!({"destination": null, "paused": false, "changed": true})]
    );
    Ok(())
}

#[tokio::test]
async fn a_paused_destination_is_resumed_while_a_deployment_changes_it() -> Result<()> {
    let rig = Rig::new().await?;
    let_lambda_read(&rig, &rig.stack.queue_url, "Updating", 0);
    assert_eq!(Cli(rig.env(&[])).json("destination resume").await?[0]["changed"], true);
    assert_eq!(rig.proxy.take_requests("UpdateEventSourceMapping"), [json!({"Enabled": true})]);
    Ok(())
}
