//! Where a kernel sends packets although no daemon's table says so.

use std::net::Ipv4Addr;

use rustc_hash::FxHashMap;

use super::table::Record;

/// Why a node is taken to forward along an edge.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Basis {
    /// Its table has a valid entry.
    Table,
    /// Another route or a rule wins over the daemon's.
    Override,
    /// Its daemon died with that entry valid.
    DeadDaemon,
    /// A snapshot had the entry, which lasted until this time. Nothing places that stretch on
    /// other nodes' clocks yet, so their steps from within it may still be to come.
    PastSnapshot(u64),
}

/// One node's way to one destination.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    /// The next relay; `None` if packets arrive, leave the mesh or are dropped.
    pub(super) relay: Option<Ipv4Addr>,
    pub(super) basis: Basis,
    pub(super) record: Record,
}

/// Edges by node and destination.
#[derive(Default)]
pub(super) struct Edges(FxHashMap<Ipv4Addr, FxHashMap<Ipv4Addr, Edge>>);

impl Edges {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn nodes(&self) -> usize {
        self.0.len()
    }

    pub(super) fn count(&self, node: Ipv4Addr) -> usize {
        self.0.get(&node).map_or(0, FxHashMap::len)
    }

    pub(super) fn get(&self, node: Ipv4Addr, dest: Ipv4Addr) -> Option<Edge> {
        self.0.get(&node)?.get(&dest).copied()
    }

    pub(super) fn insert(&mut self, node: Ipv4Addr, dest: Ipv4Addr, edge: Edge) {
        self.0.entry(node).or_default().insert(dest, edge);
    }

    pub(super) fn remove(&mut self, node: Ipv4Addr, dest: Ipv4Addr) -> Option<Edge> {
        let edges = self.0.get_mut(&node)?;
        let removed = edges.remove(&dest);
        if edges.is_empty() {
            self.0.remove(&node);
        }
        removed
    }

    pub(super) fn remove_node(&mut self, node: Ipv4Addr) {
        self.0.remove(&node);
    }
}
