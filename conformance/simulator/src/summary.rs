//! What a batch of runs came to, as text and as JSON.

use std::fmt;

use aodv_findings::{Conclusion, Coverage, Finding, Verdict};
use aodv_terminal::printable;
use serde::Serialize;

/// What a batch came to.
#[derive(Serialize)]
pub struct Summary {
    pub(super) version: u32,
    pub(super) verdict: Verdict,
    #[serde(flatten)]
    pub(super) totals: Totals,
    pub(super) failure: Option<Failure>,
    pub(super) findings: Vec<Finding>,
    /// The folder with the last run's traces, if they were written.
    pub(super) traces: Option<String>,
    pub(super) coverage: Coverage,
}

#[derive(Clone, Copy, Default, Serialize)]
pub(super) struct Totals {
    pub(super) runs: u64,
    pub(super) steps: u64,
    /// Packets that had to arrive, and did.
    pub(super) delivered: u64,
}

#[derive(Serialize)]
pub(super) struct Failure {
    pub(super) seed: u64,
    pub(super) reason: String,
    /// The command that repeats it.
    pub(super) command: String,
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
        if let Some(Failure {
            seed,
            reason,
            command,
        }) = &self.failure
        {
            writeln!(f, "seed {seed} failed: {reason}\nrepeat it with: {command}")?;
        }
        if let Some(folder) = &self.traces {
            writeln!(f, "traces: {}", printable(folder))?;
        }
        let Totals {
            runs,
            steps,
            delivered,
        } = self.totals;
        let Coverage {
            taken, branches, ..
        } = self.coverage;
        writeln!(
            f,
            "{}: {runs} runs, {steps} steps, {delivered} packets delivered on settled networks, \
             {taken} of {branches} branches of the specification taken",
            self.verdict
        )
    }
}
