//! Messages from a traced node that its trace does not show.
//!
//! One is a deviation if the sender's trace covers that moment, and a warning if it may have begun
//! later or lost its end. If the sender has a fault that can hide a message, it follows from that.

use std::collections::BTreeMap;

use aodv_findings::Finding;

use crate::auditor::Auditor;
use crate::id::NodeId;

/// The first such message from one node to another, and how many there were.
struct Missing {
    first: Finding,
    count: u64,
}

/// What the sender's trace says of the moment at which a message was heard.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Moment {
    Unknown,
    /// The node had stopped. A later run may yet show that it ran with no trace.
    AfterStop,
    Covered,
}

#[derive(Default)]
pub(super) struct Unsent {
    /// By receiver, with the time that the sender's run must reach to have covered it.
    open: BTreeMap<NodeId, (u64, Missing)>,
    /// By receiver. These are from runs that have ended.
    closed: BTreeMap<(NodeId, Moment), Missing>,
}

impl Unsent {
    /// `covered_at` is on the sender's clock, and `None` if the two clocks are not related.
    pub(super) fn add(&mut self, receiver: NodeId, covered_at: Option<u64>, first: Finding) {
        let missing = Missing { first, count: 1 };
        match (covered_at, self.open.get_mut(&receiver)) {
            (Some(_), Some((_, earlier))) => earlier.count += 1,
            (Some(at), None) => drop(self.open.insert(receiver, (at, missing))),
            (None, _) => self.close(receiver, Moment::Unknown, missing),
        }
    }

    /// The sender's run has ended, having recorded everything up to `reached`.
    pub(super) fn end_run(&mut self, reached: u64, stopped: bool) {
        for (receiver, (at, missing)) in std::mem::take(&mut self.open) {
            let moment = match (at <= reached, stopped) {
                (true, _) => Moment::Covered,
                (false, true) => Moment::AfterStop,
                (false, false) => Moment::Unknown,
            };
            self.close(receiver, moment, missing);
        }
    }

    /// The sender has run with no trace since a stop.
    pub(super) fn excuse_after_stop(&mut self) {
        let excused = (self.closed).extract_if(.., |&(_, moment), _| moment == Moment::AfterStop);
        for ((receiver, _), missing) in excused.collect::<Vec<_>>() {
            self.close(receiver, Moment::Unknown, missing);
        }
    }

    fn close(&mut self, receiver: NodeId, moment: Moment, missing: Missing) {
        let count = missing.count;
        let entry = self.closed.entry((receiver, moment));
        entry
            .and_modify(|old| old.count += count)
            .or_insert(missing);
    }

    /// `whole` says that the sender's trace runs from a fresh start to a stop, with no crash or gap.
    pub(super) fn report(self, sender: NodeId, whole: bool, auditor: &mut Auditor) {
        let cause = auditor.hides_sends(sender);
        let is_finding = |moment| moment != Moment::Unknown || whole || cause.is_some();
        if !self.closed.keys().any(|&(_, moment)| is_finding(moment)) {
            auditor.note_unrecorded_steps(sender);
        }
        for ((_, moment), Missing { mut first, count }) in self.closed {
            if count > 1 {
                first.message += &format!(", nor {} more", count - 1);
            }
            if is_finding(moment) {
                auditor.found().deviations.push_under(cause, first);
            } else {
                first.message += "; that trace may not cover this time";
                auditor.found().warnings.push(first);
            }
        }
    }
}
