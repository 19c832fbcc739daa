//! The entries and their indexes. Nearly every step extends a route, so that touches no index.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::net::Ipv4Addr;

use super::Entry;
use crate::state::{Network, SPARSE};
use crate::time::Micros;

#[derive(Clone, Debug)]
struct Slot {
    entry: Entry,
    /// Its place in `by_expiry`: at or before the entry's end.
    indexed_at: Micros,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Store {
    /// Never iterated, so the hasher's random key shows in no output.
    slots: HashMap<Ipv4Addr, Slot>,
    /// Every address, in order. Numbers compare faster than addresses.
    addresses: BTreeSet<u32>,
    /// The prefix size of each entry that is not a host.
    subnets: BTreeMap<Ipv4Addr, u8>,
    /// An extended entry keeps its place until it comes first, so only the first time is exact.
    by_expiry: BTreeSet<(Micros, Ipv4Addr)>,
    /// The valid entries, as next hop and destination.
    by_next_hop: BTreeSet<(Ipv4Addr, Ipv4Addr)>,
}

fn next_hop(entry: &Entry) -> Option<Ipv4Addr> {
    entry.valid.then_some(entry.next_hop.addr)
}

impl Store {
    pub(super) fn len(&self) -> usize {
        self.slots.len()
    }

    pub(super) fn get(&self, dest: Ipv4Addr) -> Option<&Entry> {
        Some(&self.slots.get(&dest)?.entry)
    }

    pub(super) fn covering(&self, addr: Ipv4Addr) -> Option<(Ipv4Addr, &Entry)> {
        if let Some(entry) = self.get(addr) {
            return Some((addr, entry));
        }
        let mut subnets = Network::host(addr).overlapping(&self.subnets, |&size| size);
        let (subnet, _) = subnets.next()?;
        Some((subnet.addr, self.get(subnet.addr)?))
    }

    pub(super) fn overlapping(&self, network: Network) -> impl Iterator<Item = (Network, &Entry)> {
        let (first, last) = network.addresses().into_inner();
        let later =
            (first < last).then(|| self.addresses.range(first.to_bits() + 1..=last.to_bits()));
        let later = self.entries(later.into_iter().flatten().map(|&bits| bits.into()));
        (self.covering(first).into_iter().chain(later)).map(|(addr, entry)| {
            let prefix_size = entry.prefix_size;
            (Network { addr, prefix_size }, entry)
        })
    }

    /// By address.
    pub(super) fn iter(&self) -> impl Iterator<Item = (Ipv4Addr, &Entry)> {
        self.entries(self.addresses.iter().map(|&bits| bits.into()))
    }

    /// By address.
    pub(super) fn through(&self, neighbor: Ipv4Addr) -> impl Iterator<Item = (Ipv4Addr, &Entry)> {
        let all = (neighbor, Ipv4Addr::UNSPECIFIED)..=(neighbor, Ipv4Addr::BROADCAST);
        self.entries(self.by_next_hop.range(all).map(|&(_, dest)| dest))
    }

    fn entries(
        &self,
        dests: impl Iterator<Item = Ipv4Addr>,
    ) -> impl Iterator<Item = (Ipv4Addr, &Entry)> {
        dests.filter_map(|dest| Some((dest, self.get(dest)?)))
    }

    pub(super) fn first_to_expire(&self) -> Option<(Micros, Ipv4Addr)> {
        self.by_expiry.first().copied()
    }

    /// There must be no entry for `dest`.
    pub(super) fn insert(&mut self, dest: Ipv4Addr, entry: Entry) {
        self.addresses.insert(dest.to_bits());
        if entry.prefix_size != 0 {
            self.subnets.insert(dest, entry.prefix_size);
        }
        let indexed_at = entry.expires;
        self.by_expiry.insert((indexed_at, dest));
        self.by_next_hop.extend(next_hop(&entry).zip(Some(dest)));
        self.slots.insert(dest, Slot { entry, indexed_at });
    }

    /// The change must leave the prefix size alone.
    pub(super) fn modify(&mut self, dest: Ipv4Addr, change: impl FnOnce(&mut Entry)) {
        let Some(Slot { entry, indexed_at }) = self.slots.get_mut(&dest) else {
            return;
        };
        let old_hop = next_hop(entry);
        change(entry);
        if next_hop(entry) != old_hop {
            if let Some(hop) = old_hop {
                self.by_next_hop.remove(&(hop, dest));
            }
            self.by_next_hop.extend(next_hop(entry).zip(Some(dest)));
        }
        let old = (*indexed_at, dest);
        if entry.expires < *indexed_at {
            *indexed_at = entry.expires;
            self.by_expiry.remove(&old);
            self.by_expiry.insert((*indexed_at, dest));
        } else if self.first_to_expire() == Some(old) {
            self.reindex_first();
        }
    }

    pub(super) fn remove(&mut self, dest: Ipv4Addr) -> Option<Entry> {
        let Slot { entry, indexed_at } = self.slots.remove(&dest)?;
        self.addresses.remove(&dest.to_bits());
        self.subnets.remove(&dest);
        // As a rule it is the first, which takes no search.
        if self.first_to_expire() == Some((indexed_at, dest)) {
            self.by_expiry.pop_first();
        } else {
            self.by_expiry.remove(&(indexed_at, dest));
        }
        if let Some(hop) = next_hop(&entry) {
            self.by_next_hop.remove(&(hop, dest));
        }
        self.reindex_first();
        if self.slots.len() < self.slots.capacity() / SPARSE {
            self.slots.shrink_to(2 * self.slots.len());
        }
        Some(entry)
    }

    /// Moves extended entries back, until the first is in its true place.
    fn reindex_first(&mut self) {
        while let Some((_, dest)) = self.first_to_expire()
            && let Some(slot) = self.slots.get_mut(&dest)
            && slot.indexed_at != slot.entry.expires
        {
            slot.indexed_at = slot.entry.expires;
            self.by_expiry.pop_first();
            self.by_expiry.insert((slot.indexed_at, dest));
        }
    }
}
