//! A retry finds its event by way of the one that first had the key, so that has to last as long.

use anyhow::Result;
use aws_sdk_dynamodb::types::AttributeValue::N;
use jiff::Timestamp;
use nightdrop_tests::cli::Cli;
use nightdrop_tests::proxy::Fault;
use nightdrop_tests::stack::Item;

use super::{acme, conflicts, id, send};
use crate::rig::{ACCEPTED, DUPLICATE, Rig, UNAVAILABLE};
use crate::storage::put_all;

const DAY: i64 = 86_400;
const CREATED: &str = r#"{"payment":"p1","kind":"created"}"#;
const REFUNDED: &str = r#"{"payment":"p1","kind":"refunded"}"#;
const CONFLICTING: &str = r#"{"payment":"p1","kind":"created","amount":2}"#;

/// Brings every expiry that much closer, and does what TTL does.
async fn let_days_pass(rig: &Rig, days: i64) -> Result<()> {
    let expiry = |item: &Item| item.get("expires_at")?.as_n().ok()?.parse::<i64>().ok();
    for mut item in rig.stack.items().await? {
        let Some(expires_at) = expiry(&item).map(|at| at - days * DAY) else { continue };
        if expires_at < Timestamp::now().as_second() {
            let delete = rig.stack.dynamodb.delete_item().table_name(&rig.stack.table);
            delete.key("pk", item["pk"].clone()).send().await?;
        } else {
            item.insert("expires_at".to_owned(), N(expires_at.to_string()));
            put_all(rig, [item]).await?;
        }
    }
    Ok(())
}

#[tokio::test]
async fn a_later_events_retry_is_a_duplicate_for_all_of_its_own_retention() -> Result<()> {
    let rig = Rig::new().await?;
    let mut acme = acme(&rig, "id=/payment type=/kind").await?;
    send(&mut acme, CREATED).await?;
    let_days_pass(&rig, 30).await?;
    assert_eq!(send(&mut acme, REFUNDED).await?.summary(), ACCEPTED);
    let_days_pass(&rig, 34).await?;
    assert_eq!(send(&mut acme, REFUNDED).await?.summary(), DUPLICATE);
    let_days_pass(&rig, 2).await?;
    assert!(rig.stack.items().await?.is_empty());
    Ok(())
}

#[tokio::test]
async fn so_it_is_if_an_erasure_of_the_first_event_lands_just_after_it() -> Result<()> {
    let rig = Rig::new().await?;
    let mut acme = acme(&rig, "id=/payment type=/kind").await?;
    let erase = format!("events erase --yes {}", send(&mut acme, CREATED).await?.id());
    let_days_pass(&rig, 30).await?;
    rig.proxy.break_all("TransactWriteItems", Fault::Fails);
    Cli(rig.env(&[("CUSTOM_NAME", "acme"), ("CUSTOM_SCHEME", "gocardless")])).run(&erase).await?;
    rig.proxy.heal();
    let late_write = rig.proxy.take_requests("TransactWriteItems").remove(0);

    assert_eq!(send(&mut acme, REFUNDED).await?.summary(), ACCEPTED);
    let _refused = rig.stack.call_dynamodb("TransactWriteItems", &late_write).await;
    let_days_pass(&rig, 34).await?;
    assert_eq!(send(&mut acme, REFUNDED).await?.summary(), DUPLICATE);
    Ok(())
}

#[tokio::test]
async fn so_it_is_if_its_retention_starts_only_after_an_outage() -> Result<()> {
    let rig = Rig::new().await?;
    let mut acme = acme(&rig, "id=/payment type=/kind").await?;
    send(&mut acme, CREATED).await?;
    let_days_pass(&rig, 34).await?;
    rig.proxy.break_all("SendMessage", Fault::Fails);
    assert_eq!(send(&mut acme, REFUNDED).await?.summary(), UNAVAILABLE);
    rig.proxy.heal();
    let_days_pass(&rig, 3).await?;
    assert_eq!(rig.sweep().await?["swept"], 1);
    let_days_pass(&rig, 34).await?;
    assert_eq!(send(&mut acme, REFUNDED).await?.summary(), DUPLICATE);
    Ok(())
}

#[tokio::test]
async fn an_open_conflict_outlasts_its_event_and_is_then_admitted_once() -> Result<()> {
    for is_retried_first in [false, true] {
        let rig = Rig::new().await?;
        let mut acme = acme(&rig, "id=/payment type=/kind").await?;
        send(&mut acme, CREATED).await?;
        let_days_pass(&rig, 34).await?;
        for days in [34, 100] {
            assert_eq!(send(&mut acme, CONFLICTING).await?.summary(), DUPLICATE);
            let_days_pass(&rig, days).await?;
        }
        if is_retried_first {
            send(&mut acme, CONFLICTING).await?;
        }
        let admit = format!("conflicts admit --yes {}", id(&conflicts(&rig).await?[0]));
        let status = if is_retried_first { "duplicate" } else { "admitted" };
        assert_eq!(Cli(rig.env(&[])).json(&admit).await?[0]["status"], status);
        assert_eq!(send(&mut acme, CONFLICTING).await?.summary(), DUPLICATE);
        assert_eq!((rig.stack.drain().await?.len(), conflicts(&rig).await?.len()), (2, 0));
    }
    Ok(())
}
