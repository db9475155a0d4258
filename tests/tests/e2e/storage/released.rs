//! What each release stored opens whole, and a repeat of it is still a duplicate.

use anyhow::{Context, Result};
use nightdrop_message::{Message, ObjectRef};
use nightdrop_tests::application::Application;
use nightdrop_tests::cli::Cli;
use nightdrop_tests::fixtures::{self, Fixture};
use nightdrop_tests::poller::sqs_event;
use serde_json::json;

use crate::forwarder::forwarder;
use crate::rig::{DUPLICATE, Rig};

/// Keeps Paynetics's repeats within their window, however old the fixtures are.
const TEN_YEARS: [(&str, &str); 2] =
    [("NIGHTDROP_RETENTION_DAYS", "3650"), ("PAYNETICS_DEDUPE_SECONDS", "315360000")];

async fn restore(fixtures: &[Fixture]) -> Result<Rig> {
    let rig = Rig::new().await?;
    for fixture in fixtures {
        let mut item = fixture.item.clone();
        if let Some(expiry) = item.get_mut("expires_at") {
            *expiry = json!({"N": "4102444800"});
        }
        rig.stack
            .call_dynamodb("PutItem", &json!({"TableName": rig.stack.table, "Item": item}))
            .await?;
        if let Some(ObjectRef { bucket, key }) =
            fixture.object.as_deref().and_then(ObjectRef::parse)
        {
            let s3 = rig.stack.s3()?;
            s3.create_bucket().bucket(&bucket).send().await?;
            s3.put_object().bucket(bucket).key(key).body(fixture.bytes().into()).send().await?;
        }
    }
    Ok(rig)
}

fn id(fixture: &Fixture) -> &str {
    fixture.item["id"]["S"].as_str().unwrap_or_default()
}

#[test]
fn the_fixtures_hold_every_kind_of_record() -> Result<()> {
    let fixtures = fixtures::releases()?.concat();
    for attribute in ["body", "body_zstd", "body_s3", "dataref", "unqueued", "expires_at", "time"] {
        assert!(
            fixtures.iter().any(|fixture| fixture.item.get(attribute).is_some()),
            "{attribute}"
        );
    }
    assert!(fixtures.iter().any(|fixture| fixture.item["pk"].to_string().contains('#')));
    Ok(())
}

#[tokio::test]
async fn released_records_open_whole_and_give_the_released_messages() -> Result<()> {
    for fixtures in fixtures::releases()? {
        let rig = restore(&fixtures).await?;
        let cli = Cli(rig.env(&[]));
        for fixture in &fixtures {
            let shown = cli.run(&format!("events show {} --raw", id(fixture))).await?;
            assert!(shown.stdout == fixture.bytes(), "{}: {}", id(fixture), shown.stderr);
        }

        rig.sweep().await?;
        let swept = rig.stack.drain().await?;
        cli.json("replay --since 2026-01-01 --yes").await?;
        let replayed = rig.stack.drain().await?;
        let unqueued = fixtures.iter().filter(|fixture| fixture.item.get("unqueued").is_some());
        assert_eq!((swept.len(), replayed.len()), (unqueued.count(), fixtures.len()));
        for message in swept.into_iter().chain(replayed) {
            let fixture = fixtures.iter().find(|fixture| id(fixture) == message.envelope.id);
            let fixture = fixture.context("a message that was never stored")?;
            let replay =
                message.envelope.replayed_at.map(|time| format!(r#""replayedat":"{time:.3}","#));
            let text = message.text.replacen(&replay.unwrap_or_default(), "", 1);
            assert_eq!((&text, &message.group), (&fixture.message, &fixture.group));
        }
    }
    Ok(())
}

#[tokio::test]
async fn a_repeat_of_each_released_event_is_a_duplicate() -> Result<()> {
    for fixtures in fixtures::releases()? {
        let rig = restore(&fixtures).await?;
        rig.sweep().await?;
        rig.stack.drain().await?;
        for fixture in &fixtures {
            let mut receiver = fixture.receiver(&rig.stack, rig.env(&TEN_YEARS)).await?;
            let answer = receiver.deliver(&fixture.delivery()).await?;
            // A body that returned after its window belongs to the later of its events.
            let latest = fixtures.iter().rfind(|other| other.body == fixture.body);
            assert_eq!((answer.summary(), Some(answer.id())), (DUPLICATE, latest.map(id)));
        }
        assert!(rig.stack.drain().await?.is_empty());
    }
    Ok(())
}

#[tokio::test]
async fn released_messages_reach_a_consumer_whole() -> Result<()> {
    for fixtures in fixtures::releases()? {
        let (rig, application) = (restore(&fixtures).await?, Application::start().await?);
        let mut forwarder = forwarder(&rig, &application, &[]).await?;
        for fixture in &fixtures {
            let message = aws_sdk_sqs::types::Message::builder()
                .message_id("m")
                .receipt_handle("r")
                .body(&fixture.message);
            forwarder.invoke_json(&sqs_event(&[message.build()])).await?;
            let request = application.take_requests().pop().context("nothing was forwarded")?;
            let forwarded = Message::decode(str::from_utf8(request.body())?)?;

            let bytes = fixture.bytes();
            let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes).trim_ascii();
            let expected = if forwarded.data.is_json() { json } else { &bytes };
            assert!(forwarded.data.bytes() == Some(expected), "{}", id(fixture));
            assert_eq!(forwarded.envelope, Message::decode(&fixture.message)?.envelope);
        }
    }
    Ok(())
}
