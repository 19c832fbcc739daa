//! The routes that bring us the packets for which no route is known.
//!
//! They lead into the TUN. But NAT is fixed at a connection's first packet, by the interface that this
//! leaves through. So on a host with NAT they lead out of a mesh interface, as the real route will,
//! and a [`Redirect`] there hands the packets to the TUN once the firewall is done with them.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;

use super::Host;
use crate::kernel::devices::Device;
use crate::kernel::netlink::Rtnl;
use crate::kernel::redirect::{Redirect, Target};
use crate::kernel::routes::{DEFAULT_METRIC, FALLBACK_METRIC, KernelRoute, MAIN_TABLE, TUN_METRIC};
use crate::prefix::{FOR_NEIGHBORS, OUTSIDE, overlap};

/// Destinations whose last interface is remembered.
const MAX_REMEMBERED: usize = 1024;

/// Dropping it removes the redirects.
#[derive(Default)]
pub(super) struct Redirects {
    /// The index of each one's target, or 0 while it has no filter.
    installed: BTreeMap<Redirect, u32>,
    /// The interfaces whose qdisc we have added.
    own_qdiscs: BTreeSet<u32>,
    /// The interface of each destination's last route, unless that is the first. The kernel ends a
    /// masqueraded connection when a packet of it leaves by another interface.
    last_used: VecDeque<(Ipv4Net, u8)>,
    /// A connection from another network has had to do without one.
    missed: bool,
    pub(super) problems: Vec<String>,
}

impl Redirects {
    /// `index` is that of the target's device.
    pub(super) fn keep(
        &mut self,
        rtnl: &mut Rtnl,
        device: &Device,
        target: Target,
        index: u32,
    ) -> io::Result<()> {
        if device.mac.len() != 6 {
            return Err(io::Error::other("it is not like Ethernet"));
        }
        let redirect = Redirect(device.index, target);
        let installed = self.installed.entry(redirect).or_default();
        if *installed != index || !redirect.has_filter(rtnl)? {
            if redirect.add_qdisc(rtnl)? {
                self.own_qdiscs.insert(device.index);
            }
            redirect.add_filter(rtnl, index)?;
            *installed = index;
        }
        redirect.keep_neighbor(rtnl)
    }

    fn retain(&mut self, rtnl: &mut Rtnl, wanted: impl Fn(Redirect) -> bool) {
        for (redirect, _) in self
            .installed
            .extract_if(.., |&redirect, _| !wanted(redirect))
        {
            redirect.remove(rtnl, self.own_qdiscs.contains(&redirect.0));
        }
        let in_use = |ifindex: &u32| self.installed.keys().any(|other| other.0 == *ifindex);
        self.own_qdiscs.retain(in_use);
    }
}

impl Drop for Redirects {
    fn drop(&mut self) {
        if let Ok(mut rtnl) = Rtnl::connect() {
            self.retain(&mut rtnl, |_| false);
        }
    }
}

impl Host {
    /// Returns the indexes of the interfaces that now redirect.
    pub(super) fn add_redirects(&mut self) -> Vec<u32> {
        self.redirects.problems.clear();
        let mut working = Vec::new();
        let devices = self.interfaces.iter().map(|interface| &interface.device);
        for device in devices.filter(|device| self.firewall.nat && device.enabled) {
            let rtnl = self.fib.rtnl();
            let kept = self
                .redirects
                .keep(rtnl, device, Target::Tun, self.tun_index);
            match kept {
                Ok(()) => working.push(device.index),
                // With no NAT onto the mesh, nothing is amiss.
                Err(error) if self.redirects.missed => self.redirects.problems.push(format!(
                    "connections with NAT onto {} may stall when their route has expired, since it \
                     takes no tc filter: {error}; that needs sch_ingress, cls_u32 and act_mirred",
                    device.name
                )),
                Err(_) => {}
            }
        }
        working
    }

