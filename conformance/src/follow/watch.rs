//! The audit of one file, a line at a time.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use aodv_findings::{Coverage, Error, Rule};
use aodv_replay::{Auditor, NodeId, Options};
use aodv_trace::{Header, Input, ReadError, Reader, Record, Step};
use memchr::memmem;

use super::console::{Console, Totals};
use super::tail::{News, Tail};
use crate::output::complain;

/// Whether the next step is known to follow the last.
#[derive(Clone, Copy, PartialEq)]
enum Continuity {
    Unbroken,
    /// A file has just begun, and may have no header.
    Unsure,
    /// Steps are passed over until a header gives the node's state.
    Lost,
}

pub(super) struct Watch {
    path: PathBuf,
    tail: Tail,
    audit: Audit,
}

struct Audit {
    name: String,
    auditor: Auditor,
    /// The node of the latest header.
    node: Option<NodeId>,
    line: u64,
    continuity: Continuity,
    /// Lines may have been lost since the last step.
    gap: bool,
    stopped: bool,
    /// Whether the present file begins with a header, once it has had a header or a step.
    has_header: Option<bool>,
    /// The file before it did too, and was rotated away whole.
    follows_rotation: bool,
    /// The line before this one, if it is cut off.
    cut_off: Option<u64>,
    totals: Totals,
}

impl Watch {
    pub(super) fn new(path: &Path, options: &Options) -> Result<Self, Error> {
        let audit = Audit {
            name: path.display().to_string(),
            auditor: Auditor::new(options)?,
            node: None,
            line: 0,
            continuity: Continuity::Unsure,
            gap: false,
            stopped: false,
            has_header: None,
            follows_rotation: false,
            cut_off: None,
            totals: Totals::default(),
        };
        Ok(Self {
            path: path.to_owned(),
            tail: Tail::new(path),
            audit,
        })
    }

    /// Audits some of what is new, and says whether there was any.
    pub(super) fn poll(&mut self, console: &mut Console) -> Result<bool, Error> {
        let audit = &mut self.audit;
        match self
            .tail
            .poll()
            .map_err(|why| Error::at(&audit.name, why))?
        {
            News::Nothing => return Ok(false),
            News::Lines(text) => {
                for line in text.split_inclusive(|&byte| byte == b'\n') {
                    let result = audit.take_line(line, console);
                    audit.tell(console);
                    result?;
                }
            }
            News::Restart { cut_off, gap } => {
                audit.cut_off = cut_off.then_some(audit.line + 1).or(audit.cut_off);
                audit.follows_rotation = audit.has_header.take() == Some(true) && !gap;
                (audit.line, audit.gap) = (0, audit.gap || gap);
                if audit.continuity == Continuity::Unbroken {
                    audit.continuity = Continuity::Unsure;
                }
            }
        }
        Ok(true)
    }

    /// The file, if an audit can open it by itself. Just after a rotation it holds little, so the
    /// one before it comes too.
    pub(super) fn files(&self) -> Option<Vec<PathBuf>> {
        let audit = &self.audit;
        let rotated = self.path.with_added_extension("1");
        let rotated = (audit.follows_rotation && rotated.is_file()).then_some(rotated);
        (audit.has_header == Some(true) && audit.totals.steps > 0)
            .then(|| rotated.into_iter().chain([self.path.clone()]).collect())
    }

    pub(super) fn finish(
        mut self,
        console: &mut Console,
    ) -> Result<(Totals, BTreeMap<u32, Coverage>), Error> {
        if let Some(id) = self.audit.node {
            self.audit.auditor.crashed(id)?;
        }
        self.audit.forget(console);
        if self.audit.totals.steps == 0 && !console.has_error() {
            console.unjudged(Error::at(&self.audit.name, "it had no step to audit"));
        }
        Ok((self.audit.totals, self.audit.auditor.coverage_by_revision()))
    }
}

