//! Groups what is found by rule, severity and node.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_findings::{
    Evidence, Finding, Frame, MAX_FINDINGS, Rule, Severity, SpecLine, WireEvidence,
};

use crate::rules;

/// One time that a rule or a reading applied.
#[derive(Default)]
pub(super) struct Occurrence {
    pub(super) about: Option<Ipv4Addr>,
    pub(super) frames: Vec<Frame>,
    pub(super) spec: Option<SpecLine>,
    /// The file, number and time of a step or frame, if the first of `frames` is not the place.
    pub(super) step: Option<(String, u64, u64)>,
}

impl Occurrence {
    /// The finding that stands for this and all later occurrences.
    fn into_finding(self, rule: Rule, severity: Option<Severity>) -> Finding {
        let frame = self.frames.first();
        let frame = frame.map(|frame| (frame.file.clone(), frame.frame, frame.t_us));
        let (file, at, t_us) = self.step.or(frame).unwrap_or_default();
        let (_, section, message) =
            rules::describe(rule.name()).unwrap_or(("", "", "the rule applies"));
        let mut evidence = WireEvidence::default();
        evidence.section = Some(section).filter(|section| !section.is_empty());
        evidence.can_loop = severity.is_none().then(|| rules::can_loop(rule.name()));
        (evidence.severity, evidence.count, evidence.frames) = (severity, 1, self.frames);
        let mut finding = Finding::on_wire(rule, (&file, at, t_us), message.to_owned(), evidence);
        (finding.about, finding.spec) = (self.about, self.spec);
        finding
    }
}

pub(super) fn severity(finding: &Finding) -> Option<Severity> {
    finding.wire()?.severity
}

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

    fn allows(&mut self, rule: &Rule) -> bool {
        self.allowed
            .get_mut(rule.name())
            .map(|count| *count += 1)
            .is_some()
    }

    /// `first` is given the files' names, and is called only for the first of a group.
    fn add(
        &mut self,
        rule: Rule,
        severity: Option<Severity>,
        node: Ipv4Addr,
        first: impl FnOnce(&[String]) -> Occurrence,
    ) {
        if self.allows(&rule) {
            return;
        }
        let group = self.groups.entry(rule.name().to_owned()).or_default();
        // Further nodes are counted with the last of that severity, so no deviation goes unlisted.
        let mut alike =
            group.range((severity, Ipv4Addr::UNSPECIFIED)..=(severity, Ipv4Addr::BROADCAST));
        let full = group.len() >= MAX_FINDINGS && !group.contains_key(&(severity, node));
        let node = alike
            .next_back()
            .filter(|_| full)
            .map_or(node, |(key, _)| key.1);
        match group
            .get_mut(&(severity, node))
            .map(|known| &mut known.evidence)
        {
            Some(Evidence::Wire(evidence)) => evidence.count += 1,
            _ => {
                let mut finding = first(&self.files).into_finding(rule, severity);
                finding.node = Some(node);
                group.insert((severity, node), finding);
            }
        }
    }

    pub(super) fn finding(
        &mut self,
        rule: Rule,
        severity: Severity,
        node: Ipv4Addr,
        first: impl FnOnce(&[String]) -> Occurrence,
    ) {
        self.add(rule, Some(severity), node, first);
    }

    pub(super) fn reading(
        &mut self,
        reading: Rule,
        node: Ipv4Addr,
        first: impl FnOnce(&[String]) -> Occurrence,
    ) {
        self.add(reading, None, node, first);
    }

    pub(super) fn warn(&mut self, rule: Rule, file: &str, at: u64, message: String) {
        if !self.allows(&rule) {
            let first = Occurrence {
                step: Some((file.to_owned(), at, 0)),
                ..Occurrence::default()
            };
            let mut finding = first.into_finding(rule, Some(Severity::CannotTell));
            finding.message = message;
            self.about_files.push(finding);
        }
    }

    pub(super) fn into_lists(self) -> Lists {
        let mut all: Vec<_> = (self.groups.into_values())
            .flat_map(BTreeMap::into_values)
            .collect();
        all.sort_by_key(severity);
        let list = |keep: fn(&Finding) -> bool| all.iter().filter(move |f| keep(f)).cloned();
        let doubts = list(|f| severity(f) == Some(Severity::CannotTell) || f.can_loop());
        Lists {
            findings: list(|f| severity(f).is_some_and(|s| s != Severity::CannotTell)).collect(),
            warnings: self.about_files.into_iter().chain(doubts).collect(),
            readings: list(|found| severity(found).is_none()).collect(),
            allowed: self.allowed,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Lists {
    /// What breaks a MUST or departs from a SHOULD, by severity, rule and node.
    pub(crate) findings: Vec<Finding>,
    /// What could not be read, the readings that can loop, and what cannot be told.
    pub(crate) warnings: Vec<Finding>,
    pub(crate) readings: Vec<Finding>,
    /// How often each allowed rule applied.
    pub(crate) allowed: BTreeMap<String, u64>,
}
