//! Who hears whom: nodes on a square, each reaching those within range.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::random::Random;

const RANGE: u64 = 1000;

/// Half of the networks up to this size start as a string of nodes, which has long paths and few detours.
const MAX_STRING: usize = 12;

/// A directed link on one channel. Interface *i* of every node is on channel *i*.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hop {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) channel: u8,
}

impl Hop {
    pub(super) fn reversed(self) -> Self {
        Self {
            from: self.to,
            to: self.from,
            ..self
        }
    }
}

pub(super) struct Radio {
    side: u64,
    positions: Vec<(u64, u64)>,
    first_positions: Vec<(u64, u64)>,
    pub(super) interfaces: Vec<u8>,
    in_range: Vec<BTreeSet<usize>>,
    /// Links that carry nothing, though in range.
    blocked: BTreeSet<Hop>,
    /// Links that carry only broadcasts.
    broadcast_only: BTreeSet<Hop>,
    /// How many cuts each pair of nodes has, with the lower node first.
    cuts: BTreeMap<(usize, usize), u32>,
    /// Until when each link loses data, and nothing else.
    losing_data: BTreeMap<Hop, u64>,
    /// All the links of these nodes have `slow_delay`.
    slow_nodes: [usize; 2],
    slow_delay: u64,
}

impl Radio {
    /// With `chain`, a small network is a string in which each node hears only the two beside it.
    pub(super) fn new(random: &mut Random, nodes: usize, slow_delay: u64, chain: bool) -> Self {
        // A large network needs more neighbours to hold together.
        let neighbors = nodes.ilog2() as u64 + random.between(1, 4);
        let side = (3 * RANGE * RANGE * nodes as u64 / neighbors).isqrt();
        let is_string = nodes <= MAX_STRING && (random.percent(50) || chain);
        let side = if is_string {
            RANGE * nodes as u64
        } else {
            side
        };
        let least_gap = match chain {
            true => RANGE / 2 + 1,
            false => random.pick([RANGE / 5, RANGE / 2]),
        };
        let second_radio = random.pick([0, 0, 50]);
        let mut radio = Self {
            side,
            positions: vec![(0, 0); nodes],
            first_positions: Vec::new(),
            interfaces: (0..nodes)
                .map(|_| 1 + u8::from(random.percent(second_radio)))
                .collect(),
            in_range: vec![BTreeSet::new(); nodes],
            blocked: BTreeSet::new(),
            broadcast_only: BTreeSet::new(),
            cuts: BTreeMap::new(),
            losing_data: BTreeMap::new(),
            slow_nodes: [random.index(nodes), random.index(nodes)],
            slow_delay,
        };
        for node in 0..nodes {
            radio.positions[node] = match node.checked_sub(1).filter(|_| is_string) {
                Some(previous) => {
                    let x = radio.positions[previous].0 + random.between(least_gap, 4 * RANGE / 5);
                    (x, random.between(0, 3 * RANGE / 5))
                }
                None if is_string => (0, 0),
                None => (random.between(0, side), random.between(0, side)),
            };
        }
        radio.first_positions = radio.positions.clone();
        radio.regroup();
        radio
    }

    /// Puts each node where it began.
    pub(super) fn regroup(&mut self) {
        self.positions.clone_from(&self.first_positions);
        (0..self.positions.len()).for_each(|node| self.relink(node));
    }

    pub(super) fn wander(&mut self, random: &mut Random, node: usize) {
        let mut stray =
            |at: u64| random.between(at.saturating_sub(RANGE), self.side.min(at + RANGE));
        let (x, y) = self.positions[node];
        self.positions[node] = (stray(x), stray(y));
        self.relink(node);
    }

    pub(super) fn visit(&mut self, node: usize, host: usize) {
        self.positions[node] = self.positions[host];
        self.relink(node);
    }

    pub(super) fn send_back(&mut self, node: usize) {
        self.positions[node] = self.first_positions[node];
        self.relink(node);
    }

    fn relink(&mut self, node: usize) {
        let (x, y) = self.positions[node];
        for (other, &(u, v)) in self.positions.iter().enumerate() {
            let near = x.abs_diff(u).pow(2) + y.abs_diff(v).pow(2) <= RANGE * RANGE;
            for (a, b) in [(node, other), (other, node)] {
                if near && a != b {
                    self.in_range[a].insert(b);
                } else {
                    self.in_range[a].remove(&b);
                }
            }
        }
    }

    pub(super) fn in_range(&self, node: usize) -> Vec<usize> {
        self.in_range[node].iter().copied().collect()
    }

    pub(super) fn carries(&self, hop: Hop, broadcast: bool) -> bool {
        self.in_range[hop.from].contains(&hop.to)
            && hop.channel < self.interfaces[hop.to]
            && !self
                .cuts
                .contains_key(&(hop.from.min(hop.to), hop.from.max(hop.to)))
            && !self.blocked.contains(&hop)
            && (broadcast || !self.broadcast_only.contains(&hop))
    }

    /// Spoils one direction of a link, or mends it.
    pub(super) fn flip(&mut self, random: &mut Random, hop: Hop) {
        if self.blocked.remove(&hop) || self.broadcast_only.remove(&hop) {
            return;
        }
        if random.percent(70) {
            self.blocked.insert(hop);
        } else {
            self.broadcast_only.insert(hop);
        }
    }

    /// Parts two nodes, until `uncut` has been called as often.
    pub(super) fn cut(&mut self, a: usize, b: usize) {
        *self.cuts.entry((a.min(b), a.max(b))).or_default() += 1;
    }

    pub(super) fn uncut(&mut self, a: usize, b: usize) {
        *self.cuts.entry((a.min(b), a.max(b))).or_insert(1) -= 1;
        self.cuts.retain(|_, count| *count > 0);
    }

    pub(super) fn mend(&mut self) {
        self.blocked.clear();
        self.broadcast_only.clear();
    }

    pub(super) fn lose_data(&mut self, hop: Hop, until: u64) {
        self.losing_data.insert(hop, until);
    }

    pub(super) fn loses_data_until(&self, hop: Hop) -> u64 {
        self.losing_data.get(&hop).copied().unwrap_or(0)
    }

    /// The delay between two nodes if their link is slow, and else 0.
    pub(super) fn slow_delay(&self, a: usize, b: usize) -> u64 {
        let is_slow = self.slow_nodes.contains(&a) || self.slow_nodes.contains(&b);
        if is_slow { self.slow_delay } else { 0 }
    }

    /// The fewest hops from `from` to a goal, over usable nodes, when all links work.
    pub(super) fn distance(
        &self,
        from: usize,
        is_usable: impl Fn(usize) -> bool,
        is_goal: impl Fn(usize) -> bool,
    ) -> Option<u64> {
        let mut seen = vec![false; self.positions.len()];
        let mut frontier = VecDeque::from([(from, 0)]);
        while let Some((node, hops)) = frontier.pop_front() {
            if std::mem::replace(&mut seen[node], true) || !is_usable(node) {
                continue;
            }
            if is_goal(node) {
                return Some(hops);
            }
            frontier.extend(self.in_range[node].iter().map(|&next| (next, hops + 1)));
        }
        None
    }
}
