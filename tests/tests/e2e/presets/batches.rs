//! One event for each item.

use std::ops::Range;

use anyhow::Result;
use nightdrop_tests::cli::Cli;
use nightdrop_tests::proxy::{Fault, Service};
use nightdrop_tests::sender::noisy_json;
use serde_json::{Value, json};

use super::{receiver, sample, sign};
use crate::rig::{ACCEPTED, DUPLICATE, HELD, Rig, UNAVAILABLE};

/// Five subjects take turns.
fn item(number: usize) -> String {
    format!(
        r#"{{"id": "{number}", "type":"payment.sent","amount":1.10,"relationships":{{"payment":{{"data":{{"id":"{}"}}}}}}}}"#,
        number % 5
    )
}

fn batch(numbers: Range<usize>) -> (&'static str, String) {
    // Unit's own library takes only compact JSON, and QuickBooks's signature is as good here.
    (
        "quickbooks",
        format!(r#"{{"data":[ {} ]}}"#, numbers.map(item).collect::<Vec<_>>().join(" , ")),
    )
}

const AS_UNIT: &str = "batch=/data/* id=/id subject=/relationships/payment/data/id";

/// The queue holds each of these once, with its exact text, and each subject's in order.
async fn assert_queued(rig: &Rig, numbers: Range<usize>) -> Result<()> {
    let mut queued = rig.stack.drain().await?;
    queued.sort_by_key(|message| message.envelope.subject.clone());
    let mut expected: Vec<_> = numbers.collect();
    expected.sort_by_key(|number| number % 5);
    assert!(
        queued
            .iter()
            .map(|message| String::from_utf8_lossy(&message.body))
            .eq(expected.into_iter().map(item))
    );
    Ok(())
}

#[tokio::test]
async fn overlapping_batches_double_nothing_and_an_empty_one_queues_nothing() -> Result<()> {
    let rig = Rig::new().await?;
    let vendors =
        sign(&[batch(0..0), batch(0..200), batch(150..250), batch(10..20), batch(7..8)], "")
            .await?;
    let mut receiver = receiver(&rig, "quickbooks", AS_UNIT, &vendors[0].secret).await?;
    for (vendor, expected) in
        vendors.iter().zip([(200, "empty"), ACCEPTED, ACCEPTED, DUPLICATE, DUPLICATE])
    {
        assert_eq!(receiver.deliver(&vendor.genuine.request()).await?.summary(), expected);
    }
    assert_eq!(receiver.log()?.matches(r#""Accepted":1"#).count(), 250);
    assert_queued(&rig, 0..250).await
}

#[tokio::test]
async fn every_item_is_safe_whichever_call_fails() -> Result<()> {
    let vendor = sign(&[batch(0..40)], "").await?.remove(0);
    for (operation, working_calls) in
        [("PutItem", 0), ("PutItem", 17), ("SendMessage", 0), ("SendMessage", 17)]
    {
        for (rig, expected) in [(Rig::holding().await?, HELD), (Rig::new().await?, UNAVAILABLE)] {
            let mut receiver = receiver(&rig, "quickbooks", AS_UNIT, &vendor.secret).await?;
            let mut working = 0..working_calls;
            rig.proxy.plan(move |call| {
                (call == operation && working.next().is_none()).then_some(Fault::Fails)
            });
            assert_eq!(receiver.deliver(&vendor.genuine.request()).await?.summary(), expected);
            assert!(rig.stack.keys("held/").await?.len() <= 1);
            rig.proxy.heal();
            if expected == HELD {
                rig.sweep().await?;
            } else {
                assert_eq!(receiver.deliver(&vendor.genuine.request()).await?.summary(), ACCEPTED);
            }
            assert!(rig.stack.keys("held/").await?.is_empty());
            assert_queued(&rig, 0..40).await?;
        }
    }
    Ok(())
}

#[tokio::test]
async fn while_s3_hangs_a_batch_of_large_items_goes_into_its_records() -> Result<()> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut large = |number| {
        let mut item: Value = serde_json::from_slice(&noisy_json(8000, &mut rng))?;
        (item["id"], item["type"]) = (format!("{number}").into(), "payment.sent".into());
        anyhow::Ok(item)
    };
    let body = json!({ "data": (0..100).map(&mut large).collect::<Result<Vec<_>>>()? });
    let (rig, vendor) =
        (Rig::holding().await?, sign(&[("unit", body.to_string())], "").await?.remove(0));
    let mut receiver = receiver(&rig, "unit", "", &vendor.secret).await?;
    rig.proxy.take_down(Service::S3, Fault::Hangs);
    assert_eq!(receiver.deliver(&vendor.genuine.request()).await?.summary(), ACCEPTED);
    assert_eq!(rig.stack.drain().await?.len(), 100);
    Ok(())
}

#[tokio::test]
async fn items_wait_behind_one_whose_put_fails_even_for_a_sweep_before_the_retry() -> Result<()> {
    let items = [0, 5, 10].map(item);
    let body = ("quickbooks", format!(r#"{{"data":[{}]}}"#, items.join(",")));
    let (rig, vendor) = (Rig::new().await?, sign(&[body], "").await?.remove(0));
    let mut receiver = receiver(&rig, "quickbooks", AS_UNIT, &vendor.secret).await?;
    let mut first = None;
    rig.proxy.stand_in_by_request(move |call, put| {
        let key = &put["Item"]["pk"];
        (call == "PutItem" && first.get_or_insert(key.clone()) == key)
            .then(|| (500, "{}".to_owned()))
    });
    assert_eq!(receiver.deliver(&vendor.genuine.request()).await?.summary(), UNAVAILABLE);
    rig.proxy.heal();
    rig.sweep().await?;
    assert_eq!(receiver.deliver(&vendor.genuine.request()).await?.summary(), ACCEPTED);
    assert_eq!(rig.queued_bodies().await?, items.map(String::into_bytes));
    Ok(())
}

#[tokio::test]
async fn a_retry_of_one_subjects_long_batch_goes_on_where_the_last_attempt_stopped() -> Result<()> {
    let items: Vec<_> = (0..60).map(|number| item(number * 5)).collect();
    let body = ("quickbooks", format!(r#"{{"data":[{}]}}"#, items.join(",")));
    let vendor = sign(&[body], "").await?.remove(0);
    for options in [AS_UNIT, &AS_UNIT.replace("id=/id", "id= dedupe-seconds=3600")] {
        let rig = Rig::new().await?;
        let mut receiver = receiver(&rig, "quickbooks", options, &vendor.secret).await?;
        let mut working = 0..40;
        rig.proxy.plan(move |call| {
            (call == "PutItem" && working.next().is_none()).then_some(Fault::Fails)
        });
        assert_eq!(receiver.deliver(&vendor.genuine.request()).await?.summary(), UNAVAILABLE);
        rig.proxy.heal();
        rig.proxy.take_calls();
        assert_eq!(receiver.deliver(&vendor.genuine.request()).await?.summary(), ACCEPTED);
        // It looks for the first, and then for all at once.
        assert_eq!(rig.proxy.take_requests("GetItem").len(), 1 + items.len(), "{options}");
        assert!(rig.queued_bodies().await?.iter().eq(items.iter().map(String::as_bytes)));
    }
    Ok(())
}

#[tokio::test]
async fn whatever_meets_a_batch_past_the_limit_names_the_limit() -> Result<()> {
    const LIMIT: &str = "the limit of 1000 items";
    let rig = Rig::new().await?;
    let mut vendors = sign(&[batch(0..1001), sample("adyen")], "").await?;
    let one =
        serde_json::from_str::<Value>(&vendors[1].genuine.body)?["notificationItems"][0].take();
    vendors[1].genuine.body = json!({ "notificationItems": vec![one; 1001] }).to_string();

    let cases = [("quickbooks", AS_UNIT, ACCEPTED), ("adyen", "", (401, "batch_too_large"))];
    for ((name, options, expected), vendor) in cases.into_iter().zip(&vendors) {
        let mut receiver = receiver(&rig, name, options, &vendor.secret).await?;
        let answer = receiver.deliver(&vendor.genuine.request()).await?;
        assert_eq!(answer.summary(), expected);
        assert!(answer.status == 200 || answer.body.to_string().contains(LIMIT));
        let line = receiver.log_lines()?.pop().unwrap_or_default();
        assert!(line["level"] == "WARN" && line["OversizedBatch"] == 1, "{line}");
        assert!(line.to_string().contains(LIMIT), "{line}");

        let settings =
            [("CUSTOM_NAME", name), ("CUSTOM_SCHEME", options), ("CUSTOM_SECRET", &vendor.secret)];
        let (cli, event) = (Cli(rig.env(&settings)), vendor.genuine.request().to_event());
        let output = cli.run_with(&format!("verify {name} -"), event.as_bytes()).await?;
        assert!((output.text() + &output.stderr).contains(LIMIT), "{}", output.stderr);
    }
    assert_eq!(rig.only_message().await?.body, vendors[0].genuine.body.as_bytes());
    Ok(())
}

#[tokio::test]
async fn a_held_batch_is_one_object_and_a_damaged_one_blocks_nothing() -> Result<()> {
    let (rig, vendor) = (Rig::holding().await?, sign(&[batch(0..250)], "").await?.remove(0));
    let mut receiver = receiver(&rig, "quickbooks", AS_UNIT, &vendor.secret).await?;
    rig.proxy.take_down(Service::DynamoDb, Fault::Fails);
    assert_eq!(receiver.deliver(&vendor.genuine.request()).await?.summary(), HELD);
    let key = rig.stack.keys("held/").await?.concat();
    assert!(rig.stack.object(&key).await?.starts_with(br#"{"format":2,"objects":[["held/"#));

    rig.proxy.heal();
    let damaged = "held/-019b76da-a800-7000-8000-000000000000.quickbooks";
    rig.stack.put_object(damaged, b"nonsense".into()).await?;
    let mut sweeper = rig.sweeper().await?;
    sweeper.timeout = std::time::Duration::from_secs(55);
    let outcome = sweeper.invoke("{}").await;
    assert!(format!("{outcome:?}{}", sweeper.log()?).contains(damaged));
    assert_eq!(rig.stack.keys("held/").await?, [damaged]);
    assert_queued(&rig, 0..250).await
}

#[tokio::test]
async fn later_events_wait_behind_a_held_batch_that_cannot_be_unpacked_yet() -> Result<()> {
    let (rig, vendors) = (Rig::holding().await?, sign(&[batch(0..10), batch(10..20)], "").await?);
    let mut receiver = receiver(&rig, "quickbooks", AS_UNIT, &vendors[0].secret).await?;
    // The first receiver remembers that DynamoDB was down.
    let mut stored_only = self::receiver(&rig, "quickbooks", AS_UNIT, &vendors[0].secret).await?;
    rig.proxy.take_down(Service::DynamoDb, Fault::Fails);
    assert_eq!(receiver.deliver(&vendors[0].genuine.request()).await?.summary(), HELD);
    rig.proxy.heal();
    rig.proxy.take_down(Service::Sqs, Fault::Fails);
    assert_eq!(stored_only.deliver(&vendors[1].genuine.request()).await?.summary(), HELD);

    rig.proxy.heal();
    rig.proxy.plan(|call| (call == "PutObject").then_some(Fault::Fails));
    assert!(rig.sweep().await.is_err());
    assert!(rig.stack.drain().await?.is_empty());
    rig.proxy.heal();
    rig.sweep().await?;
    assert_queued(&rig, 0..20).await
}

#[tokio::test]
async fn one_forged_adyen_item_has_the_whole_delivery_refused() -> Result<()> {
    let rig = Rig::new().await?;
    let vendors = sign(&[sample("adyen"), sample("adyen")], "").await?;
    let mut receiver = receiver(&rig, "adyen", "", &vendors[0].secret).await?;
    let item = |body: &str| {
        serde_json::from_str::<Value>(body).map(|body| body["notificationItems"][0].clone())
    };
    let [first, second, forged] = [
        item(&vendors[0].genuine.body)?,
        item(&vendors[1].genuine.body)?,
        item(&vendors[1].forged.body)?,
    ];
    let unsigned = json!({"NotificationRequestItem": {"pspReference": "1"}});
    for (items, status) in [
        (json!([first, forged]), 401),
        (json!([forged, first]), 401),
        (json!([first, unsigned]), 401),
        (json!([first, 1]), 401),
        (json!([]), 401),
        (json!([first, second, first]), 200),
    ] {
        assert!(rig.stack.items().await?.is_empty());
        let mut request = vendors[0].genuine.request();
        request.body = json!({ "notificationItems": items }).to_string().into();
        assert_eq!(receiver.deliver(&request).await?.status, status);
    }
    assert_eq!(rig.stack.drain().await?.len(), 2);
    Ok(())
}

#[tokio::test]
async fn each_item_has_its_own_identity_and_what_is_no_batch_is_one_event() -> Result<()> {
    let rig = Rig::new().await?;
    let entities = json!({"entities": [{"name": "Payment", "id": "1", "operation": "Create", "lastUpdated": "2026-03-04T10:00:00-0700"}]});
    let older = json!({"eventNotifications": [{"realmId": "a", "dataChangeEvent": entities}, {"realmId": "b", "dataChangeEvent": entities}]});
    let cases = [
        (("quickbooks", older.to_string()), "Payment.Create a.1, Payment.Create b.1"),
        (("marqeta", r#"{"pings":[{"token":"t"}],"cardtransitions":[{"token":"t","type":"state.activated","card_token":"c"}]}"#.to_owned()), "cardtransitions.state.activated c, pings t"),
        (("unit", r#"{"data":{"id":"1","type":"payment.sent"}}"#.to_owned()), "payment.sent "),
        (("xero", r#"{"events":"none"}"#.to_owned()), "unknown "),
    ];
    for (((name, _), expected), vendor) in
        cases.iter().zip(sign(&cases.clone().map(|(body, _)| body), "").await?)
    {
        let options = if expected.starts_with("unknown") { AS_UNIT } else { "" };
        receiver(&rig, name, options, &vendor.secret)
            .await?
            .deliver(&vendor.genuine.request())
            .await?;
        let label = |message: nightdrop_tests::stack::Queued| {
            format!(
                "{} {}",
                message.envelope.event_type,
                message.envelope.subject.unwrap_or_default()
            )
        };
        let mut labels: Vec<_> = rig.stack.drain().await?.into_iter().map(label).collect();
        labels.sort();
        assert_eq!(labels.join(", "), *expected);
    }
    Ok(())
}
