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

#[derive(Default)]
pub(super) struct Unsent {
    /// By receiver, with the time that the sender's run must reach to have covered it.
    open: BTreeMap<NodeId, (u64, Missing)>,
    /// By receiver, and by whether it is covered.
    closed: BTreeMap<(NodeId, bool), Missing>,
}

impl Unsent {
    /// `covered_at` is on the sender's clock, and `None` if the two clocks are not related.
    pub(super) fn add(&mut self, receiver: NodeId, covered_at: Option<u64>, first: Finding) {
        let missing = Missing { first, count: 1 };
        match (covered_at, self.open.get_mut(&receiver)) {
            (Some(_), Some((_, earlier))) => earlier.count += 1,
            (Some(at), None) => drop(self.open.insert(receiver, (at, missing))),
            (None, _) => self.close(receiver, false, missing),
        }
    }

    /// The sender's run has ended, having recorded everything up to `reached`.
    pub(super) fn end_run(&mut self, reached: u64) {
        for (receiver, (at, missing)) in std::mem::take(&mut self.open) {
            self.close(receiver, at <= reached, missing);
        }
    }

    fn close(&mut self, receiver: NodeId, covered: bool, missing: Missing) {
        let count = missing.count;
        let entry = self.closed.entry((receiver, covered));
        entry
            .and_modify(|old| old.count += count)
            .or_insert(missing);
    }

    /// `whole` says that the sender's trace runs from a fresh start to a stop, with no crash.
    pub(super) fn report(self, sender: NodeId, whole: bool, auditor: &mut Auditor) {
        let cause = auditor.hides_sends(sender);
        for ((_, covered), Missing { mut first, count }) in self.closed {
            if count > 1 {
                first.message += &format!(", nor {} more", count - 1);
            }
            if covered || whole || cause.is_some() {
                auditor.found().deviations.push_under(cause, first);
            } else {
                first.message += "; that trace may not cover this time";
                auditor.found().warnings.push(first);
            }
        }
    }
}
