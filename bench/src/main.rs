//! Measures the BridgPay receiver beside the same job in Node and in Python, and prints Markdown.
//! docs/performance.md gives the method.

mod backlog;
mod batch;
mod canned;
mod catch_up;
mod console;
mod contenders;
mod deliveries;
mod endpoints;
mod instructions;
mod latency;
mod made_up_table;
mod measure;
mod report;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;

use crate::canned::CannedAws;
use crate::contenders::Contender;

/// Measures a release build of the BridgPay receiver beside its peers. Linux only.
#[derive(Parser)]
#[command(name = "cargo xtask bench")]
struct Arguments {
    /// Measure this build, such as one from `cargo install`, in place of cargo-lambda's. May be repeated.
    #[arg(long, value_name = "FILE")]
    receiver: Vec<PathBuf>,
    /// Leave out the peers and the long run.
    #[arg(long)]
    quick: bool,
    /// Measure the sweeper instead, draining this many held events. An hour at 100 a second is 360000.
    #[arg(long, value_name = "EVENTS")]
    backlog: Option<u64>,
    /// Measure the function of all endpoints instead, with this many in use, beside a provider's own.
    #[arg(long, value_name = "COUNT")]
    endpoints: Option<NonZeroUsize>,
    /// Measure the console's pages instead, on a table of this many events.
    #[arg(long, value_name = "EVENTS", value_parser = clap::value_parser!(u32).range(1000..))]
    console: Option<u32>,
    /// Measure `nightdrop catch-up` instead, with this many events missing. May be repeated.
    #[arg(long, value_name = "EVENTS")]
    catch_up: Vec<u32>,
    /// Measure the answers to large batches instead.
    #[arg(long)]
    batches: bool,
    /// Measure only how long a provider waits.
    #[arg(long)]
    latency: bool,
    /// Measure only CPU and memory.
    #[arg(long, conflicts_with = "latency")]
    cpu: bool,
    /// Count the instructions of a warm event and a first answer instead, beside the three bare SDK calls. Needs valgrind.
    #[arg(long)]
    instructions: bool,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let arguments = Arguments::parse();
    if let Some(events) = arguments.backlog {
        return backlog::drain(events).await;
    }
    if let Some(count) = arguments.endpoints {
        return endpoints::compare(count.get()).await;
    }
    if let Some(events) = arguments.console {
        return console::page_times(events).await;
    }
    if !arguments.catch_up.is_empty() {
        return catch_up::time_and_memory(&arguments.catch_up).await;
    }
    if arguments.batches {
        return batch::answer_times().await;
    }
    let mut contenders = Contender::receivers(&arguments.receiver)?;
    if arguments.instructions {
        contenders.push(Contender::bare_sdk()?);
        return instructions::compare(&contenders).await;
    }
    if !arguments.quick {
        contenders.extend([Contender::node()?, Contender::python()?, Contender::floor()?]);
    }
    if arguments.latency || !(arguments.quick || arguments.cpu) {
        report::print_waits(&contenders, &latency::side_by_side(&contenders).await?);
    }
    if arguments.latency {
        return Ok(());
    }
    let aws = CannedAws::start().await?;

    let results = measure::side_by_side(&contenders, &aws).await?;
    report::print(&contenders, &results);
    if !arguments.quick {
        report::print_long_run(&measure::long_run(&contenders[0], &aws).await?);
    }
    Ok(())
}
