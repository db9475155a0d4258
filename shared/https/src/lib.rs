//! The HTTPS client of Nightdrop's functions: HTTP/1.1 on hyper, rustls and ring.
//!
//! It is made to start cheaply. Mozilla's roots are compiled in, so no bundle is parsed unless
//! `SSL_CERT_FILE` names one. It never follows a redirect.

mod connector;
mod fetch;
mod freeze;
mod tls;
mod url;

use std::time::Duration;

pub use connector::Connector;
pub use fetch::Fetcher;
pub use freeze::steady_now;
use hyper::body::Body;
use hyper_util::rt::TokioExecutor;
pub use url::secure_url;

/// Most servers close an idle connection after about a minute.
const IDLE_TIMEOUT: Duration = Duration::from_secs(50);

/// A pooling client for requests with bodies of type `B`.
pub type Client<B> = hyper_util::client::legacy::Client<Connector, B>;

/// A client that opens its connections with `connector`.
pub fn client<B: Body<Data: Send> + Send>(connector: Connector) -> Client<B> {
    client_with_idle_timeout(connector, IDLE_TIMEOUT)
}

/// Like [`client`], for a server that closes an idle connection soon after `idle_timeout`.
pub fn client_with_idle_timeout<B: Body<Data: Send> + Send>(
    connector: Connector,
    idle_timeout: Duration,
) -> Client<B> {
    hyper_util::client::legacy::Client::builder(TokioExecutor::new())
        .pool_timer(freeze::PoolTimer)
        .pool_idle_timeout(idle_timeout)
        .build(connector)
}

/// An error with its sources, since hyper's own message is only ever "client error (Connect)".
pub fn describe(error: &(dyn std::error::Error + 'static)) -> String {
    let mut causes: Vec<_> = std::iter::successors(Some(error), |error| error.source())
        .map(ToString::to_string)
        .collect();
    causes.dedup();
    causes.join(": ")
}
