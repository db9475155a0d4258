//! What was set aside. Nothing of a delivery itself is shown, since nobody has verified it.

use anyhow::Result;
use askama::Template;
use nightdrop_store::EventId;

use crate::commands::refused::examiner::Examiners;
use crate::commands::refused::{addressee, examine};
use crate::console::actions::{Preview, command};
use crate::console::asked::Asked;
use crate::console::reply::{Reply, Section};
use crate::console::{Console, view};
use crate::exit::Exit;
use crate::output::printable;

const PAGE_LENGTH: usize = 50;

#[derive(Template)]
#[template(path = "refused.html")]
struct RefusedPage {
    refusals: Vec<RefusalRow>,
    passing: usize,
    admit: String,
    later: Option<EventId>,
    is_first_page: bool,
    command: String,
}

pub(in crate::console) struct RefusalRow {
    pub id: EventId,
    pub addressee: String,
    pub answer: String,
    pub cause: String,
    pub passes: bool,
}

pub(in crate::console) async fn list(console: &Console, asked: &Asked) -> Result<Reply> {
    let (refusals, later) = page_from(console, asked.id("from")?).await?;
    let page = RefusedPage {
        passing: refusals.iter().filter(|row| row.passes).count(),
        refusals,
        admit: view::link("/admit", asked.get("from").map(|id| ("from", id))),
        later,
        is_first_page: asked.get("from").is_none(),
        command: console.deployment.command(),
    };
    Reply::page("Refused", Section::Refused, &page)
}

pub(in crate::console) async fn preview_admission(
    console: &Console,
    asked: &Asked,
) -> Result<Reply> {
    let (mut refusals, _) = page_from(console, asked.id("from")?).await?;
    refusals.retain(|row| row.passes);
    if refusals.is_empty() {
        return Err(Exit::Refused.because("none of these passes with today's secrets and settings"));
    }
    let count = view::counted(refusals.len(), "delivery", "deliveries");
    let mut arguments = command("refused admit --yes", None);
    arguments.extend(refusals.iter().map(|row| row.id.to_string()));
    let preview = Preview {
        question: format!("Admit {count}?"),
        consequences: vec![
            "Each is verified again, and then stored and queued as of its time of receipt. One that its provider has sent again since is a duplicate.".to_owned(),
            "Where a provider has a dedupe window, equal bodies that are further apart than that become separate events.".to_owned(),
        ],
        refusals,
        button: "Admit",
        needs: "a receiver's permissions, and s3:DeleteObject",
        back: "/refused".to_owned(),
        ..Preview::default()
    };
    preview.offer(console, arguments, format!("Dealt with {count}"))
}

/// Oldest first, as S3 lists them and as they expire; and where the next page starts.
async fn page_from(
    console: &Console,
    from: Option<EventId>,
) -> Result<(Vec<RefusalRow>, Option<EventId>)> {
    let (store, mut examiners) =
        (console.deployment.store().await?, Examiners::new(&console.deployment));
    let (mut listing, mut rows) = (store.list_aside(from.map(EventId::received_at)), Vec::new());
    while let Some(entry) = listing.next().await? {
        if rows.len() == PAGE_LENGTH {
            return Ok((rows, Some(entry.id)));
        }
        if Some(entry.id) >= from {
            let verdict = examine(&store, &mut examiners, &entry).await;
            let text = |name: &str| printable(verdict[name].as_str().unwrap_or("-"));
            rows.push(RefusalRow {
                id: entry.id,
                addressee: printable(&addressee(&entry)),
                answer: text("error"),
                cause: view::sentence(&text("cause")),
                passes: verdict["passes"] == true,
            });
        }
    }
    Ok((rows, None))
}
