//! Makes one cost of all that is known of a link.

use super::gaps::Gaps;
use super::hearing::{Air, Hearing};
use super::timing::Timing;
use crate::clock::SECOND;

/// No radio counts as cheaper, so that a cable wins.
const BEST_RADIO: u32 = 150;
/// Nor as dearer: it is then a last resort, and further changes would be no news.
const WORST_RADIO: u32 = 12_000;
/// The cost of a radio link of which nothing is known but that it loses no beacons.
const ASSUMED: u32 = 1300;
/// The least and the most that a train can show of a radio. Load can feign a slower link, and one that
/// really is loses beacons too.
const TIMED: (u32, u32) = (600, 4000);
/// A radio link up to this cost seldom breaks.
const SOUND: u32 = 4000;
/// Below this cost, a rise is no reason to leave a link in haste.
const FADING: u32 = 5500;
/// A neighbour knows no costs if it has sent no beacon, but this many messages that state none, with no
/// longer pause. Now and then, one comes even from the edge of range.
const ENOUGH_MESSAGES: u8 = 4;
const LONGEST_PAUSE: u64 = 3 * SECOND;

#[derive(Default)]
pub(super) struct Meter {
    pub(super) hearing: Hearing,
    pub(super) gaps: Gaps,
    pub(super) timing: Timing,
    /// The cost by the driver's word.
    pub(super) reported: Option<u32>,
    /// The cost that the engine has.
    pub(super) told: Option<u32>,
    /// Such messages in a row, and when the latest came.
    plain: (u8, u64),
    /// A message that states a cost has come. That counts only while no beacon has.
    is_stray: bool,
    /// The kernel has been given the neighbour's link-layer address.
    pub(super) is_introduced: bool,
    /// When the link was last heard or used.
    pub(super) heard_at: u64,
}

impl Meter {
    pub(super) fn note_plain_message(&mut self, now: u64) {
        let (count, at) = self.plain;
        let goes_on = count >= ENOUGH_MESSAGES || now <= at + LONGEST_PAUSE;
        self.plain = (if goes_on { count.saturating_add(1) } else { 1 }, now);
    }

    /// Takes a message from a neighbour that knows costs. If nothing else has come from there, not even
    /// in a survey, it is at the edge of range. Returns the cost if that is news.
    pub(super) fn note_stray_message(&mut self) -> Option<u32> {
        self.is_stray = true;
        self.told.is_none().then(|| *self.told.insert(WORST_RADIO))
    }

    pub(super) fn note_data(&mut self, now: u64, is_radio: bool) {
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
            None if self.plain.0 >= ENOUGH_MESSAGES => 0.0,
            None => return self.is_stray.then_some(WORST_RADIO),
        };
        // The shortest gaps leave out contention and retries, which take as long again.
        let timed = timed.map(|gap| (2 * gap).clamp(TIMED.0, TIMED.1));
        // Where nodes move, a train or a survey soon says nothing.
        let measured = timed.or(self.hearing.surveyed).filter(|_| !air.is_moving);
        let speed = self.reported.or(measured).unwrap_or(ASSUMED);
        // Broadcasts go at the lowest rate, so a link that loses even a few is poor for data.
        let scale = self.reported.map_or(ASSUMED, |cost| cost.min(ASSUMED));
        let cost = speed + (scale as f32 * (12.0 * loss + 35.0 * loss * loss)) as u32;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stray_messages_from_the_edge_of_range_do_not_make_a_link_look_sound() {
        let cost = |pause| {
            let mut meter = Meter::default();
            (1..=4).for_each(|n| meter.note_plain_message(n * pause));
            meter.news(4 * pause, Some(Air::default()))
        };
        assert_eq!([SECOND, 4 * SECOND].map(cost), [Some(ASSUMED), None]);
    }

    #[test]
    fn a_neighbour_that_states_costs_and_sends_no_beacons_is_poor_until_its_hellos_come() {
        let (mut meter, air) = (Meter::default(), Some(Air::default()));
        assert_eq!(meter.note_stray_message(), Some(WORST_RADIO));
        assert_eq!(
            (meter.note_stray_message(), meter.news(0, air)),
            (None, None)
        );
        (1..=4).for_each(|n| meter.note_plain_message(n * SECOND));
        assert_eq!(meter.news(4 * SECOND, air), Some(ASSUMED));
    }
}
