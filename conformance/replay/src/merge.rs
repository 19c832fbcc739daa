//! Puts the steps of all traces in one order, with every send before its receipts.
//!
//! That alone would let a node run far ahead of its neighbours and delete routes that they have not
//! yet let expire. So steps are taken by time, on clocks that the messages relate to each other.
//! A RREQ is sent once, so its receipt joins the two runs' groups under one clock. From then on, a
//! receipt that would come before its send moves the receiver's clock, which absorbs drift.

mod lane;
mod messages;
mod queue;
mod unsent;

use std::net::Ipv4Addr;

use aodv_findings::{Error, Rule};
use aodv_trace::{IgnoreReason, Input, Output, Received, Step};
use aodv_wire::Message;
use lane::Wait;
use messages::{Census, Key, Recent, Stamp};
use queue::Queue;
use rustc_hash::FxHashMap;

use crate::auditor::{Auditor, Origin};
use crate::files::Trace;
use crate::observer::Observer;

/// How far apart two related clocks may be.
const SLACK_US: u32 = 250_000;

/// A RREQ that seems to have been under way for longer shows that its sender's clock is behind.
const MAX_DELAY_US: i128 = 2_000_000;

/// What to do with a lane's next step.
enum Turn {
    Go,
    /// Go, although this lane never sent the message.
    Unsent(usize),
    Wait(Wait),
    /// Wait a little, in case the message is sent again.
    Pause(Wait),
}

struct Merge<'a> {
    auditor: &'a mut Auditor,
    observer: &'a mut dyn Observer,
    queue: Queue<'a>,
    senders: FxHashMap<Ipv4Addr, usize>,
    census: Census,
    recent: Recent,
}

pub(crate) fn replay(
    traces: &[Trace],
    auditor: &mut Auditor,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    let senders = traces.iter().enumerate().map(|(i, trace)| (trace.node, i));
    let mut merge = Merge {
        queue: Queue::new(traces, auditor, observer)?,
        senders: senders.collect(),
        census: Census::take(traces)?,
        recent: Recent::default(),
        auditor,
        observer,
    };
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
    for lane in merge.queue.lanes {
        lane.unsent.report(lane.id, lane.whole, merge.auditor);
    }
    Ok(())
}

/// The step's message, unless its signature left it in doubt: then anyone may have sent it, at any time.
fn receipt(step: &Step) -> Option<&Received> {
    use IgnoreReason::{Replayed, Unasked, Unverified};
    let Input::Message(received) = &step.input else {
        return None;
    };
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
        let Some(received) = lane.head.as_ref().and_then(|(step, _)| receipt(step)) else {
            return Turn::Go;
        };
        let Some(&sender) = self.senders.get(&received.from).filter(|&&s| s != i) else {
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
        let may_wait = !lane.waited && source.head.is_some();
        let related = lane.group == source.group;
        match self.recent.get(key) {
            Some(stamp) if stamp.run == source.run => {
                let delay = lane.time() - source.offset - i128::from(stamp.t_us);
                if unique && source.resumed.is_some() {
                    self.queue.lanes[sender].caught_up.insert(i);
                }
                match (related, unique) {
                    (false, true) => self.queue.join(i, sender, delay),
                    (true, _) if delay < 0 => self.queue.delay(i, -delay),
                    (true, true) if delay > MAX_DELAY_US => {
                        // By a little, since this one may be a replay.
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
            None if !may_wait || !self.census.may_hold(key) => Turn::Unsent(sender),
            // This copy may be the one that a fault hid, and the next may be far off.
            None if !unique && self.auditor.hides_sends(source.id).is_some() => match related {
                true => Turn::Pause(wait),
                false => Turn::Unsent(sender),
            },
            None => Turn::Wait(wait),
        }
    }

    fn take_step(&mut self, i: usize, unsent_by: Option<usize>) -> Result<(), Error> {
        let Some((step, line)) = self.queue.lanes[i].head.take() else {
            return self.queue.lanes[i].stop_lingering(self.auditor);
        };
        if let Some(sender) = unsent_by.filter(|&sender| self.queue.lanes[sender].lingers) {
            // It went on after its trace ended, so its table is no longer known.
            self.queue.lanes[sender].stop_lingering(self.auditor)?;
        }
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
        if let Some(sender) = unsent_by {
            self.note_unsent(i, sender, &step);
        }
        for key in Key::sent(node, &step) {
            self.recent.insert(key, Stamp { run, t_us });
            self.queue.release(key);
        }
        self.queue.advance(i, self.auditor, self.observer)?;
        let now_faulty = was_sound && self.auditor.hides_sends(id).is_some();
        if now_faulty || self.queue.lanes[i].head.is_none() {
            self.queue.release_from(i);
        }
        Ok(())
    }

    fn note_unsent(&mut self, i: usize, sender: usize, step: &Step) {
        let lanes = &mut self.queue.lanes;
        lanes[i].adrift = false;
        let (lane, source) = (&lanes[i], &lanes[sender]);
        let heard_at = lane.time() - source.offset;
        let missing = source.may_lack(i, heard_at) || !source.whole && may_be_replay(step);
        let related = lane.group == source.group && source.head.is_some() && !missing;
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
