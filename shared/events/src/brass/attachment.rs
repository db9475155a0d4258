//! What users add to a payment.

use super::User;
use crate::Timestamp;
use crate::read::{FromObject, Object};

/// An attached file.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attachment {
    /// Brass's id for it.
    pub id: Option<String>,
    /// The relations that Brass can embed in it.
    pub embeds: Vec<String>,
    /// The file's URL.
    pub filename: Option<String>,
    /// A note on it.
    pub note: Option<String>,
    /// What it is attached to, such as `payment`.
    pub attached_to_type: Option<String>,
    /// When it was created.
    pub created_at: Option<Timestamp>,
    /// When it last changed.
    pub updated_at: Option<Timestamp>,
    /// Who attached it.
    pub uploaded_by: Option<User>,
}

impl FromObject for Attachment {
    fn from_object(object: &Object<'_>) -> Self {
        Self {
            id: object.get("id"),
            embeds: object.get("embeds"),
            filename: object.get("filename"),
            note: object.get("note"),
            attached_to_type: object.get("attached_to_type"),
            created_at: object.get("created_at"),
            updated_at: object.get("updated_at"),
            uploaded_by: object.get("uploaded_by.data"),
        }
    }
}

/// A label.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tag {
    /// Brass's id for it.
    pub id: Option<String>,
    /// The relations that Brass can embed in it.
    pub embeds: Vec<String>,
    /// Its text.
    pub tag: Option<String>,
    /// Its description.
    pub description: Option<String>,
    /// Whether it has been deleted.
    pub is_trashed: Option<bool>,
    /// When it was deleted.
    pub deleted_at: Option<Timestamp>,
    /// When it was created.
    pub created_at: Option<Timestamp>,
    /// When it last changed.
    pub updated_at: Option<Timestamp>,
}

impl FromObject for Tag {
    fn from_object(object: &Object<'_>) -> Self {
        Self {
            id: object.get("id"),
            embeds: object.get("embeds"),
            tag: object.get("tag"),
            description: object.get("description"),
            is_trashed: object.get("is_trashed"),
            deleted_at: object.get("deleted_at"),
            created_at: object.get("created_at"),
            updated_at: object.get("updated_at"),
        }
    }
}
