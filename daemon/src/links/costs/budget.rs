//! Limits the airtime that a node spends on trains.

use crate::clock::MS;

/// Trains get one part in this many of the time.
const SHARE: u64 = 500;
/// The airtime that can be saved up.
const BURST: u64 = 20 * MS;

/// A token bucket, kept as the time at which it is full again.
#[derive(Default)]
pub(super) struct Budget {
    full_at: u64,
}

impl Budget {
    /// When the next train may leave.
    pub(super) fn opens_at(&self) -> u64 {
        self.full_at.saturating_sub(BURST * SHARE)
    }

    pub(super) fn spend(&mut self, now: u64, airtime: u64) {
        self.full_at = self.full_at.max(now) + airtime * SHARE;
    }
}
