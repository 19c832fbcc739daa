//! The first look at a radio's links, before any data crosses them.
//!
//! Losses show a weak link only while nothing collides. So the nodes take turns: a call sets a common
//! start, and each broadcasts a burst in the slot that its address gives it. In a second, short round
//! each says what it has heard.

use std::net::Ipv4Addr;
use std::ops::Range;

use super::echo::{SLOTS, slot};
use crate::clock::{MS, SECOND};

/// A node's frames, and those of them that it sends in each round.
pub(super) const FRAMES: u8 = 24;
pub(super) const ROUNDS: [Range<u8>; 2] = [0..21, 21..FRAMES];
/// The time for one frame at 1 Mbit/s, with its back-off.
const FRAME: u64 = 850;
/// Between slots, for starts that differ a little.
const GUARD: u64 = 2 * MS;
/// The time for the call to spread.
const LEAD: u64 = 40 * MS;
/// How often a node passes the call on, and how long it waits before each time at most.
const CALLS: u8 = 2;
const CALL_SPREAD: u64 = 10 * MS;
const LENGTH: u64 = LEAD + SLOTS * (FRAMES as u64 * FRAME + ROUNDS.len() as u64 * GUARD);
/// Between the searches of two nodes that have waited.
const TURN: u64 = 50 * MS;
/// Frames are not signed, so nobody may make a node take part more often.
const REST: u64 = 10 * SECOND;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Task {
    /// Tell the neighbours how long ago the survey began.
    Call(u64),
    Burst(Range<u8>),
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
    /// The node knows no links yet, so its searches wait.
    is_cold: bool,
    /// A neighbour takes part.
    is_answered: bool,
}

impl Part {
    fn burst_at(&self, own: Ipv4Addr) -> Option<u64> {
        let first = ROUNDS.get(self.rounds_sent)?.start;
        Some((self.end + offset(own, first)).saturating_sub(LENGTH))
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

    /// Takes a neighbour's call. Of two that cross, the earlier wins.
    pub(super) fn called(&mut self, now: u64, age: u64, is_cold: bool) {
        let call_at = now + fastrand::u64(..CALL_SPREAD);
        self.join(now, age.min(LENGTH), is_cold, call_at);
        if let Some(part) = &mut self.part {
            part.is_answered = true;
            if age < LEAD && now + LENGTH < part.end + LEAD {
                part.end = part.end.min(now + LENGTH - age);
            }
        }
    }

    /// Takes a frame of a burst, which tells a node that missed the call when the survey began.
    pub(super) fn overheard(&mut self, now: u64, from: Ipv4Addr, index: u8, is_cold: bool) {
        self.called(now, offset(from, index.min(FRAMES - 1)) + FRAME, is_cold);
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
        [call, part.burst_at(own), Some(part.end)]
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
        let part = self.part.take_if(|part| part.end <= now)?;
        self.ended_at = (part.is_cold && part.is_answered).then_some(part.end);
        Some(Task::Conclude)
    }
}

/// When a node's frame leaves, from the start of the survey.
fn offset(node: Ipv4Addr, index: u8) -> u64 {
    let mut at = LEAD;
    for round in ROUNDS {
        let length = round.len() as u64 * FRAME + GUARD;
        if round.contains(&index) {
            return at + slot(node) * length + u64::from(index - round.start) * FRAME;
        }
        at += SLOTS * length;
    }
    at
}

#[cfg(test)]
mod tests {
    use super::*;

    fn node(n: u8) -> Ipv4Addr {
        Ipv4Addr::new(10, 0, 0, n)
    }

    /// When each of the node's bursts begins and ends.
    fn bursts(survey: &mut Survey, own: Ipv4Addr) -> Vec<(u64, u64)> {
        let mut bursts = Vec::new();
        while let Some(at) = survey.deadline(own) {
            if let Some(Task::Burst(frames)) = survey.task(at, own) {
                bursts.push((at, at + frames.len() as u64 * FRAME));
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
        assert_eq!(all.len(), 32);
        assert!(all.windows(2).all(|pair| pair[0].1 < pair[1].0), "{all:?}");
        assert!(all[31].1 < SECOND + LENGTH);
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
