use crate::identity::{Identity, KeyedBy, Subject};
use crate::lookup::Lookup;
use crate::scheme::{Encoding, Field, Signing};
use crate::{Provider, SettingError, Settings};

/// A payment's body holds expiring links and live balances, so a retry may not have the same bytes.
const ONCE: [&str; 6] = [
    "payable.created",
    "payable.auth_concluded",
    "payable.hold_off",
    "payable.completed",
    "account.created",
    "payment_request.created",
];

/// Brass: hex HMAC-SHA256 of the body.
pub fn brass(settings: &Settings) -> Result<Provider, SettingError> {
    let scheme = Signing::of_body(Field::header("x-brass-signature"), Encoding::Hex);
    let identity = Identity {
        // There is no event id: `data.id` is the payment, which all its events share.
        key: KeyedBy::Body,
        event_type: Lookup::at("/event"),
        subject: Subject::at("/data/id"),
        once: ONCE.map(String::from).into(),
        ..Identity::default()
    };
    Provider::new("brass", scheme, identity).configured(settings)
}
