//! A batch of runs. Each follows from its seed alone, so a failure is recorded by running it again.

use std::path::PathBuf;

use aodv_findings::{Error, Verdict};
use aodv_replay::{Auditor, Options};
use aodv_terminal::Progress;

use crate::dice::Dice;
use crate::judge::{Halt, Judge, Outcome};
use crate::summary::{Failure, Summary, Totals};
use crate::{network, stranger};

/// Which runs to make.
#[derive(clap::Args)]
pub struct Batch {
    /// The seed of the first run; each later run takes the next
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// How many runs to make
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,
    /// Make runs until they have this many steps together
    #[arg(long, value_name = "N", conflicts_with = "runs", value_parser = clap::value_parser!(u64).range(1..))]
    steps: Option<u64>,
    /// Make every run a network of this many nodes [default: 3 to 12, or one among strangers]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(2..=10_000))]
    nodes: Option<u16>,
    /// Make every network sign its messages [default: a quarter of those up to 50 nodes]
    #[arg(long)]
    signed: bool,
    /// Write the last run's traces here [default: a temporary folder, and only for a failure]
    #[arg(long, value_name = "DIR")]
    traces: Option<PathBuf>,
}

impl Batch {
    /// The seed of the first run.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Makes the runs, up to the first that fails.
    pub fn simulate(&self, options: &Options) -> Result<Summary, Error> {
        let mut judge = Judge::new(Auditor::new(options)?);
        let mut totals = Totals::default();
        let goal = self.steps.unwrap_or(self.runs);
        let progress = Progress::on_terminal();
        progress.begin("simulating", goal);
        let (seed, failure) = loop {
            let seed = self.seed.wrapping_add(totals.runs);
            let outcome = self.run(&mut judge, seed, false);
            totals.runs += 1;
            totals.steps += judge.steps;
            match outcome {
                Ok(delivered) => totals.delivered += delivered,
                Err(halt) => break (seed, Some(self.failure(seed, halt)?)),
            }
            let done = self.steps.map_or(totals.runs, |_| totals.steps);
            progress.set_done(done);
            if done >= goal {
                break (seed, None);
            }
        };
        drop(progress);

        let findings = judge.auditor.findings().to_vec();
        let wanted = failure.is_some() || self.traces.is_some();
        Ok(Summary {
            version: 1,
            verdict: Verdict::of(failure.is_none()),
            traces: wanted.then(|| self.record(&mut judge, seed)).transpose()?,
            coverage: judge.auditor.coverage(),
            totals,
            failure,
            findings,
        })
    }

    /// Gives how many packets had to arrive.
    fn run(&self, judge: &mut Judge, seed: u64, record: bool) -> Outcome<u64> {
        judge.reset(record);
        let mut dice = Dice::new(seed);
        let nodes = match self.nodes {
            Some(nodes) => nodes.into(),
            None if seed.is_multiple_of(2) => return stranger::run(dice, judge).map(|()| 0),
            None => 3 + dice.index(10),
        };
        network::run(dice, judge, nodes, self.signed)
    }

    fn failure(&self, seed: u64, halt: Halt) -> Result<Failure, Error> {
        let reason = halt.reason(seed)?;
        let nodes = self
            .nodes
            .map(|n| format!(" --nodes {n}"))
            .unwrap_or_default();
        let signed = if self.signed { " --signed" } else { "" };
        let command = format!("aodv-audit simulate --seed {seed} --runs 1{nodes}{signed}");
        Ok(Failure {
            seed,
            reason,
            command,
        })
    }

    fn record(&self, judge: &mut Judge, seed: u64) -> Result<String, Error> {
        // It ends as it did before, and that is already reported.
        let _ = self.run(judge, seed, true);
        let folder = match &self.traces {
            Some(folder) => folder.clone(),
            None => tempfile::TempDir::with_prefix(format!("aodv-simulate-{seed}-"))
                .map_err(|error| Error::at(format_args!("seed {seed} failed; its traces"), error))?
                .keep(),
        };
        judge
            .save(&folder)
            .map_err(|error| Error::at(format_args!("seed {seed}"), error))?;
        Ok(folder.display().to_string())
    }
}
