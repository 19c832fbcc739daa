//! The kernel's notifications of changes to devices, addresses, routes, rules and neighbours.

use std::io;

use ipnet::Ipv4Net;
use netlink_packet_core::{NetlinkMessage, NetlinkPayload};
use netlink_packet_route::RouteNetlinkMessage as Rtm;
use nix::errno::Errno;
use nix::libc::{
    RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV4_NETCONF, RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV4_RULE, RTNLGRP_LINK,
    RTNLGRP_NEIGH, RTNLGRP_TC,
};

use super::neighbors::{self, Neighbor, Nud};
use super::{errno, netlink::Rtnl, redirect::Target, routes};

/// A notification that matters to the daemon.
#[derive(Debug)]
pub(crate) enum Event {
    /// An ARP entry changed state; `Nud::None` if it was removed.
    Neighbor(Neighbor, Nud),
    /// An interval has passed, and the kernel still waits for this neighbour's ARP reply.
    Unanswered(Neighbor, Nud),
    /// Links, addresses, sysctls, policy rules, filters or our routes may differ from what we last saw.
    HostChanged,
    /// Another program's route to this destination, in any table, came, went or changed.
    ForeignRoute(Ipv4Net),
}

pub(crate) const LINKS: [u32; 2] = [RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR];
pub(crate) const ALL: [u32; 7] = [
    RTNLGRP_TC,
    RTNLGRP_IPV4_NETCONF,
    RTNLGRP_LINK,
    RTNLGRP_IPV4_IFADDR,
    RTNLGRP_IPV4_ROUTE,
    RTNLGRP_IPV4_RULE,
    RTNLGRP_NEIGH,
];

pub(crate) fn subscribe(groups: &[u32]) -> io::Result<Rtnl> {
    let socket = Rtnl::connect()?;
    for &group in groups {
        socket.subscribe(group)?;
    }
    Ok(socket)
}

/// Reads one datagram of notifications, without the echoes of the route
/// changes that `own_port` made.
pub(crate) fn read(socket: &mut Rtnl, own_port: u32) -> io::Result<Vec<Event>> {
    match socket.receive() {
        // netlink-packet-route cannot parse the notification of a sysctl such as `forwarding`.
        Ok(batch) if batch.is_empty() => Ok(vec![Event::HostChanged]),
        Ok(batch) => Ok(batch
            .into_iter()
            .filter_map(|message| event(message, own_port))
            .collect()),
        // Notifications were lost, so anything may have changed.
        Err(e) if errno(&e) == Errno::ENOBUFS => Ok(vec![Event::HostChanged]),
        Err(e) => Err(e),
    }
}

fn event(message: NetlinkMessage<Rtm>, own_port: u32) -> Option<Event> {
    let cause = message.header.port_number;
    let NetlinkPayload::InnerMessage(inner) = message.payload else {
        return None;
    };
    let redirects = |entry: &_| {
        let dummies = Target::ALL.map(Target::next_hop);
        neighbors::parse(entry).is_some_and(|(entry, _)| dummies.contains(&entry.address))
    };
    match inner {
        Rtm::NewNeighbour(ref entry) | Rtm::DelNeighbour(ref entry) if redirects(entry) => {
            Some(Event::HostChanged)
        }
        Rtm::DelQueueDiscipline(_) | Rtm::DelTrafficFilter(_) if cause != own_port => {
            Some(Event::HostChanged)
        }
        Rtm::NewNeighbour(entry) => match neighbors::parse(&entry)? {
            // `ip neigh flush` passes entries through the failed state.
            (neighbor, Nud::Failed) if cause != 0 => Some(Event::Neighbor(neighbor, Nud::None)),
            (neighbor, state) => Some(Event::Neighbor(neighbor, state)),
        },
        Rtm::GetNeighbour(entry) => {
            neighbors::parse(&entry).map(|(neighbor, state)| Event::Unanswered(neighbor, state))
        }
        Rtm::DelNeighbour(entry) => Some(Event::Neighbor(neighbors::parse(&entry)?.0, Nud::None)),
        Rtm::NewRoute(route) | Rtm::DelRoute(route) if cause != own_port => {
            if routes::concerns_us(&route) {
                return Some(Event::HostChanged);
            }
            routes::parse(&route).map(|route| Event::ForeignRoute(route.dest))
        }
        Rtm::NewRule(_) | Rtm::DelRule(_) => Some(Event::HostChanged),
        Rtm::NewLink(_) | Rtm::DelLink(_) | Rtm::NewAddress(_) | Rtm::DelAddress(_) => {
            Some(Event::HostChanged)
        }
        _ => None,
    }
}
