//! What one run has set up on this machine: routes, sysctls, nftables rules and sockets.
//!
//! `kernel` makes single calls. [`Host`] remembers what we want and what we changed:
//! [`Host::converge`] repairs any difference, and dropping it undoes every change. It decides nothing
//! about routes, and never calls the engine.

mod catch_all;
mod converge;
mod fib;
mod firewall;
pub(crate) mod identity;
mod interface;
pub(crate) mod leftovers;
mod other_networks;
mod outside;
mod overrides;
mod problems;
pub(crate) mod readiness;
pub(crate) mod setup;
mod sysctls;
mod tuning;
mod tunnel;
mod tunneling;
mod uplink;

use std::io;
use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result};
use aodv_trace::{Link, Route};
use ipnet::Ipv4Net;
use tokio::io::unix::AsyncFd;

use self::{catch_all::Redirects, firewall::Firewall, identity::LastRun};
use self::{fib::Fib, interface::Interface, outside::Outside, setup::Tun, sysctls::Sysctls};
use self::{
    other_networks::OtherNetworks, overrides::Overrides, tunnel::Tunnel, uplink::UplinkTest,
};
use crate::config::{Broadcast, Settings};
use crate::kernel::neighbors::Neighbor;
use crate::kernel::netlink::Rtnl;
use crate::kernel::routes::{self, DEFAULT_METRIC, HOST_METRIC, KernelRoute};
use crate::kernel::udp::Hop;
use crate::kernel::usage::Usage;
use crate::kernel::{devices, events, raw::RawSocket, sys};
use crate::mesh::Mesh;
use crate::prefix::{OUTSIDE, network};
use crate::storage::store::Store;

/// The sockets that make this process the daemon of its interfaces. Taking them changes nothing.
pub(crate) struct Claim {
    interfaces: Vec<Interface>,
    raw: RawSocket,
}

impl Claim {
    pub(crate) fn new(devices: Vec<devices::Device>) -> Result<Self> {
        let raw = setup::raw(true)?;
        let interfaces = devices.into_iter().map(Interface::bind);
        let interfaces = interfaces.collect::<Result<_>>()?;
        Ok(Self { interfaces, raw })
    }
}

/// The kernel's side of the node.
// Fields drop in order. The ports go last, so no other daemon starts while we clean up.
pub(crate) struct Host {
    pub(crate) tunnel: Tunnel,
    fib: Fib,
    redirects: Redirects,
    sysctls: Sysctls,
    pub(crate) usage: Usage,
    pub(crate) tun: Tun,
    tun_index: u32,
    raw: RawSocket,
    /// For packets that connection tracking has yet to see.
    pub(crate) tracked: RawSocket,
    pub(crate) firewall: Firewall,
    pub(crate) rtnl: Rtnl,
    pub(crate) events: AsyncFd<Rtnl>,
    pub(crate) mesh: Mesh,
    pub(crate) settings: Settings,
    pub(crate) outside: Outside,
    pub(crate) uplink: UplinkTest,
    others: OtherNetworks,
    pub(crate) overrides: Overrides,
    pub(crate) last_run: LastRun,
    /// It has seen for itself that it must converge.
    pub(crate) stale: bool,
    looked_around: Instant,
    /// What other programs set and we have undone, which the log has yet to tell.
    pub(crate) overruled_sysctls: Vec<String>,
    /// The start found routes or sysctls that a daemon had left in this boot.
    pub(crate) found_leftovers: bool,
    /// Every address of this host, on any interface.
    addresses: Vec<Ipv4Addr>,
    /// No interface has the node's address any more, so the run must end.
    pub(crate) address_lost: bool,
    /// Interfaces that the engine has yet to hear are down.
    pub(crate) went_down: Vec<u8>,
    /// Entries whose routes had gone from the kernel, which the trace has yet to record.
    pub(crate) lost_routes: Vec<Ipv4Addr>,
    /// Why routing cannot work fully, for the log and for `aodvctl status`.
    pub(crate) problems: Vec<String>,
    pub(crate) interfaces: Vec<Interface>,
}

impl Host {
    pub(crate) fn new(
        claim: Claim,
        tun: Tun,
        mesh: Mesh,
        settings: Settings,
        store: Arc<Store>,
    ) -> Result<Self> {
        let (firewall, usage) = firewall::set_up(firewall::ruleset(&mesh, &settings))?;
        let events = events::subscribe(&events::ALL).context("cannot listen to netlink")?;
        let sysctls = Sysctls::load(store);
        let mut host = Self {
            tunnel: Tunnel::new(&settings)?,
            fib: Fib::new(settings.route_table)?,
            redirects: Redirects::default(),
            tracked: setup::raw(false)?,
            firewall,
            others: OtherNetworks::default(),
            last_run: LastRun::default(),
            stale: false,
            looked_around: Instant::now(),
            overruled_sysctls: Vec::new(),
            rtnl: Rtnl::connect()?,
            events: sys::watch(events)?,
            found_leftovers: sysctls.has_changes(),
            sysctls,
            overrides: Overrides::default(),
            lost_routes: Vec::new(),
            outside: Outside::default(),
            uplink: UplinkTest::default(),
            addresses: Vec::new(),
            address_lost: false,
            went_down: Vec::new(),
            problems: Vec::new(),
            interfaces: claim.interfaces,
            raw: claim.raw,
            tun_index: 0,
            usage,
            tun,
            mesh,
            settings,
        };
        host.found_leftovers |= host.has_routes()?;
        let ifindexes: Vec<_> = host.interfaces.iter().map(|i| i.device.index).collect();
        leftovers::remove_redirects(&mut host.rtnl, &ifindexes);
        host.converge()?;
        Ok(host)
    }

