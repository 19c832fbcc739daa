//! Data packets that wait for a route, and the ICMP errors that answer them.

use std::net::{Ipv4Addr, SocketAddrV4};

use bytes::{Bytes, BytesMut};
use pnet_packet::icmp::destination_unreachable::{IcmpCodes, MutableDestinationUnreachablePacket};
use pnet_packet::icmp::echo_request::MutableEchoRequestPacket;
use pnet_packet::icmp::{self, IcmpPacket, IcmpTypes};
use pnet_packet::ip::IpNextHeaderProtocols::{self as Protocol, Icmp};
use pnet_packet::ipv4::{self, Ipv4Flags, Ipv4Packet, MutableIpv4Packet};
use pnet_packet::{MutablePacket, Packet, tcp, udp};

use crate::kernel::conntrack::Flow;
use crate::mesh::Mesh;

const IP_HEADER: usize = Ipv4Packet::minimum_packet_size();
const ICMP_HEADER: usize = MutableDestinationUnreachablePacket::minimum_packet_size();
/// RFC 1812, 4.3.2.3: quote as much as fits in 576 bytes.
const MAX_QUOTE: usize = 576 - IP_HEADER - ICMP_HEADER;

/// An IPv4 packet with a whole header.
#[derive(Debug)]
pub(super) struct DataPacket {
    pub(super) src: Ipv4Addr,
    pub(super) dest: Ipv4Addr,
    pub(super) bytes: Bytes,
    pub(super) connection: Option<NewConnection>,
}

/// A connection that began with no route, and whose NAT may be wrong for the route that is found.
#[derive(Clone, Copy, Debug)]
pub(super) struct NewConnection {
    pub(super) flow: Flow,
    pub(super) original_source: SocketAddrV4,
    /// The mesh interface that the firewall saw, if not the TUN.
    pub(super) apparent: Option<u8>,
}

impl DataPacket {
    pub(super) fn parse(bytes: &[u8]) -> Option<Self> {
        let mut bytes = BytesMut::from(bytes);
        let length = bytes.len();
        let mut ip = MutableIpv4Packet::new(&mut bytes)?;
        let header = usize::from(ip.get_header_length()) * 4;
        if ip.get_version() != 4 || !(IP_HEADER..=length).contains(&header) {
            return None;
        }
        // A raw socket gives each packet with ID 0 an ID of its own, so fragments with that ID
        // would never be reassembled.
        let more = ip.get_flags() & Ipv4Flags::MoreFragments != 0;
        if ip.get_identification() == 0 && (more || ip.get_fragment_offset() != 0) {
            ip.set_identification(0x8000);
        }
        Some(Self {
            src: ip.get_source(),
            dest: ip.get_destination(),
            bytes: bytes.freeze(),
            connection: None,
        })
    }

    /// Its connection, if it is a whole TCP segment, UDP datagram or echo request.
    pub(super) fn flow(&self) -> Option<Flow> {
        let ip = Ipv4Packet::new(&self.bytes)?;
        let whole = ip.get_flags() & Ipv4Flags::MoreFragments == 0 && ip.get_fragment_offset() == 0;
        let protocol = ip.get_next_level_protocol();
        let (source, dest) = match (protocol, ip.payload()) {
            (Protocol::Tcp | Protocol::Udp, &[a, b, c, d, ..]) => ([a, b], [c, d]),
            (Protocol::Icmp, &[8, 0, _, _, a, b, ..]) => ([a, b], [a, b]),
            _ => return None,
        };
        whole.then_some(Flow {
            protocol: protocol.0,
            source: SocketAddrV4::new(self.src, u16::from_be_bytes(source)),
            dest: SocketAddrV4::new(self.dest, u16::from_be_bytes(dest)),
        })
    }

    /// The packet of a `flow` with another source. The raw socket mends the IP header's checksum.
    pub(super) fn with_source(&self, source: SocketAddrV4) -> Option<Vec<u8>> {
        let mut bytes = self.bytes.to_vec();
        let mut ip = MutableIpv4Packet::new(&mut bytes)?;
        ip.set_source(*source.ip());
        let (protocol, from, to) = (ip.get_next_level_protocol(), source.ip(), &self.dest);
        let payload = ip.payload_mut();
        match protocol {
            Protocol::Tcp => {
                let mut segment = tcp::MutableTcpPacket::new(payload)?;
                segment.set_source(source.port());
                segment.set_checksum(tcp::ipv4_checksum(&segment.to_immutable(), from, to));
            }
            Protocol::Udp => {
                let mut datagram = udp::MutableUdpPacket::new(payload)?;
                datagram.set_source(source.port());
                datagram.set_checksum(udp::ipv4_checksum(&datagram.to_immutable(), from, to));
            }
            _ => {
                let mut echo = MutableEchoRequestPacket::new(payload)?;
                echo.set_identifier(source.port());
                echo.set_checksum(icmp::checksum(&IcmpPacket::new(echo.packet())?));
            }
        }
        Some(bytes)
    }

