//! What an audit of captures found.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_model::Spec;
use serde::{Serialize, Serializer, ser::Error as _};
use serde_json::Value;

use super::rules;
use crate::report::{Coverage, MAX_FINDINGS, SpecLine};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Severity {
    Must,
    Should,
    CannotTell,
}

impl Severity {
    pub(super) fn named(name: &str) -> Self {
        match name {
            "must" => Self::Must,
            "should" => Self::Should,
            _ => Self::CannotTell,
        }
    }
}

/// A frame that a finding rests on.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Evidence {
    pub(crate) file: String,
    pub(crate) frame: u64,
    pub(crate) t_us: u64,
    pub(crate) from: Ipv4Addr,
    /// None for a broadcast.
    pub(crate) to: Option<Ipv4Addr>,
    pub(crate) ttl: u8,
    pub(crate) content: String,
}

/// One time that a rule or a reading applied.
#[derive(Default)]
pub(super) struct Occurrence {
    pub(super) about: Option<Ipv4Addr>,
    pub(super) frames: Vec<Evidence>,
    pub(super) spec: Option<SpecLine>,
    /// The file, number and time of a step or frame, if the first of `frames` is not the place.
    pub(super) step: Option<(String, u64, u64)>,
}

/// All the times that one rule or reading applied to one node, with the evidence of the first.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Finding {
    pub(crate) rule: String,
    /// None for a reading.
    pub(crate) severity: Option<Severity>,
    pub(crate) section: Option<&'static str>,
    /// None for a warning about a sniffer's file.
    pub(crate) node: Option<Ipv4Addr>,
    pub(crate) about: Option<Ipv4Addr>,
    pub(crate) file: String,
    pub(crate) at: u64,
    pub(crate) t_us: u64,
    pub(crate) message: String,
    pub(crate) count: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) can_loop: Option<bool>,
    pub(crate) frames: Vec<Evidence>,
    pub(crate) spec: Option<SpecLine>,
}

impl Finding {
    fn new(id: &str, severity: Option<Severity>, first: Occurrence) -> Self {
        let frame = first.frames.first();
        let frame = frame.map(|frame| (frame.file.clone(), frame.frame, frame.t_us));
        let (file, at, t_us) = first.step.or(frame).unwrap_or_default();
        let (_, section, message) = rules::describe(id).unwrap_or(("", "", "the rule applies"));
        Self {
            rule: id.to_owned(),
            severity,
            section: Some(section).filter(|section| !section.is_empty()),
            node: None,
            about: first.about,
            file,
            at,
            t_us,
            message: message.to_owned(),
            count: 0,
            can_loop: severity.is_none().then(|| rules::can_loop(id)),
            frames: first.frames,
            spec: first.spec,
        }
    }
}

/// Groups what is found by rule, severity and node.
#[derive(Default)]
pub(super) struct Collector {
    files: Vec<String>,
    allowed: BTreeMap<String, u64>,
    groups: BTreeMap<String, BTreeMap<(Option<Severity>, Ipv4Addr), Finding>>,
    about_files: Vec<Finding>,
}

impl Collector {
    pub(super) fn new(files: Vec<String>, allowed: &[String]) -> Self {
        Self {
            files,
            allowed: allowed.iter().map(|rule| (rule.clone(), 0)).collect(),
            ..Self::default()
        }
    }

    fn allows(&mut self, rule: &str) -> bool {
        self.allowed
            .get_mut(rule)
            .map(|count| *count += 1)
            .is_some()
    }

    /// `first` is given the files' names, and is called only for the first of a group.
    fn add(
        &mut self,
        rule: &str,
        severity: Option<Severity>,
        node: Ipv4Addr,
        first: impl FnOnce(&[String]) -> Occurrence,
    ) {
        if self.allows(rule) {
            return;
        }
        let group = self.groups.entry(rule.to_owned()).or_default();
        // Further nodes are counted with the last of that severity, so no deviation goes unlisted.
        let mut alike =
            group.range((severity, Ipv4Addr::UNSPECIFIED)..=(severity, Ipv4Addr::BROADCAST));
        let full = group.len() >= MAX_FINDINGS && !group.contains_key(&(severity, node));
        let node = alike
            .next_back()
            .filter(|_| full)
            .map_or(node, |(key, _)| key.1);
        let new = || Finding {
            node: Some(node),
            ..Finding::new(rule, severity, first(&self.files))
        };
        group.entry((severity, node)).or_insert_with(new).count += 1;
    }

