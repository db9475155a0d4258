//! `events` and `replay`.

use anyhow::{Context, Result};
use aws_sdk_dynamodb::types::AttributeValue::S;
use jiff::{SignedDuration, Timestamp};
use nightdrop_tests::cli::Cli;
use nightdrop_tests::proxy::Fault;
use nightdrop_tests::sender::Sender;
use serde_json::Value;
use tokio::io::{AsyncBufReadExt, BufReader};

use crate::rig::{Rig, bridgpay_event};
use crate::storage::{backdate, format_1_item, put_all};

/// Three BridgPay events and then one of Brass's.
async fn history(rig: &Rig) -> Result<Vec<String>> {
    let events = [("Initiated", "a"), ("Successful", "a"), ("Initiated", "b")]
        .map(|(event, payout)| bridgpay_event(event, payout));
    let ids =
        [rig.enqueue(Sender::BridgPay, &events).await?, rig.enqueue(Sender::Brass, &["{}"]).await?]
            .concat();
    rig.stack.drain().await?;
    Ok(ids)
}

#[tokio::test]
async fn events_are_listed_newest_first_by_filter_and_by_page() -> Result<()> {
    let rig = Rig::new().await?;
    let (ids, cli) = (history(&rig).await?, Cli(rig.env(&[])));
    for (filters, expected) in [
        ("", &[3, 2, 1, 0][..]),
        ("--provider BridgPay --since 1h", &[2, 1, 0]),
        ("--type initiated", &[2, 0]),
        ("--subject a", &[1, 0]),
        ("--until 1h", &[]),
        ("--limit 2", &[3, 2]),
        (&format!("--limit 2 --from {}", ids[1]), &[1, 0]),
    ] {
        let listed: Vec<_> = cli
            .json(&format!("events list {filters}"))
            .await?
            .iter()
            .map(|event| event["id"].clone())
            .collect();
        assert_eq!(
            listed,
            expected.iter().map(|at: &usize| Value::from(ids[*at].as_str())).collect::<Vec<_>>(),
            "{filters}"
        );
    }
    let page = cli.run("events list --limit 2").await?;
    assert!(
        page.text().starts_with("RECEIVED ")
            && page.text().lines().count() == 3
            && page.stderr.contains(&ids[1]),
        "{page:?}"
    );
    assert!(!rig.proxy.take_calls().contains(&"Scan".to_owned()));
    Ok(())
}

#[tokio::test]
async fn tail_shows_each_event_once_as_it_comes() -> Result<()> {
    let rig = Rig::new().await?;
    let mut expected = history(&rig).await?;
    let mut tail = Cli(rig.env(&[])).command("events tail --json")?.spawn()?;
    let mut lines = BufReader::new(tail.stdout.take().context("no output")?).lines();
    for at in 0..6 {
        if at >= expected.len() {
            expected.extend(rig.enqueue(Sender::Brass, &[at.to_string()]).await?);
        }
        let line = tokio::time::timeout(nightdrop_tests::PATIENCE, lines.next_line())
            .await??
            .context("tail ended")?;
        assert_eq!(serde_json::from_str::<Value>(&line)?["id"], expected[at]);
    }
    Ok(())
}

#[tokio::test]
async fn tail_shows_an_event_that_was_held_and_reads_no_payload_twice() -> Result<()> {
    let rig = Rig::new().await?;
    let ids = rig.enqueue(Sender::Brass, &["other", "wanted"]).await?;
    let mut tail = Cli(rig.env(&[])).start("events tail --contains wanted")?;
    assert!(tail.line().await?.contains(&ids[1]));
    rig.proxy.take_calls();

    let mut held = format_1_item(0, "brass", b"wanted late");
    let id = backdate(&mut held, Timestamp::now() - SignedDuration::from_mins(5));
    put_all(&rig, [held.clone()]).await?;
    assert!(tail.line().await?.contains(&id));
    for read in rig.proxy.take_requests("GetItem") {
        assert_eq!(read["Key"]["pk"]["S"].as_str(), held["pk"].as_s().ok().map(String::as_str));
    }
    Ok(())
}

