//! Answers to aodvctl.

use std::collections::BTreeMap;

use aodv_trace::{Link, RouteChange};

use super::Node;
use crate::clock::MS;
use crate::control::api::{self, Reply, Request};

impl Node {
    pub(crate) fn report(&mut self, request: Request) -> Reply {
        match request {
            Request::Status => Reply::Status(Box::new(self.status())),
            Request::Routes => Reply::Routes(self.routes()),
            Request::Neighbors => Reply::Neighbors(self.neighbors()),
        }
    }

    fn status(&self) -> api::Status {
        let (engine, now) = (&self.engine, self.clock.now());
        let valid = |entry: &RouteChange| matches!(entry, RouteChange::Valid(_));
        let valid_routes = engine.routes().filter(valid).count();
        let interfaces = self.host.interfaces.iter().map(|i| api::Interface {
            name: i.link.name.clone(),
            up: i.link.up,
            mtu: i.link.mtu,
            wireless: i.wireless,
        });
        api::Status {
            version: env!("CARGO_PKG_VERSION").into(),
            address: self.host.mesh.address,
            prefixes: self.host.mesh.prefixes.clone(),
            interfaces: interfaces.collect(),
            tun: self.host.settings.tun.clone(),
            boot: self.boot,
            uptime_ms: now / MS,
            quiet_for_ms: engine.quiet_until().saturating_sub(now).div_ceil(MS),
            seq: engine.seq(),
            rreq_id: engine.rreq_id(),
            valid_routes,
            invalid_routes: engine.routes().count() - valid_routes,
            discoveries: engine.discoveries().count(),
            held_packets: self.held.len(),
            steps: self.steps,
            problems: self.host.problems.clone(),
            counters: self.counters.counts().clone(),
            params: engine.params().entries(),
        }
    }

    fn routes(&self) -> api::Routes {
        let now = self.clock.now();
        let routes = self.engine.routes().filter_map(|entry| {
            let (state, route) = match entry {
                RouteChange::Valid(route) => ("valid", route),
                RouteChange::Invalid(route) => ("invalid", route),
                _ => return None,
            };
            Some(api::Route {
                dest: route.dest,
                state: state.into(),
                next_hop: route.next_hop,
                interface: self.host.interface(route.iface).link.name.clone(),
                hop_count: route.hop_count,
                dest_seq: route.dest_seq,
                expires_in_ms: route.expires_us.saturating_sub(now) / MS,
                precursors: route.precursors.iter().map(|link| link.addr).collect(),
            })
        });
        let routes = routes.collect();
        api::Routes { routes }
    }

    /// Every link that is a valid route's next hop, or carries a mark.
    fn neighbors(&mut self) -> api::Neighbors {
        let mut links = BTreeMap::<Link, (usize, Vec<_>)>::new();
        for entry in self.engine.routes() {
            if let RouteChange::Valid(route) = entry {
                links.entry(route.link()).or_default().0 += 1;
            }
        }
        for (link, mark, _) in self.engine.marks() {
            links.entry(link).or_default().1.push(mark);
        }
        let neighbors = links.into_iter().map(|(link, (routes, marks))| {
            let (arp, _) = self.host.neighbour(link).state(&mut self.host.rtnl);
            api::Neighbor {
                address: link.addr,
                interface: self.host.interface(link.iface).link.name.clone(),
                arp: arp.to_string(),
                routes,
                marks,
            }
        });
        let neighbors = neighbors.collect();
        api::Neighbors { neighbors }
    }
}
