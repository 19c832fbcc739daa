//! The kernel's notifications of changes to devices, addresses, routes, rules and neighbours.

use std::io;

use ipnet::Ipv4Net;
use netlink_packet_core::{NetlinkMessage, NetlinkPayload};
use netlink_packet_route::RouteNetlinkMessage as Rtm;
use nix::errno::Errno;
use nix::libc::{
    RTM_DELQDISC, RTM_DELTFILTER, RTM_GETACTION, RTM_NEWQDISC, RTNLGRP_IPV4_IFADDR,
    RTNLGRP_IPV4_NETCONF, RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV4_RULE, RTNLGRP_LINK, RTNLGRP_NEIGH,
    RTNLGRP_TC,
};

use super::neighbors::{self, Neighbor, Nud};
use super::netlink::{Answer, Rtnl};
use super::{errno, redirect::Target, routes, unparsed::Unparsed};

const RTM_NEWCHAIN: u16 = 100;
const RTM_DELCHAIN: u16 = 101;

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
        Ok(batch) => Ok(batch
            .into_iter()
            .filter_map(|message| event(message, own_port))
            .collect()),
        // Notifications were lost, so anything may have changed.
        Err(e) if errno(&e) == Errno::ENOBUFS => Ok(vec![Event::HostChanged]),
        Err(e) => Err(e),
    }
}

fn event(message: NetlinkMessage<Unparsed>, own_port: u32) -> Option<Event> {
    let cause = message.header.port_number;
    let NetlinkPayload::InnerMessage(inner) = message.payload else {
        return None;
    };
    match inner.kind {
        RTM_DELQDISC | RTM_DELTFILTER if cause != own_port => return Some(Event::HostChanged),
        RTM_NEWQDISC..=RTM_GETACTION | RTM_NEWCHAIN | RTM_DELCHAIN => return None,
        _ => {}
    }
    let Some(inner) = Rtm::parse(inner) else {
        // Of a link, an address, a deleted rule, or a sysctl such as `forwarding`.
        return Some(Event::HostChanged);
    };
    let redirects = |entry: &_| {
        let dummies = Target::ALL.map(Target::next_hop);
        neighbors::parse(entry).is_some_and(|(entry, _)| dummies.contains(&entry.address))
    };
    match inner {
        Rtm::NewNeighbour(ref entry) | Rtm::DelNeighbour(ref entry) if redirects(entry) => {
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
        Rtm::NewRule(_) => Some(Event::HostChanged),
        _ => None,
    }
}
