//! What an audit found, as data, text and JSON.

mod coverage;
mod finding;
mod text;

use serde::Serialize;

pub(crate) use coverage::{Coverage, Taken};
pub use finding::Finding;
pub(crate) use finding::{Cause, Difference, Findings, MAX_FINDINGS, Place, Rule, SpecLine};
pub(crate) use text::{cut_short, json, printable, seconds};

/// The version of the JSON report.
const VERSION: u32 = 1;

/// The result of an audit. `Display` gives the text report.
#[derive(Debug, Serialize)]
pub struct Report {
    version: u32,
    verdict: &'static str,
    nodes: usize,
    runs: u64,
    steps: u64,
    finding_count: u64,
    warning_count: u64,
    findings: Vec<Finding>,
    warnings: Vec<Finding>,
    coverage: Coverage,
}

/// How much was audited.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    pub(crate) nodes: usize,
    pub(crate) runs: u64,
    pub(crate) steps: u64,
}

impl Report {
    pub(crate) fn new(totals: Totals, found: Findings, coverage: Coverage) -> Self {
        let conforms = found.deviations.count == 0;
        Self {
            version: VERSION,
            verdict: if conforms { "conforms" } else { "deviates" },
            nodes: totals.nodes,
            runs: totals.runs,
            steps: totals.steps,
            finding_count: found.deviations.count,
            warning_count: found.warnings.count,
            findings: found.deviations.listed,
            warnings: found.warnings.listed,
            coverage,
        }
    }

    /// Whether there is no finding. There may be warnings.
    pub fn conforms(&self) -> bool {
        self.finding_count == 0
    }

    /// The first thousand deviations.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The first thousand warnings.
    pub fn warnings(&self) -> &[Finding] {
        &self.warnings
    }

    /// How many nodes had a trace.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// How many steps they took.
    pub fn steps(&self) -> u64 {
        self.steps
    }
}

impl crate::cli::Verdict for Report {
    fn conforms(&self) -> bool {
        self.conforms()
    }

    fn coverage(&self) -> &Coverage {
        &self.coverage
    }
}
