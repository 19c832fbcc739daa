//! The history of the routes to each destination, cut to a stretch that a page can hold.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;

use serde::Serialize;

use super::event::{Event, Hop, What};
use super::survey::{Anchor, Survey};

const MAX_DESTINATIONS: usize = 100;
const MAX_NODES: usize = 200;

/// How many changes the page holds, shared equally among the destinations that need a share.
const MAX_CHANGES: usize = 40_000;

#[derive(Serialize)]
pub(super) struct History {
    /// The entries before the first change. Every node of the history is a key.
    base: BTreeMap<Ipv4Addr, Option<Hop>>,
    changes: VecDeque<(i64, Ipv4Addr, Option<Hop>)>,
    /// How many changes came before those, and after; and how many were of nodes beyond the limit.
    earlier: u64,
    later: u64,
    crowded_out: u64,
    #[serde(skip)]
    room: usize,
    /// The stretch is centred on this event.
    #[serde(skip)]
    centre: u64,
    #[serde(skip)]
    since_centre: usize,
}

#[derive(Serialize)]
pub(super) struct Routes {
    histories: BTreeMap<Ipv4Addr, History>,
    destinations: usize,
    end_us: i64,
}

impl Routes {
    /// Takes the findings' destinations, then the busiest.
    pub(super) fn plan<'a>(survey: &Survey, anchors: impl Iterator<Item = &'a Anchor>) -> Self {
        let mut busiest: Vec<_> = survey.changes.keys().map(|&dest| (dest, 0)).collect();
        busiest.sort_unstable_by_key(|(dest, _)| (Reverse(survey.changes[dest]), *dest));
        let named = anchors.filter_map(|anchor| Some((*anchor.subjects.first()?, anchor.index)));
        let mut centres = BTreeMap::new();
        for (dest, centre) in named.chain(busiest) {
            if centres.len() < MAX_DESTINATIONS && survey.changes.contains_key(&dest) {
                centres.entry(dest).or_insert(centre);
            }
        }
        let mut chosen: Vec<_> = centres.into_iter().collect();
        chosen.sort_by_key(|(dest, _)| survey.changes[dest]);
        let (mut histories, mut left) = (BTreeMap::new(), MAX_CHANGES);
        for (done, &(dest, centre)) in chosen.iter().enumerate() {
            let share = left / (chosen.len() - done);
            let room = survey.changes[&dest].min(share as u64) as usize;
            left -= room;
            histories.insert(dest, History::new(room, centre));
        }
        Self {
            histories,
            destinations: survey.changes.len(),
            end_us: survey.end_us,
        }
    }

    pub(super) fn add(&mut self, index: u64, event: &Event) {
        if let What::Route { dest, hop } = event.what
            && event.t_us <= self.end_us
            && let Some(history) = self.histories.get_mut(&dest)
        {
            history.add(index, (event.t_us, event.node, hop));
        }
    }

    /// The audit takes unrelated nodes in any order, and the slider needs them by time.
    pub(super) fn sort(&mut self) {
        for history in self.histories.values_mut() {
            history
                .changes
                .make_contiguous()
                .sort_by_key(|change| change.0);
        }
    }
}

impl History {
    fn new(room: usize, centre: u64) -> Self {
        Self {
            base: BTreeMap::new(),
            changes: VecDeque::new(),
            earlier: 0,
            later: 0,
            crowded_out: 0,
            room,
            centre,
            since_centre: 0,
        }
    }

    fn add(&mut self, index: u64, change: (i64, Ipv4Addr, Option<Hop>)) {
        let full = self.changes.len() >= self.room;
        if full && self.since_centre > self.room / 2 {
            self.later += 1;
        } else if self.base.len() >= MAX_NODES && !self.base.contains_key(&change.1) {
            self.crowded_out += 1;
        } else {
            self.base.entry(change.1).or_default();
            self.since_centre += usize::from(index >= self.centre);
            self.changes.push_back(change);
            if let Some((_, node, hop)) = self.changes.pop_front_if(|_| full) {
                self.base.insert(node, hop);
                self.earlier += 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::event::State;
    use super::*;

    #[test]
    fn a_long_history_keeps_the_stretch_around_its_finding_and_the_table_before_it() {
        let node = Ipv4Addr::new(10, 0, 0, 1);
        let hop = |seq| Some(Hop(State::Valid, None, None, Some(seq)));
        let mut history = History::new(10, 500);
        for i in 0..1000 {
            history.add(i.into(), (i.into(), node, hop(i)));
        }
        let times: Vec<_> = history.changes.iter().map(|change| change.0).collect();
        assert_eq!(times, Vec::from_iter(496..506));
        assert_eq!(history.base[&node], hop(495));
        assert_eq!((history.earlier, history.later), (496, 494));
    }
}
