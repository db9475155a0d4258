//! Brass: payments, accounts and payment requests. Only a payment's shape is documented.
//!
//! Brass wraps each relation as `{"data": …}`. The types leave that wrapper out.

mod account;
mod attachment;
mod authorization;
mod counterparty;
mod customer;
mod money;
mod payment;
mod role;
mod user;

pub use account::{Account, AccountPreferences, Bank};
pub use attachment::{Attachment, Tag};
pub use authorization::{Authorization, AuthorizationStatus};
pub use counterparty::{Contact, Counterparty, CounterpartyStatus};
pub use customer::{Customer, CustomerPreferences, CustomerType};
pub use money::Money;
pub use payment::{Payment, PaymentStatus};
pub use role::{Abilities, Role};
pub use user::{Security, User, UserPreferences};

use crate::RawJson;
use crate::open_enum::open_enum;
use crate::read::{FromObject, Json, Object, Read};

/// A webhook from Brass.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// What happened, from `event`.
    pub kind: Kind,
    /// What it happened to.
    pub data: Data,
}

impl FromObject for Event {
    fn from_object(object: &Object<'_>) -> Self {
        let kind = object.get("event");
        let json = object.get("data");
        let data = Data::typed(&kind, json).unwrap_or_else(|| Data::Raw(RawJson::new(json)));
        Self { kind, data }
    }
}

open_enum! {
    /// What happened, and in which scope.
    Kind {
        AccountCreated = "account.created",
        AccountCredited = "account.credited",
        AccountDebited = "account.debited",
        PayableCreated = "payable.created",
        /// The payment was approved or declined.
        PayableAuthConcluded = "payable.auth_concluded",
        /// The payment is approved but can still be cancelled.
        PayableHoldOff = "payable.hold_off",
        /// The payment is final. It may have failed: see [`Payment::status`].
        PayableCompleted = "payable.completed",
        PaymentRequestCreated = "payment_request.created",
        PaymentRequestStatusUpdated = "payment_request.status_updated",
    }
}

/// What an event is about.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Data {
    /// Of any `payable` event.
    Payment(Box<Payment>),
    /// A payload with no documented shape, or one that is not an object.
    Raw(RawJson),
}

impl Data {
    fn typed(kind: &Kind, json: Json<'_>) -> Option<Self> {
        match kind.as_str().split_once('.')? {
            ("payable", _) => json.read().map(Box::new).map(Self::Payment),
            _ => None,
        }
    }
}
