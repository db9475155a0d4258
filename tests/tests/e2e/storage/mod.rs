//! What is stored, and what can be done with it later.

mod format;
mod history;
mod large;
mod released;
mod snapshot;
mod sweeper;

use anyhow::Result;
use aws_sdk_dynamodb::types::AttributeValue::{B, N, S};
use aws_sdk_dynamodb::types::{PutRequest, WriteRequest};
use jiff::Timestamp;
use nightdrop_aws::Aws;
use nightdrop_store::{Resources, Store};
use nightdrop_tests::emulator::sdk_config;
use nightdrop_tests::stack::Item;

use crate::rig::Rig;

pub(crate) fn store(rig: &Rig) -> Result<Store> {
    let settings = rig.env(&[]).into_iter().collect();
    let resources = Resources::from_settings(&settings)?;
    Ok(Store::new(&Aws::from(sdk_config(settings.require("AWS_ENDPOINT_URL")?)?), resources))
}

/// An unqueued record in format 1, written out by hand. Event `n` was received `n` ms into 2026.
pub(crate) fn format_1_item(n: u64, source: &str, body: &[u8]) -> Item {
    let time = 1_767_225_600_000 + n;
    let shard = n % 32;
    let sha256 = ring::digest::digest(&ring::digest::SHA256, body);
    let attributes = [
        ("pk", S(format!("{source}:body:{}", hex::encode(sha256)))),
        ("format", N("1".to_owned())),
        ("id", S(format!("{:08x}-{:04x}-7000-8000-{shard:012x}", time >> 16, time & 0xffff))),
        ("source", S(source.to_owned())),
        ("type", S("test".to_owned())),
        ("sha256", B(sha256.as_ref().into())),
        ("body", B(body.into())),
        ("shard", S(shard.to_string())),
        ("source_shard", S(format!("{source}:{shard}"))),
        ("unqueued", S(shard.to_string())),
    ];
    attributes.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

pub(crate) async fn put_all(rig: &Rig, items: impl IntoIterator<Item = Item>) -> Result<()> {
    let mut writes = Vec::new();
    for item in items {
        writes.push(
            WriteRequest::builder()
                .put_request(PutRequest::builder().set_item(Some(item)).build()?)
                .build(),
        );
    }
    for chunk in writes.chunks(25) {
        let output = rig
            .stack
            .dynamodb
            .batch_write_item()
            .request_items(&rig.stack.table, chunk.to_vec())
            .send()
            .await?;
        assert!(output.unprocessed_items.unwrap_or_default().is_empty());
    }
    Ok(())
}

/// Has a record's event received at `time`, and returns its new id.
pub(crate) fn backdate(item: &mut Item, time: Timestamp) -> String {
    let (id, time) = (item["id"].as_s().cloned().unwrap_or_default(), time.as_millisecond());
    let id = format!("{:08x}-{:04x}{}", time >> 16, time & 0xffff, &id[13..]);
    item.insert("id".to_owned(), S(id.clone()));
    id
}
