use jiff::{SignedDuration, Timestamp};
use nightdrop_presets::event_list::EventList;
use nightdrop_presets::{ALL, BUILT_IN, Preset};
use nightdrop_verify::Provider;

use crate::Error;
use crate::event_facts::EventFacts;

const NOTHING_KNOWN: &str =
    "Look in its portal for a log of deliveries that can send one again, or ask its support.";

/// A provider or an endpoint whose listed events get the dedupe keys that their webhooks get.
#[derive(Debug, Clone)]
pub struct ListedProvider {
    pub provider: Provider,
    pub preset: &'static Preset,
    pub list: &'static EventList,
}

impl ListedProvider {
    pub fn new(provider: Provider) -> Result<Self, Error> {
        let name = provider.route_name().to_owned();
        let preset = BUILT_IN.iter().chain(ALL).find(|preset| Some(preset.name) == provider.kind());
        let Some((preset, list)) = preset.and_then(|preset| Some((preset, preset.list.as_ref()?)))
        else {
            let resending = preset.map(|preset| preset.resending).filter(|text| !text.is_empty());
            return Err(Error::NoList {
                title: preset.map_or(name, |preset| preset.title.to_owned()),
                resending: resending.unwrap_or(NOTHING_KNOWN),
            });
        };
        if provider.is_keyed_by_body() {
            Err(Error::KeyedOnBody { name, remedy: preset.scheme_advice })
        } else if !provider.is_keyed_by(list.id) {
            Err(Error::KeyedOtherwise { name, pointer: list.id })
        } else {
            Ok(Self { provider, preset, list })
        }
    }

    /// How far back its list goes, if that is known; less some minutes, for a request's own way.
    pub fn oldest_listed(&self) -> Option<Timestamp> {
        Some(
            Timestamp::now() - SignedDuration::from_mins(24 * 60 * i64::from(self.list.days?) - 10),
        )
    }

    /// Fails if a listed event is in another mode than its account's webhooks.
    pub(crate) fn check_mode(
        &self,
        of_webhooks: Option<bool>,
        listed: &EventFacts,
    ) -> Result<(), Error> {
        match of_webhooks.zip(listed.is_live) {
            Some((expected, is_live)) if expected != is_live => {
                Err(Error::OtherMode { name: self.name(), is_live })
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn name(&self) -> String {
        self.provider.route_name().to_owned()
    }
}
