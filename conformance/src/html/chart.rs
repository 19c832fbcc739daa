//! Chooses the rows of a message sequence chart from the events around a finding.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::net::Ipv4Addr;

use serde::Serialize;

use super::event::{Brief, Event, Hop, State, What};
use super::survey::Anchor;

/// How many events to either side of a finding are considered.
pub(super) const REACH: u64 = 5000;

const ROWS: usize = 20;
const ROWS_AFTER: usize = 5;
const MAX_LIFELINES: usize = 8;
const MAX_HELLOS: usize = 4;

#[derive(Serialize)]
pub(super) struct Chart {
    subjects: Vec<Ipv4Addr>,
    /// Each with whether the finding names it.
    rows: Vec<(Event, bool)>,
}

struct Choice<'a> {
    anchor: &'a Anchor,
    rows: BTreeMap<u64, &'a Event>,
    lifelines: BTreeSet<Ipv4Addr>,
    hellos_left: usize,
}

fn is_hello(event: &Event) -> bool {
    matches!(event.what.message(), Some(Brief::Hello { .. }))
}

impl Chart {
    /// `before` is how many rows lead up to the anchor.
    pub(super) fn cut(anchor: &Anchor, before: usize, window: &VecDeque<(u64, Event)>) -> Self {
        let mut messages = anchor
            .marked
            .iter()
            .filter(|(_, e)| e.what.message().is_some());
        let wants_hellos = anchor.subjects.is_empty()
            || !anchor.marked.is_empty() && messages.all(|(_, event)| is_hello(event));
        let mut choice = Choice {
            anchor,
            rows: anchor.marked.iter().map(|(i, event)| (*i, event)).collect(),
            lifelines: BTreeSet::from([anchor.node]),
            hellos_left: if wants_hellos { MAX_HELLOS } else { 0 },
        };
        for (_, event) in &anchor.marked {
            choice
                .lifelines
                .extend(event.what.peer().into_iter().chain([event.node]));
        }
        let centre = window.partition_point(|(index, _)| *index < anchor.index);
        choice.extend(window.range(..centre).rev(), before);
        choice.extend(
            window.range(centre..),
            ROWS.saturating_sub(choice.rows.len()).max(ROWS_AFTER),
        );
        choice.add_ends(window);

        let is_marked = |index| anchor.marked.iter().any(|(marked, _)| *marked == index);
        let rows = choice.rows.into_iter();
        let mut rows: Vec<_> = rows
            .map(|(i, event)| (event.clone(), is_marked(i)))
            .collect();
        rows.sort_by_key(|(event, _)| event.t_us);
        Self {
            subjects: anchor.subjects.clone(),
            rows,
        }
    }
}

impl<'a> Choice<'a> {
    fn extend(&mut self, events: impl Iterator<Item = &'a (u64, Event)>, count: usize) {
        let goal = self.rows.len() + count;
        for (index, event) in events {
            if self.rows.len() == goal {
                break;
            }
            if !self.rows.contains_key(index) && self.matters(event) && self.admit(event) {
                self.rows.insert(*index, event);
                self.hellos_left -= usize::from(is_hello(event));
            }
        }
    }

    /// What the node itself does, and what others say of the same routes.
    fn matters(&self, event: &Event) -> bool {
        let own = event.node == self.anchor.node;
        let subjects = &self.anchor.subjects;
        let shared = || {
            event
                .what
                .subjects()
                .iter()
                .filter(|a| subjects.contains(a))
                .count()
        };
        match &event.what {
            _ if is_hello(event) => own && self.hellos_left > 0,
            What::Route {
                hop: Some(Hop(State::Lapsed, ..)),
                ..
            } => false,
            What::Route { dest, .. } => own && subjects.first() == Some(dest),
            What::Note { routine: true, .. } => false,
            What::Note { .. } => own,
            What::Receive {
                ignored: Some(_), ..
            } => own && shared() > 0,
            what if own || what.peer() == Some(self.anchor.node) => true,
            what if matches!(what.message(), Some(Brief::Rerr { .. })) => shared() > 0,
            _ => shared() >= subjects.len().clamp(1, 2),
        }
    }

    /// Gives the event's nodes a lifeline each, if there is room.
    fn admit(&mut self, event: &Event) -> bool {
        let nodes = event.what.peer().into_iter().chain([event.node]);
        let new: Vec<_> = nodes
            .filter(|node| !self.lifelines.contains(node))
            .collect();
        let fits = new.is_empty() || self.lifelines.len() + new.len() <= MAX_LIFELINES;
        if fits {
            self.lifelines.extend(new);
        }
        fits
    }

    /// Adds the send of each receipt, and the receipt of each unicast, so that arrows have both ends.
    fn add_ends(&mut self, window: &'a VecDeque<(u64, Event)>) {
        for (at, row) in self.rows.clone() {
            let at = window.partition_point(|(index, _)| *index < at);
            let end = match row.what {
                What::Receive { .. } => window.range(..at).rfind(|(_, sent)| sent.carries(row)),
                What::Send { to: Some(_), .. } => {
                    window.range(at..).find(|(_, receipt)| row.carries(receipt))
                }
                _ => None,
            };
            if let Some((index, event)) = end {
                self.rows.entry(*index).or_insert(event);
            }
        }
    }
}
