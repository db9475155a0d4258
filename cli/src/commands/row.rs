use anyhow::Result;
use nightdrop_message::Envelope;
use nightdrop_store::Summary;
use serde::Serialize;

use super::output::{self, Format};
use crate::ops::states::{EventState, ListedEvent};
use crate::text;

/// An event in a list. Its JSON has the message's names.
#[derive(Default, Serialize)]
pub(crate) struct Row {
    pub id: Option<String>,
    pub receivedat: Option<String>,
    pub source: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub endpoint: Option<String>,
    #[serde(rename = "type")]
    pub event_type: String,
    pub subject: Option<String>,
    /// In a list of failing events, where and how.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub destination: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dead_letter: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub state: Option<String>,
}

impl Row {
    /// A column is there if any row has a value for it.
    pub(super) fn print_all(rows: impl Iterator<Item = Self>, format: Format) -> Result<()> {
        let mut rows = Vec::from_iter(rows);
        if format == Format::Json || rows.is_empty() {
            return rows.drain(..).try_for_each(|row| row.print(format));
        }
        let has_failures = rows.iter().any(|row| row.destination.is_some());
        let has_states = rows.iter().any(|row| row.state.is_some());
        let mut header = vec!["RECEIVED", "ID", "PROVIDER", "TYPE", "SUBJECT"];
        header.extend(
            has_failures.then_some("FAILING AT").into_iter().chain(has_states.then_some("STATE")),
        );
        let cells = |mut row: Self| {
            let failure = has_failures.then(|| row.failure());
            let state = has_states.then(|| row.state.take().unwrap_or_else(|| "-".to_owned()));
            Vec::from_iter(row.cells().into_iter().chain(failure).chain(state))
        };
        output::table(Some(header), rows.into_iter().map(cells))
    }

    pub(super) fn print(mut self, format: Format) -> Result<()> {
        if format == Format::Json {
            return output::line(serde_json::to_string(&self)?);
        }
        let (failure, state) =
            (self.destination.is_some().then(|| self.failure()), self.state.take());
        output::line(
            Vec::from_iter(self.cells().into_iter().chain(failure).chain(state)).join("  "),
        )
    }

    fn failure(&self) -> String {
        let how = if self.dead_letter == Some(true) { "dead letter" } else { "retrying" };
        self.destination.as_ref().map_or_else(|| "-".to_owned(), |name| format!("{name} ({how})"))
    }

    pub(super) fn cells(self) -> [String; 5] {
        let provider = self.source.map(|source| text::provider(&source, self.endpoint.as_deref()));
        [self.receivedat, self.id, provider, Some(self.event_type), self.subject]
            .map(|cell| cell.unwrap_or_else(|| "-".to_owned()))
    }
}

impl From<&Summary> for Row {
    fn from(event: &Summary) -> Self {
        Self {
            id: Some(event.id.to_string()),
            receivedat: Some(text::time(event.id.received_at())),
            source: Some(event.source.clone()),
            endpoint: event.endpoint().map(str::to_owned),
            event_type: event.event_type.clone(),
            subject: event.subject.clone(),
            destination: event.failure().map(|failure| failure.destination.clone()),
            dead_letter: event.failure().map(|failure| failure.is_dead_letter),
            state: None,
        }
    }
}

impl From<&ListedEvent> for Row {
    fn from(event: &ListedEvent) -> Self {
        Self { state: event.state.map(EventState::name), ..Self::from(&event.summary) }
    }
}

impl From<Envelope> for Row {
    fn from(envelope: Envelope) -> Self {
        let Envelope { id, source, endpoint, event_type, subject, received_at, .. } = envelope;
        Self {
            id: Some(id),
            receivedat: Some(text::time(received_at)),
            source: Some(source),
            endpoint,
            event_type,
            subject,
            ..Self::default()
        }
    }
}
