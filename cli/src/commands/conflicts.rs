use anyhow::Result;
use clap::{Args, Subcommand};
use nightdrop_store::{Conflict, EventId};
use nightdrop_verify::Difference;
use serde_json::{Value, json};

use super::filters::Filters;
use super::output::{self, Format};
use super::prompt;
use super::row::Row;
use crate::deployment::Deployment;
use crate::error::ErrorKind;
use crate::input::names;
use crate::ops::conflicts::{self, ConflictDetails, Decision, SettledConflict, SettlementPlan};
use crate::ops::selection::Selection;
use crate::text;

const AFTER_HELP: &str = "\
Examples:
  nightdrop conflicts list --provider adyen --since yesterday
  nightdrop conflicts show 019b76da-a800-7000-8000-000000000000
  nightdrop conflicts admit 019b76da-a800-7000-8000-000000000000
  nightdrop conflicts dismiss --provider wise --dry-run

A conflict is an authentic delivery that has the key of an earlier event but says something else. It was answered `duplicate`, and is not queued unless you admit it.";

/// Inspect deliveries that conflict with an earlier event, and admit or dismiss them
#[derive(Subcommand)]
#[command(after_help = AFTER_HELP)]
pub(crate) enum Conflicts {
    /// List the open conflicts, newest first
    #[command(mut_args(hide_if_for_events))]
    List {
        #[command(flatten)]
        filters: Filters,
        /// The size of a page; 0 for no limit
        #[arg(long, value_name = "N", default_value_t = 50)]
        limit: usize,
        /// Start at this conflict, to get the next page
        #[arg(long, value_name = "ID", value_parser = names::conflict_id)]
        from: Option<EventId>,
    },
    /// Show where one differs from the event that has its key, and the option that settles such cases
    Show {
        #[arg(value_parser = names::conflict_id)]
        id: EventId,
        /// Write only its body, as the bytes that were received
        #[arg(long)]
        raw: bool,
    },
    /// Queue them as events of their own, once
    Admit(Choice),
    /// Take them off the list, without queueing them
    Dismiss(Choice),
}

#[derive(Args)]
#[command(mut_args(hide_if_for_events))]
pub(crate) struct Choice {
    /// The conflicts; or choose them with the filters
    #[arg(value_name = "ID", value_parser = names::conflict_id, conflicts_with = "filters")]
    ids: Vec<EventId>,
    #[command(flatten)]
    filters: Filters,
    /// Only list them
    #[arg(long)]
    dry_run: bool,
    /// Do not ask first
    #[arg(short, long)]
    yes: bool,
}

impl Conflicts {
    pub(super) async fn run(self, deployment: &Deployment, format: Format) -> Result<()> {
        match self {
            Self::List { filters, limit, from } => {
                let (selection, limit) =
                    (selection(filters)?, if limit == 0 { usize::MAX } else { limit });
                let page = conflicts::list(deployment, &selection, from, limit).await?;
                if page.conflicts.is_empty() {
                    output::note(selection.explain_none("open conflict", deployment).await);
                }
                print_untouched(page.conflicts, format)?;
                page.next
                    .inspect(|next| output::note(format!("There are more; add --from {next}")));
                Ok(())
            }
            Self::Show { id, raw } => {
                let store = deployment.store().await?;
                let conflict = conflicts::find(&store, id).await?.ok_or_else(|| {
                    ErrorKind::NotFound.because(format!(
                        "{id} is an event, not a conflict; see `events show {id}`"
                    ))
                })?;
                if raw {
                    return output::raw(&store.conflict_body(&conflict).await?);
                }
                show(&ConflictDetails::of(&store, conflict).await?, format)
            }
            Self::Admit(choice) => choice.settle(Decision::Admit, deployment, format).await,
            Self::Dismiss(choice) => choice.settle(Decision::Dismiss, deployment, format).await,
        }
    }
}

impl Choice {
    async fn settle(
        self,
        decision: Decision,
        deployment: &Deployment,
        format: Format,
    ) -> Result<()> {
        output::announce(deployment).await?;
        let plan = if !self.ids.is_empty() {
            SettlementPlan::of_ids(deployment, decision, &self.ids).await?
        } else if self.filters != Filters::default() {
            SettlementPlan::of_selection(deployment, decision, &selection(self.filters)?).await?
        } else {
            return Err(ErrorKind::BadInput
                .because("name the conflicts, by id or with a filter such as --provider adyen"));
        };
        plan.left_out.iter().for_each(output::note);
        let count = plan.conflicts.len();
        if self.dry_run {
            output::note(format!("{count} conflict(s) would be {}.", decision.done()));
            return print_untouched(plan.conflicts, format);
        }
        if !self.yes && count > 0 {
            prompt::confirm(&match decision {
                Decision::Admit => {
                    format!("Queue {count} conflict(s) as new events, which consumers will act on?")
                }
                Decision::Dismiss => format!("Dismiss {count} conflict(s), without queueing them?"),
            })?;
        }
        let outcome = plan.run(deployment).await?;
        let printed = print(&outcome.settled, format);
        outcome.unfinished.map_or(printed, Err)
    }
}