    pub(super) fn finding(
        &mut self,
        rule: &str,
        severity: Severity,
        node: Ipv4Addr,
        first: impl FnOnce(&[String]) -> Occurrence,
    ) {
        self.add(rule, Some(severity), node, first);
    }

    pub(super) fn reading(
        &mut self,
        reading: &str,
        node: Ipv4Addr,
        first: impl FnOnce(&[String]) -> Occurrence,
    ) {
        self.add(reading, None, node, first);
    }

    pub(super) fn warn(&mut self, rule: &str, file: &str, at: u64, message: String) {
        if !self.allows(rule) {
            let first = Occurrence {
                step: Some((file.to_owned(), at, 0)),
                ..Occurrence::default()
            };
            self.about_files.push(Finding {
                message,
                count: 1,
                ..Finding::new(rule, Some(Severity::CannotTell), first)
            });
        }
    }

    pub(super) fn into_lists(self) -> Lists {
        let mut all: Vec<_> = (self.groups.into_values())
            .flat_map(BTreeMap::into_values)
            .collect();
        all.sort_by_key(|found| found.severity);
        let list = |keep: fn(&Finding) -> bool| all.iter().filter(move |f| keep(f)).cloned();
        let doubts = list(|f| f.severity == Some(Severity::CannotTell) || f.can_loop == Some(true));
        Lists {
            findings: list(|f| f.severity.is_some_and(|s| s != Severity::CannotTell)).collect(),
            warnings: self.about_files.into_iter().chain(doubts).collect(),
            readings: list(|found| found.severity.is_none()).collect(),
            allowed: self.allowed,
        }
    }
}

#[derive(Debug, Serialize)]
pub(crate) struct Lists {
    /// What breaks a MUST or departs from a SHOULD, by severity, rule and node.
    pub(crate) findings: Vec<Finding>,
    /// What could not be read, the readings that can loop, and what cannot be told.
    pub(crate) warnings: Vec<Finding>,
    pub(crate) readings: Vec<Finding>,
    /// How often each allowed rule applied.
    pub(crate) allowed: BTreeMap<String, u64>,
}

#[derive(Debug, Serialize)]
pub(crate) struct FileSummary {
    pub(crate) file: String,
    /// The node at which it was made; none for a sniffer.
    pub(crate) view: Option<Ipv4Addr>,
    pub(crate) frames: u64,
    pub(crate) messages: u64,
}

/// `Display` gives the text report.
#[derive(Debug)]
pub(crate) struct Report {
    pub(crate) lists: Lists,
    pub(crate) captures: Vec<FileSummary>,
    pub(crate) nodes: u64,
    pub(crate) steps: u64,
    /// How many captured messages were found in a trace.
    pub(crate) matched: u64,
    pub(crate) coverage: Coverage,
    /// The audit of the traces that came with the captures.
    pub(crate) traces: Option<crate::Report>,
    pub(crate) spec: Spec,
}

impl Report {
    pub(crate) fn verdict(&self) -> &'static str {
        if self.conforms() {
            "conforms"
        } else {
            "deviates"
        }
    }

    pub(crate) fn conforms(&self) -> bool {
        self.lists.findings.is_empty() && self.traces.as_ref().is_none_or(crate::Report::conforms)
    }

    fn to_json(&self) -> serde_json::Result<Value> {
        let mut json = serde_json::json!({
            "version": 1, "verdict": self.verdict(), "nodes": self.nodes, "steps": self.steps,
            "captures": self.captures, "matched": self.matched, "coverage": self.coverage,
            "readings": self.lists.readings, "allowed": self.lists.allowed,
        });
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

impl crate::cli::Verdict for Report {
    fn conforms(&self) -> bool {
        self.conforms()
    }

    fn coverage(&self) -> &Coverage {
        &self.coverage
    }
}
