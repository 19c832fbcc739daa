//! The first look at a radio's links, before any data crosses them.
//!
//! Losses show a weak link only while nothing collides. So the nodes take turns: a call sets a common
//! start, and each broadcasts a burst in the slot that its address gives it. Then all send at once, for
//! the [`scramble`](super::scramble). In a last, short round each says what it has heard.

use std::net::Ipv4Addr;
use std::ops::Range;

use super::echo::{SLOTS, slot};
use crate::clock::{MS, SECOND};

/// A node's frames, and those of them that it sends in each round.
pub(super) const FRAMES: u8 = 24;
pub(super) const ROUNDS: [Range<u8>; 2] = [0..20, 20..FRAMES];
/// The time for one frame at 1 Mbit/s, with its back-off.
const FRAME: u64 = 850;
/// Between slots, for starts that differ a little.
const GUARD: u64 = 2 * MS;
/// The time for the call to spread.
const LEAD: u64 = 40 * MS;
/// How often a node passes the call on, and how long it waits before each time at most.
const CALLS: u8 = 2;
const CALL_SPREAD: u64 = 10 * MS;
/// The time for the scramble, between the rounds.
const SCRAMBLE: u64 = 130 * MS;
const LENGTH: u64 = LEAD + SCRAMBLE + SLOTS * (FRAMES as u64 * FRAME + ROUNDS.len() as u64 * GUARD);
/// A survey that began earlier by more than this is another one.
const DRIFT: u64 = 150 * MS;
/// Between the searches of two nodes that have waited. A new flow starts at the lowest rate, and
/// drowns floods until the rate control has caught up.
const TURN: u64 = 180 * MS;
/// Frames are not signed, so nobody may make a node take part more often.
const REST: u64 = 10 * SECOND;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Task {
    /// Tell the neighbours how long ago the survey began.
    Call(u64),
    Burst(Range<u8>),
    Scramble,
    Conclude,
}

/// One radio's part in surveys.
#[derive(Default)]
pub(super) struct Survey {
    part: Option<Part>,
    rests_until: u64,
    /// A bit for each slot whose node is known to wait with a search.
    pub(super) seekers: u16,
    /// When the latest survey that held searches back ended.
    ended_at: Option<u64>,
}

struct Part {
    /// When the survey ends.
    end: u64,
    calls_left: u8,
    call_at: u64,
    rounds_sent: usize,
    has_scrambled: bool,
    /// The node knows no links yet, so its searches wait.
    is_cold: bool,
    /// A neighbour takes part.
    is_answered: bool,
}

impl Part {
    fn burst_at(&self, own: Ipv4Addr) -> Option<u64> {
        let round = Some(self.rounds_sent).filter(|&round| round < ROUNDS.len())?;
        Some((self.end + offset(own, round)).saturating_sub(LENGTH))
    }

    fn scramble_at(&self) -> Option<u64> {
        let start = LEAD + SLOTS * slot_length(&ROUNDS[0]);
        (!self.has_scrambled).then(|| (self.end + start).saturating_sub(LENGTH))
    }
}

impl Survey {
    /// Calls a survey, unless one is under way or has just been.
    pub(super) fn begin(&mut self, now: u64, is_cold: bool) {
        if self.join(now, 0, is_cold, now)
            && let Some(part) = &mut self.part
        {
            part.calls_left = CALLS;
        }
    }

    /// Takes a neighbour's word that the survey is at least so old. Frames are only ever delayed, so
    /// the earliest start is the truest, and of two calls that cross, the earlier wins.
    pub(super) fn called(&mut self, now: u64, age: u64, is_cold: bool) {
        let call_at = now + fastrand::u64(..CALL_SPREAD);
        self.join(now, age.min(LENGTH), is_cold, call_at);
        if let Some(part) = &mut self.part {
            part.is_answered = true;
            let end = now + LENGTH.saturating_sub(age);
            if end + DRIFT > part.end {
                part.end = part.end.min(end);
            }
        }
    }

    /// Takes a frame of a burst, which shows that its sender's slot has begun.
    pub(super) fn overheard(&mut self, now: u64, from: Ipv4Addr, index: u8, is_cold: bool) {
        let round = usize::from(!ROUNDS[0].contains(&index));
        self.called(now, offset(from, round), is_cold);
    }

    fn join(&mut self, now: u64, age: u64, is_cold: bool, call_at: u64) -> bool {
        let joins = self.part.is_none() && now >= self.rests_until;
        if joins {
            (self.rests_until, self.seekers) = (now + REST, 0);
            self.part = Some(Part {
                end: now + LENGTH - age,
                // A call goes only as far as there are nodes that need it.
                calls_left: if is_cold { CALLS } else { 0 },
                call_at,
                rounds_sent: 0,
                has_scrambled: false,
                is_cold,
                is_answered: false,
            });
        }
        joins
    }

    pub(super) fn is_under_way(&self) -> bool {
        self.part.is_some()
    }

