//! What an audit of traces could not see.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use serde::Serialize;

use crate::collect::MAX_FINDINGS;

/// How many nodes a line of text names. The JSON has them all.
const MAX_NAMED: usize = 8;

/// The parts of the network's history that a verdict does not cover.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Unseen {
    /// The first thousand nodes that routes led through while no trace showed their table.
    pub untraced: BTreeSet<Ipv4Addr>,
    /// By node, how many stretches of steps its trace lacks.
    pub gaps: BTreeMap<Ipv4Addr, u64>,
    /// By node, how many routes in its snapshots could not be placed on other nodes' clocks.
    pub unplaced: BTreeMap<Ipv4Addr, u64>,
    /// The assumptions of the proof of loop freedom that the traces break, each with its first case.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub unproved: BTreeMap<&'static str, String>,
}

impl Unseen {
    /// Notes an untraced relay. Says whether it is new, and found room.
    pub fn add_untraced(&mut self, relay: Ipv4Addr) -> bool {
        self.untraced.len() < MAX_FINDINGS && self.untraced.insert(relay)
    }

    /// A line for each part that is not empty.
    pub fn lines(&self) -> Vec<String> {
        let counts = |by_node: &BTreeMap<Ipv4Addr, u64>| {
            named(by_node.iter().map(|(node, n)| format!("{node} ({n})")))
        };
        let parts = [
            (
                "routes lead through untraced nodes",
                named(self.untraced.iter().map(Ipv4Addr::to_string)),
            ),
            ("traces have gaps", counts(&self.gaps)),
            (
                "entries of snapshots could not be placed in time",
                counts(&self.unplaced),
            ),
        ];
        let filled = parts.into_iter().filter(|(_, nodes)| !nodes.is_empty());
        let unproved = self.unproved.values();
        filled
            .map(|(what, nodes)| format!("not seen: {what}: {nodes}"))
            .chain(unproved.map(|why| format!("not proved free of loops: {why}")))
            .collect()
    }
}

fn named(nodes: impl ExactSizeIterator<Item = String>) -> String {
    let more = nodes.len().saturating_sub(MAX_NAMED);
    let first = nodes.take(MAX_NAMED).collect::<Vec<_>>().join(", ");
    match more {
        0 => first,
        _ => format!("{first} and {more} more"),
    }
}
