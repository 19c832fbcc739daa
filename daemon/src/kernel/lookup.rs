//! Asks the kernel how it would route a packet, as `ip route get fibmatch` and `ip rule` do.

use std::io;
use std::net::Ipv4Addr;

use netlink_packet_route::route::{
    RouteAddress, RouteAttribute, RouteFlags, RouteMessage, RouteType,
};
use netlink_packet_route::rule::{RuleAction, RuleAttribute, RuleMessage};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage as Rtm};
use nix::errno::Errno;
use nix::libc::{RT_TABLE_DEFAULT, RT_TABLE_LOCAL, RT_TABLE_MAIN};

use super::routes::{self, KernelRoute, PROTOCOL};
use super::{errno, netlink::Rtnl, policy};

/// The priority and the table of each rule that the kernel starts with.
const STANDARD_RULES: [(u32, u8); 3] = [
    (0, RT_TABLE_LOCAL),
    (32_766, RT_TABLE_MAIN),
    (32_767, RT_TABLE_DEFAULT),
];

/// Where a packet comes from.
#[derive(Clone, Copy)]
pub(crate) enum Origin {
    /// A socket of this host, bound to this address or to 0.0.0.0.
    Local(Ipv4Addr),
    /// Another host, through an interface of this one.
    Relayed { source: Ipv4Addr, ifindex: u32 },
}

/// What the kernel would do with a packet.
pub(crate) enum Outcome {
    /// It takes a route with our protocol number.
    Ours,
    /// It takes another's route. A route with several next hops has no `ifindex`.
    Foreign { route: KernelRoute, table: u32 },
    /// It is for an address of this host.
    Local,
    /// A route or a rule of this type, as `ip` names it, discards it.
    Discarded(&'static str),
}

pub(crate) fn route(rtnl: &mut Rtnl, dest: Ipv4Addr, origin: Origin) -> io::Result<Outcome> {
    let (source, ifindex) = match origin {
        Origin::Local(source) => (source, None),
        Origin::Relayed { source, ifindex } => (source, Some(ifindex)),
    };
    let mut request = RouteMessage::default();
    let header = &mut request.header;
    header.address_family = AddressFamily::Inet;
    (
        header.destination_prefix_length,
        header.source_prefix_length,
    ) = (32, 32);
    header.flags = RouteFlags::FibMatch | RouteFlags::LookupTable;
    request.attributes = vec![
        RouteAttribute::Destination(RouteAddress::Inet(dest)),
        RouteAttribute::Source(RouteAddress::Inet(source)),
    ];
    request.attributes.extend(ifindex.map(RouteAttribute::Iif));
    match rtnl.request(Rtm::GetRoute(request), 0) {
        Ok(answers) => answers
            .iter()
            .find_map(outcome)
            .ok_or_else(|| io::ErrorKind::InvalidData.into()),
        Err(error) => match errno(&error) {
            Errno::EINVAL => Ok(Outcome::Discarded("blackhole")),
            Errno::EACCES => Ok(Outcome::Discarded("prohibit")),
            Errno::EHOSTUNREACH | Errno::ENETUNREACH => Ok(Outcome::Discarded("unreachable")),
            _ => Err(error),
        },
    }
}

fn outcome(answer: &Rtm) -> Option<Outcome> {
    let Rtm::NewRoute(message) = answer else {
        return None;
    };
    if message.header.protocol == PROTOCOL {
        return Some(Outcome::Ours);
    }
    if message.header.kind == RouteType::Local {
        return Some(Outcome::Local);
    }
    let route = routes::parse(message)?;
    let table = route.table;
    Some(Outcome::Foreign { route, table })
}

/// A policy rule.
pub(crate) struct Rule {
    pub(crate) priority: u32,
    /// The table that it selects, if that is its action.
    pub(crate) table: Option<u32>,
}

/// The rules that someone else has added. A kernel built without policy routing has none.
pub(crate) fn added_rules(rtnl: &mut Rtnl) -> Vec<Rule> {
    let mut request = RuleMessage::default();
    request.header.family = AddressFamily::Inet;
    let rules = rtnl.dump(Rtm::GetRule(request), |answer| match answer {
        Rtm::NewRule(message) if policy::is_ours(&message) => None,
        Rtm::NewRule(message) => Some(rule(&message)).filter(|rule| !is_standard(rule)),
        _ => None,
    });
    rules.unwrap_or_default()
}

fn rule(message: &RuleMessage) -> Rule {
    let (mut priority, mut table) = (0, message.header.table.into());
    for attribute in &message.attributes {
        match *attribute {
            RuleAttribute::Priority(number) => priority = number,
            RuleAttribute::Table(number) => table = number,
            _ => {}
        }
    }
    let table = (message.header.action == RuleAction::ToTable).then_some(table);
    Rule { priority, table }
}

fn is_standard(rule: &Rule) -> bool {
    STANDARD_RULES
        .iter()
        .any(|&(priority, table)| (rule.priority, rule.table) == (priority, Some(table.into())))
}
