//! Reading secrets from Secrets Manager, and keeping them fresh.

pub(crate) mod authorization;
pub(crate) mod cache;
pub(crate) mod manager;
mod snapshot;
pub(crate) mod versions;

pub use self::snapshot::{SecretsUnavailable, Snapshot};
