//! Approvals of a payment.

use super::User;
use crate::Timestamp;
use crate::open_enum::open_enum;
use crate::read::{FromObject, Object};

/// One user's say on a payment.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Authorization {
    /// Brass's id for it.
    pub id: Option<String>,
    /// The relations that Brass can embed in it.
    pub embeds: Vec<String>,
    /// Whether the payment needs it.
    pub is_required: Option<bool>,
    /// The answer so far.
    pub status: Option<AuthorizationStatus>,
    /// What the user wrote.
    pub comment: Option<String>,
    /// When the user answered.
    pub responded_at: Option<Timestamp>,
    /// What it is for, such as `payment`.
    pub authorizable_type: Option<String>,
    /// When it was created.
    pub created_at: Option<Timestamp>,
    /// When it last changed.
    pub updated_at: Option<Timestamp>,
    /// Who was asked.
    pub user: Option<User>,
}

impl FromObject for Authorization {
    fn from_object(object: &Object<'_>) -> Self {
        Self {
            id: object.get("id"),
            embeds: object.get("embeds"),
            is_required: object.get("is_required"),
            status: object.get("status"),
            comment: object.get("comment"),
            responded_at: object.get("responded_at"),
            authorizable_type: object.get("authorizable_type"),
            created_at: object.get("created_at"),
            updated_at: object.get("updated_at"),
            user: object.get("user.data"),
        }
    }
}

open_enum! {
    /// The answer to a request for approval.
    AuthorizationStatus {
        Approved = "approved",
        Unprocessed = "unprocessed",
    }
}
