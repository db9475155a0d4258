//! Verifies, signs and identifies payment providers' webhooks.
//!
//! This crate is pure: no I/O, no async, and the clock and any fetched keys are arguments. Only [`Provider::verify`]
//! makes a [`Verified`], and only that can become the [`Event`] which storage takes, so a skipped
//! check does not compile. The one exception is hidden, and is for what is fetched from a provider's own API.
//!
//! ```
//! use nightdrop_verify::{Delivery, HeaderMap, Secret, Secrets, Settings, Timestamp, providers};
//!
//! let brass = providers::brass(&Settings::default())?;
//! let secrets = Secrets::new(Secret::new("a secret")?, None);
//! let body = br#"{"event":"payable.completed","data":{"id":"pay_1"}}"#;
//!
//! let mut headers = HeaderMap::new();
//! headers.insert("x-brass-signature", "d690805e471cbead6d95c55d5b6a772086ef08488b62678ef8f2a4bb854bae0c".parse()?);
//!
//! let verified = brass.verify(&Delivery::new(&headers, body), &secrets, Timestamp::now())?;
//! let event = brass.identify(verified);
//! assert_eq!(event.event_type(), "payable.completed");
//! assert_eq!(event.subject(), Some("pay_1"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Whoever leaves out the check has nothing to identify. This compiles:
//!
//! ```
//! # use nightdrop_verify::{Delivery, Event, Provider, Refusal, Secrets, Timestamp};
//! fn event<'a>(brass: &'a Provider, delivery: Delivery<'a>, secrets: &Secrets) -> Result<Event<'a>, Refusal> {
//!     Ok(brass.identify(brass.verify(&delivery, secrets, Timestamp::now())?))
//! }
//! ```
//!
//! And these do not, since a request cannot be passed or converted in the place of a proof:
//!
//! ```compile_fail,E0308
//! # use nightdrop_verify::{Delivery, Event, Provider, Refusal, Secrets, Timestamp};
//! fn event<'a>(brass: &'a Provider, delivery: Delivery<'a>, secrets: &Secrets) -> Result<Event<'a>, Refusal> {
//!     Ok(brass.identify(delivery))
//! }
//! ```
//!
//! ```compile_fail,E0277
//! # use nightdrop_verify::{Delivery, Event, Provider, Refusal, Secrets, Timestamp};
//! fn event<'a>(brass: &'a Provider, delivery: Delivery<'a>, secrets: &Secrets) -> Result<Event<'a>, Refusal> {
//!     Ok(brass.identify(delivery.into()))
//! }
//! ```
//!
//! Nor can a proof be lent to another request, or an event be given another body:
//!
//! ```compile_fail,E0451
//! # use nightdrop_verify::{Delivery, Verified};
//! fn lend<'a>(proof: Verified<'a>, delivery: Delivery<'a>) -> Verified<'a> {
//!     Verified { delivery, ..proof }
//! }
//! ```
//!
//! ```compile_fail,E0451
//! # use nightdrop_verify::Event;
//! fn swap<'a>(event: Event<'a>, body: &'a [u8]) -> Event<'a> {
//!     Event { body, ..event }
//! }
//! ```

mod addresses;
mod answer_rules;
mod comparison;
mod coverage;
mod delivery;
mod diagnose;
mod document;
mod draft;
mod edge;
mod endpoint;
mod event;
mod fetched;
mod gzip;
mod identity;
mod lookup;
mod own_urls;
mod probe;
mod provider;
pub mod providers;
mod read_event;
mod redact;
mod refusal;
mod resigner;
mod scheme;
mod scheme_facts;
#[doc(hidden)]
pub mod scope;
mod secret;
mod verified;

pub use addresses::AllowedAddresses;
pub use answer_rules::AnswerRules;
#[doc(hidden)]
pub use comparison::{Comparison, Content, Difference, Digests};
pub use coverage::Coverage;
pub use delivery::Delivery;
pub use diagnose::{Cause, Diagnosis, SecretMistake};
pub use document::batch::MAX_BATCH_ITEMS;
pub use draft::Draft;
#[doc(hidden)]
pub use edge::{EDGE_HEADER, EdgeAddressHeader};
pub use endpoint::{CompiledEndpoint, EndpointDefinition, EndpointName, EndpointPrefix};
pub use event::Event;
#[doc(hidden)]
pub use event::ReleasedIdentity;
#[doc(hidden)]
pub use gzip::{MAX_BODY_BYTES, UnpackedBody};
pub use http::HeaderMap;
pub use jiff::Timestamp;
pub use nightdrop_settings::{SettingError, Settings};
#[doc(hidden)]
pub use own_urls::OwnUrls;
#[doc(hidden)]
pub use probe::Probe;
pub use provider::Provider;
#[doc(hidden)]
pub use read_event::key_of_parts;
pub use redact::RedactedRequest;
pub use refusal::Refusal;
#[doc(hidden)]
pub use resigner::Resigner;
pub use scheme::SignError;
pub use scheme::keys::KeyRequest;
pub use secret::{Secret, SecretError, Secrets};
pub use verified::Verified;

/// The name that [`RedactedRequest`] had in earlier releases.
#[deprecated = "use `RedactedRequest`"]
pub type Concealed = RedactedRequest;

// Not a type alias, through which no variant can be imported.
#[deprecated = "use `SecretMistake`"]
pub use diagnose::SecretMistake as SecretSlip;
