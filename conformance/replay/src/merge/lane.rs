//! One node's trace on its way into the auditor.

use std::hash::BuildHasher;

use aodv_findings::{Error, Rule};
use aodv_trace::{Boot, Header, Input, Step};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::blind_spots::relayed_routes;
use super::failed::FailedSends;
use super::messages::{Key, MAX_DELAY_US};
use super::unlike::Timers;
use super::unsent::Unsent;
use crate::auditor::Auditor;
use crate::binding::MAX_TIME_US;
use crate::files::{Cursor, Item, Trace};
use crate::id::NodeId;
use crate::lifetimes::Lifetimes;
use crate::node::is_simulated;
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

/// What a lane does when its time, `t_us`, has come.
pub(super) enum Next<'a> {
    /// It takes this step, from this line.
    Step(Step, u64),
    /// Its daemon, which had died, starts again with this header, from this file.
    Restart(Box<Header>, &'a str),
    /// Its trace has ended with no stop, and a timer is due. The daemon is then taken for dead.
    Death,
    Nothing,
}

pub(super) struct Lane<'a> {
    pub(super) trace: &'a Trace,
    pub(super) id: NodeId,
    cursor: Cursor<'a>,
    /// An item that was read ahead of its turn.
    peeked: Option<(Item, u64)>,
    pub(super) next: Next<'a>,
    /// Counts the stretches of unbroken record: the runs, and their parts after lost steps.
    pub(super) run: u64,
    /// The time of `next` on the run's clock, and what to add for the group's.
    pub(super) t_us: u64,
    pub(super) offset: i128,
    pub(super) group: Group,
    /// The monotonic clock at the run's time 0.
    monotonic_us: u64,
    /// The last step of a run with no stop, for as long as its routes are taken to stand.
    pub(super) silent_since: Option<u64>,
    /// The run and the time at which the record last began again after missing steps.
    pub(super) resumed: Option<(u64, u64)>,
    /// The lanes that have received a RREQ which was sent since then.
    pub(super) caught_up: FxHashSet<usize>,
    /// No message has yet placed this run.
    pub(super) adrift: bool,
    /// The relayed routes in this run's snapshot, until a message relates its clock to another.
    pub(super) unplaced: u64,
    pub(super) wait: Option<Wait>,
    /// The next step has waited for its message, and does not wait again.
    pub(super) waited: bool,
    /// What others received from this node and it never sent.
    pub(super) unsent: Unsent,
    pub(super) failed: FailedSends,
    /// Those of each run so far.
    pub(super) timers: Vec<Timers>,
    pub(super) simulated: bool,
    /// So far the trace runs from a fresh start, with no crash and no gap.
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
            peeked: None,
            next: Next::Nothing,
            run: 0,
            t_us: 0,
            offset: 0,
            group: Group(id, 0),
            monotonic_us: 0,
            silent_since: None,
            resumed: None,
            caught_up: FxHashSet::default(),
            adrift: true,
            unplaced: 0,
            wait: None,
            waited: false,
            unsent: Unsent::default(),
            failed: FailedSends::default(),
            timers: Vec::new(),
            simulated: false,
            whole: true,
            stopped: false,
        };
        if let Some(line) = trace.false_start {
            lane.warn_of_crash(Some(line), auditor);
        }
        lane
    }

    pub(super) fn next_step(&self) -> Option<&Step> {
        match &self.next {
            Next::Step(step, _) => Some(step),
            Next::Restart(..) | Next::Death | Next::Nothing => None,
        }
    }

    /// Whether the trace may yet show a message being sent.
    pub(super) fn has_more(&self) -> bool {
        matches!(self.next, Next::Step(..) | Next::Restart(..))
    }

    /// Whether the trace has ended with no stop, and no longer says what the node's table is.
    pub(super) fn is_cut_short(&self) -> bool {
        matches!(self.next, Next::Nothing) && !self.stopped
    }

    /// The time of `next` on the group's clock.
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

    fn read(&mut self) -> Result<Option<(Item, u64)>, Error> {
        match self.peeked.take() {
            None => self.cursor.next(),
            peeked => Ok(peeked),
        }
    }

    /// Reads up to the next thing that has a time, and tells the auditor of all that comes before it.
    pub(super) fn advance(
        &mut self,
        auditor: &mut Auditor,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        self.waited = false;
        match std::mem::replace(&mut self.next, Next::Nothing) {
            Next::Restart(header, file) => self.begin(&header, file, auditor, observer)?,
            Next::Death => return auditor.killed(self.id),
            Next::Step(..) | Next::Nothing => {}
        }
        let mut cut_off = None;
        while let Some((item, line)) = self.read()? {
            if !matches!(item, Item::Header(_))
                && let Some(line) = cut_off.take()
            {
                auditor.unreadable(self.id, line, "it is cut off, and the run goes on");
            }
            match item {
                Item::Header(header) => {
                    let (file, cut_off) = (self.cursor.file, cut_off.take());
                    if self.run > 0 && auditor.reached(self.id, &header).is_none() {
                        self.end_run(cut_off, auditor);
                        if let Some(at) = self.restart_time(&header)? {
                            (self.silent_since, self.t_us) = (Some(self.t_us), at);
                            self.next = Next::Restart(Box::new(header), file);
                            return auditor.killed(self.id);
                        }
                    }
                    self.begin(&header, file, auditor, observer)?;
                }
                Item::Step(step) => {
                    self.note(&step, auditor)?;
                    self.next = Next::Step(step, line);
                    return Ok(());
                }
                Item::CutOff => cut_off = Some(line),
                Item::Unreadable(why) => auditor.unreadable(self.id, line, &why),
            }
        }
        self.end_run(cut_off, auditor);
        if self.stopped {
            return auditor.crashed(self.id);
        }
        self.silent_since = Some(self.t_us);
        // A node that is still running keeps its table at least until its next timer.
        match auditor.next_deadline(self.id) {
            Some(at) => (self.t_us, self.next) = (at.max(self.t_us), Next::Death),
            None => auditor.killed(self.id)?,
        }
        Ok(())
    }

    /// When the run of `header` began, on the clock of the present one. `None` unless this one
    /// crashed, and the system has stayed up since: only then did the kernel keep its routes.
    fn restart_time(&mut self, header: &Header) -> Result<Option<u64>, Error> {
        let Some(at) = header.monotonic_us.checked_sub(self.monotonic_us) else {
            return Ok(None);
        };
        if self.stopped || !(self.t_us..MAX_TIME_US).contains(&at) {
            return Ok(None);
        }
        self.peeked = self.cursor.next()?;
        let Some((Item::Step(step), _)) = &self.peeked else {
            return Ok(None);
        };
        let stayed_up = matches!(&step.input, Input::Start(start) if start.uptime_us >= at);
        Ok(stayed_up.then_some(at))
    }

    fn begin(
        &mut self,
        header: &Header,
        file: &str,
        auditor: &mut Auditor,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        observer.header(header);
        if auditor.continues(self.id, header) {
            return auditor.begin(header, file).map(drop);
        }
        if auditor.reached(self.id, header).is_some() {
            self.unsent.end_run(self.t_us, false);
        } else {
            // A run begins no sooner than the last one ended. Only messages tell how much later.
            (self.offset, self.t_us) = (self.time(), 0);
        }
        self.report_unplaced(auditor);
        self.run += 1;
        (self.group, self.adrift) = (Group(self.id, self.run), true);
        if let Some(snapshot) = &header.snapshot {
            self.resume_at(snapshot.t_us);
            self.unplaced = relayed_routes(snapshot);
        }
        (self.stopped, self.silent_since) = (false, None);
        (self.monotonic_us, self.simulated) = (header.monotonic_us, is_simulated(header));
        auditor.begin(header, file)?;
        let (mut place, lifetimes) = (auditor.place(self.id).clone(), Lifetimes::of(header));
        (place.at, place.t_us) = (0, 0);
        self.timers.push(Timers { place, lifetimes });
        Ok(())
    }

    /// The record begins again at this time of the present run, after steps that it lacks.
    fn resume_at(&mut self, t_us: u64) {
        (self.resumed, self.whole) = (Some((self.run, t_us)), false);
        self.caught_up.clear();
        self.unsent.excuse_after_stop();
    }

    pub(super) fn report_unplaced(&mut self, auditor: &mut Auditor) {
        if self.unplaced > 0 {
            let total = auditor.unseen().unplaced.entry(self.trace.node);
            *total.or_default() += std::mem::take(&mut self.unplaced);
        }
    }

    fn note(&mut self, step: &Step, auditor: &Auditor) -> Result<(), Error> {
        if step.t_us <= MAX_TIME_US {
            self.t_us = step.t_us;
        }
        if let Input::Start(start) = &step.input {
            self.whole &= self.run > 1 || start.boot == Boot::Fresh;
            if auditor.ran_untraced_before(self.id, start)? {
                self.resume_at(0);
            }
        }
        self.stopped |= step.input == Input::Stop;
        Ok(())
    }

    fn end_run(&mut self, cut_off: Option<u64>, auditor: &mut Auditor) {
        self.unsent.end_run(self.t_us, self.stopped);
        if !self.stopped || cut_off.is_some() {
            self.warn_of_crash(cut_off, auditor);
        }
    }

    /// The node has been heard after its run's last step. So it is not dead, and its table is unknown.
    pub(super) fn forget_routes(&mut self, auditor: &mut Auditor) -> Result<(), Error> {
        self.silent_since = None;
        if matches!(self.next, Next::Death) {
            self.next = Next::Nothing;
        }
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
