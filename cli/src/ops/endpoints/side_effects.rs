//! What `endpoint add` and `endpoint update` would do beyond what was typed.

use std::collections::BTreeSet;
use std::time::Duration;

use jiff::Timestamp;
use nightdrop_verify::{Delivery, EndpointDefinition, Provider, Secrets};

const BRIDGPAY_WINDOW: Duration = Duration::from_secs(300);

/// A definition, and the provider that it makes unless it is invalid.
pub(super) type Version<'a> = (&'a EndpointDefinition, Option<&'a Provider>);

pub(super) fn of_update(before: Version<'_>, after: Version<'_>) -> Vec<String> {
    let found = [
        dropped_options(before.0, after.0),
        changed_addresses(before.0, after.0),
        other_signatures(before, after),
        after
            .1
            .filter(|after| before.1.map(Provider::max_age) != Some(after.max_age()))
            .and_then(overlong_window),
        after.1.filter(|_| before.0.scheme != after.0.scheme).and_then(stray_character),
    ];
    found.into_iter().flatten().collect()
}

pub(super) fn of_addition(provider: &Provider) -> Vec<String> {
    [overlong_window(provider), stray_character(provider)].into_iter().flatten().collect()
}

/// It is no error, since a member's name may have one and earlier releases took it.
fn stray_character(provider: &Provider) -> Option<String> {
    provider.doubtful_pointer().map(|pointer| {
        format!("`{pointer}` is read as one pointer, and so may match nothing; put a space between options, and nothing after the last place")
    })
}

fn overlong_window(provider: &Provider) -> Option<String> {
    (provider.kind() == Some("bridgpay") && provider.max_age() > Some(BRIDGPAY_WINDOW))
        .then(|| "BridgPay requires that a delivery older than five minutes be refused".to_owned())
}

fn dropped_options(before: &EndpointDefinition, after: &EndpointDefinition) -> Option<String> {
    let name = |option: &str| {
        option.split('=').next().unwrap_or_default().to_lowercase().replace('_', "-")
    };
    let kept: BTreeSet<_> = after.scheme.split_whitespace().map(name).collect();
    let dropped: Vec<_> =
        before.scheme.split_whitespace().filter(|option| !kept.contains(&name(option))).collect();
    (!dropped.is_empty()).then(|| {
        format!("--scheme replaces the whole scheme, so this drops `{}`", dropped.join(" "))
    })
}

fn changed_addresses(before: &EndpointDefinition, after: &EndpointDefinition) -> Option<String> {
    let list = |definition: &EndpointDefinition| {
        let list = definition.settings.get("ALLOWED_IPS")?.replace([',', ';'], " ");
        Some(list.split_whitespace().map(str::to_owned).collect::<BTreeSet<_>>())
    };
    match (list(before), list(after)) {
        (None, None) => None,
        (None, Some(_)) => Some(
            "deliveries from any other address will get 403, the provider's own included"
                .to_owned(),
        ),
        (Some(_), None) => Some(
            "this takes the address list away, so deliveries will be taken from anywhere"
                .to_owned(),
        ),
        (Some(before), Some(after)) => {
            let dropped: Vec<_> = before.difference(&after).map(String::as_str).collect();
            (!dropped.is_empty()).then(|| {
                format!(
                    "--allowed-ips replaces the whole list, so this drops {}",
                    dropped.join(", ")
                )
            })
        }
    }
}

/// Tries a delivery that is signed as they are now. With only a public key, none can be signed.
fn other_signatures((definition, before): Version<'_>, (_, after): Version<'_>) -> Option<String> {
    let (before, after, now) = (before?, after?, Timestamp::now());
    let secrets: Secrets = definition.secrets(before).ok()?;
    let passes = before.sign(b"{}", "msg_1", secrets.current(), now).ok().and_then(|headers| {
        let passes = |provider: &Provider| {
            provider.verify(&Delivery::new(&headers, b"{}"), &secrets, now).is_ok()
        };
        passes(before).then(|| passes(after))
    });
    (!passes.unwrap_or_else(|| before.authentication() == after.authentication()))
        .then(|| "a delivery that is signed in the way that passes now will be refused".to_owned())
}
