//! Benchmarks of aodvd beside other routers. Every traced run must pass the audit.

mod benchmark;
mod crowd;
mod delivery;
mod flood;
mod forwarding;
mod idle;
mod mesh;
mod movement;
mod outage;
mod peers;
mod plan;
mod plot;
mod proxy;
mod report;
mod results;
mod round_trip;
mod subject;

use std::fs;

use anyhow::{Context, Result};
use aodv_terminal::Progress;
use clap::ValueEnum;

use crate::output::{complain, say};
use benchmark::Benchmark;
use mesh::Failure;
use peers::Peers;
pub(crate) use plan::Options;
use plan::Plan;
use results::{Readings, Results};
use subject::{Peer, Subject};

/// Returns whether every mesh of aodvd did its job. A peer that fails just has no results.
pub(crate) fn run(options: &Options) -> Result<bool> {
    let benchmarks = match options.benchmarks.as_slice() {
        [] => Benchmark::value_variants(),
        some => some,
    };
    if let Some(directory) = &options.out {
        // Refuse now, not after the work is done.
        let writable =
            fs::create_dir_all(directory).and_then(|()| tempfile::tempfile_in(directory));
        writable.with_context(|| format!("cannot write in {}", directory.display()))?;
    }
    let takes_part = |peer: Peer| {
        let mut turns = benchmarks
            .iter()
            .flat_map(|benchmark| benchmark.turns(&[peer]));
        turns.any(|turn| turn.contains(&Subject::Peer(peer)))
    };
    let peers = &Peers::find(&options.peers, takes_part)?;
    let mut results = Results::default();
    let outcome = measure_all(benchmarks, &Plan { options, peers }, &mut results);
    if !results.series.is_empty() {
        publish(options, &results)?;
    }
    outcome
}

fn measure_all(benchmarks: &[Benchmark], plan: &Plan, results: &mut Results) -> Result<bool> {
    let progress = Progress::on_terminal();
    let mut passed = true;
    for (done, &benchmark) in benchmarks.iter().enumerate() {
        for turn in benchmark.turns(&plan.peers.available) {
            let names: Vec<_> = turn.iter().map(|subject| subject.name()).collect();
            let what = format!("{} of {}", benchmark.name(), names.join(", "));
            progress.status(|| format!("[{}/{}] {what}", done + 1, benchmarks.len()));
            match measure(benchmark, plan, &turn) {
                Ok(readings) => results.add(benchmark, readings),
                Err(error) => {
                    let Failure(subject, reason) = error.downcast()?;
                    progress.suspend(|| complain(&format!("aodv-lab: {what}: {reason}")));
                    passed &= matches!(subject, Subject::Peer(_));
                }
            }
        }
    }
    Ok(passed)
}

fn measure(benchmark: Benchmark, plan: &Plan, turn: &[Subject]) -> Result<Readings> {
    match benchmark {
        Benchmark::Outage => outage::measure(plan, turn[0]),
        Benchmark::RoundTrip => round_trip::measure(plan, turn[0]),
        Benchmark::TraceCost => round_trip::alternate(plan, turn),
        Benchmark::Forwarding => forwarding::alternate(plan, turn),
        Benchmark::Crowd => crowd::measure(plan),
        Benchmark::Flood => flood::measure(plan),
        Benchmark::Idle => idle::measure(plan, turn[0]),
        Benchmark::Moving => delivery::moving(plan, turn[0]),
        Benchmark::Lossy => delivery::lossy(plan, turn[0]),
    }
}

fn publish(options: &Options, results: &Results) -> Result<()> {
    let json = report::json(results);
    if options.json {
        say!("{json}");
    } else {
        say!("{}", report::table(results));
    }
    let Some(directory) = &options.out else {
        return Ok(());
    };
    let mut files = vec![("bench.json".to_owned(), format!("{json}\n"))];
    for series in results.series.chunk_by(|a, b| a.benchmark == b.benchmark) {
        let name = format!("{}.svg", series[0].benchmark.name());
        files.push((name, plot::draw(series)?));
    }
    files.into_iter().try_for_each(|(name, text)| {
        let file = directory.join(name);
        fs::write(&file, text).with_context(|| format!("cannot write {}", file.display()))
    })
}
