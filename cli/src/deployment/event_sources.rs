//! Lambda's event source mappings, which are what reads a queue.

use std::time::Duration;

use anyhow::{Result, bail};
use aws_sdk_lambda::Client;
use jiff::Timestamp;
use nightdrop_aws::{CallError, queue_url_of};

use super::context::Deployment;

const POLL_INTERVAL: Duration = Duration::from_secs(2);
/// A change usually takes a minute at most.
const MAX_POLLS: u32 = 90;

/// Those of every queue in the account, which takes one call where each queue would take its own.
pub(crate) struct EventSources {
    client: Client,
    all: Vec<EventSource>,
}

pub(crate) struct EventSource {
    id: String,
    queue_url: String,
    /// Whether it is off, or on its way there.
    is_paused: bool,
    is_changing: bool,
    changed_at: Option<Timestamp>,
}

impl EventSources {
    pub(crate) async fn list(deployment: &Deployment) -> Result<Self> {
        let (client, main) =
            (Client::new(deployment.sdk().await?), deployment.resources()?.queue_url);
        let listed =
            client.list_event_source_mappings().into_paginator().items().send().try_collect().await;
        let listed =
            listed.map_err(|error| CallError::new("lambda:ListEventSourceMappings", &error))?;
        let sources = listed
            .into_iter()
            .filter(|mapping| mapping.state() != Some("Deleting"))
            .filter_map(|mapping| {
                Some(EventSource {
                    queue_url: queue_url_of(
                        mapping.event_source_arn().filter(|arn| arn.contains(":sqs:"))?,
                        &main,
                    )?,
                    is_paused: is_off(mapping.state()),
                    is_changing: is_changing(mapping.state()),
                    changed_at: mapping.last_modified.and_then(super::sdk::timestamp),
                    id: mapping.uuid?,
                })
            });
        Ok(Self { all: sources.collect(), client })
    }

    pub(crate) fn of<'a>(&'a self, queue_url: &'a str) -> impl Iterator<Item = &'a EventSource> {
        // A queue has URLs on several hosts, which all end in its account and its name.
        let ending = |url: &'a str| url.rsplit('/').take(2);
        self.all.iter().filter(move |source| ending(&source.queue_url).eq(ending(queue_url)))
    }

    /// Since when all that read the queue have been off, if any read it and all are.
    pub(crate) fn paused_since(&self, queue_url: &str) -> Option<Timestamp> {
        let since = |source: &EventSource| {
            source.is_paused.then(|| source.changed_at.unwrap_or_else(Timestamp::now))
        };
        self.of(queue_url).map(since).collect::<Option<Vec<_>>>()?.into_iter().max()
    }

    /// Returns, once Lambda has made the change, whether one was needed.
    pub(crate) async fn set_paused(&self, source: &EventSource, is_paused: bool) -> Result<bool> {
        // Lambda refuses a change while another is under way, and may not say where that leads.
        let was_paused =
            if source.is_changing { self.await_change(source).await? } else { source.is_paused };
        if was_paused != is_paused {
            let update =
                self.client.update_event_source_mapping().uuid(&source.id).enabled(!is_paused);
            update
                .send()
                .await
                .map_err(|error| CallError::new("lambda:UpdateEventSourceMapping", &error))?;
            self.await_change(source).await?;
        }
        Ok(was_paused != is_paused)
    }

    /// Returns whether it is paused then.
    async fn await_change(&self, source: &EventSource) -> Result<bool> {
        for _ in 0..MAX_POLLS {
            let mapping = self.client.get_event_source_mapping().uuid(&source.id).send().await;
            let mapping =
                mapping.map_err(|error| CallError::new("lambda:GetEventSourceMapping", &error))?;
            if !is_changing(mapping.state()) {
                return Ok(is_off(mapping.state()));
            }
            tokio::time::sleep(POLL_INTERVAL).await;
        }
        bail!("Lambda is still changing what reads the queue; run this again")
    }
}

fn is_off(state: Option<&str>) -> bool {
    matches!(state, Some("Disabled" | "Disabling"))
}

fn is_changing(state: Option<&str>) -> bool {
    matches!(state, Some("Creating" | "Enabling" | "Disabling" | "Updating"))
}
