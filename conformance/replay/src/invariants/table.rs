//! One node's recorded table, with the fields that the invariants speak of.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_trace::RouteChange;
use rustc_hash::FxHashMap;

use super::violation::{Doubt, Tenure};

/// Compares sequence numbers across rollover (RFC 3561 section 6.1).
pub(crate) fn is_newer(a: u32, b: u32) -> bool {
    a.wrapping_sub(b).cast_signed() > 0
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Entry {
    pub(super) prefix: u8,
    pub(super) valid: bool,
    pub(super) seq: Option<u32>,
    pub(super) hops: u8,
    pub(super) next: Ipv4Addr,
}

impl Entry {
    pub(super) fn new(change: &RouteChange) -> Option<Self> {
        let (RouteChange::Valid(route) | RouteChange::Invalid(route)) = change else {
            return None;
        };
        Some(Self {
            prefix: route.prefix_size,
            valid: matches!(change, RouteChange::Valid(_)),
            seq: route.dest_seq.map(|seq| seq.get()),
            hops: route.hop_count,
            next: route.next_hop,
        })
    }

    /// The number without the increment of invalidation.
    fn nsqn(self) -> Option<u32> {
        self.seq.map(|seq| seq.wrapping_sub(u32::from(!self.valid)))
    }

    /// Whether (nsqn, −hops) is above `other`'s. An unknown number is below every other.
    pub(super) fn is_better_than(self, other: Self) -> bool {
        match (self.nsqn(), other.nsqn()) {
            (a, b) if a == b => self.hops < other.hops,
            (Some(a), Some(b)) => is_newer(a, b),
            (a, _) => a.is_some(),
        }
    }

    /// The next hop, if the route is valid and goes on from there.
    pub(super) fn relay(self, dest: Ipv4Addr) -> Option<Ipv4Addr> {
        (self.valid && self.next != dest).then_some(self.next)
    }
}

impl std::fmt::Display for Entry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let state = if self.valid { "valid" } else { "invalid" };
        let seq = self.seq.map_or("unknown".to_owned(), |seq| seq.to_string());
        write!(f, "({state}, number {seq}, hop count {}", self.hops)?;
        match self.prefix {
            0 => write!(f, ")"),
            prefix => write!(f, ", prefix size {prefix})"),
        }
    }
}

/// Whether `new` has a lower (nsqn, −hops) than `old`, which no step may bring about.
pub(crate) fn is_worse(new: &RouteChange, old: &RouteChange) -> bool {
    let entries = Entry::new(old).zip(Entry::new(new));
    entries.is_some_and(|(old, new)| old.is_better_than(new))
}

/// What the audit knows about an entry, beyond its content.
#[derive(Clone, Copy)]
pub(super) struct Record {
    /// When it got that content, on its node's clock.
    pub(super) since_us: u64,
    pub(super) doubt: Option<Doubt>,
}

impl Record {
    pub(super) fn new(since_us: u64, doubt: Option<Doubt>) -> Self {
        Self { since_us, doubt }
    }

    pub(super) fn tenure(self, node: Ipv4Addr, next_hop: Option<Ipv4Addr>) -> Tenure {
        Tenure {
            node,
            next_hop,
            from_us: self.since_us,
            until_us: None,
        }
    }
}

#[derive(Default)]
pub(super) struct Table {
    pub(super) entries: FxHashMap<Ipv4Addr, (Entry, Record)>,
    /// The last address of each entry that is a subnet.
    subnets: BTreeMap<Ipv4Addr, Ipv4Addr>,
}

impl Table {
    /// The subnet that holds this address, or else the address itself.
    pub(super) fn cover(&self, address: Ipv4Addr) -> Ipv4Addr {
        let below = self.subnets.range(..=address).next_back();
        below
            .filter(|(_, last)| address <= **last)
            .map_or(address, |(&first, _)| first)
    }

    /// Stores or deletes an entry. If its network is new here, gives another that it overlaps.
    pub(super) fn set(&mut self, dest: Ipv4Addr, new: Option<(Entry, Record)>) -> Option<Ipv4Addr> {
        let old = match new {
            Some(new) => self.entries.insert(dest, new),
            None => self.entries.remove(&dest),
        };
        let [old, new] = [old, new].map(|held| held.map(|(entry, _)| entry.prefix));
        if old == new {
            return None;
        }
        self.subnets.remove(&dest);
        let (prefix, cover) = (new?, self.cover(dest));
        let around = (cover != dest).then_some(cover);
        if prefix == 0 {
            return around;
        }
        let last = dest | Ipv4Addr::from(u32::MAX.unbounded_shr(prefix.into()));
        self.subnets.insert(dest, last);
        around.or_else(|| {
            self.entries
                .keys()
                .copied()
                .filter(|&other| dest < other && other <= last)
                .min()
        })
    }
}
