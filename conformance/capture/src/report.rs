//! What an audit of captures found.

use std::collections::BTreeMap;

use aodv_findings::{Conclusion, Coverage, Finding, Skipped, Verdict};
use aodv_model::Spec;
use serde::ser::Error as _;
use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::collector::Lists;
use crate::outcome::{Outcome, SIMULATED_US};

/// The result of an audit of captures. `Display` gives the text report.
#[derive(Debug)]
pub struct Report {
    pub(crate) lists: Lists,
    pub(crate) captures: Vec<Outcome>,
    pub(crate) skipped: Skipped,
    /// Why the verdict is `unjudged`.
    pub(crate) error: Option<String>,
    pub(crate) nodes: u64,
    pub(crate) steps: u64,
    /// How many captured messages were found in a trace.
    pub(crate) matched: u64,
    pub(crate) coverage: Coverage,
    pub(crate) traces: Option<aodv_findings::Report>,
    pub(crate) spec: Spec,
}

impl Report {
    /// What breaks a MUST or departs from a SHOULD, by severity, rule and node.
    pub fn findings(&self) -> &[Finding] {
        &self.lists.findings
    }

    /// What could not be read, the readings that can loop, and what cannot be told.
    pub fn warnings(&self) -> &[Finding] {
        &self.lists.warnings
    }

    /// How the nodes understand the RFC, where it can be read in several ways.
    pub fn readings(&self) -> &[Finding] {
        &self.lists.readings
    }

    /// How often each allowed rule applied.
    pub fn allowed(&self) -> &BTreeMap<String, u64> {
        &self.lists.allowed
    }

    /// The audit of the traces that came with the captures.
    pub fn traces(&self) -> Option<&aodv_findings::Report> {
        self.traces.as_ref()
    }

    /// The files of its folders that are no traces or captures.
    pub fn skipped(&self) -> &Skipped {
        &self.skipped
    }

    /// What a simulator's clock read at the audit's time 0, if all files have that one clock.
    pub fn simulated_origin_us(&self) -> Option<i64> {
        let mut origins = self.captures.iter().filter_map(|file| file.origin_us);
        let first = origins.next().filter(|us| (0..SIMULATED_US).contains(us))?;
        origins.all(|other| other == first).then_some(first)
    }

    /// How many nodes sent frames.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    /// How many steps the specification judged.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The specification that judged them.
    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    fn to_json(&self) -> serde_json::Result<Value> {
        let mut json = serde_json::json!({
            "version": 1, "verdict": self.verdict(), "nodes": self.nodes, "steps": self.steps,
            "captures": self.captures, "matched": self.matched, "coverage": self.coverage,
            "readings": self.lists.readings, "allowed": self.lists.allowed,
            "skipped": self.skipped,
        });
        if let Some(why) = &self.error {
            json["error"] = why.as_str().into();
        }
        let mut traces = serde_json::to_value(&self.traces)?;
        let lists = [
            ("findings", "finding_count", &self.lists.findings),
            ("warnings", "warning_count", &self.lists.warnings),
        ];
        for (list, count, own) in lists {
            let mut take = |key| traces.as_object_mut()?.remove(key);
            let mut all = match take(list) {
                Some(Value::Array(of_traces)) => of_traces,
                _ => Vec::new(),
            };
            for found in own {
                all.push(serde_json::to_value(found)?);
            }
            let of_traces = take(count).and_then(|count| count.as_u64()).unwrap_or(0);
            json[count] = (of_traces + own.len() as u64).into();
            json[list] = all.into();
        }
        json["traces"] = traces;
        Ok(json)
    }
}

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.to_json().map_err(S::Error::custom)?).serialize(serializer)
    }
}

impl Conclusion for Report {
    fn verdict(&self) -> Verdict {
        if self.error.is_some() {
            return Verdict::Unjudged;
        }
        let traces_conform = self.traces().is_none_or(aodv_findings::Report::conforms);
        Verdict::of(self.lists.findings.is_empty() && traces_conform)
    }

    fn coverage(&self) -> &Coverage {
        &self.coverage
    }
}
