//! The history of attempts to deliver an event: what a consumer writes and the CLI reads.
//!
//! It is plumbing, and a crate of its own so that a consumer need not build the store.

mod attempt;
mod keys;
mod ledger;

pub use attempt::{Attempt, Fate};
pub use keys::{FAILING_SHARDS, FailedAt, RETRYING_SHARDS, check_destination, failing_partition};
pub use ledger::{Ledger, Trail};
