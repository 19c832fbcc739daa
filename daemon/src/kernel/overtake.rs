//! Sends a control message straight to the driver, ahead of the interface's queue.

use std::io;
use std::os::fd::AsRawFd;

use aodv_wire::PORT;
use nix::sys::socket::bind;
use pnet_packet::ethernet::{EtherTypes, MutableEthernetPacket};
use pnet_packet::ip::IpNextHeaderProtocols;
use pnet_packet::ipv4::{self, Ipv4Flags, Ipv4Packet, MutableIpv4Packet};
use pnet_packet::udp::{self, MutableUdpPacket, UdpPacket};
use socket2::{Domain, Socket, Type};

use super::packet::{ETHERNET_HEADER, link_address};
use super::udp::{Hop, PRIORITY, TOS};
use super::{Mac, sys};

const IP_HEADER: usize = Ipv4Packet::minimum_packet_size();
const UDP_HEADER: usize = UdpPacket::minimum_packet_size();

/// A packet socket on one interface, which hears nothing.
pub(crate) struct Overtaker {
    socket: Socket,
    pub(crate) ifindex: u32,
}

impl Overtaker {
    pub(crate) fn open(ifindex: u32) -> io::Result<Self> {
        let link = link_address(ifindex)?.ok_or(io::ErrorKind::NotFound)?;
        let socket = Socket::new(Domain::PACKET, Type::RAW.nonblocking(), None)?;
        socket.set_priority(PRIORITY)?;
        sys::bypass_queue(&socket, true)?;
        bind(socket.as_raw_fd(), &link)?;
        Ok(Self { socket, ifindex })
    }

    /// Sends a datagram with TTL 1. Fails if the driver has no room.
    pub(crate) fn send(&self, from: Mac, to: Mac, hop: Hop, payload: &[u8]) -> io::Result<()> {
        let frame = frame(from, to, hop, payload).ok_or(io::ErrorKind::InvalidInput)?;
        self.socket.send(&frame).map(drop)
    }
}

fn frame(from: Mac, to: Mac, hop: Hop, payload: &[u8]) -> Option<Vec<u8>> {
    let length = u16::try_from(IP_HEADER + UDP_HEADER + payload.len()).ok()?;
    let mut frame = vec![0; ETHERNET_HEADER + usize::from(length)];
    let mut ethernet = MutableEthernetPacket::new(&mut frame)?;
    ethernet.set_destination(to.into());
    ethernet.set_source(from.into());
    ethernet.set_ethertype(EtherTypes::Ipv4);

    let mut ip = MutableIpv4Packet::new(&mut frame[ETHERNET_HEADER..])?;
    ip.set_version(4);
    ip.set_header_length(IP_HEADER as u8 / 4);
    ip.set_dscp(TOS as u8 >> 2);
    ip.set_total_length(length);
    ip.set_flags(Ipv4Flags::DontFragment);
    ip.set_ttl(1);
    ip.set_next_level_protocol(IpNextHeaderProtocols::Udp);
    ip.set_source(hop.source);
    ip.set_destination(hop.to);
    ip.set_checksum(ipv4::checksum(&ip.to_immutable()));

    let mut udp = MutableUdpPacket::new(&mut frame[ETHERNET_HEADER + IP_HEADER..])?;
    udp.set_source(PORT);
    udp.set_destination(PORT);
    udp.set_length(length - IP_HEADER as u16);
    udp.set_payload(payload);
    let checksum = udp::ipv4_checksum(&udp.to_immutable(), &hop.source, &hop.to);
    udp.set_checksum(checksum);
    Some(frame)
}
