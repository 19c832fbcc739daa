//! What a batch of runs came to, as text and as JSON.

use std::collections::BTreeMap;
use std::fmt;

use aodv_findings::{Conclusion, Coverage, Finding, Verdict};
use aodv_terminal::printable;
use serde::Serialize;

use crate::fault::{self, Faults};
use crate::promise::{Breach, Promise};

/// What a batch came to.
#[derive(Serialize)]
pub struct Summary {
    pub(crate) version: u32,
    pub(crate) verdict: Verdict,
    pub(crate) revision: u32,
    #[serde(flatten)]
    pub(crate) totals: Totals,
    pub(crate) failure: Option<Failure>,
    pub(crate) findings: Vec<Finding>,
    /// The folder with the last run's traces, if they were written.
    pub(crate) traces: Option<String>,
    /// Of the specification of `revision`.
    pub(crate) coverage: Coverage,
    /// For each promise with a limit, the highest percentage of it that a run reached.
    pub(crate) closest_percent: BTreeMap<Promise, u64>,
}

#[derive(Clone, Copy, Default, Serialize)]
pub(crate) struct Totals {
    pub(crate) runs: u64,
    pub(crate) steps: u64,
    /// Packets that had to arrive, and did.
    pub(crate) delivered: u64,
    /// Findings that an injected fault explains.
    pub(crate) excused: u64,
}

#[derive(Serialize)]
pub(crate) struct Failure {
    seed: u64,
    /// That of the first breach.
    reason: String,
    /// The command that repeats it.
    command: String,
    faults: Faults,
    breaches: Vec<Breach>,
}

impl Failure {
    pub(crate) fn new(seed: u64, command: String, faults: Faults, breaches: Vec<Breach>) -> Self {
        let reason = breaches.first().map(|first| first.reason.clone());
        Self {
            seed,
            reason: reason.unwrap_or_default(),
            command,
            faults,
            breaches,
        }
    }
}

impl Conclusion for Summary {
    fn verdict(&self) -> Verdict {
        self.verdict
    }

    fn coverage(&self) -> &Coverage {
        &self.coverage
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for finding in &self.findings {
            writeln!(f, "{finding}")?;
        }
        if let Some(failure) = &self.failure {
            writeln!(f, "seed {} failed: {}", failure.seed, failure.reason)?;
            for breach in failure.breaches.iter().skip(1) {
                writeln!(f, "and: {}", breach.reason)?;
            }
            if !failure.faults.is_empty() {
                writeln!(f, "its faults: {}", fault::list(&failure.faults))?;
            }
            writeln!(f, "repeat it with: {}", failure.command)?;
        }
        if let Some(folder) = &self.traces {
            writeln!(f, "traces: {}", printable(folder))?;
        }
        let Totals {
            runs,
            steps,
            delivered,
            excused,
        } = self.totals;
        let Coverage {
            taken, branches, ..
        } = self.coverage;
        writeln!(
            f,
            "{}: {runs} runs, {steps} steps, {delivered} packets delivered on settled networks, \
             {excused} findings explained by faults, \
             {taken} of {branches} branches of the specification taken",
            self.verdict
        )
    }
}
