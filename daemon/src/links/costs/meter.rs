//! One link's cost, and when and how to time it next.

use super::gaps::{DEAREST, FULL, Gaps, SLOW, UNTIMED};
use super::hearing::Hearing;
use crate::clock::{MS, SECOND};
use crate::kernel::Mac;

/// After so long without traffic, the neighbour may have moved.
pub(super) const MEMORY: u64 = 600 * SECOND;
/// A wired link that is no dearer than this counts as a cable, and is not timed again.
const CABLE: u32 = 250;
/// No radio counts as cheaper, so that a cable wins.
const BEST_RADIO: u32 = 150;
/// The cost of a radio link that loses no beacons and has not been timed.
const ASSUMED: u32 = 1800;
/// A radio link up to this cost seldom breaks.
const SOUND: u32 = 4000;
/// Below this cost, a rise is more likely load than fading.
const FADING: u32 = 6000;
/// Slow or lost trains in a row that make a link dear. Fewer may be load, or a rate control that is
/// still learning.
const MAX_SETBACKS: u8 = 8;
/// A neighbour that has sent this many control messages and no beacon knows no costs.
const ENOUGH_MESSAGES: u8 = 8;

/// What a train consists of: small frames, and then those that are timed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Train {
    pub(super) small: u8,
    pub(super) timed: u8,
    pub(super) size: usize,
    /// A guess at its time on the air.
    pub(super) airtime: u64,
}

#[derive(Default)]
pub(super) struct Meter {
    wireless: bool,
    /// The neighbour's link-layer address, once it has shown that it measures.
    pub(super) peer: Option<Mac>,
    pub(super) hearing: Hearing,
    pub(super) gaps: Gaps,
    /// What the trains have shown, and when.
    timed: Option<(u32, u64)>,
    /// Small frames have been quick, so full-size ones will not take long.
    is_brisk: bool,
    /// Trains in a row that were slow or drew no report.
    setbacks: u8,
    /// The cost that the engine has.
    pub(super) told: Option<u32>,
    pause: u64,
    due: u64,
    /// The train whose report has yet to come.
    pub(super) awaited: Option<u8>,
    messages: u8,
    pub(super) traffic_at: u64,
    data_at: Option<u64>,
}

impl Meter {
    pub(super) fn new(now: u64, wireless: bool) -> Self {
        Self {
            wireless,
            traffic_at: now,
            ..Self::default()
        }
    }

    fn is_cable(&self) -> bool {
        !self.wireless && self.timed.is_some_and(|(cost, _)| cost <= CABLE)
    }

    pub(super) fn carries_data(&self, now: u64) -> bool {
        self.data_at.is_some_and(|at| now < at + SECOND)
    }

    pub(super) fn note_message(&mut self, now: u64) {
        (self.traffic_at, self.messages) = (now, self.messages.saturating_add(1));
    }

    /// Data teaches the rate control what the link can do, so the first train lets some pass.
    pub(super) fn note_data(&mut self, now: u64) {
        if !self.carries_data(now) {
            let wait = if self.wireless { 100 * MS } else { SECOND };
            self.due = self.due.max(now + wait);
        }
        (self.traffic_at, self.data_at) = (now, Some(now));
    }

    /// When the next train leaves or its report is overdue. Only a link that carries data is timed.
    pub(super) fn due(&self, earliest: u64) -> Option<u64> {
        if self.awaited.is_some() {
            return Some(self.due);
        }
        let due = self.due.max(earliest);
        (self.carries_data(due) && !self.is_cable()).then_some(due)
    }

    pub(super) fn train(&self, mtu: usize) -> Train {
        let cost = self.timed.map_or(UNTIMED, |(cost, _)| cost.min(UNTIMED));
        let (small, timed, airtime) = match (self.wireless, self.is_brisk) {
            (false, _) => (1, 4, 0),
            (true, false) => (5, 0, 4 * MS),
            (true, true) => (1, 5, 4 * u64::from(cost)),
        };
        let size = FULL.min(mtu);
        Train {
            small,
            timed,
            size,
            airtime,
        }
    }

