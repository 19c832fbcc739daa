//! The routes of other programs, and of the kernel itself.

use std::io;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use netlink_packet_route::route::{
    RouteAttribute, RouteFlags, RouteHeader, RouteMessage, RouteNextHopFlags, RouteType,
};
use nix::libc::RT_TABLE_LOCAL;

use super::neighbors::Neighbor;
use super::netlink::Rtnl;
use super::routes::{self, PROTOCOL};

#[derive(Clone)]
pub(crate) struct ForeignRoute {
    pub(crate) dest: Ipv4Net,
    pub(crate) metric: u32,
    /// Empty for a route that discards.
    pub(crate) hops: Vec<NextHop>,
    gateway: Option<Ipv4Addr>,
    /// It is for addresses of this host.
    pub(crate) local: bool,
}

#[derive(Clone)]
pub(crate) struct NextHop {
    pub(crate) ifindex: u32,
    carrier: bool,
}

impl ForeignRoute {
    pub(crate) fn has_carrier(&self) -> bool {
        self.hops.iter().any(|hop| hop.carrier)
    }

    /// The interface on whose link its addresses are, if it has no router.
    pub(crate) fn link(&self) -> Option<u32> {
        match self.hops[..] {
            [NextHop { ifindex, .. }] if self.gateway.is_none() => Some(ifindex),
            _ => None,
        }
    }

    /// The router that it leads to, if there is just one.
    pub(crate) fn router(&self) -> Option<Neighbor> {
        let (address, ifindex) = (self.gateway?, self.hops.first()?.ifindex);
        Some(Neighbor { ifindex, address })
    }
}

/// The `wanted` ones of the main table, and of the host's own addresses.
pub(crate) fn read(
    rtnl: &mut Rtnl,
    wanted: impl Fn(Ipv4Net) -> bool,
) -> io::Result<Vec<ForeignRoute>> {
    routes::dump(rtnl, |message| {
        parse(message).filter(|route| wanted(route.dest))
    })
}

fn parse(message: &RouteMessage) -> Option<ForeignRoute> {
    let header = &message.header;
    let local = header.table == RT_TABLE_LOCAL && header.kind == RouteType::Local;
    if header.protocol == PROTOCOL || !local && header.table != RouteHeader::RT_TABLE_MAIN {
        return None;
    }
    let route = routes::parse(message)?;
    let mut hops = Vec::new();
    for attribute in &message.attributes {
        match attribute {
            _ if !local && header.kind != RouteType::Unicast => {}
            &RouteAttribute::Oif(ifindex) => {
                let carrier = !header
                    .flags
                    .intersects(RouteFlags::Linkdown | RouteFlags::Dead);
                hops.push(NextHop { ifindex, carrier });
            }
            RouteAttribute::MultiPath(paths) => hops.extend(paths.iter().map(|path| {
                NextHop {
                    ifindex: path.interface_index,
                    carrier: !path
                        .flags
                        .intersects(RouteNextHopFlags::Linkdown | RouteNextHopFlags::Dead),
                }
            })),
            _ => {}
        }
    }
    Some(ForeignRoute {
        dest: route.dest,
        metric: route.metric,
        gateway: route.gateway,
        hops,
        local,
    })
}
