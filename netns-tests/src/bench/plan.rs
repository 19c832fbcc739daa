//! The options of `aodv-lab bench`, and the runs that they ask for.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use super::benchmark::Benchmark;
use super::peers::Peers;
use super::subject::Peer;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// What to measure [default: everything, which takes over an hour]
    pub(super) benchmarks: Vec<Benchmark>,
    /// Whom to measure beside aodvd [default: all that are installed]
    #[arg(long, value_delimiter = ',', value_name = "PEER,...")]
    pub(super) peers: Vec<Peer>,
    /// Measures the peers alone
    #[arg(long)]
    pub(super) only_peers: bool,
    /// How many samples to take [default: from 1 to 60, by benchmark]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    runs: Option<u16>,
    /// For how long idle, moving, lossy and each pair on the radio count [default: by benchmark]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=3600))]
    seconds: Option<u16>,
    /// A setting for every aodvd
    #[arg(long, value_name = "KEY=VALUE")]
    pub(super) set: Vec<String>,
    /// Another build of aodvd to measure
    #[arg(long, value_name = "FILE")]
    pub(super) aodvd: Option<PathBuf>,
    /// On the radio: the scenes' seeds [default: 1,2,3, or as many as --runs]
    #[arg(
        long,
        value_delimiter = ',',
        value_name = "N,...",
        conflicts_with = "runs"
    )]
    pub(super) seeds: Vec<u32>,
    /// On the radio: adds the runs of an earlier JSON report, unless they are made again
    #[arg(long, value_name = "FILE")]
    pub(super) with: Vec<PathBuf>,
    /// On the radio: prints paths, losses and breaks on standard error after each run
    #[arg(long, short)]
    pub(super) verbose: bool,
    /// On the radio: saves each run's traces and logs in this new or empty directory
    #[arg(long, value_name = "DIR")]
    pub(super) keep: Option<PathBuf>,
    #[command(flatten)]
    pub(super) output: Output,
}

#[derive(clap::Args)]
pub(crate) struct Output {
    /// Prints every sample, as JSON
    #[arg(long)]
    pub(super) json: bool,
    /// Also writes bench.json, and a plot for each benchmark, in this directory
    #[arg(long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
}

/// What one benchmark is asked to do.
pub(super) struct Plan<'a> {
    pub(super) options: &'a Options,
    pub(super) peers: &'a Peers,
}

impl Plan<'_> {
    pub(super) fn runs(&self, default: u16) -> u16 {
        self.options.runs.unwrap_or(default)
    }

    pub(super) fn seeds(&self) -> Vec<u32> {
        match self.options.seeds.as_slice() {
            [] => (1..=self.runs(3).into()).collect(),
            some => BTreeSet::from_iter(some).into_iter().copied().collect(),
        }
    }

    /// The runs, in groups of up to `size` that run at the same time.
    pub(super) fn groups(
        &self,
        default: u16,
        size: u16,
    ) -> impl Iterator<Item = Range<u16>> + use<> {
        let runs = self.runs(default);
        let group = move |first: u16| first..runs.min(first.saturating_add(size));
        (0..runs).step_by(size.into()).map(group)
    }

    /// For how long to measure.
    pub(super) fn window(&self, default_seconds: u16) -> Duration {
        Duration::from_secs(self.options.seconds.unwrap_or(default_seconds).into())
    }
}
