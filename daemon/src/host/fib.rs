//! Keeps the kernel's routes equal to the ones we want.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::net::Ipv4Addr;

use anyhow::{Context, Result};
use ipnet::Ipv4Net;
use tracing::warn;

use crate::kernel::neighbors::Neighbor;
use crate::kernel::netlink::Rtnl;
use crate::kernel::routes::{self, FALLBACK_METRIC, KernelRoute};

/// The kernel tells routes apart by destination and metric.
type Key = (Ipv4Net, u32);

fn key(route: &KernelRoute) -> Key {
    (route.dest, route.metric)
}

/// Our routes in the kernel. Dropping it removes them, but for the fallbacks, which go with the TUN.
pub(super) struct Fib {
    rtnl: Rtnl,
    table: u32,
    wanted: BTreeMap<Key, KernelRoute>,
    installed: BTreeMap<Key, KernelRoute>,
}

impl Fib {
    pub(super) fn new(table: u32) -> io::Result<Self> {
        Ok(Self {
            rtnl: Rtnl::connect()?,
            table,
            wanted: BTreeMap::new(),
            installed: BTreeMap::new(),
        })
    }

    /// The netlink port that makes our changes.
    pub(super) fn port(&self) -> u32 {
        self.rtnl.port()
    }

    /// For other changes whose notifications are no news.
    pub(super) fn rtnl(&mut self) -> &mut Rtnl {
        &mut self.rtnl
    }

    /// The route that takes packets for `address` while no learnt one does.
    pub(super) fn catch_all_for(&self, address: Ipv4Addr) -> Option<&KernelRoute> {
        (0..=32).rev().find_map(|length| {
            let net = Ipv4Net::new_assert(address, length).trunc();
            let mut routes = self.installed.range((net, 0)..=(net, u32::MAX));
            routes.find_map(|(_, route)| (!route.is_learnt()).then_some(route))
        })
    }

    pub(super) fn has(&self, route: &KernelRoute) -> bool {
        self.installed.get(&key(route)) == Some(route)
    }

    /// The destination of the route that we want with this metric and first address.
    pub(super) fn subnet_at(&self, address: Ipv4Addr, metric: u32) -> Option<Ipv4Net> {
        let sizes = (Ipv4Net::new_assert(address, 0), 0)..=(address.into(), u32::MAX);
        let mut keys = self.wanted.range(sizes).map(|(key, _)| *key);
        keys.find(|key| key.1 == metric).map(|(dest, _)| dest)
    }

    pub(super) fn wanted(&self, dest: Ipv4Net, metric: u32) -> Option<KernelRoute> {
        self.wanted.get(&(dest, metric)).copied()
    }

    /// The destinations of the routes that we want with this metric, and a first address in `net`.
    pub(super) fn starting_in(&self, net: Ipv4Net, metric: u32) -> impl Iterator<Item = Ipv4Net> {
        let span = (Ipv4Net::new_assert(net.network(), 0), 0)..=(net.broadcast().into(), u32::MAX);
        let keys = self.wanted.range(span).map(|(key, _)| *key);
        keys.filter(move |key| key.1 == metric)
            .map(|(dest, _)| dest)
    }

    pub(super) fn leads_to(&self, neighbor: Neighbor) -> bool {
        self.wanted.values().any(|route| {
            route.is_learnt()
                && route.ifindex == neighbor.ifindex
                && route.gateway.unwrap_or(route.dest.addr()) == neighbor.address
        })
    }

    /// Returns whether this changes what we want.
    pub(super) fn set(&mut self, route: KernelRoute) -> io::Result<bool> {
        let changed = self.wanted.insert(key(&route), route) != Some(route);
        self.sync(key(&route)).map(|()| changed)
    }

    /// Returns whether this changes what we want.
    pub(super) fn remove(&mut self, dest: Ipv4Net, metric: u32) -> io::Result<bool> {
        let changed = self.wanted.remove(&(dest, metric)).is_some();
        self.sync((dest, metric)).map(|()| changed)
    }

    /// Stops wanting all but the learnt routes of these interfaces.
    pub(super) fn retain_learnt(&mut self, ifindexes: &[u32]) {
        self.wanted
            .retain(|_, route| route.is_learnt() && ifindexes.contains(&route.ifindex));
    }

    /// Adds `also` to the routes we want, reads the kernel's table afresh, and repairs it. Routes on
    /// `ifindexes` with our protocol number are ours, even if an earlier run left them.
    /// Returns those that we had installed and were missing, and whether the repair succeeded.
    pub(super) fn converge(
        &mut self,
        also: Vec<KernelRoute>,
        ifindexes: &[u32],
    ) -> Result<(Vec<KernelRoute>, Result<()>)> {
        self.wanted
            .extend(also.into_iter().map(|route| (key(&route), route)));
        let mut found =
            routes::ours(&mut self.rtnl, self.table).context("cannot list the routes")?;
        found.retain(|route| ifindexes.contains(&route.ifindex));
        let found = found
            .into_iter()
            .map(|route| (key(&route), route))
            .collect();
        let before = std::mem::replace(&mut self.installed, found);
        let lost = |(key, route): &(Key, KernelRoute)| {
            self.wanted.get(key) == Some(route) && !self.has(route)
        };
        let missing = before
            .into_iter()
            .filter(lost)
            .map(|(_, route)| route)
            .collect();
        let keys = self.installed.keys().chain(self.wanted.keys());
        let mut result = Ok(());
        for key in keys.copied().collect::<BTreeSet<Key>>() {
            let refusal = || format!("the kernel refused the route to {}", key.0);
            result = result.and(self.sync(key).with_context(refusal));
        }
        Ok((missing, result))
    }

    fn sync(&mut self, key: Key) -> io::Result<()> {
        let rtnl = &mut self.rtnl;
        match (self.installed.get(&key), self.wanted.get(&key)) {
            (old, new) if old == new => {}
            (None, Some(new)) => {
                new.add(rtnl)?;
                self.installed.insert(key, *new);
            }
            (Some(old), Some(new)) => {
                if let Err(error) = new.replace(rtnl) {
                    // No route is safer than the old one, whose next hop may by now lead back here.
                    old.delete(rtnl)?;
                    self.installed.remove(&key);
                    return Err(error);
                }
                self.installed.insert(key, *new);
            }
            (old, None) => {
                old.map(|old| old.delete(rtnl)).transpose()?;
                self.installed.remove(&key);
            }
        }
        Ok(())
    }
}

impl Drop for Fib {
    fn drop(&mut self) {
        for route in self
            .installed
            .values()
            .filter(|route| route.metric != FALLBACK_METRIC)
        {
            if let Err(error) = route.delete(&mut self.rtnl) {
                warn!("cannot remove the route to {}: {error}", route.dest);
            }
        }
    }
}
