//! Addresses of the mesh that this host already reaches by another interface. It goes on doing so.

use ipnet::Ipv4Net;

use super::Host;
use crate::kernel::foreign::ForeignRoute;
use crate::kernel::neighbors::Neighbor;
use crate::kernel::routes::{HOST_METRIC, MAIN_TABLE};
use crate::prefix::{OUTSIDE, overlap};

/// Overlaps that are listed as problems.
const MAX_NAMED: usize = 8;

#[derive(Default)]
pub(super) struct OtherNetworks {
    /// The main table's routes that bear on ours, the best first, and whether each leads to such a network.
    routes: Vec<(ForeignRoute, bool)>,
    pub(super) problems: Vec<String>,
}

impl OtherNetworks {
    /// Whether `net` is, without the daemon, reached by another interface.
    pub(super) fn keep(&self, net: Ipv4Net) -> bool {
        self.keeper(net).is_some()
    }

    pub(super) fn has_route(&self, net: Ipv4Net) -> bool {
        self.best(net).is_some()
    }

    pub(super) fn networks(&self) -> impl Iterator<Item = Ipv4Net> {
        let all = self.routes.iter().map(|(route, _)| route.dest);
        all.filter(|&net| self.keep(net))
    }

    fn keeper(&self, net: Ipv4Net) -> Option<&ForeignRoute> {
        let (route, other) = self.best(net)?;
        other.then_some(route)
    }

    fn best(&self, net: Ipv4Net) -> Option<&(ForeignRoute, bool)> {
        self.routes
            .iter()
            .find(|(route, _)| route.dest.contains(&net))
    }
}

impl Host {
    /// `routes` come the best first. One through a router that is wider than the mesh's prefix is
    /// like a default route: the prefix is meant as an exception to it.
    pub(super) fn find_other_networks(&mut self, routes: &[ForeignRoute]) {
        let judge = |route: &ForeignRoute| {
            let mut spans = self.mesh.spans().iter();
            let specific = self.mesh.holds(route.dest)
                || route.link().is_some()
                    && route.dest.prefix_len() > 1
                    && spans.any(|&span| overlap(span, route.dest));
            let reached = route.dest != OUTSIDE && self.leaves_mesh(route) && route.has_carrier();
            (route.clone(), specific && reached)
        };
        let routes = routes.iter().filter(|route| !route.local);
        let mut others = OtherNetworks {
            routes: routes.map(judge).collect(),
            problems: Vec::new(),
        };
        let announced = |net: &Ipv4Net| {
            let mut announced = self.settings.announce.iter();
            announced.any(|own| *own != OUTSIDE && own.contains(net))
        };
        for net in self.mesh.catch_all().iter().filter(|net| !announced(net)) {
            let problem = others.keeper(*net).map(|route| {
                format!(
                    "this host reaches {} by {}, so it cannot seek the nodes of the mesh that have \
                     such addresses; give the mesh a range of its own",
                    route.dest,
                    interface(route)
                )
            });
            others.problems.extend(problem);
        }
        others.problems.dedup();
        others.problems.truncate(MAX_NAMED);
        self.others = others;
    }

    /// Why a learnt route to `dest` would take addresses from the link of another interface.
    pub(super) fn would_cut_off(&mut self, dest: Ipv4Net) -> Option<String> {
        let route = self.others.keeper(dest)?;
        let ifindex = route.link()?;
        let loses = self.settings.route_table == MAIN_TABLE
            && route.dest == dest
            && route.metric < HOST_METRIC;
        // One address is taken to be free unless ARP knows it there.
        let address = dest.addr();
        let mut in_use = || Neighbor { ifindex, address }.mac(&mut self.rtnl).is_some();
        (!loses && (dest.prefix_len() < 32 || in_use()))
            .then(|| format!("that address is in use on {}", interface(route)))
    }
}

fn interface(route: &ForeignRoute) -> String {
    let name = route
        .hops
        .first()
        .map(|hop| nix::net::if_::if_indextoname(hop.ifindex));
    let name = name.and_then(Result::ok);
    name.map_or("another interface".into(), |name| {
        name.to_string_lossy().escape_debug().to_string()
    })
}
