//! Paynetics: onboarding, risk, balances and transactions.
//!
//! Paynetics names neither the unit of its amounts nor the zone of its times. Both are kept as
//! they were sent.

mod account;
mod onboarding;
mod risk;
mod transaction;
mod transaction_update;

pub use account::{AccountIban, BalanceUpdate};
pub use onboarding::{Application, ApplicationStatus, NewMerchant, NewStore, Store, Terminal};
pub use risk::{MerchantRisk, PersonRisk, RiskLevel};
pub use transaction::{Channel, Direction, Transaction, TransactionType};
pub use transaction_update::{Suspension, TransactionUpdate, WireStatus, Wires};

use crate::RawJson;
use crate::open_enum::open_enum;
use crate::read::{FromObject, Json, Object, Read};

/// A webhook from Paynetics.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// What happened, from `action`.
    pub kind: Kind,
    /// The payload's version. Any version is read as if it were the
    /// [documented one](Kind::documented_version), so compare the two before trusting an amount.
    pub version: Option<i64>,
    /// The details, from `payload`.
    pub data: Data,
}

impl FromObject for Event {
    fn from_object(object: &Object<'_>) -> Self {
        let kind = object.get("action");
        let json = object.get("payload");
        let data = Data::typed(&kind, json).unwrap_or_else(|| Data::Raw(RawJson::new(json)));
        Self { kind, version: object.get("version"), data }
    }
}

open_enum! {
    /// What happened.
    Kind {
        TransactionNew = "TRANSACTION.NEW",
        TransactionUpdate = "TRANSACTION.UPDATE",
        TransactionSuspended = "TRANSACTION.SUSPENDED",
        BalanceUpdate = "BALANCE.UPDATE",
        AccountIban = "ACCOUNT.IBAN",
        MerchantCreated = "MERCHANT.CREATED",
        MerchantRiskScore = "MERCHANT.RISK_SCORE",
        StoreCreated = "STORE.CREATED",
        RiskNpScore = "RISK.NP.SCORE",
        ApplicationApproved = "APPLICATION.APPROVED",
        ApplicationDeclined = "APPLICATION.DECLINED",
    }
}

impl Kind {
    /// The version whose shape [`Data`] has, if Paynetics gives this action one.
    pub fn documented_version(&self) -> Option<i64> {
        match self {
            Self::TransactionNew | Self::TransactionUpdate | Self::BalanceUpdate => Some(2),
            Self::TransactionSuspended | Self::RiskNpScore => Some(1),
            _ => None,
        }
    }
}

/// An action's details.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Data {
    /// Of `TRANSACTION.NEW`.
    TransactionNew(Box<Transaction>),
    /// Of `TRANSACTION.UPDATE`.
    TransactionUpdate(TransactionUpdate),
    /// Of `TRANSACTION.SUSPENDED`.
    TransactionSuspended(Suspension),
    /// Of `BALANCE.UPDATE`.
    BalanceUpdate(BalanceUpdate),
    /// Of `ACCOUNT.IBAN`.
    AccountIban(AccountIban),
    /// Of `MERCHANT.CREATED`.
    MerchantCreated(NewMerchant),
    /// Of `MERCHANT.RISK_SCORE`.
    MerchantRiskScore(MerchantRisk),
    /// Of `STORE.CREATED`.
    StoreCreated(NewStore),
    /// Of `RISK.NP.SCORE`.
    RiskNpScore(PersonRisk),
    /// Of `APPLICATION.APPROVED`.
    ApplicationApproved(Application),
    /// Of `APPLICATION.DECLINED`.
    ApplicationDeclined(Application),
    /// A payload with no documented shape, or one that is not an object.
    Raw(RawJson),
}

impl Data {
    fn typed(kind: &Kind, json: Json<'_>) -> Option<Self> {
        match kind {
            Kind::TransactionNew => json.read().map(Box::new).map(Self::TransactionNew),
            Kind::TransactionUpdate => json.read().map(Self::TransactionUpdate),
            Kind::TransactionSuspended => json.read().map(Self::TransactionSuspended),
            Kind::BalanceUpdate => json.read().map(Self::BalanceUpdate),
            Kind::AccountIban => json.read().map(Self::AccountIban),
            Kind::MerchantCreated => json.read().map(Self::MerchantCreated),
            Kind::MerchantRiskScore => json.read().map(Self::MerchantRiskScore),
            Kind::StoreCreated => json.read().map(Self::StoreCreated),
            Kind::RiskNpScore => json.read().map(Self::RiskNpScore),
            Kind::ApplicationApproved => json.read().map(Self::ApplicationApproved),
            Kind::ApplicationDeclined => json.read().map(Self::ApplicationDeclined),
            Kind::Other(_) => None,
        }
    }
}
