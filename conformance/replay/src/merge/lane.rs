//! One node's trace on its way into the auditor.

use std::hash::BuildHasher;

use aodv_findings::{Error, Rule};
use aodv_trace::{Boot, Header, Input, Step};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::MAX_DELAY_US;
use super::messages::Key;
use super::unsent::Unsent;
use crate::auditor::Auditor;
use crate::binding::MAX_TIME_US;
use crate::files::{Cursor, Item, Trace};
use crate::id::NodeId;
use crate::observer::{Clock, Observer};

/// Runs whose clocks have been related to each other. It is named for one of them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Group(NodeId, u64);

/// The message that a lane's next step receives, and the lane that is to send it.
#[derive(Clone, Copy)]
pub(super) struct Wait {
    pub(super) key: Key,
    pub(super) sender: usize,
    /// No other message has the same content.
    pub(super) unique: bool,
}

pub(super) struct Lane<'a> {
    pub(super) trace: &'a Trace,
    pub(super) id: NodeId,
    cursor: Cursor<'a>,
    /// The next step, with its line.
    pub(super) head: Option<(Step, u64)>,
    /// The trace has ended with no stop, and the node's routes stand until `t_us`.
    pub(super) lingers: bool,
    pub(super) run: u64,
    /// The head's time on the run's clock, and what to add for the group's.
    pub(super) t_us: u64,
    pub(super) offset: i128,
    pub(super) group: Group,
    /// The run and the time of the last snapshot before which steps are missing.
    pub(super) resumed: Option<(u64, u64)>,
    /// The lanes that have received a RREQ which was sent since then.
    pub(super) caught_up: FxHashSet<usize>,
    /// No message has yet placed this run.
    pub(super) adrift: bool,
    pub(super) wait: Option<Wait>,
    /// The head has waited for its message, and does not wait again.
    pub(super) waited: bool,
    /// What others received from this node and it never sent.
    pub(super) unsent: Unsent,
    /// So far the trace runs from a fresh start, with no crash.
    pub(super) whole: bool,
    stopped: bool,
}

impl<'a> Lane<'a> {
    pub(super) fn new(trace: &'a Trace, auditor: &mut Auditor) -> Self {
        let id = auditor.node(trace.node, trace.name());
        let mut lane = Self {
            trace,
            id,
            cursor: Cursor::new(trace),
            head: None,
            lingers: false,
            run: 0,
            t_us: 0,
            offset: 0,
            group: Group(id, 0),
            resumed: None,
            caught_up: FxHashSet::default(),
            adrift: true,
            wait: None,
            waited: false,
            unsent: Unsent::default(),
            whole: true,
            stopped: false,
        };
        if let Some(line) = trace.false_start {
            lane.warn_of_crash(Some(line), auditor);
        }
        lane
    }

    /// The head's time on the group's clock.
    pub(super) fn time(&self) -> i128 {
        self.offset + i128::from(self.t_us)
    }

    pub(super) fn clock(&self) -> Clock {
        Clock {
            offset_us: self.offset,
            group: FxBuildHasher.hash_one(self.group),
        }
    }

    /// Whether what `receiver` heard at this time of ours may come from steps that are missing.
    /// The time alone cannot tell: a hello from those steps, taken for a later copy, shifts the clocks.
    pub(super) fn may_lack(&self, receiver: usize, heard_at: i128) -> bool {
        self.resumed.is_some_and(|(run, t_us)| {
            let soon = run == self.run && heard_at <= i128::from(t_us) + MAX_DELAY_US;
            soon || !self.caught_up.contains(&receiver)
        })
    }

    /// Reads up to the next step, and tells the auditor of all that comes before it.
    pub(super) fn advance(
        &mut self,
        auditor: &mut Auditor,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        (self.head, self.waited) = (None, false);
        let mut cut_off = None;
        while let Some((item, line)) = self.cursor.next()? {
            if !matches!(item, Item::Header(_))
                && let Some(line) = cut_off.take()
            {
                auditor.unreadable(self.id, line, "it is cut off, and the run goes on");
            }
            match item {
                Item::Header(header) => {
                    observer.header(&header);
                    self.begin(&header, cut_off.take(), auditor)?;
                }
                Item::Step(step) => {
                    self.note(&step);
                    self.head = Some((step, line));
                    return Ok(());
                }
                Item::CutOff => cut_off = Some(line),
                Item::Unreadable(why) => auditor.unreadable(self.id, line, &why),
            }
        }
        self.end_run(cut_off, auditor);
        // A node that is still running keeps its table at least until its next timer.
        match auditor.next_deadline(self.id) {
            Some(at) => (self.t_us, self.lingers) = (at.max(self.t_us), true),
            None => auditor.crashed(self.id)?,
        }
        Ok(())
    }

    fn begin(
        &mut self,
        header: &Header,
        cut_off: Option<u64>,
        auditor: &mut Auditor,
    ) -> Result<(), Error> {
        if !auditor.continues(self.id, header) {
            if auditor.reached(self.id, header).is_some() {
                self.unsent.end_run(self.t_us);
            } else if self.run > 0 {
                self.end_run(cut_off, auditor);
                // A run begins no sooner than the last one ended. Only messages tell how much later.
                (self.offset, self.t_us) = (self.time(), 0);
            }
            self.run += 1;
            (self.group, self.adrift) = (Group(self.id, self.run), true);
            if let Some(snapshot) = &header.snapshot {
                (self.resumed, self.whole) = (Some((self.run, snapshot.t_us)), false);
                self.caught_up.clear();
            }
            self.stopped = false;
        }
        auditor.begin(header, self.cursor.file).map(drop)
    }

    fn note(&mut self, step: &Step) {
        if step.t_us <= MAX_TIME_US {
            self.t_us = step.t_us;
        }
        match &step.input {
            Input::Start(start) if self.run == 1 => self.whole &= start.boot == Boot::Fresh,
            Input::Stop => self.stopped = true,
            _ => {}
        }
    }

    fn end_run(&mut self, cut_off: Option<u64>, auditor: &mut Auditor) {
        self.unsent
            .end_run(if self.stopped { u64::MAX } else { self.t_us });
        if !self.stopped || cut_off.is_some() {
            self.warn_of_crash(cut_off, auditor);
        }
    }

    pub(super) fn stop_lingering(&mut self, auditor: &mut Auditor) -> Result<(), Error> {
        self.lingers = false;
        auditor.crashed(self.id)
    }

    fn warn_of_crash(&mut self, cut_off: Option<u64>, auditor: &mut Auditor) {
        self.whole = false;
        let mut place = auditor.place(self.id).clone();
        place.line = cut_off.or(place.line);
        let warning = match cut_off {
            Some(line) => place.finding(
                Rule::CutOff,
                format!("line {line} is cut off, as by a crash"),
            ),
            None => place.finding(
                Rule::NoStop,
                "the run has no stop: it crashed, or is still going",
            ),
        };
        auditor.found().warnings.push(warning);
    }
}