impl Audit {
    fn take_line(&mut self, text: &[u8], console: &mut Console) -> Result<(), Error> {
        self.line += 1;
        // A restart can append its header to the very line that a crash cut off.
        let (before, text) = text.split_at(memmem::rfind(text, b"{\"format\"").unwrap_or(0));
        if before.contains(&b'{') {
            self.report_cut_off();
            self.cut_off = Some(self.line);
        }
        let problem = match Reader::new(text).next() {
            None => return Ok(()),
            Some(Ok(Record::Header(header))) => return self.take_header(&header, console),
            Some(Ok(Record::Step(step))) => return self.take_step(&step),
            Some(Err(ReadError::CutOff)) => {
                self.report_cut_off();
                self.cut_off = Some(self.line);
                return Ok(());
            }
            Some(Err(ReadError::Malformed(why)))
                if memmem::find(text, b"\"aodv-trace\"").is_some() =>
            {
                format!("the header is unreadable: {why}")
            }
            Some(Err(ReadError::Malformed(_)))
                if self.node.is_none() && self.continuity == Continuity::Unsure =>
            {
                "not an aodvd trace: it does not begin with a header".to_owned()
            }
            Some(Err(ReadError::Malformed(why))) => {
                self.report_cut_off();
                self.unreadable(self.line, &why);
                return Ok(());
            }
            Some(Err(error)) => error.to_string(),
            Some(Ok(_)) => "it is neither a header nor a step".to_owned(),
        };
        Err(Error::at(
            format_args!("{}: line {}", self.name, self.line),
            problem,
        ))
    }

    /// A line that is cut off is no fault if a header follows it. Call this when anything else does.
    fn report_cut_off(&mut self) {
        if let Some(line) = self.cut_off.take() {
            self.unreadable(line, "it is cut off, and the run goes on");
        }
    }

    fn unreadable(&mut self, line: u64, why: &str) {
        if let Some(id) = self
            .node
            .filter(|_| self.continuity == Continuity::Unbroken)
        {
            self.auditor.unreadable(id, line, why);
        }
    }

    fn take_header(&mut self, header: &Header, console: &mut Console) -> Result<(), Error> {
        self.has_header.get_or_insert(true);
        let id = self.auditor.node(header.node, &self.name);
        if self.auditor.reached(id, header).is_none() {
            self.end_run(console)?;
            self.totals.runs += 1;
        }
        self.node = Some(self.auditor.begin(header, &self.name)?);
        (self.continuity, self.gap, self.stopped, self.cut_off) =
            (Continuity::Unbroken, false, false, None);
        if self.totals.nodes.insert(header.node) {
            complain(format_args!("following {} in {}", header.node, self.name));
        }
        Ok(())
    }

    fn end_run(&mut self, console: &mut Console) -> Result<(), Error> {
        let Some(id) = self.node else {
            return Ok(());
        };
        match self.cut_off {
            // The stop may be among the lost lines, so the next start cannot be held against it.
            _ if self.gap && !self.stopped => {
                self.warn(
                    Rule::NoStop,
                    "the run has no stop: it crashed, or its last lines were lost",
                );
                self.forget(console);
                return Ok(());
            }
            Some(line) => self.warn(
                Rule::CutOff,
                &format!("line {line} is cut off, as by a crash"),
            ),
            None if !self.stopped => self.warn(Rule::NoStop, "the run has no stop: it crashed"),
            None => {}
        }
        self.auditor.crashed(id)
    }

    fn take_step(&mut self, step: &Step) -> Result<(), Error> {
        self.has_header.get_or_insert(false);
        self.report_cut_off();
        if self.continuity == Continuity::Unsure {
            self.check_continuity(step);
        }
        let Some(id) = self
            .node
            .filter(|_| self.continuity == Continuity::Unbroken)
        else {
            return Ok(());
        };
        self.stopped |= step.input == Input::Stop;
        self.totals.steps += 1;
        self.auditor.step(id, step, Some(self.line))
    }

    /// A file begins with a step, as when another program has truncated it.
    fn check_continuity(&mut self, step: &Step) {
        let last = self.node.map(|id| self.auditor.place(id).at);
        if last.is_some() && last == step.n.checked_sub(1) {
            (self.continuity, self.gap) = (Continuity::Unbroken, false);
            return;
        }
        (self.continuity, self.gap) = (Continuity::Lost, true);
        let message = format!(
            "the file begins anew at step {}; the audit waits for a header",
            step.n
        );
        match last {
            Some(_) => self.warn(Rule::LostSteps, &message),
            None => complain(format_args!(
                "{} begins with a step; waiting for a header",
                self.name
            )),
        }
    }

    fn warn(&mut self, rule: Rule, message: &str) {
        if let Some(id) = self.node {
            let warning = self.auditor.place(id).finding(rule, message);
            self.auditor.found().warnings.push(warning);
        }
    }

    fn tell(&mut self, console: &mut Console) {
        self.auditor.take_notes().iter().for_each(complain);
        let found = self.auditor.found();
        console.tell(&found.deviations.drain(), &found.warnings.drain());
    }

    /// Tells what is known only at the end, and begins afresh.
    fn forget(&mut self, console: &mut Console) {
        let report = self.auditor.finish();
        console.tell(report.findings(), report.warnings());
        self.node = None;
    }
}
