//! A connected network on a square whose area grows with the number of nodes.

use std::collections::VecDeque;

use crate::random::Random;

const RANGE: u64 = 1000;
/// A tenth of the disc that a node reaches, so that it has ten neighbours away from the edges.
const AREA_PER_NODE: u64 = 314_159;

pub(super) struct Field {
    pub(super) neighbors: Vec<Vec<usize>>,
    /// The node nearest to the middle.
    pub(super) centre: usize,
}

impl Field {
    pub(super) fn new(random: &mut Random, nodes: usize) -> Self {
        let side = (AREA_PER_NODE * nodes as u64).isqrt();
        let mut place = || (random.between(0, side), random.between(0, side));
        let mut places: Vec<_> = (0..nodes).map(|_| place()).collect();
        loop {
            let field = Self::link(&places, (side / 2, side / 2));
            let hops = field.hops_from(field.centre);
            if hops.iter().all(Option::is_some) {
                return field;
            }
            // Every pair must have a path, so that a failure is the protocol's.
            for node in (0..nodes).filter(|&node| hops[node].is_none()) {
                places[node] = place();
            }
        }
    }

    fn link(places: &[(u64, u64)], middle: (u64, u64)) -> Self {
        let squared =
            |a: (u64, u64), b: (u64, u64)| a.0.abs_diff(b.0).pow(2) + a.1.abs_diff(b.1).pow(2);
        let mut eastward: Vec<_> = (0..places.len()).collect();
        eastward.sort_by_key(|&node| places[node]);
        let mut neighbors = vec![Vec::new(); places.len()];
        for (rank, &a) in eastward.iter().enumerate() {
            let later = eastward[rank + 1..].iter();
            for &b in later.take_while(|&&b| places[b].0 - places[a].0 <= RANGE) {
                if squared(places[a], places[b]) <= RANGE * RANGE {
                    neighbors[a].push(b);
                    neighbors[b].push(a);
                }
            }
        }
        let centre = (0..places.len()).min_by_key(|&node| squared(places[node], middle));
        Self {
            neighbors,
            centre: centre.unwrap_or_default(),
        }
    }

    pub(super) fn nodes(&self) -> usize {
        self.neighbors.len()
    }

    /// The length of the shortest path to each node.
    pub(super) fn hops_from(&self, root: usize) -> Vec<Option<u64>> {
        let mut hops = vec![None; self.nodes()];
        hops[root] = Some(0);
        let mut frontier = VecDeque::from([(root, 0)]);
        while let Some((node, distance)) = frontier.pop_front() {
            for &next in &self.neighbors[node] {
                if hops[next].is_none() {
                    hops[next] = Some(distance + 1);
                    frontier.push_back((next, distance + 1));
                }
            }
        }
        hops
    }
}
