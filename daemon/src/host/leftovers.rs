//! Undoes what a daemon that died has left in the kernel.

use std::sync::Arc;

use anyhow::{Context, Result};
use socket2::Socket;

use super::{setup, sysctls::Sysctls, tunnel};
use crate::config::Settings;
use crate::kernel::checkpoints::Checkpoints;
use crate::kernel::devices::{self, Device};
use crate::kernel::redirect::{Redirect, Target};
use crate::kernel::{firewall, netlink::Rtnl, routes, tables};
use crate::storage::store::Store;

/// Mesh interfaces on which no daemon runs. While this holds their ports, none can start.
pub(crate) struct Abandoned {
    ifindexes: Vec<u32>,
    rtnl: Rtnl,
    _ports: Vec<Socket>,
}

impl Abandoned {
    /// Fails if a daemon runs on one of them. Changes nothing.
    pub(crate) fn claim(interfaces: &[String]) -> Result<Self> {
        let mut rtnl = Rtnl::connect()?;
        let all = devices::all(&mut rtnl).context("cannot list the interfaces")?;
        let named = interfaces.iter().map(|name| Device::named(&all, name));
        let present: Vec<_> = named.filter(Device::exists).collect();
        let ports = present.iter().map(|device| setup::bind(&device.name));
        Ok(Self {
            _ports: ports.collect::<Result<_>>()?,
            ifindexes: present.iter().map(|device| device.index).collect(),
            rtnl,
        })
    }

    /// The routes with our protocol number. Those into the TUN went with the process.
    pub(crate) fn routes(&mut self, table: u32) -> Result<Vec<routes::KernelRoute>> {
        let mut found = routes::ours(&mut self.rtnl, table).context("cannot list the routes")?;
        found.retain(|route| route.ifindex == 0 || self.ifindexes.contains(&route.ifindex));
        Ok(found)
    }

    /// Removes the routes, filters, tables and the tunnel, and restores the sysctls. A route that stays does not stop the rest.
    pub(crate) fn clear(
        mut self,
        found: &[routes::KernelRoute],
        store: Arc<Store>,
        settings: &Settings,
    ) -> Result<()> {
        let mut result = Ok(());
        for route in found {
            let deleted = route.delete(&mut self.rtnl);
            let deleted = deleted.map_err(|error| setup::denied(error, "CAP_NET_ADMIN"));
            let failure = || format!("cannot remove the route to {}", route.dest);
            result = result.and(deleted.with_context(failure));
        }
        remove_redirects(&mut self.rtnl, &self.ifindexes);
        // While the TUN exists, the name is that of a daemon on other interfaces.
        if nix::net::if_::if_nametoindex(&*settings.tun).is_err()
            && let Ok(mut socket) = firewall::connect()
        {
            let cleared = tunnel::Names::new(settings).clear(&mut self.rtnl);
            let cleared = cleared.map_err(|error| setup::denied(error, "CAP_NET_ADMIN"));
            result = result.and(cleared.context("cannot remove the tunnel"));
            let removed = tables::remove_all(&mut socket, &settings.tun);
            let removed = removed.and(Checkpoints::open(&settings.tun).map(drop));
            let removed = removed.map_err(|error| setup::denied(error, "CAP_NET_ADMIN"));
            result = result.and(removed.context("cannot remove the nftables table"));
        }
        // Without the right to restore them, the journal must stay for one who has it.
        result.map(|()| drop(Sysctls::load(store)))
    }
}

pub(super) fn remove_redirects(rtnl: &mut Rtnl, ifindexes: &[u32]) {
    let both = |&ifindex: &u32| Target::ALL.map(|target| Redirect(ifindex, target));
    for redirect in ifindexes.iter().flat_map(both) {
        let with_qdisc = redirect.has_filter(rtnl).unwrap_or(false);
        redirect.remove(rtnl, with_qdisc);
    }
}
