//! The business that banks with Brass.

use crate::Timestamp;
use crate::read::{FromObject, Object};

/// A business.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Customer {
    /// Brass's id for it.
    pub id: Option<String>,
    /// The relations that Brass can embed in it.
    pub embeds: Vec<String>,
    /// Its customer number, with its leading zeros.
    pub customer_id: Option<String>,
    /// Its scoped customer number.
    pub scoped_customer_id: Option<String>,
    /// Its name in URLs.
    pub domain_slug: Option<String>,
    /// Its name.
    pub name: Option<String>,
    /// Its legal name.
    pub registered_name: Option<String>,
    /// What it does.
    pub description: Option<String>,
    /// Its contact's first name.
    pub contact_firstname: Option<String>,
    /// Its contact's last name.
    pub contact_lastname: Option<String>,
    /// Its contact's phone number.
    pub contact_phone: Option<String>,
    /// Its contact's email address.
    pub contact_email: Option<String>,
    /// How it came to Brass, such as `direct`.
    pub channel: Option<String>,
    /// The URL of its logo.
    pub logo_url: Option<String>,
    /// Whether it is a registered business.
    pub is_registered: Option<bool>,
    /// Whether it has finished onboarding.
    pub is_onboarding_completed: Option<bool>,
    /// When it did.
    pub onboarding_completed_at: Option<Timestamp>,
    /// When automatic verification was approved.
    pub approved_auto_verification_at: Option<Timestamp>,
    /// When its identity was verified.
    pub kyc_verified_at: Option<Timestamp>,
    /// When the legal search began.
    pub legal_search_started_at: Option<Timestamp>,
    /// When its identity checks ended.
    pub kyc_completed_at: Option<Timestamp>,
    /// Its welcome steps.
    pub welcome_tracker: Vec<String>,
    /// Its settings.
    pub preferences: Option<CustomerPreferences>,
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
    /// Its legal form.
    pub customer_type: Option<CustomerType>,
}

impl FromObject for Customer {
    fn from_object(object: &Object<'_>) -> Self {
        Self {
            id: object.get("id"),
            embeds: object.get("embeds"),
            customer_id: object.get("customer_id"),
            scoped_customer_id: object.get("scoped_customer_id"),
            domain_slug: object.get("domain_slug"),
            name: object.get("name"),
            registered_name: object.get("registered_name"),
            description: object.get("description"),
            contact_firstname: object.get("contact_firstname"),
            contact_lastname: object.get("contact_lastname"),
            contact_phone: object.get("contact_phone"),
            contact_email: object.get("contact_email"),
            channel: object.get("channel"),
            logo_url: object.get("logo_url"),
            is_registered: object.get("is_registered"),
            is_onboarding_completed: object.get("is_onboarding_completed"),
            onboarding_completed_at: object.get("onboarding_completed_at"),
            approved_auto_verification_at: object.get("approved_auto_verification_at"),
            kyc_verified_at: object.get("kyc_verified_at"),
            legal_search_started_at: object.get("legal_search_started_at"),
            kyc_completed_at: object.get("kyc_completed_at"),
            welcome_tracker: object.get("welcome_tracker"),
            preferences: object.get("preferences"),
            disabled_at: object.get("disabled_at"),
            is_trashed: object.get("is_trashed"),
            deleted_at: object.get("deleted_at"),
            created_at: object.get("created_at"),
            updated_at: object.get("updated_at"),
            customer_type: object.get("customer_type.data"),
        }
    }
}

/// A business's settings.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CustomerPreferences {
    /// Whether Brass sends webhooks.
    pub webhook_enabled: Option<bool>,
    /// Where it sends them.
    pub webhook_url: Option<String>,
    /// Whether the cash flow questionnaire was answered.
    pub cashflow_questionnaire_submitted: Option<bool>,
}

impl FromObject for CustomerPreferences {
    fn from_object(object: &Object<'_>) -> Self {
        Self {
            webhook_enabled: object.get("webhook_enabled"),
            webhook_url: object.get("webhook_url"),
            cashflow_questionnaire_submitted: object.get("cashflow_questionnaire_submitted"),
        }
    }
}

/// A legal form of business.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CustomerType {
    /// Brass's id for it.
    pub id: Option<String>,
    /// The relations that Brass can embed in it.
    pub embeds: Vec<String>,
    /// Its name.
    pub label: Option<String>,
    /// Its name, for people to read.
    pub display_name: Option<String>,
    /// Whether it has been deleted.
    pub is_trashed: Option<bool>,
    /// When it was deleted.
    pub deleted_at: Option<Timestamp>,
    /// When it was created.
    pub created_at: Option<Timestamp>,
    /// When it last changed.
    pub updated_at: Option<Timestamp>,
}

impl FromObject for CustomerType {
    fn from_object(object: &Object<'_>) -> Self {
        Self {
            id: object.get("id"),
            embeds: object.get("embeds"),
            label: object.get("label"),
            display_name: object.get("display_name"),
            is_trashed: object.get("is_trashed"),
            deleted_at: object.get("deleted_at"),
            created_at: object.get("created_at"),
            updated_at: object.get("updated_at"),
        }
    }
}
