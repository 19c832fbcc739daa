//! The networks that this host reaches without the mesh: those it announces, its default route, and
//! its further addresses.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use anyhow::{Context, Result};
use ipnet::Ipv4Net;

use super::Host;
use crate::kernel::foreign::{self, ForeignRoute};
use crate::kernel::neighbors::{Neighbor, Nud};
use crate::kernel::routes::{DEFAULT_METRIC, TUN_METRIC};
use crate::prefix::{FOR_NEIGHBORS, OUTSIDE, overlap};

/// The engine's limit.
const MAX_ATTACHED: usize = 256;

#[derive(Default)]
pub(crate) struct Outside {
    /// Each network to which the kernel has a route of its own, and whether we offer it.
    pub(crate) attached: BTreeMap<Ipv4Net, bool>,
    pub(super) problems: Vec<String>,
    /// The interfaces behind which the announced networks lie.
    pub(super) exits: Vec<u32>,
    /// A gateway's router, and whether it has stopped answering ARP.
    router: Option<(Neighbor, bool)>,
}

impl Outside {
    /// Returns whether this changes what we can offer.
    pub(crate) fn neighbor_changed(&mut self, neighbor: Neighbor, state: Nud) -> bool {
        let Some((_, silent)) = self
            .router
            .as_mut()
            .filter(|(router, _)| *router == neighbor)
        else {
            return false;
        };
        let now_silent = match state {
            Nud::Failed => true,
            Nud::Reachable | Nud::Stale | Nud::Permanent => false,
            _ => *silent,
        };
        std::mem::replace(silent, now_silent) != now_silent
    }

    pub(crate) fn silent_router(&self) -> Option<Neighbor> {
        self.router
            .and_then(|(router, silent)| silent.then_some(router))
    }
}

impl Host {
    /// Whether another program's route to `dest` bears on what we announce or take.
    pub(crate) fn watches(&self, dest: Ipv4Net) -> bool {
        self.mesh.spans().iter().any(|&span| overlap(span, dest))
            || self.settings.use_gateway && FOR_NEIGHBORS.iter().any(|net| dest.contains(net))
    }

    pub(super) fn look_outside(&mut self) -> Result<()> {
        let rtnl = &mut crate::kernel::netlink::Rtnl::connect()?;
        let watched = foreign::read(rtnl, |dest| self.watches(dest));
        let mut routes = watched.context("cannot list the routes")?;
        routes.sort_by_key(|route| (Reverse(route.dest.prefix_len()), route.metric));
        self.find_other_networks(&routes);
        let (mut outside, mut into_tun) = (Outside::default(), self.mesh.catch_all());
        into_tun.retain(|&net| !self.others.keep(net));
        for &net in self.settings.announce.iter().filter(|&&net| net != OUTSIDE) {
            let best = routes.iter().find(|route| route.dest.contains(&net));
            let best = best.filter(|route| !shadowed(route, net, &into_tun));
            self.judge_subnet(&mut outside, net, best);
        }
        let default = routes.iter().find(|route| route.dest == OUTSIDE);
        let wins =
            |route: &&ForeignRoute| self.settings.use_gateway && route.metric < DEFAULT_METRIC;
        self.judge_default(&mut outside, default.filter(wins));
        self.offer_addresses(&mut outside);
        self.outside = outside;
        Ok(())
    }

    /// Each further address in the mesh is a network of one host.
    fn offer_addresses(&self, outside: &mut Outside) {
        for &address in &self.addresses {
            let mut announced = self.settings.announce.iter();
            if address == self.mesh.address
                || !self.mesh.is_node(address)
                || announced.any(|net| *net != OUTSIDE && net.contains(&address))
            {
                continue;
            }
            if outside.attached.len() >= MAX_ATTACHED {
                return outside.problems.push(format!(
                    "{address} and later addresses cannot be found: a node offers at most \
                     {MAX_ATTACHED} further addresses and networks; --announce their subnet"
                ));
            }
            outside.attached.insert(address.into(), true);
        }
    }

    fn judge_subnet(&self, outside: &mut Outside, net: Ipv4Net, route: Option<&ForeignRoute>) {
        if let Some(why) = self.mesh.announce_conflict(net) {
            return outside.problems.push(why);
        }
        let Some(route) = route.filter(|route| self.leaves_mesh(route)) else {
            let why = format!("{net} is not offered: this host has no route to it off the mesh");
            return outside.problems.push(why);
        };
        outside.attached.insert(net, route.has_carrier());
        outside
            .exits
            .extend(route.hops.iter().map(|hop| hop.ifindex));
        if !route.has_carrier() {
            outside.problems.push(format!(
                "{net} is not offered: its interface has no carrier"
            ));
        }
    }

    /// A default route of the host's own beats ours even if it leads nowhere,
    /// so the node must then not relay for others that seek a gateway.
    fn judge_default(&mut self, outside: &mut Outside, route: Option<&ForeignRoute>) {
        let announced = self.settings.is_gateway();
        if let Some(route) = route.filter(|route| announced && self.leaves_mesh(route)) {
            let silent = self.outside.silent_router();
            outside.router = route
                .router()
                .map(|router| (router, silent == Some(router)));
            outside
                .exits
                .extend(route.hops.iter().map(|hop| hop.ifindex));
        }
        let fault = match route {
            None => Some("this host has no default route"),
            Some(route) if !self.leaves_mesh(route) => {
                Some("this host's own default route does not lead off the mesh")
            }
            Some(route) if !route.has_carrier() => Some("the uplink has no carrier"),
            Some(_) => outside
                .silent_router()
                .map(|_| "the uplink's router does not answer ARP"),
        };
        let fit = route.filter(|_| announced && fault.is_none());
        let exits = fit.map(|route| Vec::from_iter(route.hops.iter().map(|hop| hop.ifindex)));
        let addresses = &self.settings.gateways.uplink_test;
        self.uplink.aim(addresses, exits.as_deref());
        if route.is_some() {
            outside.attached.insert(OUTSIDE, self.uplink.passes());
        }
        let fault = fault.map(String::from).or(self.uplink.fault());
        outside.problems.extend(match fault {
            Some(fault) if announced => Some(format!("the way out is not offered: {fault}")),
            Some(fault) if route.is_some() => Some(format!(
                "no gateway is used: {fault}, but a default route of the host's own always wins"
            )),
            _ => None,
        });
    }

    pub(super) fn leaves_mesh(&self, route: &ForeignRoute) -> bool {
        let on_mesh = |ifindex| {
            ifindex == self.tun_index || self.interfaces.iter().any(|i| i.device.index == ifindex)
        };
        !route.hops.is_empty() && !route.hops.iter().any(|hop| on_mesh(hop.ifindex))
    }
}

/// Whether packets for `net` would enter the TUN by a wider route, rather than take `route`.
fn shadowed(route: &ForeignRoute, net: Ipv4Net, into_tun: &[Ipv4Net]) -> bool {
    let rank = |dest: Ipv4Net, metric| (dest.prefix_len(), Reverse(metric));
    let mut wider = into_tun
        .iter()
        .filter(|&&tun| tun != net && tun.contains(&net));
    route.dest == OUTSIDE
        || wider.any(|&tun| rank(tun, TUN_METRIC) > rank(route.dest, route.metric))
}
