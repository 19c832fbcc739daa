//! A node's kernel: its routes, and what it notes of the data. It knows of the daemon only through
//! the route changes of its steps, and goes on without it.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use aodv_trace::{Link, RouteChange};
use aodv_wire::SeqNo;

use crate::address::covers;

pub(crate) struct KernelRoute {
    pub(crate) link: Link,
    prefix_size: u8,
    /// When it got this next hop.
    pub(crate) since: u64,
    /// Its number and hop count, and when those or the next hop last changed.
    rank: (Option<SeqNo>, u8),
    pub(crate) changed: u64,
    /// The first data since its next hop was last heard. Only the checks use this.
    pub(crate) unanswered_since: Option<u64>,
}

#[derive(Default)]
pub(crate) struct Kernel {
    routes: BTreeMap<Ipv4Addr, KernelRoute>,
    /// When data last went along each route; under `None`, when any was last sent or received.
    last_use: BTreeMap<Option<Ipv4Addr>, u64>,
    /// The routes that have carried data since the daemon last polled.
    pub(crate) recently_used: BTreeSet<Ipv4Addr>,
    /// The destinations of packets that have come back since then.
    pub(crate) looped: BTreeSet<Ipv4Addr>,
}

impl Kernel {
    pub(crate) fn apply(&mut self, now: u64, change: &RouteChange) {
        let RouteChange::Valid(route) = change else {
            self.routes.remove(&change.dest());
            return;
        };
        let (link, prefix_size) = (route.link(), route.prefix_size);
        let rank = (route.dest_seq, route.hop_count);
        if let Some(old) = self
            .routes
            .get_mut(&route.dest)
            .filter(|old| old.rank != rank)
        {
            (old.rank, old.changed) = (rank, now);
        }
        if self
            .routes
            .get(&route.dest)
            .is_none_or(|old| old.link != link)
        {
            let new = KernelRoute {
                link,
                prefix_size,
                since: now,
                rank,
                changed: now,
                unanswered_since: None,
            };
            self.routes.insert(route.dest, new);
        }
    }

    /// Each destination, with its next hop.
    pub(crate) fn next_hops(&self) -> Vec<(Ipv4Addr, Ipv4Addr)> {
        let routes = self.routes.iter();
        routes
            .map(|(&dest, route)| (dest, route.link.addr))
            .collect()
    }

    /// The route that covers `addr`, with its destination. A daemon's routes never overlap.
    pub(crate) fn lookup(&self, addr: Ipv4Addr) -> Option<(Ipv4Addr, &KernelRoute)> {
        let (&dest, route) = self.routes.range(..=addr).next_back()?;
        covers((dest, route.prefix_size), addr).then_some((dest, route))
    }

    /// Sends a packet along its route, if it has one.
    pub(crate) fn forward(&mut self, now: u64, addr: Ipv4Addr) -> Option<&mut KernelRoute> {
        let (dest, _) = self.lookup(addr)?;
        self.last_use.extend([(None, now), (Some(dest), now)]);
        self.recently_used.insert(dest);
        self.routes.get_mut(&dest)
    }

    /// Takes a packet that has reached its destination.
    pub(crate) fn receive(&mut self, now: u64) {
        self.last_use.insert(None, now);
    }

    pub(crate) fn last_use(&self, dest: Option<Ipv4Addr>) -> Option<u64> {
        self.last_use.get(&dest).copied()
    }

    /// The kernel ages its notes by a clock that stands still in suspend, so they look too recent afterwards.
    pub(crate) fn slept(&mut self, duration: u64) {
        self.last_use.values_mut().for_each(|at| *at += duration);
    }
}
