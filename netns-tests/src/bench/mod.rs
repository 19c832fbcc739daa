//! Benchmarks of aodvd beside other routers. Every traced run must pass the audit.

mod crowd;
mod delivery;
mod flood;
mod forwarding;
mod idle;
mod mesh;
mod movement;
mod ns3;
mod outage;
mod plot;
mod report;
mod results;
mod round_trip;
mod subject;

use std::fs;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::ValueEnum;

use crate::cli::output::{complain, progress, say};
use mesh::Failure;
use results::{Readings, Results};
use subject::{Peer, Programs, Subject};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// What to measure [default: everything, which takes half an hour]
    benchmarks: Vec<Benchmark>,
    /// Whom to measure beside aodvd [default: all that are installed]
    #[arg(long, value_delimiter = ',', value_name = "PEER,...")]
    peers: Vec<Peer>,
    /// How many samples to take [default: from 1 to 60, by benchmark]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    runs: Option<u16>,
    /// For how long idle, moving and lossy count [default: 32, 60 and 30]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=3600))]
    seconds: Option<u16>,
    /// A setting for every aodvd
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Prints every sample, as JSON
    #[arg(long)]
    json: bool,
    /// Also writes bench.json, and a plot for each benchmark, in this directory
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Benchmark {
    /// The outage after a silent cut on a ring of 7, at 100 packets/s
    Outage,
    /// The first round trip over 7 hops, and the later ones
    RoundTrip,
    /// The first round trip with and without --trace
    TraceCost,
    /// TCP and small UDP over 3 hops
    Forwarding,
    /// The first packets of 100 pairs among 200 nodes, all at once
    Crowd,
    /// Peak memory under 100,000 invented or damaged messages
    Flood,
    /// Traffic, wake-ups and memory of a 5x5 grid with nothing to carry
    Idle,
    /// Delivery of 10 flows among 50 moving nodes
    Moving,
    /// Delivery of 10 flows on a 5x5 grid that loses 20% of broadcasts and 1% of unicasts
    Lossy,
}

/// What one benchmark is asked to do.
struct Plan<'a> {
    options: &'a Options,
    programs: &'a Programs,
}

impl Plan<'_> {
    fn runs(&self, usual: u16) -> u16 {
        self.options.runs.unwrap_or(usual)
    }

    /// The runs, in groups of those that share the machine.
    fn groups(&self, usual: u16, size: u16) -> impl Iterator<Item = Range<u16>> + use<> {
        let runs = self.runs(usual);
        let group = move |first: u16| first..runs.min(first.saturating_add(size));
        (0..runs).step_by(size.into()).map(group)
    }

    fn window(&self, usual_seconds: u16) -> Duration {
        Duration::from_secs(self.options.seconds.unwrap_or(usual_seconds).into())
    }
}

/// What the command line calls it.
fn word(choice: &impl ValueEnum) -> String {
    let value = choice.to_possible_value();
    value.map_or_else(String::new, |value| value.get_name().into())
}

impl Benchmark {
    fn name(self) -> String {
        word(&self)
    }

    /// The subjects of each turn. Those of one turn are measured alternately.
    fn turns(self, peers: &[Peer]) -> Vec<Vec<Subject>> {
        let applies = |peer: &&Peer| match self {
            // Off its simulated Wi-Fi, ns-3 never notices that a next hop in use has gone.
            Self::Outage => !matches!(peer, Peer::Static | Peer::Ns3),
            Self::Moving | Self::Idle => **peer != Peer::Static,
            Self::RoundTrip | Self::Lossy => true,
            Self::Forwarding => matches!(peer, Peer::Babeld | Peer::Bird | Peer::Static),
            Self::TraceCost | Self::Crowd | Self::Flood => false,
        };
        let mut subjects = vec![Subject::Aodvd];
        subjects.extend(peers.iter().filter(applies).copied().map(Subject::Peer));
        match self {
            Self::TraceCost => vec![vec![Subject::Aodvd, Subject::Untraced]],
            Self::Forwarding => vec![subjects],
            _ => subjects.into_iter().map(|subject| vec![subject]).collect(),
        }
    }

    fn measure(self, plan: &Plan, turn: &[Subject]) -> Result<Readings> {
        match self {
            Self::Outage => outage::measure(plan, turn[0]),
            Self::RoundTrip => round_trip::measure(plan, turn[0]),
            Self::TraceCost => round_trip::alternate(plan, turn),
            Self::Forwarding => forwarding::alternate(plan, turn),
            Self::Crowd => crowd::measure(plan),
            Self::Flood => flood::measure(plan),
            Self::Idle => idle::measure(plan, turn[0]),
            Self::Moving => delivery::moving(plan, turn[0]),
            Self::Lossy => delivery::lossy(plan, turn[0]),
        }
    }
}

/// Returns whether every mesh of aodvd did its job. A peer's failure only costs its figures.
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
    let programs = &Programs::find(&options.peers, takes_part)?;
    let mut results = Results::default();
    let outcome = measure_all(benchmarks, &Plan { options, programs }, &mut results);
    progress("");
    if !results.series.is_empty() {
        publish(options, &results)?;
    }
    outcome
}

fn measure_all(benchmarks: &[Benchmark], plan: &Plan, results: &mut Results) -> Result<bool> {
    let mut sound = true;
    for (done, &benchmark) in benchmarks.iter().enumerate() {
        for turn in benchmark.turns(&plan.programs.peers) {
            let names: Vec<_> = turn.iter().map(|subject| subject.name()).collect();
            let what = format!("{} of {}", benchmark.name(), names.join(", "));
            progress(&format!("[{}/{}] {what}", done + 1, benchmarks.len()));
            match benchmark.measure(plan, &turn) {
                Ok(readings) => results.add(benchmark, readings),
                Err(error) => {
                    let Failure(subject, reason) = error.downcast()?;
                    progress("");
                    complain(&format!("aodv-lab: {what}: {reason}"));
                    sound &= matches!(subject, Subject::Peer(_));
                }
            }
        }
    }
    Ok(sound)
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
