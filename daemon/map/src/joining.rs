//! When to ask to join a survey. The calls may be replays, or have come over a one-way link.

use fastrand::Rng;

use crate::packet::Plan;
use crate::time::MS;

/// Neighbours that answer one call at the same instant collide.
pub(crate) const JITTER: u64 = 15 * MS;
/// The tries that each call is worth, and the time between them.
const TRIES_PER_CALL: u8 = 3;
const INTERVAL: u64 = 40 * MS;

#[derive(Default)]
pub(crate) struct Joining {
    tries: u8,
    wanted_at: u64,
    allowed_at: u64,
}

impl Joining {
    /// Takes a new call from a neighbour, of whose calls `heard` have now come.
    pub(crate) fn called(&mut self, now: u64, heard: u32, plan: Plan, rng: &mut Rng) {
        // The first call often comes over a link at the edge of range, where every unicast takes
        // many retries. A better neighbour is likely to call soon.
        let wait = match heard {
            1 => 150 * MS,
            2 => 25 * MS,
            _ => 0,
        };
        let at = now + plan.stretch(wait + rng.u64(..JITTER));
        self.wanted_at = self.due().map_or(at, |due| due.min(at));
        self.tries = TRIES_PER_CALL;
    }

    pub(crate) fn due(&self) -> Option<u64> {
        (self.tries > 0).then_some(self.wanted_at.max(self.allowed_at))
    }

    pub(crate) fn sent(&mut self, now: u64, plan: Plan) {
        (self.tries, self.allowed_at) = (self.tries - 1, now + plan.stretch(INTERVAL));
    }
}
