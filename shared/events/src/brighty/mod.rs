//! Brighty: accounts, cards, members, 3-D Secure challenges, transactions and payouts.

mod account;
mod card;
mod kind;
mod legal_data;
mod member;
mod three_ds;
mod transaction;

pub use account::{Account, AccountType, Money};
pub use card::{Card, CardStatus, CardType, FormFactor, Network};
pub use kind::Kind;
pub use legal_data::{Address, BirthInfo, BirthPlace, LegalData, Name};
pub use member::{ContactInfo, Customer, MemberContactInfo, MemberLegalData, MemberProfile};
pub use three_ds::{ThreeDs, ThreeDsType};
pub use transaction::{Payout, Transaction, TransactionSubtype, TransactionType};

use crate::read::{FromObject, Json, Object, Read};
use crate::{RawJson, Timestamp};

/// A webhook from Brighty.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// What happened, from `eventName`.
    pub kind: Kind,
    /// The event's id.
    pub id: Option<String>,
    /// When it happened.
    pub occurred_at: Option<Timestamp>,
    /// The entity, from `payload`.
    pub data: Data,
}

impl FromObject for Event {
    fn from_object(object: &Object<'_>) -> Self {
        let kind = object.get("eventName");
        let json = object.get("payload");
        let data = Data::typed(&kind, json).unwrap_or_else(|| Data::Raw(RawJson::new(json)));
        Self { kind, id: object.get("id"), occurred_at: object.get("occurredAt"), data }
    }
}

/// The entity that an event is about.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Data {
    /// Of any `ACCOUNT` event.
    Account(Account),
    /// Of any `CARD` event.
    Card(Card),
    /// Of a member who joins, leaves, is suspended, or changes username or picture.
    MemberProfile(MemberProfile),
    /// Of a member whose email or phone is set or confirmed.
    MemberContactInfo(MemberContactInfo),
    /// Of a member whose name, address or other legal data changes.
    MemberLegalData(Box<MemberLegalData>),
    /// Of any `THREE_DS` event.
    ThreeDs(ThreeDs),
    /// Of any `TRANSACTION` event.
    Transaction(Transaction),
    /// Of any `PAYOUT` event.
    Payout(Payout),
    /// A payload with no documented shape, or one that is not an object.
    Raw(RawJson),
}

impl Data {
    fn typed(kind: &Kind, json: Json<'_>) -> Option<Self> {
        // The entity decides the shape, so a new type of a known entity is typed too.
        let (entity, _) = kind.as_str().split_once('.')?;
        match entity {
            "ACCOUNT" => json.read().map(Self::Account),
            "CARD" => json.read().map(Self::Card),
            "MEMBER" => Self::member(kind, json),
            "THREE_DS" => json.read().map(Self::ThreeDs),
            "TRANSACTION" => json.read().map(Self::Transaction),
            "PAYOUT" => json.read().map(Self::Payout),
            _ => None,
        }
    }

    fn member(kind: &Kind, json: Json<'_>) -> Option<Self> {
        match kind {
            Kind::MemberCreated
            | Kind::MemberOffboarded
            | Kind::MemberSuspended
            | Kind::MemberUsernameChanged
            | Kind::MemberPictureChanged => json.read().map(Self::MemberProfile),
            Kind::MemberEmailSet
            | Kind::MemberEmailConfirmed
            | Kind::MemberPhoneSet
            | Kind::MemberPhoneConfirmed => json.read().map(Self::MemberContactInfo),
            Kind::MemberNameChanged
            | Kind::MemberAddressChanged
            | Kind::MemberResidenceChanged
            | Kind::MemberBirthInfoChanged
            | Kind::MemberLegalSexChanged
            | Kind::MemberNationalityChanged => {
                json.read().map(Box::new).map(Self::MemberLegalData)
            }
            _ => None,
        }
    }
}
