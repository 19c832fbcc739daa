//! Groups what is found by rule, severity and node.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_findings::{
    Evidence, Finding, Frame, MAX_FINDINGS, Rule, Severity, SpecLine, WireEvidence,
};

use crate::rules;

/// How many occurrences are listed in all, if the user asks for them.
const MAX_OCCURRENCES: usize = 250_000;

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
    fn place(&self) -> (String, u64, u64) {
        let frame = self.frames.first();
        let frame = frame.map(|frame| (frame.file.clone(), frame.frame, frame.t_us));
        self.step.clone().or(frame).unwrap_or_default()
    }

    fn listed(&self) -> aodv_findings::Occurrence {
        let (file, at, t_us) = self.place();
        let mut listed = aodv_findings::Occurrence::default();
        (listed.at, listed.t_us) = (at, t_us);
        (listed.file, listed.about) = (file.into(), self.about);
        listed
    }

    /// The finding that stands for this and all later occurrences.
    fn into_finding(self, rule: Rule, severity: Option<Severity>) -> Finding {
        let (file, at, t_us) = self.place();
        let (_, section, message) =
            rules::describe(rule.name()).unwrap_or(("", "", "the rule applies"));
        let mut evidence = WireEvidence::default();
        evidence.section = Some(section).filter(|section| !section.is_empty());
        evidence.can_loop = severity.is_none().then(|| rules::can_loop(rule.name()));
        (evidence.severity, evidence.frames) = (severity, self.frames);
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
    groups: BTreeMap<String, BTreeMap<Key, Finding>>,
    about_files: Vec<Finding>,
    network: usize,
    /// The rules that this network's files cannot show.
    unchecked: &'static [&'static str],
    /// How many more occurrences may be listed.
    room: usize,
}

/// A severity, a network, and a node of it.
type Key = (Option<Severity>, usize, Ipv4Addr);

impl Collector {
    pub(super) fn new(files: Vec<String>, allowed: &[String], lists_all: bool) -> Self {
        Self {
            files,
            allowed: allowed.iter().map(|rule| (rule.clone(), 0)).collect(),
            room: if lists_all { MAX_OCCURRENCES } else { 0 },
            ..Self::default()
        }
    }

    pub(super) fn file(&self, lane: usize) -> &str {
        &self.files[lane]
    }

    pub(super) fn begin_network(&mut self, unchecked: &'static [&'static str]) {
        (self.network, self.unchecked) = (self.network + 1, unchecked);
    }

    pub(super) fn is_allowed(&self, rule: &Rule) -> bool {
        self.allowed.contains_key(rule.name())
    }

    fn allows(&mut self, rule: &Rule) -> bool {
        self.allowed
            .get_mut(rule.name())
            .map(|count| *count += 1)
            .is_some()
    }

    /// `this` is given the files' names, and is called only if the occurrence is to be shown.
    fn add(
        &mut self,
        rule: Rule,
        severity: Option<Severity>,
        node: Ipv4Addr,
        this: impl FnOnce(&[String]) -> Occurrence,
    ) {
        if self.unchecked.contains(&rule.name()) || self.allows(&rule) {
            return;
        }
        let group = self.groups.entry(rule.name().to_owned()).or_default();
        let mut key = (severity, self.network, node);
        // Further nodes are counted with the last of that severity, so no deviation goes unlisted.
        if group.len() >= MAX_FINDINGS && !group.contains_key(&key) {
            let alike =
                (severity, 0, Ipv4Addr::UNSPECIFIED)..=(severity, key.1, Ipv4Addr::BROADCAST);
            key = group.range(alike).next_back().map_or(key, |(key, _)| *key);
        }
        let this = (self.room > 0 || !group.contains_key(&key)).then(|| this(&self.files));
        let listed = this
            .as_ref()
            .filter(|_| self.room > 0)
            .map(Occurrence::listed);
        self.room = self.room.saturating_sub(1);
        let finding = group.entry(key).or_insert_with(|| {
            let mut finding = this.unwrap_or_default().into_finding(rule, severity);
            finding.node = Some(node);
            finding
        });
        if let Evidence::Wire(evidence) = &mut finding.evidence {
            evidence.count += 1;
            evidence.occurrences.extend(listed);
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

    /// Says whether it is reported.
    pub(super) fn warn(&mut self, rule: Rule, file: &str, at: u64, message: String) -> bool {
        let reported = !self.allows(&rule);
        (self.about_files).extend(reported.then(|| Finding::of_file(rule, file, at, message)));
        reported
    }

    /// `finish` is given each finding about a node.
    pub(super) fn into_lists(self, finish: impl FnMut(&mut Finding)) -> Lists {
        let mut all: Vec<_> = (self.groups.into_values())
            .flat_map(BTreeMap::into_values)
            .collect();
        all.iter_mut().for_each(finish);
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
