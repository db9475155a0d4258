//! Events that have no type or no subject. They are queued, but miss their filters or their order.

use std::collections::{BTreeMap, BTreeSet};

use nightdrop_presets::Preset;
use nightdrop_store::Summary;

use crate::ops::diagnosis::where_options_go;
use crate::text;

/// Few enough that a mended scheme soon clears the finding.
const LATEST_OF_EACH: usize = 50;
const MAX_TYPES_NAMED: usize = 3;
const MAX_TYPE_CHARACTERS: usize = 60;

/// Each problem among `events`, which are newest first, with its next step.
pub(super) fn missing(events: &[Summary]) -> Vec<(String, String)> {
    let mut by_sender = BTreeMap::<_, Vec<_>>::new();
    for event in events.iter().filter(|event| !event.is_erased()) {
        by_sender.entry((&event.source, event.endpoint())).or_default().push(event);
    }
    let findings = by_sender.into_iter().flat_map(|((source, endpoint), mut events)| {
        events.truncate(LATEST_OF_EACH);
        let preset = nightdrop_presets::ALL.iter().find(|preset| preset.name == source);
        let finding = |(count, lack, remedy): (usize, String, String)| {
            let name = text::provider(source, endpoint);
            let problem =
                format!("{count} of the last {} events of {name} have {lack}.", events.len());
            (problem, format!("{remedy} {}", where_options_go(source, endpoint)))
        };
        let lacks = [without_type(&events, preset), without_subject(&events, preset)];
        lacks.into_iter().flatten().map(finding).collect::<Vec<_>>()
    });
    findings.collect()
}

fn without_type(events: &[&Summary], preset: Option<&Preset>) -> Option<(usize, String, String)> {
    let count = events.iter().filter(|event| event.event_type == "unknown").count();
    let never_has_one = preset
        .and_then(|preset| preset.example)
        .is_some_and(|example| example.event_type == "unknown");
    let remedy = match own_remedy(preset) {
        Some(remedy) if never_has_one => remedy,
        None if never_has_one => return None,
        _ => "Name its place in the body, as in `type=/event`.",
    };
    (count > 0)
        .then(|| (count, "no type, so no filter by type takes them".to_owned(), remedy.to_owned()))
}

fn without_subject(
    events: &[&Summary],
    preset: Option<&Preset>,
) -> Option<(usize, String, String)> {
    let lacking: Vec<_> = events.iter().filter(|event| event.subject.is_none()).collect();
    let types =
        lacking.iter().map(|event| event.event_type.chars().take(MAX_TYPE_CHARACTERS).collect());
    let types: Vec<String> = BTreeSet::from_iter(types).into_iter().take(MAX_TYPES_NAMED).collect();
    let never_has_one =
        preset.and_then(|preset| preset.example).is_some_and(|example| example.subject.is_empty());
    let remedy = own_remedy(preset).filter(|_| never_has_one).unwrap_or(
        "Name each place that it can have in the body, as in `subject=/data/id|/data/subscription_id`.",
    );
    let lack = format!("no subject, so they are in no order; among them {}", types.join(", "));
    (!lacking.is_empty()).then(|| (lacking.len(), lack, remedy.to_owned()))
}

fn own_remedy(preset: Option<&Preset>) -> Option<&'static str> {
    Some(preset?.scheme_advice).filter(|remedy| !remedy.is_empty())
}