    /// Call when the firewall has seen a connection from another network lead into the TUN.
    pub(crate) fn miss_redirect(&mut self) {
        self.stale |= !std::mem::replace(&mut self.redirects.missed, true);
    }

    /// Call once no route leads to the others.
    pub(super) fn retain_redirects(&mut self, target: Target, ifindexes: &[u32]) {
        let wanted = |Redirect(ifindex, other)| other != target || ifindexes.contains(&ifindex);
        self.redirects.retain(self.fib.rtnl(), wanted);
    }

    pub(super) fn remember_interface(&mut self, dest: Ipv4Net, iface: u8) {
        let last_used = &mut self.redirects.last_used;
        if !self.firewall.nat || last_used.contains(&(dest, iface)) {
            return;
        }
        let before = last_used.len();
        last_used.retain(|&(net, _)| {
            net != dest && ([net, dest].contains(&OUTSIDE) || !overlap(net, dest))
        });
        self.stale |= iface != 0 || last_used.len() != before;
        if iface != 0 {
            last_used.truncate(MAX_REMEMBERED - 1);
            last_used.push_front((dest, iface));
        }
    }

    /// The mesh interface by which the firewall sees a packet for `dest` leave while it has no route.
    pub(crate) fn apparent_interface(&self, dest: Ipv4Addr) -> Option<u8> {
        self.iface(self.fib.catch_all_for(dest)?.ifindex)
    }

    /// All of our routes that stand for no entry. Of two with one destination and metric, the later counts.
    pub(super) fn catch_all_routes(&self, redirecting: &[u32]) -> Vec<KernelRoute> {
        let (mesh, table) = (&self.mesh, self.settings.route_table);
        let route = |dest, ifindex, source, metric| KernelRoute {
            dest,
            gateway: None,
            ifindex,
            source,
            metric,
            table,
        };
        let catch = |dest, ifindex: Option<u32>| KernelRoute {
            gateway: ifindex.map(|_| Target::Tun.next_hop()),
            metric: if dest == OUTSIDE {
                DEFAULT_METRIC + 1
            } else {
                TUN_METRIC
            },
            ..route(dest, ifindex.unwrap_or(self.tun_index), mesh.address, 0)
        };
        let mut nets = mesh.catch_all();
        nets.extend(mesh.use_gateway.then_some(OUTSIDE));
        let first = redirecting.first().copied();
        let mut routes: Vec<_> = nets.iter().map(|&net| catch(net, first)).collect();
        for &(net, iface) in &self.redirects.last_used {
            let ifindex = self.interface(iface).device.index;
            routes.extend(
                redirecting
                    .contains(&ifindex)
                    .then(|| catch(net, Some(ifindex))),
            );
        }
        // The kernel deletes a route with its source address. These have none, so they keep
        // packets for the mesh off the default route when the node's address goes.
        let none = Ipv4Addr::UNSPECIFIED;
        let spans = mesh.spans().iter();
        routes.extend(spans.map(|&net| route(net, self.tun_index, none, FALLBACK_METRIC)));
        routes.retain(|route| {
            route.dest == OUTSIDE
                || !self.outside.attached.contains_key(&route.dest) && !self.others.keep(route.dest)
        });
        // What is for neighbours needs no gateway, and must not wait for one.
        let up = self.interfaces.iter().find(|interface| interface.device.up);
        for net in FOR_NEIGHBORS {
            let caught = mesh.holds(net) || mesh.use_gateway && !self.others.has_route(net);
            let out = up
                .filter(|_| caught)
                .map(|interface| interface.device.index);
            routes.extend(out.map(|out| route(net, out, mesh.address, DEFAULT_METRIC + 1)));
        }
        // In another table, ours would beat even the longer routes of the main one.
        let others = self.others.networks().filter(|_| table != MAIN_TABLE);
        routes.extend(others.map(|net| route(net, 0, none, TUN_METRIC)));
        routes
    }
}
