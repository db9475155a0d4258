//! Fetches the events that a provider never delivered, from its own list of past events.
//!
//! This is what `nightdrop catch-up` and the collector share, and is no interface for other programs.
//! `catch_up.rs` has the steps in their order, and `trust.rs` what keeps them from paying twice.
#![doc(hidden)]
#![allow(missing_docs, reason = "public only to the collector and the CLI")]

mod accounts;
mod api_client;
mod api_key;
mod catch_up;
mod checks;
mod error;
mod event_facts;
mod key_store;
mod listed_provider;
mod missing;
mod other_receivers;
mod pages;
mod pointer;
mod schedule;
mod trust;
mod types;
mod webhooks;

pub use api_key::{ApiKey, ApiUrl};
pub use catch_up::{CatchUp, MissingEvent, Search};
pub use checks::{Check, Checks};
pub use error::Error;
pub use key_store::{KeyStore, StoredKey};
pub use listed_provider::ListedProvider;
pub use missing::{Missing, Tally};
pub use schedule::Collection;
pub use types::Types;