    /// ICMP host unreachable for this packet, unless RFC 1812, 4.3.2.7 forbids one.
    pub(super) fn host_unreachable(&self, mesh: &Mesh) -> Option<Vec<u8>> {
        let unicast = mesh.is_unicast(self.src) && mesh.is_unicast(self.dest);
        if !unicast || !self.may_draw_error()? {
            return None;
        }
        let quote = &self.bytes[..self.bytes.len().min(MAX_QUOTE)];
        let mut icmp = vec![0; ICMP_HEADER + quote.len()];
        let mut error = MutableDestinationUnreachablePacket::new(&mut icmp)?;
        error.set_icmp_type(IcmpTypes::DestinationUnreachable);
        error.set_icmp_code(IcmpCodes::DestinationHostUnreachable);
        error.set_payload(quote);
        error.set_checksum(icmp::checksum(&IcmpPacket::new(error.packet())?));

        let mut bytes = vec![0; IP_HEADER + icmp.len()];
        let mut ip = MutableIpv4Packet::new(&mut bytes)?;
        ip.set_version(4);
        ip.set_header_length(5);
        // Internetwork control, as 4.3.2.5 asks.
        ip.set_dscp(48);
        ip.set_total_length((IP_HEADER + icmp.len()) as u16);
        ip.set_ttl(64);
        ip.set_next_level_protocol(Icmp);
        ip.set_source(mesh.address);
        ip.set_destination(self.src);
        ip.set_payload(&icmp);
        ip.set_checksum(ipv4::checksum(&ip.to_immutable()));
        Some(bytes)
    }

    /// Whether the packet is neither a later fragment nor itself an ICMP error.
    fn may_draw_error(&self) -> Option<bool> {
        let ip = Ipv4Packet::new(&self.bytes)?;
        // Not through `IcmpPacket`, which refuses a first fragment that ends inside its header.
        let icmp_type = self.bytes.get(usize::from(ip.get_header_length()) * 4);
        // The queries and their replies. A type that we do not know may be an error.
        let query = matches!(icmp_type, Some(0 | 8..=10 | 13..=18 | 42 | 43));
        Some(ip.get_fragment_offset() == 0 && (ip.get_next_level_protocol() != Icmp || query))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::tests::example;

    /// An echo request of `length` bytes from 10.0.0.7 to 10.0.0.9.
    fn ping(length: u16) -> Vec<u8> {
        let [high, low] = length.to_be_bytes();
        let mut bytes = vec![0x45, 0, high, low, 0, 0, 0, 0, 64, 1, 0, 0];
        bytes.extend([10, 0, 0, 7, 10, 0, 0, 9, 8]);
        bytes.resize(length.into(), 0xab);
        bytes
    }

    fn answer(bytes: &[u8]) -> Option<Vec<u8>> {
        DataPacket::parse(bytes)
            .unwrap()
            .host_unreachable(&example())
    }

    /// RFC 1071: the words of a block with a right checksum add up to all ones.
    fn sums_to_ones(bytes: &[u8]) -> bool {
        let word = |pair: &[u8]| u32::from(pair[0]) << 8 | u32::from(*pair.get(1).unwrap_or(&0));
        bytes.chunks(2).map(word).sum::<u32>() % 0xffff == 0
    }

    #[test]
    fn the_error_goes_to_the_source_and_quotes_the_packet() {
        let packet = ping(85);
        let error = answer(&packet).unwrap();
        assert_eq!(error[..4], [0x45, 0xc0, 0, 113]);
        assert_eq!(error[12..22], [10, 0, 0, 1, 10, 0, 0, 7, 3, 1]);
        assert_eq!(error[28..], packet);
        assert!(sums_to_ones(&error[..20]) && sums_to_ones(&error[20..]));
    }

    #[test]
    fn the_error_is_at_most_576_bytes() {
        assert_eq!(answer(&ping(1500)).unwrap().len(), 576);
    }

    #[test]
    fn no_error_answers_what_rfc_1812_exempts() {
        for (case, offset, value) in [
            ("destination unreachable", 20, 3),
            ("time exceeded", 20, 11),
            ("a later fragment", 7, 1),
            ("a zero source", 12, 0),
            ("a loopback source", 12, 127),
            ("a class E source", 12, 240),
            ("a broadcast source", 15, 255),
            ("a multicast destination", 16, 224),
            ("a broadcast destination", 19, 255),
        ] {
            let mut packet = ping(84);
            packet[offset] = value;
            assert_eq!(answer(&packet), None, "{case}");
        }
    }

    #[test]
    fn only_a_whole_ipv4_header_parses() {
        assert!(DataPacket::parse(&ping(84)[..19]).is_none());
        for first in [0x65, 0x44, 0x4f] {
            let mut packet = ping(40);
            packet[0] = first;
            assert!(DataPacket::parse(&packet).is_none(), "{first:#x}");
        }
    }

    #[test]
    fn fragments_with_id_zero_keep_a_common_id() {
        let id = |flags, offset| {
            let mut packet = ping(84);
            (packet[6], packet[7]) = (flags, offset);
            DataPacket::parse(&packet).unwrap().bytes[4..6].to_vec()
        };
        assert_eq!(id(0x20, 0), id(0, 8));
        assert_ne!(id(0x20, 0), [0, 0]);
    }
}
