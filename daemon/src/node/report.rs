//! Answers to aodvctl.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use aodv_trace::{Link, RouteChange};

use super::Node;
use crate::clock::MS;
use crate::control::api;

impl Node {
    /// Fills in what only a running node knows.
    pub(crate) fn describe(&self, status: &mut api::Status) {
        let (engine, now) = (&self.engine, self.clock.now());
        let valid = |entry: &RouteChange| matches!(entry, RouteChange::Valid(_));
        let interfaces = self.host.interfaces.iter().map(|i| api::Interface {
            name: i.device.name.clone(),
            up: i.device.up,
            mtu: i.device.mtu,
            wireless: i.wireless,
        });
        status.quiet_for_ms = engine.quiet_until().saturating_sub(now).div_ceil(MS);
        status.state = if status.quiet_for_ms > 0 {
            "quiet"
        } else {
            "routing"
        }
        .into();
        status.address = Some(self.address());
        status.prefixes.clone_from(&self.host.mesh.prefixes);
        status.interfaces = interfaces.collect();
        status.boot = self.state.boot();
        (status.seq, status.rreq_id) = (Some(engine.seq()), Some(engine.rreq_id()));
        status.valid_routes = engine.routes().filter(valid).count();
        status.invalid_routes = engine.routes().count() - status.valid_routes;
        status.discoveries = engine.discoveries().count();
        status.queued_discoveries = engine.queued_discoveries();
        status.absent_destinations = engine.absent_destinations(now);
        status.held_packets = self.held.len() + self.way_out.waiting.len();
        status.gateway = self.gateway();
        status.steps = self.steps.taken;
        status
            .link_costs
            .extend(self.links.measured().map(|link| api::LinkCost {
                address: link.addr,
                interface: self.host.interface(link.iface).device.name.clone(),
                cost_us: engine.link_cost(link),
            }));
        status.params = engine.params().entries();
        let backlog = super::backlog::problem(engine, now);
        let problems = backlog.into_iter().chain(self.missing_gateway());
        status.problems.extend(problems.map(|it| it.to_string()));
        status.problems.extend(self.reception.silence_hint());
    }

    pub(crate) fn routes(&self) -> api::Routes {
        let routes = self.engine.routes().filter_map(|entry| self.route(entry));
        api::Routes {
            routes: routes.collect(),
        }
    }

    pub(super) fn route_to(&self, dest: Option<Ipv4Addr>) -> Option<api::Route> {
        self.route(
            self.engine
                .routes()
                .find(|entry| Some(entry.dest()) == dest)?,
        )
    }

    fn route(&self, entry: RouteChange) -> Option<api::Route> {
        let (state, route) = match entry {
            RouteChange::Valid(route) => ("valid", route),
            RouteChange::Invalid(route) => ("invalid", route),
            RouteChange::Deleted { .. } => return None,
            _ => {
                self.counters.unhandled(&entry);
                return None;
            }
        };
        Some(api::Route {
            dest: route.dest,
            prefix_size: route.prefix_size,
            state: state.into(),
            next_hop: route.next_hop,
            interface: self.host.interface(route.iface).device.name.clone(),
            hop_count: route.hop_count,
            dest_seq: route.dest_seq,
            expires_in_ms: route.expires_us.saturating_sub(self.clock.now()) / MS,
            cost_us: self
                .engine
                .route_cost(route.dest)
                .filter(|_| self.engine.params().least_airtime()),
            precursors: route.precursors.iter().map(|link| link.addr).collect(),
        })
    }

    /// Every link that is a valid route's next hop, carries a mark, or has a measured cost.
    pub(crate) fn neighbors(&mut self) -> api::Neighbors {
        self.neighbors_and(None)
    }

    /// The same, with the links that a survey has found `in_range`.
    pub(super) fn neighbors_and(&mut self, in_range: Option<&BTreeSet<Link>>) -> api::Neighbors {
        let mut links = BTreeMap::<Link, (usize, Vec<_>)>::new();
        for entry in self.engine.routes() {
            if let RouteChange::Valid(route) = entry {
                links.entry(route.link()).or_default().0 += 1;
            }
        }
        for (link, mark, _) in self.engine.marks() {
            links.entry(link).or_default().1.push(mark);
        }
        let measured: BTreeSet<_> = self.links.measured().collect();
        for &link in measured.iter().chain(in_range.into_iter().flatten()) {
            links.entry(link).or_default();
        }
        let has_costs = self.engine.params().least_airtime();
        let neighbors = links.into_iter().map(|(link, (routes, marks))| {
            let (arp, _) = self.host.neighbor(link).state(&mut self.host.rtnl);
            api::Neighbor {
                address: link.addr,
                interface: self.host.interface(link.iface).device.name.clone(),
                arp: arp.to_string(),
                routes,
                marks,
                cost_us: has_costs.then(|| self.engine.link_cost(link)),
                measured: measured.contains(&link),
                in_range: in_range.map(|found| found.contains(&link)),
            }
        });
        let neighbors = neighbors.collect();
        api::Neighbors { neighbors }
    }
}
