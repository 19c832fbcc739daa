//! What the packet sockets share.

use std::io;

use nix::{ifaddrs::getifaddrs, sys::socket::LinkAddr};
use pnet_packet::ethernet::EthernetPacket;

use super::Mac;

pub(super) const ETHERNET_HEADER: usize = EthernetPacket::minimum_packet_size();

/// The address that binds a packet socket to this interface, if that exists.
pub(super) fn link_address(ifindex: u32) -> io::Result<Option<LinkAddr>> {
    let mut links = getifaddrs()?.filter_map(|i| i.address?.as_link_addr().copied());
    Ok(links.find(|link| link.ifindex() == ifindex as usize))
}

/// That address and the interface's own. Fails for an interface that is not like Ethernet.
pub(super) fn ethernet_address(ifindex: u32) -> io::Result<(LinkAddr, Mac)> {
    let link = link_address(ifindex)?.filter(|link| link.halen() == 6);
    let link = link.ok_or(io::ErrorKind::Unsupported)?;
    Ok((link, link.addr().ok_or(io::ErrorKind::Unsupported)?))
}
