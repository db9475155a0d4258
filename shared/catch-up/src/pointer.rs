//! Finds a value in a page or an event, and interprets nothing else: an event may hold a customer's
//! text that no parser takes, such as half of a surrogate pair.

use nightdrop_json::Json;

/// `null` is nothing.
pub(crate) fn at<'a>(json: Json<'a>, pointer: &str) -> Option<Json<'a>> {
    let mut steps = pointer.split('/').skip(1);
    steps.try_fold(json, |json, step| json.children()?.get(step)).filter(|value| !value.is_null())
}

/// What [`at`] finds, interpreted.
pub(crate) fn value_at(json: Json<'_>, pointer: &str) -> Option<serde_json::Value> {
    serde_json::from_str(at(json, pointer)?.source()).ok()
}
