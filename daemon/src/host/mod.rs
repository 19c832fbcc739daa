//! Everything that the daemon holds in the kernel. Dropping a [`Host`] gives it all back.

mod converge;
mod fib;
pub(crate) mod setup;
mod tuning;

use std::fs::File;
use std::io;
use std::net::Ipv4Addr;
use std::rc::Rc;

use anyhow::{Context, Result};
use aodv_trace::{Link, RouteChange};
use socket2::Socket;
use tokio::io::unix::AsyncFd;

use self::{fib::Fib, tuning::Tuning};
use crate::kernel::neighbours::Neighbour;
use crate::kernel::netlink::Rtnl;
use crate::kernel::routes::{HOST_METRIC, KernelRoute};
use crate::kernel::udp::{self, Hop};
use crate::kernel::usage::{Ruleset, Usage};
use crate::kernel::{events, links, raw::Raw, sys};
use crate::mesh::Mesh;
use crate::settings::{Broadcast, Settings};
use crate::storage::store::Store;

/// A mesh interface.
pub(crate) struct Interface {
    pub(crate) link: links::Link,
    pub(crate) wireless: bool,
    pub(crate) socket: AsyncFd<Socket>,
    /// Whether this device has our sysctls.
    tuned: bool,
}

/// The sockets that make this process the daemon of its interfaces. Taking them changes nothing.
pub(crate) struct Claim {
    interfaces: Vec<Interface>,
    raw: Raw,
}

impl Claim {
    pub(crate) fn new(links: Vec<links::Link>) -> Result<Self> {
        let raw = setup::raw()?;
        let interfaces = links.into_iter().map(Interface::bind);
        let interfaces = interfaces.collect::<Result<_>>()?;
        Ok(Self { interfaces, raw })
    }
}

impl Interface {
    fn bind(link: links::Link) -> Result<Self> {
        Ok(Self {
            socket: setup::port(&link.name)?,
            wireless: false,
            tuned: false,
            link,
        })
    }
}

/// The kernel's side of the node.
// Fields drop in order. The ports go last, so no other daemon starts while we clean up.
pub(crate) struct Host {
    fib: Fib,
    tuning: Tuning,
    pub(crate) usage: Usage,
    pub(crate) tun: AsyncFd<File>,
    pub(crate) raw: Raw,
    pub(crate) rtnl: Rtnl,
    pub(crate) events: AsyncFd<Rtnl>,
    pub(crate) mesh: Mesh,
    pub(crate) settings: Settings,
    /// Every address of this host, on any interface.
    addresses: Vec<Ipv4Addr>,
    /// Why routing cannot work fully, for the log and for `aodvctl status`.
    pub(crate) problems: Vec<String>,
    pub(crate) interfaces: Vec<Interface>,
}

impl Host {
    pub(crate) fn new(
        claim: Claim,
        mesh: Mesh,
        settings: Settings,
        store: Rc<Store>,
    ) -> Result<Self> {
        let tun = setup::tun(&settings.tun)?;
        let names = claim.interfaces.iter().map(|i| i.link.name.clone());
        let usage = setup::usage(&Ruleset {
            table: settings.tun.clone(),
            interfaces: names.collect(),
            prefixes: mesh.prefixes.clone(),
            broadcasts: mesh.broadcasts.clone(),
            // An older use keeps no route alive.
            timeout_ms: u64::from(settings.params.active_route_timeout()) + 1000,
        })?;
        let events = events::subscribe().context("cannot listen to netlink")?;
        let mut host = Self {
            fib: Fib::new()?,
            rtnl: Rtnl::connect()?,
            events: sys::watch(events)?,
            tuning: Tuning::load(store),
            addresses: Vec::new(),
            problems: Vec::new(),
            interfaces: claim.interfaces,
            raw: claim.raw,
            usage,
            tun,
            mesh,
            settings,
        };
        host.converge()?;
        Ok(host)
    }

    pub(crate) fn is_own(&self, address: Ipv4Addr) -> bool {
        self.addresses.contains(&address)
    }

    /// The engine knows only the indices that it was given.
    pub(crate) fn interface(&self, iface: u8) -> &Interface {
        &self.interfaces[usize::from(iface)]
    }

    /// The netlink port that changes our routes.
    pub(crate) fn route_port(&self) -> u32 {
        self.fib.port()
    }

    pub(crate) fn neighbour(&self, link: Link) -> Neighbour {
        Neighbour {
            ifindex: self.interface(link.iface).link.index,
            address: link.addr,
        }
    }

    /// The link that an ARP entry stands for, if it is one of the mesh.
    pub(crate) fn link(&self, neighbour: Neighbour) -> Option<Link> {
        let mut interfaces = self.interfaces.iter();
        let iface = interfaces.position(|i| i.link.index == neighbour.ifindex)?;
        let link = Link::new(neighbour.address, u8::try_from(iface).ok()?);
        self.mesh.is_node(link.addr).then_some(link)
    }

    /// Whether the kernel already routes `dest` through `link`.
    pub(crate) fn routes(&self, dest: Ipv4Addr, link: Link) -> bool {
        self.fib.has(&self.kernel_route(dest, link))
    }

    pub(crate) fn apply(&mut self, change: &RouteChange) -> io::Result<()> {
        match change {
            RouteChange::Valid(route) => self.fib.set(self.kernel_route(route.dest, route.link())),
            other => self.fib.remove(other.dest().into(), HOST_METRIC),
        }
    }

    fn kernel_route(&self, dest: Ipv4Addr, link: Link) -> KernelRoute {
        KernelRoute {
            dest: dest.into(),
            gateway: (link.addr != dest).then_some(link.addr),
            ifindex: self.interface(link.iface).link.index,
            source: self.mesh.address,
            metric: HOST_METRIC,
        }
    }

    /// Sends a control message to a neighbour, or to all on one interface.
    pub(crate) fn send(&self, link: Link, ttl: u8, payload: &[u8]) -> io::Result<()> {
        let interface = self.interface(link.iface);
        let mut hop = self.hop(link);
        if hop.to.is_broadcast() && self.settings.broadcast == Broadcast::Subnet {
            hop.to = interface.link.broadcasts().next().unwrap_or(hop.to);
        }
        udp::send(interface.socket.get_ref(), hop, ttl, payload)
    }

    /// Hands a data packet to a neighbour.
    pub(crate) fn forward(&mut self, link: Link, packet: &[u8]) -> io::Result<()> {
        self.raw.send_via(self.hop(link), packet)
    }

    fn hop(&self, link: Link) -> Hop {
        Hop {
            ifindex: self.interface(link.iface).link.index,
            source: self.mesh.address,
            to: link.addr,
        }
    }
}
