//! What is read of an event in the same way, whether a webhook or the list has brought it.

use jiff::Timestamp;
use nightdrop_json::Json;
use nightdrop_presets::event_list::EventList;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::pointer::{at, value_at};

const MAX_NAME_BYTES: usize = 255;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct EventFacts {
    /// The provider's own.
    pub id: String,
    pub time: Timestamp,
    pub is_live: Option<bool>,
    #[serde(skip)]
    pub account: Option<String>,
}

impl EventFacts {
    pub(crate) fn read(list: &EventList, event: &[u8]) -> Option<Self> {
        let event = Json::parse(event)?;
        // Both go into requests.
        let name = |value: Json<'_>| {
            let text: String = serde_json::from_str(value.source()).ok()?;
            let is_plain = text.bytes().all(|byte| byte.is_ascii_graphic());
            (is_plain && (1..=MAX_NAME_BYTES).contains(&text.len())).then_some(text)
        };
        let time = match value_at(event, list.time)? {
            Value::Number(seconds) => Timestamp::from_second(seconds.as_i64()?).ok()?,
            text => text.as_str()?.parse().ok()?,
        };
        let account =
            match list.connected.and_then(|connected| at(event, &format!("/{}", connected.member)))
            {
                None => None,
                Some(account) => Some(name(account)?),
            };
        Some(Self {
            id: name(at(event, list.id)?)?,
            time,
            is_live: list.is_live.and_then(|pointer| value_at(event, pointer)?.as_bool()),
            account,
        })
    }
}
