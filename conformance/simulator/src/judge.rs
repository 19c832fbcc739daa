//! Where every step of a simulation goes: to the auditor, and if asked for, into a trace.
//! It also keeps the run's broken promises.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::net::Ipv4Addr;
use std::path::Path;

use aodv_findings::{Error, Finding};
use aodv_replay::{Auditor, Options};
use aodv_trace::{Header, REVISION, Step};

use crate::excuses::{Excuses, is_about_tables};
use crate::promise::{Breach, Promise};

const AUDIT_FOUND: &str = "the audit has a finding";

/// Why a run ended early.
pub(crate) enum Halt {
    /// A step is not the model's.
    Deviation,
    /// A node asked its host for something impossible.
    Contract(String),
    /// The run could not be judged.
    Unjudged(Error),
}

impl From<String> for Halt {
    fn from(reason: String) -> Self {
        Self::Contract(reason)
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Unjudged(error)
    }
}

pub(crate) type RunResult<T> = Result<T, Halt>;

/// A run goes on after a broken promise if it can, so that one breach does not hide another.
pub(crate) struct Judge {
    pub(crate) auditor: Auditor,
    pub(crate) steps: u64,
    /// If not, steps are only counted.
    pub(crate) audits: bool,
    /// The revision under test. Nodes of another need only conform.
    pub(crate) promised_revision: u32,
    pub(crate) excuses: Excuses,
    /// How many findings the excuses covered.
    pub(crate) excused: u64,
    /// Of the others, the first for each rule.
    pub(crate) findings: Vec<Finding>,
    pub(crate) breaches: Vec<Breach>,
    /// For each promise with a limit, the highest percentage of it that any run has reached.
    pub(crate) closest: BTreeMap<Promise, u64>,
    /// Each node's trace, if this run is recorded.
    traces: Option<BTreeMap<Ipv4Addr, Vec<u8>>>,
}

fn file_name(node: Ipv4Addr) -> String {
    format!("{node}.jsonl")
}

impl Judge {
    pub(crate) fn new(auditor: Auditor) -> Self {
        Self {
            auditor,
            steps: 0,
            audits: true,
            promised_revision: REVISION,
            excuses: Excuses::default(),
            excused: 0,
            findings: Vec::new(),
            breaches: Vec::new(),
            closest: BTreeMap::new(),
            traces: None,
        }
    }

    /// A verdict must not seem to come from the user's specification if that would judge nothing.
    pub(crate) fn check_spec(&mut self, options: &Options) -> Result<(), Error> {
        let revision = self.promised_revision;
        self.auditor.prepare(revision)?;
        let is_used = self
            .auditor
            .specifications()
            .any(|(_, path)| path.is_some());
        let Some(path) = options.spec.as_ref().filter(|_| !is_used) else {
            return Ok(());
        };
        let why = format!("it is not a specification of revision {revision}; see --revision");
        Err(Error::at(path.display(), why))
    }

    /// Forgets the last run, but for its coverage and `closest`.
    pub(crate) fn reset(&mut self, record: bool) {
        self.auditor.reset();
        (self.steps, self.excused) = (0, 0);
        self.excuses = Excuses::default();
        self.findings.clear();
        self.breaches.clear();
        self.traces = record.then(BTreeMap::new);
    }

    pub(crate) fn begin(&mut self, header: &Header) -> RunResult<()> {
        if let Some(trace) = self.trace(header.node) {
            header.write_to(trace).map_err(Error::new)?;
        }
        if self.audits {
            self.auditor.begin(header, &file_name(header.node))?;
        }
        self.take_findings()
    }

    pub(crate) fn step(&mut self, node: Ipv4Addr, step: &Step) -> RunResult<()> {
        self.steps += 1;
        if let Some(trace) = self.trace(node) {
            step.write_to(trace).map_err(Error::new)?;
        }
        if self.audits {
            let id = self.auditor.node(node, "");
            self.auditor.step(id, step, None)?;
        }
        self.take_findings()
    }

    /// The node's daemon has ended, and its kernel keeps whatever routes it had.
    pub(crate) fn daemon_ended(&mut self, node: Ipv4Addr) -> RunResult<()> {
        let id = self.auditor.node(node, "");
        self.auditor.killed(id)?;
        self.take_findings()
    }

    /// The node's kernel has lost its routes.
    pub(crate) fn routes_cleared(&mut self, node: Ipv4Addr) -> RunResult<()> {
        let id = self.auditor.node(node, "");
        self.auditor.crashed(id)?;
        self.take_findings()
    }

    fn take_findings(&mut self) -> RunResult<()> {
        if self.auditor.findings().is_empty() {
            return Ok(());
        }
        let mut result = Ok(());
        for finding in self.auditor.found().deviations.drain() {
            if self.excuses.cover(&finding) {
                self.excused += 1;
                continue;
            }
            if is_about_tables(&finding.rule) {
                self.breach(Promise::LoopFreedom, || AUDIT_FOUND.to_owned());
            } else {
                result = Err(Halt::Deviation);
            }
            if self.findings.iter().all(|other| other.rule != finding.rule) {
                self.findings.push(finding);
            }
        }
        result
    }

    pub(crate) fn breach(&mut self, promise: Promise, reason: impl FnOnce() -> String) {
        if self.breaches.iter().all(|other| other.promise != promise) {
            let reason = reason();
            self.breaches.push(Breach { promise, reason });
        }
    }

    /// The promise is broken if `value` is above `limit`.
    pub(crate) fn check_limit(
        &mut self,
        promise: Promise,
        (value, limit): (u64, u64),
        reason: impl FnOnce() -> String,
    ) {
        let closest = self.closest.entry(promise).or_default();
        *closest = (100 * value / limit.max(1)).max(*closest);
        if value > limit {
            self.breach(promise, reason);
        }
    }

    /// Takes in how a run ended. Gives its result, unless it broke a promise.
    pub(crate) fn conclude<T>(&mut self, seed: u64, end: RunResult<T>) -> Result<Option<T>, Error> {
        let reason = match end {
            Ok(result) => return Ok(self.breaches.is_empty().then_some(result)),
            Err(Halt::Deviation) => AUDIT_FOUND.to_owned(),
            Err(Halt::Contract(reason)) => reason,
            Err(Halt::Unjudged(error)) => {
                return Err(Error::at(format_args!("seed {seed}"), error));
            }
        };
        self.breach(Promise::Conformance, || reason);
        Ok(None)
    }

    fn trace(&mut self, node: Ipv4Addr) -> Option<&mut Vec<u8>> {
        Some(self.traces.as_mut()?.entry(node).or_default())
    }

    /// Writes the recorded traces, over no existing file.
    pub(crate) fn save(&self, folder: &Path) -> Result<(), Error> {
        fs::create_dir_all(folder).map_err(|error| Error::at(folder.display(), error))?;
        for (&node, trace) in self.traces.iter().flatten() {
            let path = folder.join(file_name(node));
            let written = File::create_new(&path).and_then(|mut file| file.write_all(trace));
            written.map_err(|error| Error::at(path.display(), error))?;
        }
        Ok(())
    }
}