#[tokio::test]
async fn pages_of_a_search_in_the_payloads_share_no_event() -> Result<()> {
    let rig = Rig::new().await?;
    put_all(&rig, (0..101).map(|n| format_1_item(n, "brass", format!("n{n}").as_bytes()))).await?;
    let page = Cli(rig.env(&[])).run("events list --contains n --limit 100").await?;
    let next = page.stderr.split("--from ").nth(1).context("no next page")?.trim();
    assert!(page.text().lines().count() == 100 && !page.text().contains(next), "{next}");
    Ok(())
}

#[tokio::test]
async fn show_gives_exact_bytes_raw_and_no_control_character_otherwise() -> Result<()> {
    let rig = Rig::new().await?;
    let cli = Cli(rig.env(&[]));
    for body in [
        "\u{feff}{\r\n\t\"event\":\"a\u{202e}b\",\"x\":\"\u{9b}2J\\u001b\"}\n",
        "\x1b]0;title\x07\rnot JSON",
    ] {
        let id = rig.enqueue(Sender::Brass, &[body]).await?.remove(0);
        assert_eq!(
            cli.run(&format!("events show {} --raw", id.to_uppercase())).await?.stdout,
            body.as_bytes()
        );
        for line in [
            format!("events show {id}"),
            format!("events show {id} --json"),
            "events list".to_owned(),
        ] {
            let text = cli.run(&line).await?.text();
            assert!(
                text.contains(&id)
                    && !text.contains(|c: char| c != '\n' && (c.is_control() || c == '\u{202e}')),
                "{text:?}"
            );
        }
        let shown = cli.json(&format!("events show {id}")).await?.remove(0);
        assert_eq!(
            shown["message"],
            serde_json::from_str::<Value>(&rig.only_message().await?.text)?
        );
    }
    Ok(())
}

#[tokio::test]
async fn replay_previews_asks_and_then_queues_under_the_same_id() -> Result<()> {
    let rig = Rig::new().await?;
    let (ids, cli) = (history(&rig).await?, Cli(rig.env(&[])));
    assert_eq!(cli.json("replay --subject a --dry-run").await?.len(), 2);
    let unconfirmed = cli.run_with("replay --subject a", b"y\n").await?;
    assert!(unconfirmed.code == 2 && unconfirmed.stderr.contains("--yes"));
    assert_eq!(
        cli.run(&format!("replay {} 7fffffff-ffff-7000-8000-000000000000 --yes", ids[0]))
            .await?
            .code,
        3
    );
    assert!(rig.stack.drain().await?.is_empty());

    for line in
        ["replay --subject a --yes".to_owned(), format!("replay {1} {0} {1} -y", ids[0], ids[1])]
    {
        cli.json(&line).await?;
        let replayed = rig.stack.drain().await?;
        assert!(replayed.iter().all(|message| message.envelope.replayed_at.is_some()));
        assert_eq!(
            replayed.into_iter().map(|message| message.envelope.id).collect::<Vec<_>>(),
            ids[..2]
        );
    }
    Ok(())
}

#[tokio::test]
async fn replay_passes_a_bad_record_keeps_order_and_names_only_the_rest() -> Result<()> {
    let rig = Rig::new().await?;
    let mut items: Vec<_> =
        (0..5).map(|n| format_1_item(n, "brass", n.to_string().as_bytes())).collect();
    for (item, subject) in items.iter_mut().zip(["a", "a", "b", "b", "a"]) {
        item.insert("subject".to_owned(), S(subject.to_owned()));
    }
    let sha256 = items[1].remove("sha256").context("no checksum")?;
    items[2].insert("body_s3".to_owned(), S(format!("s3://{}/2", rig.stack.bucket)));
    rig.stack.put_object("2", b"2".to_vec()).await?;
    put_all(&rig, items.clone()).await?;

    let cli = Cli(rig.env(&[]));
    rig.proxy.break_all("GetObject", Fault::Fails);
    let output = cli.run("replay --provider brass --yes").await?;
    assert!(output.code == 4 && output.stderr.contains("replayed 2 of 5"), "{output:?}");
    assert_eq!(rig.queued_bodies().await?, [b"0", b"4"]);

    rig.proxy.heal();
    items[1].insert("sha256".to_owned(), sha256);
    put_all(&rig, items).await?;
    cli.json(output.stderr.rsplit("run: nightdrop").next().context("no command")?).await?;
    let mut rest = rig.queued_bodies().await?;
    assert!(rest.iter().any(|body| body == b"1"));
    rest.retain(|body| body != b"1");
    assert_eq!(rest, [b"2", b"3"]);
    Ok(())
}
