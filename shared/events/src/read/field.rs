//! Every field is read by [`Object::get`](super::Object::get). Its type alone says what becomes of
//! a value that is missing or does not fit.

use std::collections::BTreeMap;

use super::{FromJson, Json, Read};

/// A type that has a value whatever the JSON is. A missing field is given as null.
pub(crate) trait Field<'a> {
    fn from_field(json: Json<'a>) -> Self;
}

/// A type that stands with no `Option` around it, and is empty where its value does not fit.
pub(crate) trait Required: FromJson + Default {}

impl<T: FromJson> Required for Vec<T> {}
impl<T: FromJson> Required for BTreeMap<String, T> {}

impl<T: Required> Field<'_> for T {
    fn from_field(json: Json<'_>) -> Self {
        json.read().unwrap_or_default()
    }
}

impl<T: FromJson> Field<'_> for Option<T> {
    fn from_field(json: Json<'_>) -> Self {
        json.read()
    }
}

impl<'a> Field<'a> for Json<'a> {
    fn from_field(json: Self) -> Self {
        json
    }
}
