//! What trains have shown of one link, and when and how to send the next.

use std::collections::VecDeque;

use super::port::MEMORY;
use crate::clock::{MS, SECOND};
use crate::kernel::Mac;

/// A wired link that is no dearer than this counts as a cable, and is not timed again.
const CABLE: u32 = 250;
/// Data teaches a radio's rate control what the link can do. So the first train waits this long.
const LEARNING: u64 = 8 * SECOND;
/// The time between two trains, until there are enough results and afterwards.
const PAUSES: [u64; 2] = [2 * SECOND, 10 * SECOND];
/// The full-size frames of a train. A small one goes ahead of them.
pub(super) const WAGONS: u8 = 5;
/// The guess at a frame's airtime, before there is a result.
const GUESS: u32 = 3000;
/// The latest results that count. The best of them stands, since load spoils the others.
const RESULTS: usize = 3;

#[derive(Default)]
pub(super) struct Timing {
    /// The neighbour's link-layer address, once it has shown that it measures.
    pub(super) peer: Option<Mac>,
    results: VecDeque<u32>,
    /// When the latest came.
    result_at: u64,
    is_cable: bool,
    /// How long to wait after a train that draws no report.
    back_off: u64,
    pub(super) due: u64,
    /// The train whose report has yet to come.
    pub(super) awaited: Option<u8>,
}

impl Timing {
    pub(super) fn data_begins(&mut self, now: u64, is_radio: bool) {
        self.due = (self.due).max(now + if is_radio { LEARNING } else { SECOND });
    }

    pub(super) fn is_cable(&self) -> bool {
        self.is_cable
    }

    /// A guess at the next train's time on the air.
    pub(super) fn airtime(&self) -> u64 {
        u64::from(WAGONS) * u64::from(self.results.back().copied().unwrap_or(GUESS))
    }

    pub(super) fn sent(&mut self, now: u64, train: u8, round_trip: u64) {
        (self.awaited, self.due) = (Some(train), now + round_trip + 100 * MS);
    }

    /// A neighbour that knows no costs is tried less and less.
    pub(super) fn unanswered(&mut self, now: u64) {
        self.back_off = (4 * self.back_off).clamp(SECOND, MEMORY);
        (self.awaited, self.due) = (None, now + self.back_off);
    }

    /// Takes the outcome of a train, which is `own` if this end sent it.
    pub(super) fn record(&mut self, now: u64, result: u32, own: bool, is_radio: bool) {
        if now > self.result_at + MEMORY {
            self.results.clear();
        }
        self.results.push_back(result);
        self.results
            .drain(..self.results.len().saturating_sub(RESULTS));
        (self.result_at, self.is_cable) = (now, !is_radio && result <= CABLE);
        let pause = PAUSES[usize::from(self.results.len() == RESULTS)];
        if own {
            (self.awaited, self.back_off) = (None, 0);
            self.due = now + pause + fastrand::u64(..=pause / 4);
        } else if self.awaited.is_none() {
            // One end is enough.
            self.due = now + 2 * pause;
        }
    }

    /// The airtime of a full-size frame, if enough trains have lately shown it.
    pub(super) fn cost(&self, now: u64) -> Option<u32> {
        let is_known = self.results.len() == RESULTS && now <= self.result_at + MEMORY;
        self.results
            .iter()
            .copied()
            .min()
            .filter(|_| is_known && !self.is_cable)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_of_three_trains_stands_and_a_fast_wire_is_a_cable() {
        let mut timing = Timing::default();
        let mut record = |result, is_radio| {
            timing.record(0, result, true, is_radio);
            timing.cost(0)
        };
        let costs = [900, 9000, 1200, 1500, 240].map(|result| record(result, true));
        assert_eq!(costs, [None, None, Some(900), Some(1200), Some(240)]);
        assert_eq!(record(240, false), None);
        assert!(timing.is_cable());
    }
}
