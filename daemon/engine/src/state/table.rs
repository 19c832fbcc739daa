//! The routing table, and the changes that each step makes to it.

mod entry;
mod store;

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_trace::{Link, RouteChange, Timer};
use aodv_wire::SeqNo;

pub(crate) use entry::{Entry, Offer};

use self::store::Store;
use super::Network;
use crate::time::Micros;

/// The routing table (section 6.2), which notes what a step changes. No two entries overlap.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    limit: usize,
    entries: Store,
    /// The entries that this step has written to, as they were before it.
    before: BTreeMap<Ipv4Addr, Option<Entry>>,
}

impl Table {
    pub(crate) fn new(limit: u16) -> Self {
        Self {
            limit: limit.into(),
            entries: Store::default(),
            before: BTreeMap::new(),
        }
    }

    pub(crate) fn get(&self, dest: Ipv4Addr) -> Option<&Entry> {
        self.entries.get(dest)
    }

    pub(crate) fn valid(&self, dest: Ipv4Addr) -> Option<&Entry> {
        self.get(dest).filter(|entry| entry.valid)
    }

    pub(crate) fn overlapping(&self, network: Network) -> impl Iterator<Item = (Network, &Entry)> {
        self.entries.overlapping(network)
    }

    /// The entry for just this network.
    pub(crate) fn exact(&self, network: Network) -> Option<&Entry> {
        self.get(network.addr)
            .filter(|entry| entry.prefix_size == network.prefix_size)
    }

    /// The one entry whose network holds `addr`, with its own address.
    pub(crate) fn covering(&self, addr: Ipv4Addr) -> Option<(Ipv4Addr, &Entry)> {
        self.entries.covering(addr)
    }

    /// The covering entry, if it is valid.
    pub(crate) fn route_to(&self, addr: Ipv4Addr) -> Option<(Ipv4Addr, &Entry)> {
        self.covering(addr).filter(|(_, entry)| entry.valid)
    }

    /// The number of the covering entry.
    pub(crate) fn number_for(&self, addr: Ipv4Addr) -> Option<SeqNo> {
        self.covering(addr)?.1.dest_seq
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Ipv4Addr, &Entry)> {
        self.entries.iter()
    }

    /// The valid entries whose next hop is `neighbor`, on any interface.
    pub(crate) fn through(&self, neighbor: Ipv4Addr) -> impl Iterator<Item = (Ipv4Addr, &Entry)> {
        self.entries.through(neighbor)
    }

    /// Adds an entry for a new destination. A full table refuses it: making room would forget a
    /// sequence number, and that can cause a loop. Says whether it was added.
    pub(crate) fn insert(&mut self, dest: Ipv4Addr, entry: Entry) -> bool {
        let fits = self.entries.len() < self.limit && self.get(dest).is_none();
        if fits {
            self.before.entry(dest).or_insert(None);
            self.entries.insert(dest, entry);
        }
        fits
    }

    /// Changes an entry, if there is one, but not its prefix size.
    pub(crate) fn modify(&mut self, dest: Ipv4Addr, change: impl FnOnce(&mut Entry)) {
        self.entries.modify(dest, |entry| {
            self.before
                .entry(dest)
                .or_insert_with(|| Some(entry.clone()));
            change(entry);
        });
    }

    pub(crate) fn remove(&mut self, dest: Ipv4Addr) {
        if let Some(entry) = self.entries.remove(dest) {
            self.before.entry(dest).or_insert(Some(entry));
        }
    }

    pub(crate) fn add_precursor(&mut self, dest: Ipv4Addr, link: Link, limit: u8) {
        self.modify(dest, |entry| {
            if entry.precursors.len() < limit.into() {
                entry.precursors.insert(link);
            }
        });
    }

    /// The destinations whose entries differ from before this step.
    pub(crate) fn changed(&self) -> impl Iterator<Item = Ipv4Addr> {
        self.before
            .iter()
            .filter(|&(&dest, old)| match (old, self.get(dest)) {
                (Some(old), Some(new)) => !old.looks_like(new),
                (old, new) => old.is_some() || new.is_some(),
            })
            .map(|(&dest, _)| dest)
    }

    /// Ends the step, and gives what it changed.
    pub(crate) fn commit(&mut self) -> Vec<RouteChange> {
        let changes = self.changed().map(|dest| match self.get(dest) {
            Some(entry) => entry.describe(dest),
            None => RouteChange::Deleted { dest },
        });
        let changes = changes.collect();
        self.before.clear();
        changes
    }

    pub(crate) fn next_timer(&self) -> Option<(Micros, Timer)> {
        let (deadline, dest) = self.entries.first_to_expire()?;
        Some((deadline, Timer::Route { dest }))
    }
}
