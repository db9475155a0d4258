//! Accounts and banks.

use super::Money;
use crate::read::{FromObject, Object};
use crate::{RawJson, Timestamp};

/// One of a customer's accounts.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Account {
    /// Brass's id for it.
    pub id: Option<String>,
    /// The relations that Brass can embed in it.
    pub embeds: Vec<String>,
    /// Its number.
    pub number: Option<String>,
    /// Its number, partly hidden.
    pub masked_number: Option<String>,
    /// Its name.
    pub name: Option<String>,
    /// Its currency.
    pub currency: Option<String>,
    /// The balance on the books.
    pub ledger_balance: Option<Money>,
    /// The balance that can be spent.
    pub available_balance: Option<Money>,
    /// Whether it is the customer's default account.
    pub is_default: Option<bool>,
    /// Whether it is virtual.
    pub is_virtual: Option<bool>,
    /// Whether a partner manages it.
    pub is_partner_managed: Option<bool>,
    /// Whether it is a wallet.
    pub is_wallet: Option<bool>,
    /// Which type of wallet it is.
    pub wallet_type: Option<String>,
    /// Its callback time, in minutes.
    pub callback_time_minutes: Option<i64>,
    /// Its settings.
    pub preferences: Option<AccountPreferences>,
    /// Why it was locked.
    pub locked_reason: Option<String>,
    /// When it was locked.
    pub locked_at: Option<Timestamp>,
    /// Why it was disabled.
    pub disable_reason: Option<String>,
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
    /// The bank that holds it.
    pub bank: Option<Bank>,
}

impl FromObject for Account {
    fn from_object(object: &Object<'_>) -> Self {
        Self {
            id: object.get("id"),
            embeds: object.get("embeds"),
            number: object.get("number"),
            masked_number: object.get("masked_number"),
            name: object.get("name"),
            currency: object.get("currency"),
            ledger_balance: object.get("ledger_balance"),
            available_balance: object.get("available_balance"),
            is_default: object.get("is_default"),
            is_virtual: object.get("is_virtual"),
            is_partner_managed: object.get("is_partner_managed"),
            is_wallet: object.get("is_wallet"),
            wallet_type: object.get("wallet_type"),
            callback_time_minutes: object.get("callback_time_minutes"),
            preferences: object.get("preferences"),
            locked_reason: object.get("locked_reason"),
            locked_at: object.get("locked_at"),
            disable_reason: object.get("disable_reason"),
            disabled_at: object.get("disabled_at"),
            is_trashed: object.get("is_trashed"),
            deleted_at: object.get("deleted_at"),
            created_at: object.get("created_at"),
            updated_at: object.get("updated_at"),
            bank: object.get("bank.data"),
        }
    }
}

/// An account's settings.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct AccountPreferences {
    /// Its budget, whose shape Brass does not document.
    pub monthly_budget: Option<RawJson>,
}

impl FromObject for AccountPreferences {
    fn from_object(object: &Object<'_>) -> Self {
        Self { monthly_budget: object.get("monthly_budget") }
    }
}

/// A bank.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bank {
    /// Brass's id for it.
    pub id: Option<String>,
    /// The relations that Brass can embed in it.
    pub embeds: Vec<String>,
    /// Its bank code.
    pub code: Option<String>,
    /// Its name.
    pub name: Option<String>,
    /// Whether Brass shows it.
    pub is_visible: Option<bool>,
    /// Whether it has been deleted.
    pub is_trashed: Option<bool>,
    /// When it was deleted.
    pub deleted_at: Option<Timestamp>,
    /// When it was created.
    pub created_at: Option<Timestamp>,
    /// When it last changed.
    pub updated_at: Option<Timestamp>,
}

impl FromObject for Bank {
    fn from_object(object: &Object<'_>) -> Self {
        Self {
            id: object.get("id"),
            embeds: object.get("embeds"),
            code: object.get("code"),
            name: object.get("name"),
            is_visible: object.get("is_visible"),
            is_trashed: object.get("is_trashed"),
            deleted_at: object.get("deleted_at"),
            created_at: object.get("created_at"),
            updated_at: object.get("updated_at"),
        }
    }
}
