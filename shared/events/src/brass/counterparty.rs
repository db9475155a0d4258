//! Who a payment goes to.

use super::Bank;
use crate::Timestamp;
use crate::open_enum::open_enum;
use crate::read::{FromObject, Object};

/// A payee's part in a payment.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counterparty {
    /// Brass's id for it.
    pub id: Option<String>,
    /// The relations that Brass can embed in it.
    pub embeds: Vec<String>,
    /// The state that it is in.
    pub status: Option<CounterpartyStatus>,
    /// When the payee answered.
    pub responded_at: Option<Timestamp>,
    /// What the payee is, such as `contact`.
    pub counterparty_type: Option<String>,
    /// What it is part of, such as `payment`.
    pub transactable_type: Option<String>,
    /// When it was created.
    pub created_at: Option<Timestamp>,
    /// When it last changed.
    pub updated_at: Option<Timestamp>,
    /// The payee.
    pub counterparty: Option<Contact>,
}

impl FromObject for Counterparty {
    fn from_object(object: &Object<'_>) -> Self {
        Self {
            id: object.get("id"),
            embeds: object.get("embeds"),
            status: object.get("status"),
            responded_at: object.get("responded_at"),
            counterparty_type: object.get("counterparty_type"),
            transactable_type: object.get("transactable_type"),
            created_at: object.get("created_at"),
            updated_at: object.get("updated_at"),
            counterparty: object.get("counterparty.data"),
        }
    }
}

open_enum! {
    /// The state of a counterparty.
    CounterpartyStatus {
        Unprocessed = "unprocessed",
    }
}

/// A payee and their bank account.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Contact {
    /// Brass's id for it.
    pub id: Option<String>,
    /// The relations that Brass can embed in it.
    pub embeds: Vec<String>,
    /// The account number.
    pub number: Option<String>,
    /// The name on the account.
    pub name: Option<String>,
    /// The customer's name for the payee.
    pub alias: Option<String>,
    /// The account's currency.
    pub currency: Option<String>,
    /// The payee's phone number.
    pub phone: Option<String>,
    /// The payee's email address.
    pub email: Option<String>,
    /// Whether the payee is saved as a beneficiary.
    pub is_beneficiary: Option<bool>,
    /// When it was disabled.
    pub disabled_at: Option<Timestamp>,
    /// Whether it has been deleted.
    pub is_trashed: Option<bool>,
    /// When it was deleted.
    pub deleted_at: Option<Timestamp>,
    /// When it was created.
    pub created_at: Option<Timestamp>,
    /// When it last changed.
    pub updated_at: Option<Timestamp>,
    /// The payee's bank.
    pub bank: Option<Bank>,
}

impl FromObject for Contact {
    fn from_object(object: &Object<'_>) -> Self {
        Self {
            id: object.get("id"),
            embeds: object.get("embeds"),
            number: object.get("number"),
            name: object.get("name"),
            alias: object.get("alias"),
            currency: object.get("currency"),
            phone: object.get("phone"),
            email: object.get("email"),
            is_beneficiary: object.get("is_beneficiary"),
            disabled_at: object.get("disabled_at"),
            is_trashed: object.get("is_trashed"),
            deleted_at: object.get("deleted_at"),
            created_at: object.get("created_at"),
            updated_at: object.get("updated_at"),
            bank: object.get("bank.data"),
        }
    }
}
