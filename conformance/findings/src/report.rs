//! The result of an audit of traces.

use std::collections::BTreeSet;
use std::fmt::{self, Display, Formatter};

use serde::Serialize;

use crate::collect::{Findings, MAX_FINDINGS};
use crate::coverage::Coverage;
use crate::finding::Finding;
use crate::skipped::Skipped;
use crate::text::counted;
use crate::unseen::Unseen;
use crate::verdict::{Conclusion, Verdict};

/// How many findings, and how many warnings, the text shows.
const MAX_SHOWN: usize = 50;

/// The version of the JSON report.
const VERSION: u32 = 1;

/// The result of an audit. `Display` gives the text report.
#[derive(Debug, Serialize)]
pub struct Report {
    version: u32,
    verdict: Verdict,
    nodes: usize,
    runs: u64,
    steps: u64,
    revisions: BTreeSet<u32>,
    finding_count: u64,
    warning_count: u64,
    findings: Vec<Finding>,
    warnings: Vec<Finding>,
    unseen: Unseen,
    skipped: Skipped,
    /// Why the verdict is `unjudged`.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    coverage: Coverage,
}

/// How much was audited.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Totals {
    /// The nodes that had a trace.
    pub nodes: usize,
    /// Their starts.
    pub runs: u64,
    /// Their steps.
    pub steps: u64,
    /// The revisions of the protocol that they ran.
    pub revisions: BTreeSet<u32>,
    /// What their traces do not show.
    pub unseen: Unseen,
}

impl Report {
    /// The report of an audit that is over.
    pub fn new(totals: Totals, found: Findings, coverage: Coverage) -> Self {
        Self {
            version: VERSION,
            verdict: Verdict::of(found.deviations.count == 0),
            nodes: totals.nodes,
            runs: totals.runs,
            steps: totals.steps,
            revisions: totals.revisions,
            finding_count: found.deviations.count,
            warning_count: found.warnings.count,
            findings: found.deviations.listed,
            warnings: found.warnings.listed,
            unseen: totals.unseen,
            skipped: Skipped::default(),
            error: None,
            coverage,
        }
    }

    /// Adds the files that were passed over, and puts the warnings about files first.
    pub fn add_unread(&mut self, skipped: Skipped, warnings: Vec<Finding>) {
        self.skipped = skipped;
        self.warning_count += warnings.len() as u64;
        self.warnings.splice(..0, warnings);
        self.warnings.truncate(MAX_FINDINGS);
    }

    /// Withdraws the verdict, because most of the evidence could not be read.
    pub fn leave_unjudged(&mut self, why: String) {
        (self.verdict, self.error) = (Verdict::Unjudged, Some(why));
    }

    /// Why the verdict is `unjudged`, if it is.
    pub fn why_unjudged(&self) -> Option<&str> {
        self.error.as_deref()
    }

    /// For an audit that has read the other files too, and lists those that it skipped itself.
    pub fn without_skipped(self) -> Self {
        let skipped = Skipped::default();
        Self { skipped, ..self }
    }

    /// The files of its folders that are no traces.
    pub fn skipped(&self) -> &Skipped {
        &self.skipped
    }

    /// Whether it was judged, and there is no finding. There may be warnings.
    pub fn conforms(&self) -> bool {
        self.verdict == Verdict::Conforms
    }

    /// The first thousand deviations.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The first thousand warnings.
    pub fn warnings(&self) -> &[Finding] {
        &self.warnings
    }

    /// How many deviations there are, listed or not.
    pub fn finding_count(&self) -> u64 {
        self.finding_count
    }

    /// How many warnings there are, listed or not.
    pub fn warning_count(&self) -> u64 {
        self.warning_count
    }

    /// What the verdict does not cover.
    pub fn unseen(&self) -> &Unseen {
        &self.unseen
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

impl Conclusion for Report {
    fn verdict(&self) -> Verdict {
        self.verdict
    }

    fn coverage(&self) -> &Coverage {
        &self.coverage
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for finding in self.findings.iter().take(MAX_SHOWN) {
            writeln!(f, "finding {finding}")?;
        }
        for warning in self.warnings.iter().take(MAX_SHOWN) {
            writeln!(f, "warning {}", warning.headline())?;
        }
        for line in self.unseen.lines() {
            writeln!(f, "{line}")?;
        }
        write!(f, "{}", self.skipped)?;
        let counts = [
            (self.finding_count, "finding"),
            (self.warning_count, "warning"),
        ];
        let steps = counted(self.steps, "step");
        let nodes = counted(self.nodes as u64, "node");
        write!(f, "{}: {steps} of {nodes}", self.verdict)?;
        for (count, noun) in counts.into_iter().filter(|(count, _)| *count > 0) {
            write!(f, ", {}", counted(count, noun))?;
            if count > MAX_SHOWN as u64 {
                write!(f, " (the first {MAX_SHOWN} shown)")?;
            }
        }
        (self.error.iter()).try_for_each(|why| write!(f, "; {why}"))?;
        writeln!(f)
    }
}