/// The filters that [`selection`] refuses.
fn hide_if_for_events(option: clap::Arg) -> clap::Arg {
    let is_for_events =
        ["failing", "state", "held", "contains"].contains(&option.get_id().as_str());
    option.hide(is_for_events)
}

fn selection(filters: Filters) -> Result<Selection> {
    let selection = filters.selection();
    let problem = match &selection {
        Selection { failing: true, .. } => {
            "--failing is for events; a conflict has not been queued"
        }
        Selection { state: Some(_), .. } => {
            "--state and --held are for events; a conflict has not been queued"
        }
        Selection { contains: Some(_), .. } => {
            "--contains is for events; choose conflicts by another filter"
        }
        _ => return Ok(selection),
    };
    Err(ErrorKind::BadInput.because(problem))
}

fn print_untouched(conflicts: Vec<Conflict>, format: Format) -> Result<()> {
    let untouched = |conflict| SettledConflict { outcome: state(&conflict), conflict, event: None };
    print(&conflicts.into_iter().map(untouched).collect::<Vec<_>>(), format)
}

fn state(conflict: &Conflict) -> &'static str {
    if conflict.is_open() { "open" } else { "dismissed" }
}

fn describe(conflict: &Conflict, status: &str) -> Value {
    let mut described = json!(Row::from(conflict.envelope()));
    described["conflicts_with"] = conflict.conflicts_with().to_string().into();
    described["unsigned_only"] = conflict.is_unsigned_only().into();
    described["status"] = status.into();
    described
}

fn print(conflicts: &[SettledConflict], format: Format) -> Result<()> {
    if format == Format::Json || conflicts.is_empty() {
        return conflicts.iter().try_for_each(|SettledConflict { conflict, outcome, event }| {
            let mut described = describe(conflict, outcome);
            described["event"] = json!(event.map(|id| id.to_string()));
            output::line(described)
        });
    }
    let cells = |SettledConflict { conflict, outcome, .. }: &SettledConflict| {
        let [received, id, provider, event_type, subject] = Row::from(conflict.envelope()).cells();
        let only = if conflict.is_unsigned_only() { " (unsigned values only)" } else { "" };
        [received, id, provider, event_type, subject, format!("{outcome}{only}")]
    };
    output::table(
        Some(["RECEIVED", "ID", "PROVIDER", "TYPE", "SUBJECT", "STATUS"]),
        conflicts.iter().map(cells),
    )
}

fn show(details: &ConflictDetails, format: Format) -> Result<()> {
    let ConflictDetails { conflict, differences, .. } = details;
    if let Err(reason) = differences {
        output::note(format!("The two cannot be compared: {reason}."));
    }
    let differences = differences.as_deref().unwrap_or_default();
    if format == Format::Json {
        let one = |Difference { place, values: [event, conflict], is_signed, .. }: &Difference| json!({ "place": place, "event": event, "conflict": conflict, "signed": is_signed });
        let mut described = describe(conflict, state(conflict));
        described["differences"] = differences.iter().map(one).collect();
        described["if_repeat"] = json!(details.option_if_repeat());
        described["if_event"] = json!(details.option_if_event().map(|(option, _)| option));
        return output::line(described);
    }

    let envelope = conflict.envelope();
    let unsigned =
        "only in unsigned values, which anyone who captured a delivery could have changed";
    output::fields([
        ("id", Some(envelope.id)),
        ("status", Some(state(conflict).to_owned())),
        ("provider", Some(envelope.source)),
        ("endpoint", envelope.endpoint),
        ("type", Some(envelope.event_type)),
        ("subject", envelope.subject),
        ("received", Some(text::time(envelope.received_at))),
        ("conflicts with", Some(conflict.conflicts_with().to_string())),
        ("differs", conflict.is_unsigned_only().then(|| unsigned.to_owned())),
    ])?;
    let cells = |Difference { place, values, is_signed, .. }: &Difference| {
        let [event, conflict] =
            values.clone().map(|value| value.unwrap_or_else(|| "(absent)".to_owned()));
        let place = if place.is_empty() { "(the body)" } else { place };
        [place.to_owned(), if *is_signed { "yes" } else { "no" }.to_owned(), event, conflict]
    };
    if !differences.is_empty() {
        output::line("")?;
        output::table(
            Some(["PLACE", "SIGNED", "THE EVENT", "THE CONFLICT"]),
            differences.iter().map(cells),
        )?;
    }
    output::line("")?;
    details.advice().iter().try_for_each(output::line)
}
