//! Keeps the kernel's routes equal to the ones we want.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use anyhow::{Context, Result};
use ipnet::Ipv4Net;
use tracing::warn;

use crate::kernel::netlink::Rtnl;
use crate::kernel::routes::{self, KernelRoute};

/// The kernel tells routes apart by destination and metric.
type Key = (Ipv4Net, u32);

fn key(route: &KernelRoute) -> Key {
    (route.dest, route.metric)
}

/// Our routes in the kernel. Dropping it removes them.
pub(super) struct Fib {
    rtnl: Rtnl,
    wanted: BTreeMap<Key, KernelRoute>,
    installed: BTreeMap<Key, KernelRoute>,
}

impl Fib {
    pub(super) fn new() -> io::Result<Self> {
        Ok(Self {
            rtnl: Rtnl::connect()?,
            wanted: BTreeMap::new(),
            installed: BTreeMap::new(),
        })
    }

    /// The netlink port that makes our changes.
    pub(super) fn port(&self) -> u32 {
        self.rtnl.port()
    }

    pub(super) fn has(&self, route: &KernelRoute) -> bool {
        self.installed.get(&key(route)) == Some(route)
    }

    pub(super) fn set(&mut self, route: KernelRoute) -> io::Result<()> {
        self.wanted.insert(key(&route), route);
        self.sync(key(&route))
    }

    pub(super) fn remove(&mut self, dest: Ipv4Net, metric: u32) -> io::Result<()> {
        self.wanted.remove(&(dest, metric));
        self.sync((dest, metric))
    }

    /// Stops wanting the routes of interfaces that cannot carry them.
    pub(super) fn forget_routes_outside(&mut self, ifindexes: &[u32]) {
        self.wanted
            .retain(|_, route| ifindexes.contains(&route.ifindex));
    }

    /// Reads the table afresh and repairs it, wanting `also` too. Marked
    /// routes on `ifindexes` are ours, even if an earlier run left them.
    pub(super) fn converge(
        &mut self,
        also: impl Iterator<Item = KernelRoute>,
        ifindexes: &[u32],
    ) -> Result<()> {
        self.wanted.extend(also.map(|route| (key(&route), route)));
        let mut found = routes::ours(&mut self.rtnl).context("cannot list the routes")?;
        found.retain(|route| ifindexes.contains(&route.ifindex));
        self.installed = found.iter().map(|route| (key(route), *route)).collect();
        let keys = self.installed.keys().chain(self.wanted.keys());
        let mut result = Ok(());
        for key in keys.copied().collect::<BTreeSet<Key>>() {
            let refusal = || format!("the kernel refused the route to {}", key.0);
            result = result.and(self.sync(key).with_context(refusal));
        }
        result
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
                    // The old next hop may by now lead back here.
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
        for route in self.installed.values() {
            if let Err(error) = route.delete(&mut self.rtnl) {
                warn!("cannot remove the route to {}: {error}", route.dest);
            }
        }
    }
}
