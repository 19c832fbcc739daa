//! A batch of runs. Each follows from its seed alone, so a failure is recorded by running it again.

use std::path::PathBuf;

use aodv_findings::{Error, Verdict};
use aodv_replay::{Auditor, Options};
use aodv_terminal::Progress;
use aodv_trace::REVISION;

use crate::fault::{self, Fault, Faults};
use crate::judge::{Judge, RunResult};
use crate::network::{Network, Request};
use crate::random::Random;
use crate::router::Factory;
use crate::stranger;
use crate::summary::{Failure, Summary, Totals};

/// Larger networks get no faults but those of every run, unless `--faults` names some.
const MAX_NODES_FOR_FAULTS: usize = 50;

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
    /// Make every run a network with these kinds of fault, besides movement, loss and restarts [default: drawn for each]
    #[arg(long, value_name = "KIND,...", value_delimiter = ',', num_args = 0..=1)]
    faults: Option<Vec<Fault>>,
    /// Run this revision of the protocol; an earlier one is played by its specification, in networks only
    #[arg(long, value_name = "N", default_value_t = REVISION, value_parser = clap::value_parser!(u32).range(1..=i64::from(REVISION)))]
    revision: u32,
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
        let mut judge = self.judge(options)?;
        let (mut factory, mut totals) = (Factory::default(), Totals::default());
        let goal = self.steps.unwrap_or(self.runs);
        let progress = Progress::on_terminal();
        progress.begin("simulating", goal);
        let (seed, failure) = loop {
            let seed = self.seed.wrapping_add(totals.runs);
            let (faults, end) = self.run(&mut judge, &mut factory, seed, false);
            totals.runs += 1;
            totals.steps += judge.steps;
            totals.excused += judge.excused;
            match judge.conclude(seed, end)? {
                Some(delivered) => totals.delivered += delivered,
                None => {
                    let breaches = judge.breaches.clone();
                    break (
                        seed,
                        Some(Failure::new(seed, self.command(seed), faults, breaches)),
                    );
                }
            }
            let done = self.steps.map_or(totals.runs, |_| totals.steps);
            progress.set_done(done);
            if done >= goal {
                break (seed, None);
            }
        };
        drop(progress);

        let findings = judge.findings.clone();
        let mut coverage = judge.auditor.coverage_by_revision();
        let wanted = failure.is_some() || self.traces.is_some();
        Ok(Summary {
            version: 1,
            verdict: Verdict::of(failure.is_none()),
            revision: self.revision,
            traces: wanted
                .then(|| self.record(&mut judge, &mut factory, seed))
                .transpose()?,
            coverage: coverage
                .remove(&self.revision)
                .unwrap_or_else(|| judge.auditor.coverage()),
            closest_percent: judge.closest,
            totals,
            failure,
            findings,
        })
    }

    fn judge(&self, options: &Options) -> Result<Judge, Error> {
        let mut judge = Judge::new(Auditor::new(options)?);
        judge.promised_revision = self.revision;
        judge.check_spec(options)?;
        Ok(judge)
    }

    /// Gives the run's kinds of fault, and how many packets had to arrive.
    fn run(
        &self,
        judge: &mut Judge,
        factory: &mut Factory,
        seed: u64,
        record: bool,
    ) -> (Faults, RunResult<u64>) {
        judge.reset(record);
        let mut random = Random::new(seed);
        let only_networks =
            self.nodes.is_some() || self.faults.is_some() || self.revision != REVISION;
        if seed.is_multiple_of(2) && !only_networks {
            return (Faults::new(), stranger::run(random, judge).map(|()| 0));
        }
        // Both are drawn even if given, so that a flag which names what was drawn changes nothing.
        let (nodes, drawn) = (3 + random.index(10), fault::draw(&mut random));
        let nodes = self.nodes.map_or(nodes, usize::from);
        let request = Request {
            nodes,
            revision: self.revision,
            signed: self.signed,
            faults: match &self.faults {
                Some(given) => given.iter().copied().collect(),
                None if nodes > MAX_NODES_FOR_FAULTS => Faults::new(),
                None => drawn,
            },
        };
        let network = Network::new(random, judge, factory, &request);
        (
            request.faults,
            network
                .map_err(Into::into)
                .and_then(|mut network| network.run()),
        )
    }

    /// The command that repeats one run.
    fn command(&self, seed: u64) -> String {
        let flags = [
            Some(format!("aodv-audit simulate --seed {seed} --runs 1")),
            self.nodes.map(|nodes| format!("--nodes {nodes}")),
            self.signed.then(|| "--signed".to_owned()),
            (self.revision != REVISION).then(|| format!("--revision {}", self.revision)),
            (self.faults.as_ref()).map(|faults| format!("--faults {}", fault::list(faults))),
        ];
        Vec::from_iter(flags.into_iter().flatten())
            .join(" ")
            .trim_end()
            .to_owned()
    }

    fn record(&self, judge: &mut Judge, factory: &mut Factory, seed: u64) -> Result<String, Error> {
        // It ends as it did before, and that is already reported.
        let _ = self.run(judge, factory, seed, true);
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
