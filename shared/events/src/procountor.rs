//! Procountor: the results of payments and other changes.

use crate::open_enum::open_enum;
use crate::read::{FromObject, Json, Object, Required};
use crate::{RawJson, Timestamp};

/// A webhook from Procountor.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// What was attempted, from `eventType`. A failure has the same kind as a success.
    pub kind: Kind,
    /// The subscription's id, the same in all its deliveries.
    pub webhook_uuid: Option<String>,
    /// The request that this answers, from the payload. It is the message's subject.
    pub transaction_identifier: Option<String>,
    /// How it ended, from `payload`.
    pub data: Data,
    /// The version and the time.
    pub meta: Meta,
}

impl FromObject for Event {
    fn from_object(object: &Object<'_>) -> Self {
        let kind = object.get("eventType");
        let json = object.get("payload");
        let data = Data::typed(&kind, json).unwrap_or_else(|| Data::Raw(RawJson::new(json)));
        Self {
            kind,
            webhook_uuid: object.get("webhookUuid"),
            transaction_identifier: object.get("payload.transactionIdentifier"),
            data,
            meta: object.get("meta"),
        }
    }
}

open_enum! {
    /// What was attempted.
    Kind {
        InvoicePaymentCreated = "INVOICE_PAYMENT_CREATED",
        InvoicePaymentEventsDeleted = "INVOICE_PAYMENTEVENTS_DELETED",
        DirectBankDataTransferPaymentCreated = "DIRECTBANKDATATRANSFER_PAYMENT_CREATED",
        DirectSalaryPaymentsCreated = "DIRECT_SALARY_PAYMENTS_CREATED",
        DirectSalaryPaymentsCanceled = "DIRECT_SALARY_PAYMENTS_CANCELED",
        PaymentUpdated = "PAYMENT_UPDATED",
        PaymentDeleted = "PAYMENT_DELETED",
        TrackingPeriodStatusUpdated = "TRACKING_PERIOD_STATUS_UPDATED",
        UserUpdated = "USER_UPDATED",
    }
}

/// An event's result.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Data {
    /// The `transactions` of an `INVOICE_PAYMENT_CREATED` that has no errors.
    Success(Vec<InvoicePayment>),
    /// The `errors` of an event of any kind. Empty if they do not have the documented shape.
    Failure(Vec<Problem>),
    /// A payload with no documented shape, or one that is not an object.
    Raw(RawJson),
}

impl Data {
    fn typed(kind: &Kind, json: Json<'_>) -> Option<Self> {
        let payload = Object::new(json)?;
        // Errors that cannot be read are still errors, and must not pass for a success.
        let errors: Json<'_> = payload.get("errors");
        let failed = match errors.items() {
            Some(mut items) => items.next().is_some(),
            None => !errors.is_null(),
        };
        match kind {
            _ if failed => Some(Self::Failure(payload.get("errors"))),
            Kind::InvoicePaymentCreated => {
                payload.get::<Option<_>>("transactions").map(Self::Success)
            }
            _ => None,
        }
    }
}

/// A payment that was created for an invoice.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct InvoicePayment {
    /// The new payment.
    pub payment_id: Option<String>,
    /// The invoice that it pays.
    pub invoice_id: Option<String>,
}

impl FromObject for InvoicePayment {
    fn from_object(object: &Object<'_>) -> Self {
        Self { payment_id: object.get("paymentId"), invoice_id: object.get("invoiceId") }
    }
}

/// One reason why a request failed.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// An HTTP status code.
    pub status: Option<i64>,
    /// The field of the request that is at fault.
    pub field: Option<String>,
    /// The reason, as a code.
    pub message: Option<String>,
}

impl FromObject for Problem {
    fn from_object(object: &Object<'_>) -> Self {
        Self {
            status: object.get("status"),
            field: object.get("field"),
            message: object.get("message"),
        }
    }
}

/// What every event says about itself.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Meta {
    /// The API version, such as `latest`.
    pub version: Option<String>,
    /// The time, sent as seconds since the Unix epoch.
    pub timestamp: Option<Timestamp>,
}

impl FromObject for Meta {
    fn from_object(object: &Object<'_>) -> Self {
        let seconds: Option<i64> = object.get("timestamp");
        Self {
            version: object.get("version"),
            timestamp: seconds.and_then(|seconds| Timestamp::from_second(seconds).ok()),
        }
    }
}

impl Required for Meta {}
