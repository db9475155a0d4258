//! Roles and what they allow.

use std::collections::BTreeMap;

use crate::Timestamp;
use crate::read::{FromObject, Object};

/// A user's role.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Role {
    /// Brass's id for it.
    pub id: Option<String>,
    /// The relations that Brass can embed in it.
    pub embeds: Vec<String>,
    /// Its name, such as `business.owner`.
    pub name: Option<String>,
    /// Its name, for people to read.
    pub display_name: Option<String>,
    /// Whether it is in use.
    pub is_active: Option<bool>,
    /// Whether it is restricted.
    pub is_restricted: Option<bool>,
    /// What it allows, by section, such as `payments`.
    pub abilities: BTreeMap<String, Abilities>,
    /// When it was created.
    pub created_at: Option<Timestamp>,
    /// When it last changed.
    pub updated_at: Option<Timestamp>,
}

impl FromObject for Role {
    fn from_object(object: &Object<'_>) -> Self {
        Self {
            id: object.get("id"),
            embeds: object.get("embeds"),
            name: object.get("name"),
            display_name: object.get("display_name"),
            is_active: object.get("is_active"),
            is_restricted: object.get("is_restricted"),
            abilities: object.get("abilities"),
            created_at: object.get("created_at"),
            updated_at: object.get("updated_at"),
        }
    }
}

/// What a role allows in one section of Brass.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Abilities {
    /// The section's title.
    pub section: Option<String>,
    /// What is allowed, in words.
    pub abilities: Vec<String>,
    /// What is not.
    pub lacks_abilities: Vec<String>,
    /// Whether Brass marks the section as important.
    pub is_important: Option<bool>,
}

impl FromObject for Abilities {
    fn from_object(object: &Object<'_>) -> Self {
        Self {
            section: object.get("section"),
            abilities: object.get("abilities"),
            lacks_abilities: object.get("lacks_abilities"),
            is_important: object.get("is_important"),
        }
    }
}
