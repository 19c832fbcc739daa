//! Who hears whom: nodes on a square, each reaching those within range.

use std::collections::{BTreeSet, VecDeque};

use crate::dice::Dice;

const RANGE: u64 = 1000;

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
    pub(super) interfaces: Vec<u8>,
    in_range: Vec<BTreeSet<usize>>,
    /// Links that carry nothing, though in range.
    pub(super) blocked: BTreeSet<Hop>,
    /// Links that carry only broadcasts.
    pub(super) faint: BTreeSet<Hop>,
}

impl Radio {
    pub(super) fn new(dice: &mut Dice, nodes: usize) -> Self {
        // A large network needs more neighbours to hold together.
        let neighbors = nodes.ilog2() as u64 + dice.between(1, 4);
        let side = (3 * RANGE * RANGE * nodes as u64 / neighbors).isqrt();
        let second_radio = dice.pick([0, 0, 50]);
        let mut radio = Self {
            side,
            positions: vec![(0, 0); nodes],
            interfaces: (0..nodes)
                .map(|_| 1 + u8::from(dice.percent(second_radio)))
                .collect(),
            in_range: vec![BTreeSet::new(); nodes],
            blocked: BTreeSet::new(),
            faint: BTreeSet::new(),
        };
        for node in 0..nodes {
            radio.positions[node] = (dice.between(0, side), dice.between(0, side));
        }
        (0..nodes).for_each(|node| radio.relink(node));
        radio
    }

    pub(super) fn wander(&mut self, dice: &mut Dice, node: usize) {
        let mut stray = |at: u64| dice.between(at.saturating_sub(RANGE), self.side.min(at + RANGE));
        let (x, y) = self.positions[node];
        self.positions[node] = (stray(x), stray(y));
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
            && !self.blocked.contains(&hop)
            && (broadcast || !self.faint.contains(&hop))
    }

    /// For each node, the lowest node that it has a path to when all links work.
    pub(super) fn components(&self) -> Vec<usize> {
        let mut component = vec![None; self.positions.len()];
        for root in 0..component.len() {
            let mut frontier = VecDeque::from([root]);
            while let Some(node) = frontier.pop_front() {
                if component[node].is_none() {
                    component[node] = Some(root);
                    frontier.extend(&self.in_range[node]);
                }
            }
        }
        component.into_iter().flatten().collect()
    }
}
