//! IPv4 prefixes, and how the protocol writes them.

use std::net::Ipv4Addr;

use ipnet::Ipv4Net;

/// The default route: all that lies beyond a gateway. The engine knows it as the host 0.0.0.0.
pub(crate) const OUTSIDE: Ipv4Net = Ipv4Net::new_assert(Ipv4Addr::UNSPECIFIED, 0);

/// Multicast, and the limited broadcast address.
pub(crate) const FOR_NEIGHBORS: [Ipv4Net; 2] = [
    Ipv4Net::new_assert(Ipv4Addr::new(224, 0, 0, 0), 4),
    Ipv4Net::new_assert(Ipv4Addr::BROADCAST, 32),
];

/// The network that a route or a RREP names. It may have host bits set.
pub(crate) fn network(dest: Ipv4Addr, prefix_size: u8) -> Ipv4Net {
    match prefix_size {
        0 if dest.is_unspecified() => OUTSIDE,
        0 => dest.into(),
        size => Ipv4Net::new(dest, size).unwrap_or(dest.into()),
    }
}

/// The inverse of `network`: a host has size 0.
pub(crate) fn prefix_size(net: Ipv4Net) -> u8 {
    net.prefix_len() % 32
}

pub(crate) fn overlap(a: Ipv4Net, b: Ipv4Net) -> bool {
    a.contains(&b) || b.contains(&a)
}

/// Whether it is free of zero, loopback, multicast and reserved addresses.
pub(crate) fn is_routable(net: Ipv4Net) -> bool {
    let (first, last) = (net.network().octets()[0], net.broadcast().octets()[0]);
    first > 0 && last < 224 && !(first..=last).contains(&127)
}
