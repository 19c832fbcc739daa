//! Where every step of a simulation goes: to the auditor, and if asked for, into a trace.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::net::Ipv4Addr;
use std::path::Path;

use aodv_findings::Error;
use aodv_replay::Auditor;
use aodv_trace::{Header, Step};

/// Why a run ended early.
pub(super) enum Halt {
    /// The auditor has a finding.
    Deviation,
    /// The network broke a promise that no single step shows.
    Broken(String),
    /// The run could not be judged.
    Unjudged(Error),
}

impl Halt {
    /// What went wrong in the run with this seed, if it could be judged.
    pub(super) fn reason(self, seed: u64) -> Result<String, Error> {
        match self {
            Self::Deviation => Ok("the audit has a finding".to_owned()),
            Self::Broken(promise) => Ok(promise),
            Self::Unjudged(error) => Err(Error::at(format_args!("seed {seed}"), error)),
        }
    }
}

impl From<String> for Halt {
    fn from(promise: String) -> Self {
        Self::Broken(promise)
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Unjudged(error)
    }
}

pub(super) type Outcome<T> = Result<T, Halt>;

pub(super) struct Judge {
    pub(super) auditor: Auditor,
    pub(super) steps: u64,
    /// If not, steps are only counted.
    pub(super) audits: bool,
    /// Each node's trace, if this run is recorded.
    traces: Option<BTreeMap<Ipv4Addr, Vec<u8>>>,
}

fn file_name(node: Ipv4Addr) -> String {
    format!("{node}.jsonl")
}

impl Judge {
    pub(super) fn new(auditor: Auditor) -> Self {
        Self {
            auditor,
            steps: 0,
            audits: true,
            traces: None,
        }
    }

    /// Forgets the last run, but for its coverage.
    pub(super) fn reset(&mut self, record: bool) {
        self.auditor.reset();
        self.steps = 0;
        self.traces = record.then(BTreeMap::new);
    }

    pub(super) fn begin(&mut self, header: &Header) -> Outcome<()> {
        if let Some(trace) = self.trace(header.node) {
            header.write_to(trace).map_err(Error::new)?;
        }
        if self.audits {
            self.auditor.begin(header, &file_name(header.node))?;
        }
        self.verdict()
    }

    pub(super) fn step(&mut self, node: Ipv4Addr, step: &Step) -> Outcome<()> {
        self.steps += 1;
        if let Some(trace) = self.trace(node) {
            step.write_to(trace).map_err(Error::new)?;
        }
        if self.audits {
            let id = self.auditor.node(node, "");
            self.auditor.step(id, step, None)?;
        }
        self.verdict()
    }

    /// The node's routes leave the network.
    pub(super) fn down(&mut self, node: Ipv4Addr) -> Outcome<()> {
        let id = self.auditor.node(node, "");
        self.auditor.crashed(id)?;
        self.verdict()
    }

    fn verdict(&self) -> Outcome<()> {
        match self.auditor.findings() {
            [] => Ok(()),
            _ => Err(Halt::Deviation),
        }
    }

    fn trace(&mut self, node: Ipv4Addr) -> Option<&mut Vec<u8>> {
        Some(self.traces.as_mut()?.entry(node).or_default())
    }

    /// Writes the recorded traces, over no existing file.
    pub(super) fn save(&self, folder: &Path) -> Result<(), Error> {
        fs::create_dir_all(folder).map_err(|error| Error::at(folder.display(), error))?;
        for (&node, trace) in self.traces.iter().flatten() {
            let path = folder.join(file_name(node));
            let written = File::create_new(&path).and_then(|mut file| file.write_all(trace));
            written.map_err(|error| Error::at(path.display(), error))?;
        }
        Ok(())
    }
}
