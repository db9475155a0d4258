//! Instructions for a warm event and for a first answer, by callgrind. Unlike time, they hardly
//! change from run to run.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use nightdrop_harness::sender::SECRET;
use nightdrop_harness::{Env, root};

use crate::canned::CannedAws;
use crate::contenders::Contender;
use crate::deliveries::{self, Kind};
use crate::measure::{check, settings};

/// Two runs of each, whose difference leaves start-up out.
const SHORT_RUN: usize = 20;
const LONG_RUN: usize = 520;

pub(crate) async fn compare(contenders: &[Contender]) -> Result<()> {
    let (aws, folder) = (CannedAws::start().await?, root().join("target/callgrind"));
    fs::create_dir_all(&folder)?;
    let (environment, manager) =
        (settings(&aws, "SECRET", SECRET), settings(&aws, "SECRET_ID", "bench"));
    let mut counts = Vec::new();
    for (number, contender) in contenders.iter().enumerate() {
        let profile = folder.join(format!("{number}-warm.out"));
        let short = count(contender, &aws, &environment, SHORT_RUN, &profile).await?;
        let long = count(contender, &aws, &environment, LONG_RUN, &profile).await?;
        let profile = folder.join(format!("{number}-first.out"));
        let first = count(contender, &aws, &manager, 1, &profile).await?;
        counts.push(((long - short) / (LONG_RUN - SHORT_RUN) as f64, first));
    }

    let (floor, _) = *counts.last().context("nothing was measured")?;
    println!("| instructions | for a warm 400 B event | above the floor | to the first answer |");
    println!("|---|--:|--:|--:|");
    for (contender, (warm, first)) in contenders.iter().zip(counts) {
        let above = (warm / floor - 1.0) * 100.0;
        println!("| {} | {warm:.0} | {above:.1}% | {first:.0} |", contender.name);
    }
    eprintln!("The profiles, in that order, are in {}", folder.display());
    Ok(())
}

async fn count(
    contender: &Contender,
    aws: &CannedAws,
    settings: &Env,
    events: usize,
    profile: &Path,
) -> Result<f64> {
    let mut settings = settings.clone();
    // Valgrind takes seconds to translate the first delivery's code.
    settings.push(("BRIDGPAY_DEADLINE_SECONDS".to_owned(), "25".to_owned()));
    let mut function = contender.under_callgrind(profile)?.start(&settings).await?;
    let mut answers = Vec::new();
    for _ in 0..events {
        answers.push(function.invoke(deliveries::event(Kind::Accepted, 400)?).await?);
    }
    check(contender, aws, Kind::Accepted, &answers)?;
    function.end().await?;

    let profile = fs::read_to_string(profile)?;
    let total = profile.lines().find_map(|line| line.strip_prefix("totals: "));
    Ok(total.context("callgrind wrote no total")?.parse()?)
}
