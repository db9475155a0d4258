//! `events list` and `events tail`.

use anyhow::Result;
use clap::Args;
use nightdrop_store::{EventId, Filter};

use super::filters::Filters;
use super::output::{self, Format};
use super::row::Row;
use crate::deployment::Deployment;
use crate::error::ErrorKind;
use crate::input::names;
use crate::ops::follow::{Follower, POLL_INTERVAL};
use crate::ops::held::AlsoHeld;
use crate::ops::search::Search;
use crate::ops::selection::Selection;
use crate::text;

const TAIL_LENGTH: usize = 10;

#[derive(Args)]
pub(crate) struct List {
    #[command(flatten)]
    filters: Filters,
    /// The size of a page; 0 for no limit
    #[arg(long, value_name = "N", default_value_t = 50)]
    limit: usize,
    /// Start at this event, to get the next page
    #[arg(long, value_name = "ID", value_parser = names::event_id)]
    from: Option<EventId>,
}

/// How a listing ended.
struct Listed {
    count: usize,
    next: Option<EventId>,
}

impl List {
    pub(super) async fn run(self, deployment: &Deployment, format: Format) -> Result<()> {
        let (selection, limit) =
            (self.filters.selection(), if self.limit == 0 { usize::MAX } else { self.limit });
        let (store, mut filter) = (deployment.store().await?, selection.filter()?);
        filter.up_to = self.from;
        let search = Search::new(deployment, &store, &selection, filter.clone())
            .with_states()
            .showing_progress();
        let listed = async {
            match selection.contains {
                Some(_) => print_as_found(search, &filter, limit, format).await,
                None => print_page(search, limit, format).await,
            }
        };
        // Side by side, since a table that is down is when events are held.
        let (listed, held) = tokio::join!(listed, AlsoHeld::find(deployment, &store, &selection));
        let held = held
            .sentence()
            .inspect(|sentence| output::note(format!("{sentence} Add --held to list them.")));
        match listed? {
            Listed { next: Some(next), .. } => {
                output::note(format!("There are more; add --from {next}"))
            }
            Listed { count: 0, .. } => {
                let thing = if held.is_some() { "stored event" } else { "event" };
                output::note(selection.explain_none(thing, deployment).await);
            }
            _ => {}
        }
        Ok(())
    }
}

async fn print_page(search: Search<'_>, limit: usize, format: Format) -> Result<Listed> {
    let page = search.page(limit).await?;
    Row::print_all(page.events.iter().map(Row::from), format)?;
    Ok(Listed { count: page.events.len(), next: page.next })
}

/// However it ends, it says how far back it looked.
async fn print_as_found(
    mut search: Search<'_>,
    filter: &Filter,
    limit: usize,
    format: Format,
) -> Result<Listed> {
    let (mut listed, mut examined, mut reached) = (Listed { count: 0, next: None }, 0, None);
    let print = async {
        // The next page starts with `next`, so that must not be an event which this one has.
        let mut last = None;
        while (listed.count < limit || listed.next == last)
            && let Some(found) =
                search.next_batch(limit.saturating_sub(listed.count).max(1)).await?
        {
            let mut found = found.iter().peekable();
            while let Some(event) =
                found.next_if(|event| listed.count < limit || Some(event.summary.id) == last)
            {
                search.without_progress(|| Row::from(event).print(format))?;
                (listed.count, last) = (listed.count + 1, Some(event.summary.id));
            }
            listed.next = found.next().map(|event| event.summary.id).or(search.resumes_at());
            (examined, reached) = (search.examined, listed.next.or(search.reached));
        }
        anyhow::Ok(())
    };
    let ended = tokio::select! {
        ended = print => ended,
        _ = tokio::signal::ctrl_c() => Err(ErrorKind::Refused.because("the search was interrupted")),
    };
    drop(search);

    let extent = match (reached.map(|id| text::time(id.received_at())), filter.since) {
        _ if examined == 0 => String::new(),
        (Some(time), _) if listed.next.is_some() => format!(", back to {time}"),
        (_, Some(since)) => format!(", which is all of them back to {}", text::time(since)),
        (Some(time), None) => format!(", which is all that are kept, back to {time}"),
        (None, None) => ", which is all that are kept".to_owned(),
    };
    output::note(format!("Looked in {examined} payload(s){extent}."));
    if let (Err(_), Some(next)) = (&ended, listed.next) {
        output::note(format!("To go on from there, add --from {next}"));
    }
    ended.map(|()| listed)
}

pub(super) async fn tail(
    deployment: &Deployment,
    selection: &Selection,
    format: Format,
) -> Result<()> {
    let store = &deployment.store().await?;
    let mut follower = Follower::of_latest((deployment, store), selection, TAIL_LENGTH).await?;
    let mut events = follower.poll_with_states().await?;
    if let Some(sentence) = AlsoHeld::find(deployment, store, selection).await.sentence() {
        output::note(format!("{sentence} `events list --held` lists them."));
    } else if events.is_empty() {
        output::note(format!("So far, {}", selection.explain_none("event", deployment).await));
    }
    loop {
        events.iter().try_for_each(|event| Row::from(event).print(format))?;
        if follower.is_over() {
            return Ok(());
        }
        tokio::time::sleep(POLL_INTERVAL).await;
        events = follower.poll_with_states().await?;
    }
}
