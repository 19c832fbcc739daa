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
mod radio;
mod report;
mod results;
mod round_trip;
mod subject;
mod sweep;

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use aodv_terminal::Progress;
use clap::ValueEnum;

use crate::keep::prepare_directory;
use crate::lab::radio::channel;
use crate::output::{complain, say};
use benchmark::Benchmark;
use mesh::Failure;
use peers::Peers;
use plan::Plan;
pub(crate) use plan::{Options, Output};
use radio::run::Runs;
use radio::summary;
use results::{Readings, Results};
use subject::{Peer, Subject};

/// Returns whether every mesh of aodvd did its job. A peer that fails just has no results.
pub(crate) fn run(options: &Options) -> Result<bool> {
    let mut runs = Runs::load(&options.with)?;
    check(options)?;
    let benchmarks = &choose(options)?;
    let takes_part = |peer: Peer| {
        let mut turns = benchmarks
            .iter()
            .flat_map(|benchmark| benchmark.turns(&[peer]));
        turns.any(|turn| turn.contains(&Subject::Peer(peer)))
    };
    let peers = &Peers::find(&options.peers, takes_part)?;
    ensure!(
        !options.only_peers || !peers.available.is_empty(),
        "with --only-peers there is nobody to measure"
    );
    let mut results = Results::default();
    let outcome = measure_all(
        benchmarks,
        &Plan { options, peers },
        &mut results,
        &mut runs,
    );
    publish(&options.output, results, &runs)?;
    outcome
}

/// Puts together the runs on the radio of earlier reports.
pub(crate) fn compare(files: &[PathBuf], output: &Output) -> Result<()> {
    let runs = Runs::load(files)?;
    check_output(output)?;
    publish(output, Results::default(), &runs)
}

/// Refuses now what would fail after the work is done.
fn check(options: &Options) -> Result<()> {
    let named = &options.benchmarks;
    ensure!(
        named.is_empty()
            || named.iter().any(|benchmark| benchmark.on_radio())
            || (options.seeds.is_empty() && options.keep.is_none() && !options.verbose),
        "--seeds, --keep and --verbose are for town, chain, busy and walk"
    );
    if let Some(file) = options.aodvd.as_ref().filter(|file| !file.is_file()) {
        bail!("--aodvd: there is no file {}", file.display());
    }
    check_output(&options.output)?;
    options.keep.as_deref().map_or(Ok(()), prepare_directory)
}

fn check_output(output: &Output) -> Result<()> {
    if let Some(directory) = &output.out {
        let writable =
            fs::create_dir_all(directory).and_then(|()| tempfile::tempfile_in(directory));
        writable.with_context(|| format!("cannot write in {}", directory.display()))?;
    }
    Ok(())
}

/// A scene that is named needs the radio channel. With none named, all that can run do.
fn choose(options: &Options) -> Result<Vec<Benchmark>> {
    if !options.benchmarks.is_empty() {
        if options.benchmarks.iter().any(|named| named.needs_channel()) {
            channel::executable()?;
        }
        return Ok(options.benchmarks.clone());
    }
    let mut all = Benchmark::value_variants().to_vec();
    if let Err(error) = channel::executable() {
        complain(&format!("aodv-lab: leaving out the radio: {error:#}"));
        all.retain(|benchmark| !benchmark.needs_channel());
    }
    Ok(all)
}

fn measure_all(
    benchmarks: &[Benchmark],
    plan: &Plan,
    results: &mut Results,
    runs: &mut Runs,
) -> Result<bool> {
    let progress = Progress::on_terminal();
    let mut passed = true;
    for (done, &benchmark) in benchmarks.iter().enumerate() {
        let status =
            |what: &str| progress.status(|| format!("[{}/{}] {what}", done + 1, benchmarks.len()));
        let mut fail = |what: &str, Failure(subject, reason)| {
            progress.suspend(|| complain(&format!("aodv-lab: {what}: {reason}")));
            passed &= matches!(subject, Subject::Peer(_));
        };
        for mut turn in benchmark.turns(&plan.peers.available) {
            turn.retain(|subject| !plan.options.only_peers || matches!(subject, Subject::Peer(_)));
            let Some(&first) = turn.first() else {
                continue;
            };
            let names: Vec<_> = turn.iter().map(|subject| subject.name()).collect();
            let what = format!("{} of {}", benchmark.name(), names.join(", "));
            if !benchmark.on_radio() {
                status(&what);
                match measure(benchmark, plan, &turn) {
                    Ok(readings) => results.add(benchmark, readings),
                    Err(error) => fail(&what, error.downcast()?),
                }
                continue;
            }
            // One at a time, since a channel may need most of a core.
            for seed in plan.seeds() {
                let what = format!("{what}, seed {seed}");
                status(&what);
                let (run, timeline) = radio::measure(plan, benchmark, first, seed)?;
                if let Some(timeline) = timeline {
                    progress.suspend(|| complain(&timeline));
                }
                if let Some(reason) = run.failure.clone() {
                    fail(&what, Failure(first, reason));
                }
                runs.add(run)?;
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
        Benchmark::Sweep | Benchmark::RadioSweep => sweep::sweep(plan, benchmark),
        Benchmark::Poll | Benchmark::RadioPoll => sweep::poll(plan, benchmark),
        Benchmark::Idle => idle::measure(plan, turn[0]),
        Benchmark::Moving => delivery::moving(plan, turn[0]),
        Benchmark::Lossy => delivery::lossy(plan, turn[0]),
        _ => bail!("{} is on the radio", benchmark.name()),
    }
}

fn publish(output: &Output, mut results: Results, runs: &Runs) -> Result<()> {
    // The runs have a table of their own, which says more than the spread of their samples.
    let mut tables = Vec::from_iter((!results.series.is_empty()).then(|| report::table(&results)));
    summary::add_samples(runs, &mut results);
    let mut json = report::json(&results);
    if !runs.is_empty() {
        tables.push(summary::table(runs));
        json["radio"] = summary::json(runs);
    }
    if tables.is_empty() {
        return Ok(());
    } else if output.json {
        say!("{json}");
    } else {
        say!("{}", tables.join("\n\n"));
    }
    let Some(directory) = &output.out else {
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
