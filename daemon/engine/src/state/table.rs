mod entry;

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use aodv_trace::{Link, RouteChange, Timer};
use aodv_wire::SeqNo;

pub(crate) use entry::{Entry, Offer};

use super::Network;
use crate::time::Micros;

/// The routing table (section 6.2), which notes what a step changes. No two entries overlap.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    limit: usize,
    entries: BTreeMap<Ipv4Addr, Entry>,
    by_expiry: BTreeSet<(Micros, Ipv4Addr)>,
    /// The valid entries, as next hop and destination.
    by_next_hop: BTreeSet<(Ipv4Addr, Ipv4Addr)>,
    /// The entries that this step has written to, as they were before it.
    before: BTreeMap<Ipv4Addr, Option<Entry>>,
}

impl Table {
    pub(crate) fn new(limit: u16) -> Self {
        Self {
            limit: limit.into(),
            entries: BTreeMap::new(),
            by_expiry: BTreeSet::new(),
            by_next_hop: BTreeSet::new(),
            before: BTreeMap::new(),
        }
    }

    pub(crate) fn get(&self, dest: Ipv4Addr) -> Option<&Entry> {
        self.entries.get(&dest)
    }

    pub(crate) fn valid(&self, dest: Ipv4Addr) -> Option<&Entry> {
        self.get(dest).filter(|entry| entry.valid)
    }

    pub(crate) fn overlapping(&self, network: Network) -> impl Iterator<Item = (Network, &Entry)> {
        network.overlapping(&self.entries, |entry| entry.prefix_size)
    }

    /// The entry for just this network.
    pub(crate) fn exact(&self, network: Network) -> Option<&Entry> {
        self.get(network.addr)
            .filter(|entry| entry.prefix_size == network.prefix_size)
    }

    /// The one entry whose network holds `addr`, with its own address.
    pub(crate) fn covering(&self, addr: Ipv4Addr) -> Option<(Ipv4Addr, &Entry)> {
        let (network, entry) = self.overlapping(Network::host(addr)).next()?;
        Some((network.addr, entry))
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
        self.entries.iter().map(|(&dest, entry)| (dest, entry))
    }

    /// The valid entries whose next hop is `neighbor`, on any interface.
    pub(crate) fn through(&self, neighbor: Ipv4Addr) -> impl Iterator<Item = (Ipv4Addr, &Entry)> {
        self.by_next_hop
            .range((neighbor, Ipv4Addr::UNSPECIFIED)..=(neighbor, Ipv4Addr::BROADCAST))
            .filter_map(|&(_, dest)| Some((dest, self.get(dest)?)))
    }

    /// Adds an entry for a new destination. A full table refuses it: making room would forget a
    /// number, which can loop.
    pub(crate) fn insert(&mut self, dest: Ipv4Addr, entry: Entry) {
        if self.entries.len() < self.limit && !self.entries.contains_key(&dest) {
            self.before.entry(dest).or_insert(None);
            self.put(dest, entry);
        }
    }

    /// Changes an entry, if there is one.
    pub(crate) fn modify(&mut self, dest: Ipv4Addr, change: impl FnOnce(&mut Entry)) {
        if let Some(mut entry) = self.remove(dest) {
            change(&mut entry);
            self.put(dest, entry);
        }
    }

    pub(crate) fn remove(&mut self, dest: Ipv4Addr) -> Option<Entry> {
        let entry = self.entries.remove(&dest)?;
        self.by_expiry.remove(&(entry.expires, dest));
        self.by_next_hop.remove(&(entry.next_hop.addr, dest));
        self.before
            .entry(dest)
            .or_insert_with(|| Some(entry.clone()));
        Some(entry)
    }

    fn put(&mut self, dest: Ipv4Addr, entry: Entry) {
        self.by_expiry.insert((entry.expires, dest));
        if entry.valid {
            self.by_next_hop.insert((entry.next_hop.addr, dest));
        }
        self.entries.insert(dest, entry);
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
            .filter(|&(&dest, old)| old.as_ref() != self.get(dest))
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
        let &(deadline, dest) = self.by_expiry.first()?;
        Some((deadline, Timer::Route { dest }))
    }
}
