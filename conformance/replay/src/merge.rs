//! Puts the steps of all traces in one order, with every send before its receipts.
//!
//! That alone would let a node run far ahead of its neighbours and delete routes that they have not
//! yet let expire. So steps are taken by time, on clocks that the messages relate to each other.
//! A RREQ is sent once, so its receipt joins the two runs' groups under one clock. From then on, a
//! receipt that would come before its send moves the receiver's clock, which absorbs drift.

mod blind_spots;
mod failed;
mod lane;
mod messages;
mod queue;
mod unlike;
mod unsent;

use std::net::Ipv4Addr;

use aodv_findings::{Error, Rule};
use aodv_trace::{IgnoreReason, Input, Output, Received, Step};
use aodv_wire::Message;
use blind_spots::{note_untraced, relay};
use failed::FailedSends;
use lane::{Next, Wait};
use messages::{AllSent, Key, MAX_DELAY_US, Recent, SentAt};
use queue::Queue;
use rustc_hash::FxHashMap;
use unlike::UnlikeTimers;

use crate::auditor::{Auditor, Origin};
use crate::files::Trace;
use crate::observer::Observer;

/// How far apart two related clocks may be.
const SLACK_US: u32 = 250_000;

/// What to do with a lane's next step.
enum Turn {
    Go,
    /// Go, although the message's sender, this lane, does not show it.
    Unsent(usize),
    Wait(Wait),
    /// Wait a little, in case the message is sent again.
    Pause(Wait),
}

struct Merge<'a> {
    auditor: &'a mut Auditor,
    observer: &'a mut dyn Observer,
    queue: Queue<'a>,
    lane_of: FxHashMap<Ipv4Addr, usize>,
    all_sent: AllSent,
    recent: Recent,
    unlike: UnlikeTimers,
}

pub(crate) fn replay(
    traces: &[Trace],
    auditor: &mut Auditor,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    let lane_of = traces.iter().enumerate().map(|(i, trace)| (trace.node, i));
    let mut merge = Merge {
        queue: Queue::new(traces, auditor, observer)?,
        lane_of: lane_of.collect(),
        all_sent: AllSent::read(traces)?,
        unlike: UnlikeTimers::default(),
        recent: Recent::default(),
        auditor,
        observer,
    };
    for (lane, &has_failures) in merge
        .queue
        .lanes
        .iter_mut()
        .zip(&merge.all_sent.has_failures)
    {
        if has_failures {
            lane.failed = FailedSends::find(lane.trace)?;
        }
    }
    let lines = traces.iter().map(|trace| trace.lines).sum();
    merge.observer.begin(lines);
    while let Some(i) = merge.queue.pop() {
        match merge.turn(i) {
            Turn::Go => merge.take_step(i, None)?,
            Turn::Unsent(sender) => merge.take_step(i, Some(sender))?,
            Turn::Wait(wait) => merge.queue.wait(i, wait),
            Turn::Pause(wait) => merge.queue.pause(i, wait, SLACK_US),
        }
    }
    let timers = merge.queue.lanes.iter().map(|lane| &lane.timers[..]);
    merge.unlike.check_traces(timers, merge.auditor.found());
    for mut lane in merge.queue.lanes {
        lane.report_unplaced(merge.auditor);
        lane.unsent.report(lane.id, lane.whole, merge.auditor);
    }
    if traces.len() == 1 {
        // There is no other clock to place anything on.
        merge.auditor.unseen().unplaced.clear();
    }
    Ok(())
}

/// The step's message, unless its signature left it in doubt: then anyone may have sent it, at any time.
fn receipt(step: &Step) -> Option<&Received> {
    use IgnoreReason::{Replayed, Unasked, Unverified};
    let Input::Message(received) = &step.input else {
        return None;
    };
    // Release 0.1.0 records a map's messages, and ignores them. No sender's trace has one.
    if received.msg.is_map() {
        return None;
    }
    let doubted = matches!(
        step.out.first(),
        Some(
            Output::Challenge { .. }
                | Output::Ignore {
                    reason: Replayed | Unverified | Unasked
                }
        )
    );
    (received.auth.is_none() || !doubted).then_some(received)
}

