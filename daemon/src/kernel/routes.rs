//! Our routes in the kernel.

use std::io;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use netlink_packet_core::{NLM_F_CREATE, NLM_F_EXCL, NLM_F_REPLACE};
use netlink_packet_route::route::{
    RouteAddress, RouteAttribute, RouteFlags, RouteHeader, RouteMessage, RouteMetric,
    RouteProtocol, RouteScope, RouteType,
};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage as Rtm};
use nix::errno::Errno;

use super::{errno, netlink::Rtnl};

/// Marks a route as ours: `ip route show proto 54`.
pub(super) const PROTOCOL: RouteProtocol = RouteProtocol::Other(54);

pub(crate) const MAIN_TABLE: u32 = RouteHeader::RT_TABLE_MAIN as u32;

/// The kernel replaces a route by destination and metric, whoever added it.
/// A metric of our own keeps ours apart, and lets static routes win.
pub(crate) const HOST_METRIC: u32 = 654;

/// The metric of routes into the TUN, which can be as specific as a host route.
pub(crate) const TUN_METRIC: u32 = 655;

/// The metric of the routes into the TUN that stay when the node's address goes.
pub(crate) const FALLBACK_METRIC: u32 = 656;

/// The metric of the route to a gateway: behind any default route of the host's own.
/// The default route into the TUN has this metric plus one.
pub(crate) const DEFAULT_METRIC: u32 = 4_000_000_654;

/// One route of ours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct KernelRoute {
    pub(crate) dest: Ipv4Net,
    /// `None` when the destination is on the link.
    pub(crate) gateway: Option<Ipv4Addr>,
    /// 0 for a `throw` route, which sends the lookup on to the next table.
    pub(crate) ifindex: u32,
    pub(crate) source: Ipv4Addr,
    pub(crate) metric: u32,
    pub(crate) table: u32,
}

impl KernelRoute {
    pub(crate) fn throw(dest: Ipv4Net, table: u32) -> Self {
        Self {
            dest,
            gateway: None,
            ifindex: 0,
            source: Ipv4Addr::UNSPECIFIED,
            metric: 0,
            table,
        }
    }

    /// Whether it stands for an entry of the engine's table.
    pub(crate) fn is_learnt(&self) -> bool {
        matches!(self.metric, HOST_METRIC | DEFAULT_METRIC)
    }

    /// Adds the route; fails if another holds its destination and metric.
    pub(crate) fn add(&self, rtnl: &mut Rtnl) -> io::Result<()> {
        let message = Rtm::NewRoute(self.message());
        rtnl.request(message, NLM_F_CREATE | NLM_F_EXCL).map(drop)
    }

    /// Takes the place of our route to the same destination, atomically.
    pub(crate) fn replace(&self, rtnl: &mut Rtnl) -> io::Result<()> {
        let message = Rtm::NewRoute(self.message());
        rtnl.request(message, NLM_F_CREATE | NLM_F_REPLACE)
            .map(drop)
    }

    /// The same, for packets of at most this size.
    pub(crate) fn replace_with_mtu(&self, rtnl: &mut Rtnl, mtu: u32) -> io::Result<()> {
        let mut message = self.message();
        let metrics = RouteAttribute::Metrics(vec![RouteMetric::Mtu(mtu)]);
        message.attributes.push(metrics);
        rtnl.request(Rtm::NewRoute(message), NLM_F_CREATE | NLM_F_REPLACE)
            .map(drop)
    }

    /// Deletes exactly this route. One that is already gone is no error.
    pub(crate) fn delete(&self, rtnl: &mut Rtnl) -> io::Result<()> {
        match rtnl.request(Rtm::DelRoute(self.message()), 0) {
            Err(e) if !matches!(errno(&e), Errno::ESRCH | Errno::ENODEV) => Err(e),
            _ => Ok(()),
        }
    }

    fn message(&self) -> RouteMessage {
        let mut message = RouteMessage::default();
        message.header = RouteHeader {
            address_family: AddressFamily::Inet,
            destination_prefix_length: self.dest.prefix_len(),
            protocol: PROTOCOL,
            scope: RouteScope::Link,
            kind: RouteType::Unicast,
            ..RouteHeader::default()
        };
        message.attributes = vec![
            RouteAttribute::Destination(RouteAddress::Inet(self.dest.network())),
            RouteAttribute::Table(self.table),
            RouteAttribute::Priority(self.metric),
        ];
        match self.ifindex {
            0 => message.header.kind = RouteType::Throw,
            ifindex => message.attributes.push(RouteAttribute::Oif(ifindex)),
        }
        if !self.source.is_unspecified() {
            let source = RouteAttribute::PrefSource(RouteAddress::Inet(self.source));
            message.attributes.push(source);
        }
        if let Some(gateway) = self.gateway {
            message.header.scope = RouteScope::Universe;
            message.header.flags = RouteFlags::Onlink;
            let gateway = RouteAttribute::Gateway(RouteAddress::Inet(gateway));
            message.attributes.push(gateway);
        }
        message
    }
}

/// Every route in `table` that has our protocol number.
pub(crate) fn ours(rtnl: &mut Rtnl, table: u32) -> io::Result<Vec<KernelRoute>> {
    dump(rtnl, |message| {
        parse(message).filter(|route| route.table == table && message.header.protocol == PROTOCOL)
    })
}

pub(super) fn dump<T>(
    rtnl: &mut Rtnl,
    pick: impl Fn(&RouteMessage) -> Option<T>,
) -> io::Result<Vec<T>> {
    let mut request = RouteMessage::default();
    request.header.address_family = AddressFamily::Inet;
    rtnl.dump(Rtm::GetRoute(request), |message| match message {
        Rtm::NewRoute(route) => pick(&route),
        _ => None,
    })
}

/// Whether a change to this route can have displaced one of ours.
pub(super) fn concerns_us(message: &RouteMessage) -> bool {
    let metrics = [
        HOST_METRIC,
        TUN_METRIC,
        FALLBACK_METRIC,
        DEFAULT_METRIC,
        DEFAULT_METRIC + 1,
    ];
    parse(message).is_some_and(|route| metrics.contains(&route.metric))
}

pub(super) fn parse(message: &RouteMessage) -> Option<KernelRoute> {
    let length = message.header.destination_prefix_length;
    let mut route = KernelRoute {
        dest: Ipv4Net::default(),
        gateway: None,
        ifindex: 0,
        source: Ipv4Addr::UNSPECIFIED,
        metric: 0,
        table: message.header.table.into(),
    };
    for attribute in &message.attributes {
        match *attribute {
            RouteAttribute::Destination(RouteAddress::Inet(dest)) => {
                route.dest = Ipv4Net::new(dest, length).ok()?;
            }
            RouteAttribute::Gateway(RouteAddress::Inet(gateway)) => route.gateway = Some(gateway),
            RouteAttribute::PrefSource(RouteAddress::Inet(source)) => route.source = source,
            RouteAttribute::Oif(ifindex) => route.ifindex = ifindex,
            RouteAttribute::Priority(metric) => route.metric = metric,
            // The header has room only for numbers below 256.
            RouteAttribute::Table(table) => route.table = table,
            _ => {}
        }
    }
    Some(route)
}
