//! Makes one cost of all that is known of a link.

use super::gaps::Gaps;
use super::hearing::{Air, Hearing};
use super::timing::Timing;

/// No radio counts as cheaper, so that a cable wins.
const BEST_RADIO: u32 = 150;
/// Nor as dearer: it is then a last resort, and further changes would be no news.
const WORST_RADIO: u32 = 12_000;
/// The cost of a radio link that loses no beacons and has not been timed.
const ASSUMED: u32 = 1300;
/// A radio link up to this cost seldom breaks.
const SOUND: u32 = 4000;
/// Below this cost, a rise is no reason to leave a link in haste.
const FADING: u32 = 5500;
/// A neighbour that has sent this many control messages and no beacon knows no costs.
const ENOUGH_MESSAGES: u8 = 4;

#[derive(Default)]
pub(super) struct Meter {
    pub(super) hearing: Hearing,
    pub(super) gaps: Gaps,
    pub(super) timing: Timing,
    /// The cost by the driver's word.
    pub(super) reported: Option<u32>,
    /// The cost that the engine has.
    pub(super) told: Option<u32>,
    messages: u8,
    /// The kernel has been given the neighbour's link-layer address.
    pub(super) is_introduced: bool,
    /// When the link was last heard or used.
    pub(super) heard_at: u64,
}

impl Meter {
    pub(super) fn note_traffic(&mut self, now: u64, is_data: bool, is_radio: bool) {
        if !is_data {
            self.messages = self.messages.saturating_add(1);
            return;
        }
        if !self.hearing.is_used(now) {
            self.timing.data_begins(now, is_radio);
        }
        self.hearing.note_use(now);
    }

    /// When the next train leaves or its report is overdue. Only a link that carries data is timed.
    pub(super) fn train_due(&self, earliest: u64) -> Option<u64> {
        if self.timing.awaited.is_some() {
            return Some(self.timing.due);
        }
        let due = self.timing.due.max(earliest);
        (self.hearing.is_used(due) && !self.timing.is_cable() && self.reported.is_none())
            .then_some(due)
    }

    pub(super) fn is_sound(&self) -> bool {
        self.told.is_some_and(|cost| cost <= SOUND)
    }

    /// A wired link has no `air`.
    fn cost(&self, now: u64, air: Option<Air>) -> Option<u32> {
        let timed = self.timing.cost(now);
        let Some(air) = air else {
            return timed;
        };
        let loss = match self.hearing.loss(now, air) {
            Some(loss) => loss.max(0.0),
            None if self.messages >= ENOUGH_MESSAGES => 0.0,
            None => return None,
        };
        // Broadcasts go at the lowest rate, so a link that loses even a few is poor for data.
        let factor = 1.0 + 12.0 * loss + 35.0 * loss * loss;
        // Where nodes move, a train soon says nothing.
        let timed = self
            .reported
            .or(timed.filter(|_| !air.is_moving))
            .unwrap_or(ASSUMED);
        let cost = timed.max((timed.min(ASSUMED) as f32 * factor) as u32);
        Some(cost.clamp(BEST_RADIO, WORST_RADIO))
    }

    /// The cost to give the engine, if it differs enough from what that has. 0 forgets it.
    pub(super) fn news(&mut self, now: u64, air: Option<Air>) -> Option<u32> {
        let is_moving = air.is_some_and(|air| air.is_moving);
        let cost = match (self.told, self.cost(now, air)) {
            (Some(told), Some(cost))
                if cost.abs_diff(told) <= told / if is_moving { 3 } else { 6 } =>
            {
                return None;
            }
            // The engine takes a rise by over a quarter for fading, and floods at once.
            (Some(told), Some(cost))
                if air.is_some() && cost < FADING && self.hearing.is_used(now) =>
            {
                Some(cost.min(told + told / 4).min(told.max(FADING * 3 / 4)))
            }
            (_, cost) => cost,
        };
        (std::mem::replace(&mut self.told, cost) != cost).then(|| cost.unwrap_or(0))
    }
}
