//! The time after a step has gone missing, while the model cannot know all of the daemon's state.

use std::net::Ipv4Addr;

use aodv_findings::Cause;
use aodv_trace::Step;
use rustc_hash::FxHashSet;

use super::follower::Outcome;
use crate::lifetimes::Lifetimes;

/// The most entries remembered as recorded again.
const MAX_KNOWN: usize = 1 << 16;

pub(super) struct Gap {
    pub(super) cause: Cause,
    until: u64,
    /// The entries that the trace has shown since. `None` if not even those can be predicted.
    known: Option<FxHashSet<Ipv4Addr>>,
}

impl Gap {
    /// By two deletion periods, whatever a step left in the table, the marks or the queues is gone.
    pub(super) fn span_us(lifetimes: Lifetimes) -> u64 {
        2 * 1000 * lifetimes.delete_period
    }

    /// Without the start, it is not known whether the node is quiet.
    pub(super) fn new(cause: Cause, until: u64, saw_start: bool) -> Self {
        Self {
            cause,
            until,
            known: saw_start.then(FxHashSet::default),
        }
    }

    pub(super) fn is_open(&self, now: u64) -> bool {
        now <= self.until
    }

    /// Whether the missing step could be the reason for this outcome.
    pub(super) fn explains(&self, outcome: &Outcome) -> bool {
        match (outcome, &self.known) {
            (Outcome::Differs(mismatch), Some(known)) => {
                mismatch.outputs_differ || !mismatch.dests.iter().all(|dest| known.contains(dest))
            }
            _ => true,
        }
    }

    pub(super) fn learn(&mut self, step: &Step) {
        if let Some(known) = self.known.as_mut().filter(|known| known.len() < MAX_KNOWN) {
            known.extend(step.routes.iter().map(|change| change.dest()));
        }
    }
}
