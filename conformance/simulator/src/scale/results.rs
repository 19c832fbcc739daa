//! What a study came to, as text and as JSON.

use std::collections::BTreeMap;
use std::fmt;

use aodv_findings::{Conclusion, Coverage, Finding, Verdict};
use aodv_trace::Param;
use serde::Serialize;

use super::counters::{Figures, Spread};
use super::traffic::Traffic;

const HEADINGS: [&str; 10] = [
    "nodes",
    "hops",
    "discoveries",
    "failed",
    "median ms",
    "95% ms",
    "B/discovery",
    "B/s/node",
    "answered",
    "routes",
];

/// What a study came to.
#[derive(Serialize)]
pub struct Results {
    pub(super) version: u32,
    pub(super) verdict: Verdict,
    pub(super) seed: u64,
    pub(super) traffic: Traffic,
    pub(super) active: u8,
    pub(super) conversations: u32,
    pub(super) params: BTreeMap<String, Param>,
    pub(super) sizes: Vec<Figures>,
    pub(super) failure: Option<String>,
    pub(super) findings: Vec<Finding>,
    pub(super) coverage: Coverage,
}

impl Conclusion for Results {
    fn verdict(&self) -> Verdict {
        self.verdict
    }

    fn coverage(&self) -> &Coverage {
        &self.coverage
    }
}

fn cells(size: &Figures) -> [String; HEADINGS.len()] {
    let percent = |part, whole| format!("{:.1}%", 100.0 * part as f64 / whole as f64);
    let of = |spread: &Option<Spread>, pick: fn(&Spread) -> f64| {
        spread
            .as_ref()
            .map_or("-".to_owned(), |spread| format!("{:.0}", pick(spread)))
    };
    [
        size.nodes.to_string(),
        of(&size.hops, |hops| hops.median),
        size.discoveries.to_string(),
        percent(size.failed, size.discoveries),
        of(&size.discovery_ms, |ms| ms.median),
        of(&size.discovery_ms, |ms| ms.p95),
        format!("{:.0}", size.bytes_per_discovery),
        format!("{:.1}", size.bytes_per_node_second),
        percent(size.answered, size.packets),
        size.most_routes.to_string(),
    ]
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = self.sizes.iter().map(cells);
        for row in std::iter::once(HEADINGS.map(str::to_owned)).chain(rows) {
            for (cell, heading) in row.iter().zip(HEADINGS) {
                write!(f, "{cell:>width$}", width = heading.len() + 2)?;
            }
            writeln!(f)?;
        }
        for finding in &self.findings {
            writeln!(f, "{finding}")?;
        }
        let remark = match (&self.failure, self.verdict) {
            (Some(failure), _) => failure,
            (None, Verdict::Measured) => "no step was judged by the model; --audit does that",
            (None, _) => "every step was judged by the model",
        };
        writeln!(f, "{}: {remark}", self.verdict)
    }
}
