//! What one subject did in one scene on one seed, as it stands in the JSON report.

use std::fmt;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::bench::benchmark::Benchmark;
use crate::bench::subject::Subject;
use crate::{RadioReport, read_text};

/// A link of this path loss, in dB, still carries 2 Mbit/s.
const WORKING_LINK: f64 = 104.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::bench) struct Run {
    pub(super) scene: Benchmark,
    pub(super) subject: Subject,
    pub(super) seed: u32,
    /// For how long each pair sent.
    pub(super) seconds: u64,
    pub(super) settings: Vec<String>,
    pub(super) pairs: Vec<Pair>,
    /// Only aodvd tells of them.
    pub(super) breaks: Option<Vec<Break>>,
    pub(super) channel: RadioReport,
    pub(super) fell_behind: bool,
    /// What the audit found, or how a router died.
    pub(in crate::bench) failure: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Pair {
    pub(super) from: String,
    pub(super) to: String,
    #[serde(flatten)]
    pub(super) carried: Carried,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum Carried {
    Tcp {
        mbit_per_s: f64,
    },
    Datagrams {
        sent: u32,
        /// When each run of losses began, in seconds, and its length.
        losses: Vec<(f64, usize)>,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Break {
    pub(super) seconds: f64,
    pub(super) node: String,
    pub(super) neighbor: String,
    pub(super) path_loss: f64,
    /// How many routes it changed.
    pub(super) routes: usize,
}

impl Carried {
    /// Mbit/s, or the percentage delivered.
    pub(super) fn figure(&self) -> f64 {
        match self {
            Self::Tcp { mbit_per_s } => *mbit_per_s,
            Self::Datagrams { sent, losses } => {
                let lost: f64 = losses.iter().map(|&(_, count)| count as f64).sum();
                100.0 - 100.0 * lost / f64::from(*sent.max(&1))
            }
        }
    }
}

impl fmt::Display for Carried {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp { .. } => write!(formatter, "{:.2} Mbit/s", self.figure()),
            Self::Datagrams { .. } => write!(formatter, "{:.1}% delivered", self.figure()),
        }
    }
}

impl Run {
    pub(super) fn title(&self) -> String {
        let (scene, subject) = (self.scene.name(), self.subject.name());
        format!("{scene} of {subject}, seed {}", self.seed)
    }

    /// The mean of the pairs' figures.
    pub(super) fn figure(&self) -> f64 {
        mean(self.pairs.iter().map(|pair| pair.carried.figure())).unwrap_or(0.0)
    }

    /// Each pair's figure as a share of that in `best`, where that is not 0.
    pub(super) fn shares_of(&self, best: &Self) -> impl Iterator<Item = f64> {
        let pairs = self.pairs.iter().zip(&best.pairs);
        let shares = pairs.map(|(own, best)| own.carried.figure() / best.carried.figure());
        shares.filter(|share| share.is_finite())
    }

    /// A minute, in the whole mesh: all breaks, and those of links that worked.
    pub(super) fn break_rates(&self) -> Option<[f64; 2]> {
        let breaks = self.breaks.as_ref()?;
        let working = breaks.iter().filter(|b| b.path_loss <= WORKING_LINK);
        Some([breaks.len(), working.count()].map(|n| n as f64 * 60.0 / self.channel.seconds))
    }

    /// Percentages of the time that control took: of the mean node, of the node that sent most,
    /// and within range of the node that had most around it.
    pub(super) fn control(&self) -> [f64; 3] {
        let stations = || self.channel.stations.iter();
        let sent = || stations().map(|station| station.control);
        let in_range = stations().map(|station| station.control_in_range);
        [
            mean(sent()),
            sent().reduce(f64::max),
            in_range.reduce(f64::max),
        ]
        .map(|seconds| self.channel.percent(seconds.unwrap_or(0.0)))
    }

    fn key(&self) -> (Benchmark, u32, Subject) {
        (self.scene, self.seed, self.subject)
    }
}

/// At most one run for each scene, seed and subject, in that order.
#[derive(Debug, Default)]
pub(in crate::bench) struct Runs(pub(super) Vec<Run>);

impl Runs {
    /// The runs in these reports of `bench`.
    pub(in crate::bench) fn load(files: &[impl AsRef<Path>]) -> Result<Self> {
        let mut runs = Self::default();
        for file in files.iter().map(AsRef::as_ref) {
            let text = read_text(file)?;
            runs.add_report(&text)
                .with_context(|| format!("cannot use {}", file.display()))?;
        }
        Ok(runs)
    }

    fn add_report(&mut self, text: &str) -> Result<()> {
        let mut report: Value = serde_json::from_str(text).context("it is not JSON")?;
        ensure!(
            report["format"] == "aodv-lab-bench" && report["version"] == 1,
            "it is not a report of `aodv-lab bench`, version 1"
        );
        let runs = report.pointer_mut("/radio/runs");
        let runs: Vec<Run> =
            serde_json::from_value(runs.context("it has no run on the radio")?.take())?;
        runs.into_iter().try_for_each(|run| self.add(run))
    }

    /// It takes the place of an earlier run of its scene, seed and subject.
    pub(in crate::bench) fn add(&mut self, run: Run) -> Result<()> {
        ensure!(
            run.scene.on_radio() && run.channel.seconds > 0.0,
            "{} is no run on the radio",
            run.title()
        );
        let ends = |run: &Run| -> Vec<_> {
            let pairs = run.pairs.iter();
            pairs.map(|p| (p.from.clone(), p.to.clone())).collect()
        };
        self.0.retain(|other| other.key() != run.key());
        for other in &self.0 {
            ensure!(
                (other.scene, other.seed) != (run.scene, run.seed)
                    || (other.seconds, ends(other)) == (run.seconds, ends(&run)),
                "{} differs from {} in its --seconds or its pairs",
                run.title(),
                other.title()
            );
        }
        self.0.push(run);
        self.0.sort_by_key(Run::key);
        Ok(())
    }

    pub(in crate::bench) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// What `subject` did in the scene and on the seed of `run`.
    pub(super) fn beside(&self, run: &Run, subject: Subject) -> Option<&Run> {
        let key = (run.scene, run.seed, subject);
        self.0.iter().find(|other| other.key() == key)
    }
}

pub(super) fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}
