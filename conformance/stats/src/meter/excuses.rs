//! The times at which a node had an honest cause to lose a packet without a word.

use std::net::Ipv4Addr;

use rustc_hash::FxHashMap;

use crate::observation::{MILLISECOND, NodeId, Reason, SECOND};

/// With more than this, every loss is excused until some have been forgotten.
const MAX_KEYS: usize = 1_000_000;
/// ns-3 sends nothing to a neighbour for 100 s after it has failed to answer ARP.
const ARP_DEAD: u64 = 102 * SECOND;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Excuse {
    /// It sent a RERR for this destination, or for some that are not shown.
    Error(Option<Ipv4Addr>),
    /// It sought this destination, as in a local repair.
    Search(Ipv4Addr),
    /// A packet waited long in its queue.
    Backlog,
    /// It waited for ARP.
    Arp,
}

impl Excuse {
    /// How long before and after its event it covers a packet's arrival.
    fn reach(self) -> (u64, u64) {
        match self {
            // RERRs are limited for a second, and may wait in a queue.
            Self::Error(_) => (600 * MILLISECOND, 1_100 * MILLISECOND),
            Self::Search(_) => (600 * MILLISECOND, 3 * SECOND),
            Self::Backlog => (SECOND, SECOND),
            Self::Arp => (600 * MILLISECOND, 0),
        }
    }
}

#[derive(Default)]
pub(super) struct Excuses {
    /// Apart from each other, and in order.
    spans: FxHashMap<(NodeId, Excuse), Vec<(u64, u64)>>,
    /// For each node, the neighbours that have not answered, each with its first and its latest request.
    unanswered: FxHashMap<NodeId, Vec<(Ipv4Addr, u64, u64)>>,
}

impl Excuses {
    pub fn add(&mut self, node: NodeId, excuse: Excuse, from: u64, to: u64) {
        if self.spans.len() >= MAX_KEYS {
            return;
        }
        let (before, after) = excuse.reach();
        let (mut from, mut to) = (from.saturating_sub(before), to + after);
        let spans = self.spans.entry((node, excuse)).or_default();
        while let Some(last) = spans.pop_if(|last| last.1 >= from) {
            (from, to) = (from.min(last.0), to.max(last.1));
        }
        spans.push((from, to));
    }

    pub fn arp(&mut self, t: u64, node: NodeId, neighbor: Ipv4Addr, answered: bool) {
        const MAX_NEIGHBORS: usize = 256;
        let asked = self.unanswered.entry(node).or_default();
        let known = asked.iter().position(|(other, ..)| *other == neighbor);
        let first = known.map(|known| asked.remove(known).1);
        if !answered {
            asked.truncate(MAX_NEIGHBORS);
            asked.push((neighbor, first.unwrap_or(t), t));
        } else if let Some(first) = first {
            self.add(node, Excuse::Arp, first, t);
        }
    }

    fn covers(&self, node: NodeId, excuse: Excuse, t: u64) -> bool {
        self.spans.get(&(node, excuse)).is_some_and(|spans| {
            let next = spans.get(spans.partition_point(|span| span.1 < t));
            next.is_some_and(|span| span.0 <= t)
        })
    }

    /// Whether the node was seeking `dest` when a packet for it arrived at `t`.
    pub fn is_searching(&self, node: NodeId, dest: Ipv4Addr, t: u64) -> bool {
        self.covers(node, Excuse::Search(dest), t)
    }

    /// Why else the node may have lost a packet for `dest` that arrived at `t`.
    pub fn find(&self, node: NodeId, dest: Ipv4Addr, t: u64) -> Option<Reason> {
        let excuses = [
            (Excuse::Error(Some(dest)), Reason::NoRoute),
            (Excuse::Error(None), Reason::NoRoute),
            (Excuse::Backlog, Reason::Congestion),
            (Excuse::Arp, Reason::Arp),
        ];
        let found = excuses
            .iter()
            .find(|(excuse, _)| self.covers(node, *excuse, t));
        let mut asked = self.unanswered.get(&node).into_iter().flatten();
        match found {
            Some((_, reason)) => Some(*reason),
            None if asked
                .any(|&(_, first, latest)| first <= t + SECOND && t <= latest + ARP_DEAD) =>
            {
                Some(Reason::Arp)
            }
            None => (self.spans.len() >= MAX_KEYS).then_some(Reason::Congestion),
        }
    }

    pub fn forget(&mut self, before: u64) {
        self.spans.retain(|_, spans| {
            spans.retain(|span| span.1 >= before);
            !spans.is_empty()
        });
        for asked in self.unanswered.values_mut() {
            asked.retain(|(.., latest)| latest + ARP_DEAD >= before);
        }
    }
}
