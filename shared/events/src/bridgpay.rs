//! BridgPay: the progress of a payout.

use crate::DateTime;
use crate::open_enum::open_enum;
use crate::read::{FromJson, FromObject, Json, Object, Read, Required};

/// A webhook from BridgPay.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// What happened, from `event`.
    pub kind: Kind,
    /// The webhook's id. BridgPay does not say whether one payout's events share it.
    pub payout_webhook_id: Option<String>,
    /// The payout.
    pub data: Payout,
}

impl FromObject for Event {
    fn from_object(object: &Object<'_>) -> Self {
        Self {
            kind: object.get("event"),
            payout_webhook_id: object.get("payoutWebhookId"),
            data: object.get("data"),
        }
    }
}

open_enum! {
    /// What happened to the payout.
    Kind {
        /// It is waiting to be paid.
        Initiated = "Initiated",
        /// The money has moved.
        Successful = "Successful",
        /// The bank refused it or took it back.
        Failed = "Failed",
    }
}

/// A payout at the time of the event.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Payout {
    /// The payout's id, which is the message's subject.
    pub payout_transaction_id: Option<String>,
    /// The payout's readable reference.
    pub transaction_id: Option<String>,
    /// The business that pays.
    pub business_id: Option<String>,
    /// The state that the payout is in.
    pub status: Option<Status>,
    /// The time, in a zone that BridgPay does not name.
    pub timestamp: Option<DateTime>,
    /// The result, as a code.
    pub response_code: Option<String>,
    /// The result, in words.
    pub response_message: Option<String>,
}

impl FromObject for Payout {
    fn from_object(object: &Object<'_>) -> Self {
        Self {
            payout_transaction_id: object.get("payoutTransactionId"),
            transaction_id: object.get("transactionId"),
            business_id: object.get("businessId"),
            status: object.get("status"),
            timestamp: object.get("timestamp"),
            response_code: object.get("responseCode"),
            response_message: object.get("responseMessage"),
        }
    }
}

impl Required for Payout {}

/// A payout's status code.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// Code 3.
    Initiated,
    /// Code 11.
    Successful,
    /// Code 12.
    Failed,
    /// A code that BridgPay does not document.
    Other(i64),
}

impl Status {
    /// The code as BridgPay sends it.
    pub fn code(self) -> i64 {
        match self {
            Self::Initiated => 3,
            Self::Successful => 11,
            Self::Failed => 12,
            Self::Other(code) => code,
        }
    }
}

impl From<i64> for Status {
    fn from(code: i64) -> Self {
        match code {
            3 => Self::Initiated,
            11 => Self::Successful,
            12 => Self::Failed,
            _ => Self::Other(code),
        }
    }
}

impl FromJson for Status {
    fn from_json(json: Json<'_>) -> Option<Self> {
        json.read::<i64>().map(Self::from)
    }
}