    pub(super) fn sent(&mut self, now: u64, train: u8, round_trip: u64) {
        (self.awaited, self.due) = (Some(train), now + round_trip + 100 * MS);
    }

    /// A train has drawn no report. A neighbour that knows no costs is tried less and less.
    pub(super) fn unanswered(&mut self, now: u64) {
        if self.peer.is_some() && self.wireless {
            return self.record(now, DEAREST, true);
        }
        self.pause = (4 * self.pause).clamp(SECOND, MEMORY);
        (self.awaited, self.due) = (None, now + self.pause);
    }

    /// Takes the outcome of a train, which is `own` if this end sent it.
    pub(super) fn record(&mut self, now: u64, result: u32, own: bool) {
        let before = self.timed.map(|(cost, _)| cost);
        self.setbacks = if result >= SLOW {
            self.setbacks.saturating_add(1)
        } else {
            0
        };
        let pause = if result == UNTIMED {
            50 * MS
        } else if (1..MAX_SETBACKS).contains(&self.setbacks) {
            300 * MS
        } else {
            self.timed = Some((result, now));
            let is_steady = before.is_some_and(|before| result.abs_diff(before) <= before / 4);
            let longest = if result < ASSUMED {
                4 * SECOND
            } else {
                2 * SECOND
            };
            self.pause = if is_steady {
                (2 * self.pause).min(longest)
            } else {
                800 * MS
            };
            self.pause
        };
        if own {
            (self.awaited, self.is_brisk) = (None, result < SLOW);
            self.due = now + pause + fastrand::u64(..=pause / 4);
        } else if self.awaited.is_none() {
            // One end is enough.
            self.due = now + 2 * pause + SECOND;
        }
    }

    /// The link has failed, so what the trains showed no longer holds.
    pub(super) fn broke(&mut self, now: u64) {
        if self.wireless && self.timed.is_some() {
            (self.timed, self.is_brisk) = (Some((SLOW, now)), false);
        }
    }

    /// Whether the link has lately been timed as a good radio link.
    pub(super) fn is_sound(&self, now: u64) -> bool {
        self.wireless && self.fresh(now).is_some_and(|cost| cost <= SOUND)
    }

    fn fresh(&self, now: u64) -> Option<u32> {
        let lasts = if self.wireless { 60 * SECOND } else { MEMORY };
        self.timed
            .filter(|&(_, at)| now < at + lasts)
            .map(|(cost, _)| cost)
    }

    /// `heard` is the percentage of beacons that come, beside the best neighbour's.
    fn cost(&self, now: u64, heard: Option<u32>) -> Option<u32> {
        let cost = match (self.fresh(now), heard) {
            (timed, _) if !self.wireless => return timed.filter(|&cost| cost > CABLE),
            (Some(timed), _) => timed,
            // Broadcasts go at the lowest rate. A link that loses even a few is poor for data.
            (None, Some(heard)) => ASSUMED + ASSUMED * (100 - heard.min(100)) / 25,
            (None, None) if self.messages >= ENOUGH_MESSAGES => ASSUMED,
            (None, None) => return None,
        };
        Some(cost.clamp(BEST_RADIO, DEAREST))
    }

    /// The cost to give the engine, if it differs enough from what that has. 0 forgets it.
    pub(super) fn news(&mut self, now: u64, heard: Option<u32>) -> Option<u32> {
        let cost = match (self.told, self.cost(now, heard)) {
            (Some(told), Some(cost)) if cost.abs_diff(told) <= told / 6 => return None,
            // The engine takes a rise by over a quarter for fading. Only trains can show that.
            (Some(told), Some(cost))
                if self.carries_data(now) && (cost < FADING || self.fresh(now).is_none()) =>
            {
                Some(cost.min(told + told / 4))
            }
            (None, None) => return None,
            (_, cost) => cost,
        };
        self.told = cost;
        Some(cost.unwrap_or(0))
    }
}