    /// Whether a mesh interface has a route with our protocol number.
    fn has_routes(&mut self) -> Result<bool> {
        let found = routes::ours(&mut self.rtnl, self.settings.route_table)
            .context("cannot list the routes")?;
        Ok(found
            .iter()
            .any(|route| route.ifindex != 0 && self.iface(route.ifindex).is_some()))
    }

    /// The settings take effect when the host next converges.
    pub(crate) fn reconfigure(&mut self, settings: Settings) {
        for interface in &mut self.interfaces {
            let name = &interface.device.name;
            let tuning = |s: &Settings| (s.probes, s.crowded_probes, s.wireless, s.measures(name));
            interface.tuned &= tuning(&settings) == tuning(&self.settings);
        }
        self.tunnel.try_again();
        self.settings = settings;
    }

    /// The smallest MTU of the mesh interfaces.
    pub(crate) fn mtu(&self) -> u32 {
        let present = self.interfaces.iter().filter(|i| i.device.exists());
        let smallest = present.map(|i| i.device.mtu).min();
        smallest.unwrap_or(1500).min(u16::MAX.into())
    }

    pub(crate) fn is_own(&self, address: Ipv4Addr) -> bool {
        self.addresses.contains(&address)
    }

    /// `iface` must be an index into `interfaces`, as all of the engine's are.
    pub(crate) fn interface(&self, iface: u8) -> &Interface {
        &self.interfaces[usize::from(iface)]
    }

    pub(crate) fn is_congested(&mut self, iface: u8) -> bool {
        self.interfaces[usize::from(iface)].is_congested(&mut self.rtnl)
    }

    /// For when an error shows it down before any notification does. `converge` reads the true state.
    pub(crate) fn mark_down(&mut self, iface: u8) {
        self.interfaces[usize::from(iface)].device.up = false;
    }

    /// Looks for the node's address now, ahead of any notification. Returns whether it is gone.
    pub(crate) fn notice_lost_address(&mut self) -> bool {
        let has_it = |device: &devices::Device| device.has(self.mesh.address);
        self.address_lost |= devices::all(&mut self.rtnl).is_ok_and(|all| !all.iter().any(has_it));
        self.address_lost
    }

    /// The netlink port that changes our routes.
    pub(crate) fn route_port(&self) -> u32 {
        self.fib.port()
    }

    pub(crate) fn neighbor(&self, link: Link) -> Neighbor {
        Neighbor {
            ifindex: self.interface(link.iface).device.index,
            address: link.addr,
        }
    }

    /// The link that an ARP entry stands for, if it is one of the mesh.
    pub(crate) fn link(&self, neighbor: Neighbor) -> Option<Link> {
        let link = Link::new(neighbor.address, self.iface(neighbor.ifindex)?);
        self.mesh.is_node(link.addr).then_some(link)
    }

    pub(crate) fn iface(&self, ifindex: u32) -> Option<u8> {
        let iface = self
            .interfaces
            .iter()
            .position(|i| i.device.index == ifindex)?;
        u8::try_from(iface).ok()
    }

    /// The network of the engine's valid entry with this address.
    pub(crate) fn network(&self, dest: Ipv4Addr) -> Ipv4Net {
        self.fib
            .subnet_at(dest, HOST_METRIC)
            .unwrap_or(network(dest, 0))
    }

    /// Whether the kernel already has the route of the entry `dest` through `link`.
    pub(crate) fn has_route(&self, dest: Ipv4Addr, link: Link) -> bool {
        self.fib.has(&self.kernel_route(self.network(dest), link))
    }

    pub(crate) fn is_next_hop(&self, link: Link) -> bool {
        self.fib.leads_to(self.neighbor(link))
    }

    /// Returns whether the route is new or has moved.
    pub(crate) fn install(&mut self, route: &Route) -> io::Result<bool> {
        let dest = network(route.dest, route.prefix_size);
        let ours = self.kernel_route(dest, route.link());
        if !self.fib.has(&ours)
            && let Some(why) = self.would_cut_off(dest)
        {
            self.withdraw(route)?;
            return Err(io::Error::other(why));
        }
        let result = self.fib.set(ours);
        if !matches!(result, Ok(false)) {
            self.remember_interface(dest, route.iface);
            self.overrides.route_set(dest);
        }
        result
    }

    /// Returns whether there was a route to withdraw.
    pub(crate) fn withdraw(&mut self, route: &Route) -> io::Result<bool> {
        let dest = network(route.dest, route.prefix_size);
        self.overrides.route_withdrawn(dest);
        self.fib.remove(dest, metric(dest))
    }

    fn kernel_route(&self, dest: Ipv4Net, link: Link) -> KernelRoute {
        KernelRoute {
            dest,
            gateway: (dest != link.addr.into()).then_some(link.addr),
            ifindex: self.interface(link.iface).device.index,
            source: self.mesh.address,
            metric: metric(dest),
            table: self.settings.route_table,
        }
    }

    /// Hands a data packet to a neighbour.
    pub(crate) fn forward(&mut self, link: Link, packet: &[u8]) -> io::Result<()> {
        self.raw.send_via(self.hop(link), packet)
    }

    /// The addresses on the wire for a neighbour, or for all on one interface.
    pub(crate) fn hop(&self, link: Link) -> Hop {
        let device = &self.interface(link.iface).device;
        let subnet = link.addr.is_broadcast() && self.settings.broadcast == Broadcast::Subnet;
        Hop {
            ifindex: device.index,
            source: self.mesh.address,
            to: device.broadcasts().find(|_| subnet).unwrap_or(link.addr),
        }
    }
}

fn metric(dest: Ipv4Net) -> u32 {
    if dest == OUTSIDE {
        DEFAULT_METRIC
    } else {
        HOST_METRIC
    }
}