    /// Until when RREQs wait. Beside nodes that know no surveys, that is only the lead.
    pub(super) fn holds_until(&self) -> Option<u64> {
        let part = self.part.as_ref().filter(|part| part.is_cold)?;
        let skipped = if part.is_answered { 0 } else { LENGTH - LEAD };
        Some(part.end.saturating_sub(skipped))
    }

    /// Notes that this node has a search to make. Returns its turn: floods that start together collide.
    pub(super) fn seek(&mut self, own: Ipv4Addr) -> Option<u64> {
        let bit = 1 << slot(own);
        if self.is_under_way() {
            self.seekers |= bit;
            return self.holds_until().map(|until| until + GUARD);
        }
        let before = (self.seekers & (bit - 1)).count_ones();
        (self.ended_at).map(|end| end + 2 * GUARD + u64::from(before) * TURN)
    }

    pub(super) fn deadline(&self, own: Ipv4Addr) -> Option<u64> {
        let part = self.part.as_ref()?;
        let call = (part.calls_left > 0).then_some(part.call_at);
        [call, part.burst_at(own), part.scramble_at(), Some(part.end)]
            .into_iter()
            .flatten()
            .min()
    }

    /// The next thing to do, if it is due. A node that has missed its slot sends at once.
    pub(super) fn task(&mut self, now: u64, own: Ipv4Addr) -> Option<Task> {
        let part = self.part.as_mut()?;
        if part.calls_left > 0 && part.call_at <= now {
            part.calls_left -= 1;
            part.call_at = now + fastrand::u64(MS..CALL_SPREAD);
            // It has taken a frame's time by when it is heard.
            return Some(Task::Call(
                (now + LENGTH + FRAME).saturating_sub(part.end).min(LENGTH),
            ));
        }
        if part.burst_at(own).is_some_and(|at| at <= now) {
            part.rounds_sent += 1;
            return Some(Task::Burst(ROUNDS[part.rounds_sent - 1].clone()));
        }
        if let Some(at) = part.scramble_at().filter(|&at| at <= now) {
            part.has_scrambled = true;
            // Later, its frames would meet no others, or spoil the last round.
            if now < at + SCRAMBLE / 2 {
                return Some(Task::Scramble);
            }
        }
        let part = self.part.take_if(|part| part.end <= now)?;
        self.ended_at = (part.is_cold && part.is_answered).then_some(part.end);
        Some(Task::Conclude)
    }
}

fn slot_length(round: &Range<u8>) -> u64 {
    round.len() as u64 * FRAME + GUARD
}

/// When a node's slot in a round begins, from the start of the survey.
fn offset(node: Ipv4Addr, round: usize) -> u64 {
    let start = LEAD + round as u64 * (SLOTS * slot_length(&ROUNDS[0]) + SCRAMBLE);
    start + slot(node) * slot_length(&ROUNDS[round])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn node(n: u8) -> Ipv4Addr {
        Ipv4Addr::new(10, 0, 0, n)
    }

    /// When each of the node's bursts, and its scramble, begins and ends.
    fn bursts(survey: &mut Survey, own: Ipv4Addr) -> Vec<(u64, u64)> {
        let mut bursts = Vec::new();
        while let Some(at) = survey.deadline(own) {
            match survey.task(at, own) {
                Some(Task::Burst(frames)) => bursts.push((at, at + frames.len() as u64 * FRAME)),
                Some(Task::Scramble) => bursts.push((at, at + SCRAMBLE - 1)),
                _ => {}
            }
        }
        bursts
    }

    #[test]
    fn sixteen_consecutive_addresses_never_overlap_although_they_hear_the_call_at_different_times()
    {
        let mut all = Vec::new();
        for n in 1..=16 {
            let (mut survey, age) = (Survey::default(), u64::from(n) * MS);
            survey.called(SECOND + age, age, true);
            all.extend(bursts(&mut survey, node(n)));
        }
        all.sort_unstable();
        all.dedup();
        assert_eq!(all.len(), 33, "two bursts each, and one scramble for all");
        assert!(all.windows(2).all(|pair| pair[0].1 < pair[1].0), "{all:?}");
        assert!(all[32].1 < SECOND + LENGTH);
    }

    #[test]
    fn a_node_whose_call_came_late_falls_in_with_the_first_burst() {
        let mut survey = Survey::default();
        survey.called(SECOND + 30 * MS, 0, true);
        survey.overheard(SECOND + offset(node(7), 0), node(7), 0, true);
        assert_eq!(survey.holds_until(), Some(SECOND + LENGTH));
    }

    #[test]
    fn a_search_waits_out_only_a_survey_that_is_answered_and_none_follows_at_once() {
        let mut survey = Survey::default();
        survey.begin(SECOND, true);
        assert_eq!(survey.holds_until(), Some(SECOND + LEAD));
        survey.called(SECOND + MS, MS, true);
        assert_eq!(survey.holds_until(), Some(SECOND + LENGTH));
        bursts(&mut survey, node(1));
        survey.called(SECOND + REST - 1, 0, true);
        assert!(!survey.is_under_way());
    }
}
