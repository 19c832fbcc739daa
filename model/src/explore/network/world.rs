//! The part of a network's state outside its nodes: links, delayed messages and budgets.

use super::cache::ValueId;
use super::moves::members;
use crate::explore::scenario::{ANY, Budget, Link};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct World {
    /// For each node, the nodes that hear it.
    pub ranges: Vec<u64>,
    /// How many of the listed inputs and changes have happened.
    pub injected: usize,
    pub changed: usize,
    /// The clock, which only a `wait` moves.
    pub now: i64,
    pub budget: Budget,
    /// Delayed messages with their receivers, by receiver and then by content.
    pub in_flight: Vec<(usize, ValueId)>,
    /// The data delivered so far, and whether a link has gone down since the latest packet. Both
    /// are kept only if a property asks for them, since they multiply the states.
    pub delivered: Vec<(usize, ValueId)>,
    pub broken: bool,
}

impl World {
    pub fn new(nodes: usize, links: &[Link]) -> Self {
        let mut world = World {
            ranges: vec![0; nodes],
            ..World::default()
        };
        links.iter().for_each(|link| world.set_link(*link, true));
        world
    }

    pub fn hears(&self, from: usize, to: usize) -> bool {
        self.ranges[from] >> to & 1 == 1
    }

    pub fn set_link(&mut self, link: Link, up: bool) {
        let back = link.both_ways.then_some((link.to, link.from));
        for (from, to) in [(link.from, link.to)].into_iter().chain(back) {
            self.ranges[from] = self.ranges[from] & !(1 << to) | u64::from(up) << to;
        }
    }

    pub fn links(&self) -> Vec<Link> {
        let arcs = self
            .ranges
            .iter()
            .enumerate()
            .flat_map(|(from, range)| members(*range).map(move |to| (from, to)));
        let links = arcs.map(|(from, to)| Link {
            from,
            to,
            both_ways: self.hears(to, from),
        });
        links
            .filter(|link| !link.both_ways || link.from < link.to)
            .collect()
    }
}

pub(super) fn spend(budget: &mut u32, amount: u32) {
    if *budget != ANY {
        *budget = budget.saturating_sub(amount);
    }
}

/// Every symmetric link that so many nodes could have.
pub(crate) fn pairs(nodes: usize) -> impl Iterator<Item = Link> {
    (0..nodes).flat_map(move |from| {
        (from + 1..nodes).map(move |to| Link {
            from,
            to,
            both_ways: true,
        })
    })
}

/// Whether node 0 can reach every node of `wanted`.
fn is_connected(world: &World, wanted: u64) -> bool {
    let reached = world.ranges.iter().fold(1, |reached, _| {
        members(reached).fold(reached, |all, node| all | world.ranges[node])
    });
    wanted & !reached == 0
}

/// Every topology in which the nodes of `wanted`, node 0 among them, are connected.
pub(crate) fn connected_topologies(nodes: usize, wanted: u64) -> impl Iterator<Item = World> {
    let all: Vec<_> = pairs(nodes).collect();
    let worlds = (0..1_u64 << all.len())
        .map(move |chosen| World::new(nodes, &members(chosen).map(|i| all[i]).collect::<Vec<_>>()));
    worlds.filter(move |world| is_connected(world, wanted))
}
