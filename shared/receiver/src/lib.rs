//! The Lambda function behind each of Nightdrop's webhook URLs.
//!
//! A receiver's whole `main` is:
//!
//! ```no_run
//! fn main() -> std::process::ExitCode {
//!     nightdrop_receiver::run(nightdrop_receiver::providers::brass)
//! }
//! ```

mod answer;
mod aside;
#[allow(missing_docs, reason = "public only to the simulation")]
mod course;
mod delivery_log;
mod endpoints;
#[allow(missing_docs, reason = "public only to the simulation")]
mod epilogue;
mod gate;
#[allow(missing_docs, reason = "public only to the simulation")]
mod gateway;
mod intake;
#[allow(missing_docs, reason = "public only to the simulation")]
mod receiver;

use std::process::ExitCode;

use nightdrop_aws::Aws;
pub use nightdrop_verify::providers;

use crate::course::{Course, Full, Plain};
use crate::endpoints::Endpoints;
use crate::receiver::Receiver;
use nightdrop_settings::{SettingError, Settings};
use nightdrop_verify::Provider;

/// What the simulation drives in Lambda's place.
#[doc(hidden)]
pub mod internal {
    pub use crate::gateway::Request;
    /// A provider's own receiver.
    pub type Receiver = crate::receiver::Receiver<crate::course::Plain>;
}

/// Receives one provider's deliveries until Lambda ends the process. A bad setting ends it at once.
///
/// So does a provider with batches or fetched keys, which takes [`run_custom`].
pub fn run(provider: providers::Constructor) -> ExitCode {
    serve::<Plain>(|settings| {
        let provider = Some(provider(settings)?).filter(|provider| !provider.needs_full_receiver());
        provider.ok_or_else(|| {
            SettingError::new(
                "CUSTOM_SCHEME",
                "has batches or fetched keys; call run_custom in place of run",
            )
        })
    })
}

/// Receives the deliveries of the provider that `CUSTOM_NAME` and `CUSTOM_SCHEME` describe, like [`run`].
pub fn run_custom() -> ExitCode {
    serve::<Full>(providers::custom)
}

fn serve<C: Course>(
    provider: impl FnOnce(&Settings) -> Result<Provider, SettingError>,
) -> ExitCode {
    nightdrop_lambda::start(async |settings| {
        let receiver =
            Receiver::<C>::new(provider(&settings)?, &settings, Aws::for_function(&settings)?)?;
        nightdrop_lambda::require_lambda(&settings)?;
        receiver.warm_up().await;

        gateway::serve(
            async |request| receiver.answer(&request).await,
            async |epilogue| receiver.finish(epilogue).await,
        )
        .await
    })
}

/// Receives the deliveries of every endpoint under `NIGHTDROP_ENDPOINTS`, like [`run`].
pub fn run_endpoints() -> ExitCode {
    nightdrop_lambda::start(async |settings| {
        let endpoints = Endpoints::new(&settings, Aws::for_function(&settings)?)?;
        nightdrop_lambda::require_lambda(&settings)?;
        endpoints.warm_up().await;

        gateway::serve(
            async |request| endpoints.answer(&request).await,
            async |epilogue| endpoints.finish(epilogue).await,
        )
        .await
    })
}
