//! The keys that are derived from a dedupe key. Stored items hold them, so none of this changes.

use nightdrop_verify::key_of_parts;

use crate::incoming::IncomingEvent;
use crate::{EventId, Record, queue};

impl IncomingEvent<'_> {
    /// Where an earlier release, or an earlier setting, would have stored it if its key was free.
    pub(crate) fn former_keys(&self) -> Vec<String> {
        let mut keys = Vec::from_iter(self.former_key.iter().chain(&self.packed_key).cloned());
        let moved =
            self.released.as_ref().filter(|then| then.dedupe_key != self.envelope.dedupe_key);
        keys.extend(moved.into_iter().flat_map(|then| {
            // The last is where a sweep puts what the release held.
            let key = &then.dedupe_key;
            [key.clone(), self.released_key_after(key), self.key_after(key)]
        }));
        keys
    }

    /// Its own key, when another event has `taken`.
    pub(crate) fn key_after(&self, taken: &str) -> String {
        let apart: Vec<_> = self.digests().apart.iter().flatten().map(hex::encode).collect();
        let labels = [taken, &self.envelope.event_type, self.subject()];
        derive(taken, "id", labels.into_iter().chain(apart.iter().map(String::as_str)))
    }

    /// The same before there was `apart=`, with its preset's type and subject then and now.
    pub(crate) fn former_keys_after(&self, taken: &str) -> Vec<String> {
        let labels = [taken, &self.envelope.event_type, self.subject()];
        vec![self.released_key_after(taken), derive(taken, "id", labels)]
    }

    /// The key of all that it says: of its conflict with `holder`, and of that once it is admitted.
    pub(crate) fn content_key(&self, holder: &Record) -> String {
        let [of_type, of_subject] = self.comparison.outside_labels();
        let (all, period) = (hex::encode(self.digests().all), self.period(holder.id));
        let event_type = if of_type { self.envelope.event_type.as_str() } else { "" };
        let subject = if of_subject { self.subject() } else { "" };
        let key = &self.envelope.dedupe_key;
        derive(key, "id", [key, &all, event_type, subject, &period])
    }

    /// The key of the list of its variants: those that differ from it in unsigned values alone.
    pub(crate) fn variants_key(&self, holder: &Record) -> String {
        let (key, signed) = (&self.envelope.dedupe_key, hex::encode(self.digests().signed));
        derive(key, "variants", [key.as_str(), &signed, &self.period(holder.id)])
    }

    fn released_key_after(&self, taken: &str) -> String {
        let [event_type, subject] = match &self.released {
            Some(then) => [
                then.event_type.as_deref().unwrap_or("unknown"),
                then.subject.as_deref().unwrap_or_default(),
            ],
            None => [&self.envelope.event_type, self.subject()],
        };
        derive(taken, "id", [taken, event_type, subject])
    }

    fn subject(&self) -> &str {
        self.envelope.subject.as_deref().unwrap_or_default()
    }

    /// Where a key returns after a window, each of its events has conflicts of its own.
    fn period(&self, holder: EventId) -> String {
        self.repeats_after.map(|_| holder.to_string()).unwrap_or_default()
    }
}

fn derive<'a>(from: &str, kind: &str, parts: impl IntoIterator<Item = &'a str>) -> String {
    key_of_parts(queue::scope(from), kind, parts)
}