/// Whether the step took a signed message with no check of its age: a challenge is always answered,
/// and a message that is held for one leaves no mark.
fn may_be_replay(step: &Step) -> bool {
    let auth = receipt(step).and_then(|received| received.auth);
    auth.is_some_and(|auth| {
        auth.challenge.is_some() || step.out.is_empty() && step.routes.is_empty()
    })
}

impl Merge<'_> {
    fn turn(&mut self, i: usize) -> Turn {
        let lane = &self.queue.lanes[i];
        let Some(received) = lane.next_step().and_then(receipt) else {
            return Turn::Go;
        };
        let Some(&sender) = self.lane_of.get(&received.from).filter(|&&s| s != i) else {
            return Turn::Go;
        };
        let key = Key::received(lane.trace.node, received);
        let answers = received.auth.is_some_and(|auth| auth.response.is_some());
        let source = &self.queue.lanes[sender];
        // A replayed challenge draws its response again, and the first may be among the missing steps.
        let unique =
            answers && source.resumed.is_none() || matches!(received.msg, Message::Rreq(_));
        let wait = Wait {
            key,
            sender,
            unique,
        };
        if (lane.resumed.is_some() || source.resumed.is_some()) && self.all_sent.may_hold(key) {
            (self.auditor.placement()).note_heard(lane.trace.node, received.from);
        }
        let may_wait = !lane.waited && source.has_more();
        let related = lane.group == source.group;
        match self.recent.get(key) {
            Some(sent) if sent.run == source.run => {
                let delay = lane.time() - source.offset - i128::from(sent.t_us);
                if related && unique && source.resumed.is_none() {
                    self.auditor.assumptions().received(lane.trace.node, delay);
                }
                if unique && source.resumed.is_some() {
                    self.queue.lanes[sender].caught_up.insert(i);
                }
                match (related, unique) {
                    (false, true) => self.join(i, sender, delay),
                    (true, _) if delay < 0 => self.queue.delay(i, -delay),
                    (true, true) if delay > MAX_DELAY_US => {
                        // Move its clock only a little, since this RREQ may be a replay.
                        self.queue
                            .delay(sender, (delay - MAX_DELAY_US).min(SLACK_US.into()));
                    }
                    (true, false) if may_wait && delay > SLACK_US.into() => {
                        return Turn::Pause(wait);
                    }
                    _ => {}
                }
                Turn::Go
            }
            Some(_) if may_wait && related => Turn::Pause(wait),
            Some(_) => Turn::Go,
            None if !may_wait || !self.all_sent.may_hold(key) => Turn::Unsent(sender),
            // A fault of the sender may have hidden this copy, so do not wait long for another.
            None if !unique && self.auditor.hides_sends(source.id).is_some() => match related {
                true => Turn::Pause(wait),
                false => Turn::Unsent(sender),
            },
            None => Turn::Wait(wait),
        }
    }

    /// A message has related the clocks of two groups.
    fn join(&mut self, receiver: usize, sender: usize, lag: i128) {
        self.queue.join(receiver, sender, lag);
        self.relate_clocks();
        let lanes = &self.queue.lanes;
        let is_present = |&i: &usize| {
            i == sender || lanes[i].group == lanes[receiver].group && lanes[i].next_step().is_some()
        };
        let runs = (0..lanes.len()).filter(is_present);
        let runs = runs.filter_map(|i| lanes[i].timers.last());
        self.unlike.check_together(runs, self.auditor.found());
    }

    fn relate_clocks(&mut self) {
        let clock_of = |node| Some(self.queue.lanes[*self.lane_of.get(&node)?].clock());
        self.auditor.placement().relate(clock_of);
    }

    fn take_step(&mut self, i: usize, unsent_by: Option<usize>) -> Result<(), Error> {
        let (step, line) = match std::mem::replace(&mut self.queue.lanes[i].next, Next::Nothing) {
            Next::Step(step, line) => (step, line),
            Next::Nothing => return Ok(()),
            next @ (Next::Restart(..) | Next::Death) => {
                self.queue.lanes[i].next = next;
                self.queue.advance(i, self.auditor, self.observer)?;
                self.queue.release_from(i);
                return Ok(());
            }
        };
        self.check_sender_is_silent(i, &step, unsent_by.is_some())?;
        let lane = &self.queue.lanes[i];
        let (id, node, run, t_us) = (lane.id, lane.trace.node, lane.run, lane.t_us);
        let origin = Origin {
            line: Some(line),
            unsent_by: unsent_by.map(|sender| self.queue.lanes[sender].id),
        };
        let was_sound = self.auditor.hides_sends(id).is_none();
        self.auditor.step_from(id, &step, origin)?;
        self.observer
            .step(node, self.auditor.place(id).run, &step, lane.clock());
        if self.auditor.placement().has_new {
            self.relate_clocks();
        }
        if let Some(sender) = unsent_by {
            self.note_unsent(i, sender, &step);
        }
        self.note_untraced_relays(i, &step, unsent_by);
        for key in Key::sent(node, &step) {
            if !self.queue.lanes[i].failed.next_failed() {
                self.recent.insert(key, SentAt { run, t_us });
                self.queue.release(key);
            }
        }
        self.queue.advance(i, self.auditor, self.observer)?;
        let now_faulty = was_sound && self.auditor.hides_sends(id).is_some();
        if now_faulty || !self.queue.lanes[i].has_more() {
            self.queue.release_from(i);
        }
        Ok(())
    }

    /// A run with no stop is taken to have crashed, unless its node is heard after its last step.
    fn check_sender_is_silent(&mut self, i: usize, step: &Step, unsent: bool) -> Result<(), Error> {
        let Some(&sender) = receipt(step).and_then(|received| self.lane_of.get(&received.from))
        else {
            return Ok(());
        };
        let (lane, source) = (&self.queue.lanes[i], &self.queue.lanes[sender]);
        let Some(last_us) = source.silent_since else {
            return Ok(());
        };
        // A hello matches any earlier copy, so its time must tell.
        let is_later = match lane.group == source.group {
            true => lane.time() - source.offset > i128::from(last_us) + MAX_DELAY_US,
            false => !matches!(source.next, Next::Death),
        };
        if unsent || is_later {
            self.queue.lanes[sender].forget_routes(self.auditor)?;
        }
        Ok(())
    }

    fn note_untraced_relays(&mut self, i: usize, step: &Step, unsent_by: Option<usize>) {
        let lanes = &self.queue.lanes;
        for change in step.routes.iter().filter(|_| !lanes[i].simulated) {
            let Some(relay) = relay(change) else { continue };
            let why = match self.lane_of.get(&relay) {
                None => "no trace of it was given",
                Some(&other) if other != i && lanes[other].is_cut_short() => "its trace has ended",
                Some(&other) if unsent_by == Some(other) && lanes[other].resumed.is_some() => {
                    "its trace does not cover this time"
                }
                Some(_) => continue,
            };
            note_untraced(lanes[i].id, (change.dest(), relay), why, self.auditor);
        }
    }

    fn note_unsent(&mut self, i: usize, sender: usize, step: &Step) {
        let lanes = &mut self.queue.lanes;
        lanes[i].adrift = false;
        let (lane, source) = (&lanes[i], &lanes[sender]);
        let heard_at = lane.time() - source.offset;
        let missing = source.may_lack(i, heard_at) || !source.whole && may_be_replay(step);
        let related = lane.group == source.group && source.next_step().is_some() && !missing;
        let covered_at = u64::try_from(heard_at + i128::from(SLACK_US));
        let message = format!(
            "the trace of {} does not show this message",
            source.trace.node
        );
        let finding = self
            .auditor
            .place(lane.id)
            .finding(Rule::UnsentMessage, message);
        let (receiver, covered_at) = (lane.id, covered_at.ok().filter(|_| related));
        let finding = finding.with_input(&step.input);
        lanes[sender].unsent.add(receiver, covered_at, finding);
    }
}
