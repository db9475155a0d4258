//! What Nightdrop's functions have in common: start-up, secrets, logs and metrics.

#[doc(hidden)]
#[allow(missing_docs, reason = "public only to Nightdrop's own crates")]
pub mod application;
#[doc(hidden)]
#[allow(missing_docs, reason = "public only to Nightdrop's own crates")]
pub mod endpoints;
mod error;
#[doc(hidden)]
pub mod headers;
#[doc(hidden)]
#[allow(missing_docs, reason = "public only to Nightdrop's own crates")]
pub mod keys;
mod log;
mod secret_source;
mod secrets;
#[allow(missing_docs, reason = "public only to Nightdrop's own crates")]
mod token_bucket;
#[doc(hidden)]
#[allow(missing_docs, reason = "public only to Nightdrop's own crates")]
pub mod verifier;
#[allow(missing_docs, reason = "public only to Nightdrop's own crates")]
mod verifier_config;

use std::process::ExitCode;
use std::time::{Duration, SystemTime};

pub use error::Error;
#[doc(hidden)]
pub use log::{BY_PROVIDER, BY_PROVIDER_AND_IN_TOTAL, Dimensions, IN_TOTAL};
pub use log::{Level, Line, Metrics, Unit};
use nightdrop_settings::Settings;
pub use secret_source::SecretSource;
#[doc(hidden)]
pub use secrets::authorization::Authorization;
pub use secrets::{SecretsUnavailable, Snapshot};
#[doc(hidden)]
pub use token_bucket::TokenBucket;

/// Runs a function's `main` with the process's settings, and logs the error that ends it.
///
/// One thread is enough, since Lambda gives a process one invocation at a time.
pub fn start(main: impl AsyncFnOnce(Settings) -> Result<(), Error>) -> ExitCode {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().enable_time().build();
    let outcome = runtime
        .map_err(Error::from)
        .and_then(|runtime| runtime.block_on(main(Settings::from_env())));
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    Line::failure(Level::Error, "the function stopped", error).write_to(std::io::stderr());
    ExitCode::FAILURE
}

/// How long a function can work, and still have time `to_report` before its `deadline`.
///
/// `cargo lambda watch` gives a deadline in 1970, which is taken to be `otherwise` away.
#[doc(hidden)]
pub fn time_to_work(deadline: SystemTime, otherwise: Duration, to_report: Duration) -> Duration {
    let left = deadline.duration_since(SystemTime::now()).unwrap_or(otherwise);
    left - to_report.min(left / 4)
}

/// Fails with advice outside Lambda, where `lambda_runtime` would panic.
pub fn require_lambda(settings: &Settings) -> Result<(), Error> {
    match settings.require("AWS_LAMBDA_RUNTIME_API") {
        Ok(_) => Ok(()),
        Err(error) => Err(format!(
            "{error}; this is a Lambda function, so run it in Lambda or under `cargo lambda watch`"
        )
        .into()),
    }
}
