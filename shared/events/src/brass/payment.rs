//! Payments.

use super::{Account, Attachment, Authorization, Counterparty, Customer, Money, Tag, User};
use crate::open_enum::open_enum;
use crate::read::{FromObject, Object};
use crate::{RawJson, Timestamp};

/// A payment, with the relations that Brass embeds in it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Payment {
    /// Brass's id for it.
    pub id: Option<String>,
    /// The relations that Brass can embed in it.
    pub embeds: Vec<String>,
    /// The customer's own reference for it.
    pub customer_reference: Option<String>,
    /// Its title.
    pub title: Option<String>,
    /// Its description.
    pub description: Option<String>,
    /// The currency's code, such as `NGN`.
    pub currency: Option<String>,
    /// What is paid.
    pub amount: Option<Money>,
    /// What Brass charges.
    pub fee: Option<Money>,
    /// The state that it is in.
    pub status: Option<PaymentStatus>,
    /// That state, for people to read.
    pub display_status: Option<String>,
    /// Why it failed.
    pub failure_reason: Option<String>,
    /// Until when it can be cancelled.
    pub hold_off_ends_at: Option<Timestamp>,
    /// When it is due, as text: Brass does not show the format.
    pub scheduled_for: Option<String>,
    /// When it was paid.
    pub paid_at: Option<Timestamp>,
    /// Whether it recurs.
    pub is_recurring: Option<bool>,
    /// The mandate under which it recurs.
    pub recurring_payment_mandate_id: Option<String>,
    /// How many counterparties it has.
    pub counterparties_count: Option<i64>,
    /// Whether it has been deleted.
    pub is_trashed: Option<bool>,
    /// When it was deleted.
    pub deleted_at: Option<Timestamp>,
    /// When it was created.
    pub created_at: Option<Timestamp>,
    /// When it last changed.
    pub updated_at: Option<Timestamp>,
    /// The approvals that were asked for.
    pub authorizations: Vec<Authorization>,
    /// The files attached to it.
    pub attachments: Vec<Attachment>,
    /// The business that pays.
    pub customer: Option<Customer>,
    /// Who is paid.
    pub counterparties: Vec<Counterparty>,
    /// Who created it.
    pub initiated_by: Option<User>,
    /// The account that it is paid from.
    pub source_account: Option<Account>,
    /// Its tags.
    pub tags: Vec<Tag>,
    /// The invoice behind it, whose shape Brass does not document.
    pub payment_request: Option<RawJson>,
    /// Its mandate, whose shape Brass does not document.
    pub recurring_payment_mandate: Option<RawJson>,
}

impl FromObject for Payment {
    fn from_object(object: &Object<'_>) -> Self {
        Self {
            id: object.get("id"),
            embeds: object.get("embeds"),
            customer_reference: object.get("customer_reference"),
            title: object.get("title"),
            description: object.get("description"),
            currency: object.get("currency"),
            amount: object.get("amount"),
            fee: object.get("fee"),
            status: object.get("status"),
            display_status: object.get("display_status"),
            failure_reason: object.get("failure_reason"),
            hold_off_ends_at: object.get("hold_off_ends_at"),
            scheduled_for: object.get("scheduled_for"),
            paid_at: object.get("paid_at"),
            is_recurring: object.get("is_recurring"),
            recurring_payment_mandate_id: object.get("recurring_payment_mandate_id"),
            counterparties_count: object.get("counterparties_count"),
            is_trashed: object.get("is_trashed"),
            deleted_at: object.get("deleted_at"),
            created_at: object.get("created_at"),
            updated_at: object.get("updated_at"),
            authorizations: object.get("authorizations.data"),
            attachments: object.get("attachments.data"),
            customer: object.get("customer.data"),
            counterparties: object.get("counterparties.data"),
            initiated_by: object.get("initiated_by.data"),
            source_account: object.get("source_account.data"),
            tags: object.get("tags.data"),
            payment_request: object.get("payment_request.data"),
            recurring_payment_mandate: object.get("recurring_payment_mandate.data"),
        }
    }
}

open_enum! {
    /// The state of a payment. Brass does not document the value for a failure.
    PaymentStatus {
        Success = "success",
    }
}
