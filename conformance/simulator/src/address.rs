//! Nodes are numbered from 0, and have addresses from 10.0.0.1.

use std::net::Ipv4Addr;

const FIRST: u32 = Ipv4Addr::new(10, 0, 0, 1).to_bits();

pub(crate) fn address(node: usize) -> Ipv4Addr {
    Ipv4Addr::from_bits(FIRST + node as u32)
}

/// The node with this address, if the network is large enough to have it.
pub(crate) fn node_at(address: Ipv4Addr) -> usize {
    address.to_bits().wrapping_sub(FIRST) as usize
}

/// Whether `addr` is in this network. As in a RREP, size 0 means one address.
pub(crate) fn covers((network, prefix_size): (Ipv4Addr, u8), addr: Ipv4Addr) -> bool {
    let host_bits = 32u32.saturating_sub(prefix_size.into()) % 32;
    addr.to_bits() >> host_bits == network.to_bits() >> host_bits
}
