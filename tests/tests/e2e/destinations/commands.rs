//! `--destination`, and what `status` says of each.

use anyhow::Result;
use nightdrop_tests::application::Application;
use nightdrop_tests::cli::Cli;
use serde_json::json;

use super::{answer, drain_ids, payout, posted_ids, publish_all, standings};
use crate::forwarder::{forwarder, poll};
use crate::rig::Rig;

#[tokio::test]
async fn a_failing_destination_delays_no_other_and_is_mended_alone() -> Result<()> {
    let (rig, application) = (Rig::fanning_out().await?, Application::start().await?);
    let cli = Cli(rig.env(&[]));
    assert!(cli.run("status").await?.text().contains("no destination"));
    let ledger = rig.destination("ledger", &[]).await?;
    let notifier = rig.destination("notifier", &[("TypePrefixes", "Init,Succ")]).await?;
    let ids = payout(&rig, "p", &["Initiated", "Successful", "Failed"]).await?;
    publish_all(&rig).await?;

    answer(&application, 500)?;
    let mut failing = forwarder(&notifier, &application, &[]).await?;
    assert_eq!(poll(&notifier, &mut failing).await?, (0, 2));
    answer(&application, 204)?;
    assert_eq!(poll(&ledger, &mut forwarder(&ledger, &application, &[]).await?).await?, (3, 0));
    for (id, states) in ids.iter().zip([
        json!(["ledger", "delivered", "notifier", "retrying"]),
        json!(["ledger", "delivered", "notifier", "waiting"]),
        json!(["ledger", "delivered"]),
    ]) {
        let shown = standings(&cli, id).await?;
        let shown = shown.as_array().into_iter().flatten();
        let shown: Vec<_> = shown.flat_map(|one| [&one["destination"], &one["state"]]).collect();
        assert_eq!(json!(shown), states);
    }

    cli.json(&format!("dlq add {} --yes", ids[0])).await?;
    let status = cli.json("status").await?.remove(0);
    let told = |at: usize| {
        let one = &status["destinations"][at];
        json!([one["name"], one["takes"], one["waiting"], one["dead_letters"]])
    };
    assert_eq!(told(0), json!(["ledger", "everything", 0, 0]));
    assert_eq!(told(1), json!(["notifier", "type=Init*,Succ*", 1, 1]));
    assert_eq!(status["failing"]["count"], 1);
    assert_eq!(cli.json("dlq list --destination notifier").await?[0]["id"], ids[0]);
    assert_eq!(cli.json("dlq redrive --destination notifier --yes").await?, [json!({"moved": 1})]);
    application.take_requests();
    assert_eq!(poll(&notifier, &mut failing).await?, (2, 0));
    assert_eq!(posted_ids(&application), [ids[1].as_str(), &ids[0]]);
    assert!(drain_ids(&ledger).await?.is_empty());
    Ok(())
}

#[tokio::test]
async fn an_event_that_fails_at_more_destinations_than_the_limit_is_listed_whole() -> Result<()> {
    let (rig, application) = (Rig::fanning_out().await?, Application::start().await?);
    let destinations = [rig.destination("a", &[]).await?, rig.destination("b", &[]).await?];
    let ids =
        [payout(&rig, "p", &["Failed"]).await?, payout(&rig, "q", &["Failed"]).await?].concat();
    publish_all(&rig).await?;
    answer(&application, 500)?;
    for destination in &destinations {
        poll(destination, &mut forwarder(destination, &application, &[]).await?).await?;
    }
    let cli = Cli(rig.env(&[]));
    for (from, id) in [(String::new(), &ids[1]), (format!("--from {}", ids[0]), &ids[0])] {
        for contains in ["", "--contains failed"] {
            let rows =
                cli.json(&format!("events list --failing --limit 1 {from} {contains}")).await?;
            assert_eq!(rows.iter().map(|row| &row["id"]).collect::<Vec<_>>(), [id, id]);
        }
    }
    assert_eq!(cli.json("status").await?[0]["failing"]["count"], 2);
    Ok(())
}

#[tokio::test]
async fn tail_shows_the_latest_failures_and_then_each_new_one_however_old_its_event() -> Result<()>
{
    let (rig, application) = (Rig::fanning_out().await?, Application::start().await?);
    let (a, b) = (rig.destination("a", &[]).await?, rig.destination("b", &[]).await?);
    let mut ids = Vec::new();
    for number in 0..11 {
        ids.extend(payout(&rig, &number.to_string(), &["Failed"]).await?);
    }
    publish_all(&rig).await?;
    answer(&application, 500)?;
    let mut at_a = forwarder(&a, &application, &[]).await?;
    for _ in 0..2 {
        poll(&a, &mut at_a).await?;
    }
    let mut tail = Cli(rig.env(&[])).start("events tail --failing")?;
    for id in &ids[1..] {
        let line = tail.line().await?;
        assert!(line.contains(id) && line.contains("a (retrying)"), "{line}");
    }

    poll(&b, &mut forwarder(&b, &application, &[]).await?).await?;
    let mut lines = String::new();
    for _ in 0..10 {
        lines += &tail.line().await?;
    }
    assert!(lines.contains(&ids[0]) && lines.matches("b (retrying)").count() == 10, "{lines}");
    Ok(())
}

#[tokio::test]
async fn a_new_destination_is_filled_and_has_its_own_secret() -> Result<()> {
    let rig = Rig::fanning_out().await?;
    rig.destination("ledger", &[]).await?;
    let ids = payout(&rig, "p", &["Initiated", "Successful"]).await?;
    publish_all(&rig).await?;
    let warehouse = rig.destination("warehouse", &[("Types", "Successful")]).await?;
    let secret = rig.stack.create_secret("warehouse", "generated").await?;
    warehouse.stack.tag_with_secret("secret", &secret).await?;
    let cli = Cli(rig.env(&[]));

    cli.json("replay --since 1h --destination warehouse --yes").await?;
    assert_eq!(drain_ids(&warehouse).await?, ids[1..]);
    let new = cli.run("secret set forward --destination warehouse --generate").await?.text();
    let stored = rig.stack.secrets.get_secret_value().secret_id(secret).send().await?;
    assert_eq!(stored.secret_string(), Some(new.trim()));

    let alone = Cli(rig.env(&[("NIGHTDROP_TOPIC_ARN", "")]));
    for (cli, line, code, explanation) in [
        (&cli, "dlq list --destination warehose", 2, "the nearest is warehouse"),
        (&cli, &format!("replay {} --destination warehouse", ids[0]), 2, "takes type=Successful"),
        (&cli, "replay --type initiated --destination warehouse", 3, "none of these is for"),
        (&cli, "secret set forward", 3, "--destination"),
        (
            &cli,
            "secret set forward --destination warehouse --authorization",
            3,
            "ForwardAuthorization",
        ),
        (&cli, "secret set brass --destination warehouse", 2, "write `forward`"),
        (&cli, &format!("events retry {}", ids[0]), 3, "not waiting for another try"),
        (&alone, "dlq list --destination warehouse", 3, "FanOut"),
    ] {
        let output = cli.run(line).await?;
        assert!(output.code == code && output.stderr.contains(explanation), "{line}: {output:?}");
    }
    Ok(())
}
