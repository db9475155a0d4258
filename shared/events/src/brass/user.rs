//! Users.

use super::Role;
use crate::Timestamp;
use crate::read::{FromObject, Object};

/// A person who uses Brass. `password` and `remember_token` are left out, to stay out of logs.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct User {
    /// Brass's id for it.
    pub id: Option<String>,
    /// The relations that Brass can embed in it.
    pub embeds: Vec<String>,
    /// Their first name.
    pub firstname: Option<String>,
    /// Their last name.
    pub lastname: Option<String>,
    /// Their phone number.
    pub phone: Option<String>,
    /// Their email address.
    pub email: Option<String>,
    /// Their gender.
    pub gender: Option<String>,
    /// The URL of their photo.
    pub photo_url: Option<String>,
    /// Whether their email address is verified.
    pub email_verified: Option<bool>,
    /// When it was verified.
    pub email_verified_at: Option<Timestamp>,
    /// Their settings.
    pub preferences: Option<UserPreferences>,
    /// When they were disabled.
    pub disabled_at: Option<Timestamp>,
    /// Whether it has been deleted.
    pub is_trashed: Option<bool>,
    /// When it was deleted.
    pub deleted_at: Option<Timestamp>,
    /// When it was created.
    pub created_at: Option<Timestamp>,
    /// When it last changed.
    pub updated_at: Option<Timestamp>,
    /// Their role in the business.
    pub role: Option<Role>,
}

impl FromObject for User {
    fn from_object(object: &Object<'_>) -> Self {
        Self {
            id: object.get("id"),
            embeds: object.get("embeds"),
            firstname: object.get("firstname"),
            lastname: object.get("lastname"),
            phone: object.get("phone"),
            email: object.get("email"),
            gender: object.get("gender"),
            photo_url: object.get("photo_url"),
            email_verified: object.get("email_verified"),
            email_verified_at: object.get("email_verified_at"),
            preferences: object.get("preferences"),
            disabled_at: object.get("disabled_at"),
            is_trashed: object.get("is_trashed"),
            deleted_at: object.get("deleted_at"),
            created_at: object.get("created_at"),
            updated_at: object.get("updated_at"),
            role: object.get("role.data"),
        }
    }
}

/// A user's settings.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct UserPreferences {
    /// How they sign in.
    pub security: Option<Security>,
}

impl FromObject for UserPreferences {
    fn from_object(object: &Object<'_>) -> Self {
        Self { security: object.get("security") }
    }
}

/// How a user signs in.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Security {
    /// Whether they use a second factor.
    pub enabled_2fa: Option<bool>,
    /// Where one-time passwords go, such as `email`.
    pub otp_channel: Option<String>,
}

impl FromObject for Security {
    fn from_object(object: &Object<'_>) -> Self {
        Self { enabled_2fa: object.get("enabled_2fa"), otp_channel: object.get("otp_channel") }
    }
}
