//! The kernel's entries for connections, each of which fixes one's NAT at its first packet.

use std::io;
use std::net::{Ipv4Addr, SocketAddrV4};

use netlink_packet_core::DefaultNla;
use netlink_packet_netfilter::conntrack::{
    ConntrackAttribute, ConntrackMessage, IPTuple, ProtoTuple, Tuple,
};
use netlink_packet_netfilter::{NetfilterHeader, NetfilterMessage, NetfilterProtoFamily};
use nix::libc::IPPROTO_ICMP;

use super::{firewall::Socket, unparsed::Unparsed};

const ORIGINAL_TUPLE: u16 = 1;
const STATUS: u16 = 3;
const TUPLE_ADDRESSES: u16 = 1;
const TUPLE_PROTOCOL: u16 = 2;
const SOURCE_ADDRESS: u16 = 1;
const SOURCE_PORT: u16 = 2;
const ICMP_ID: u16 = 4;
const ICMP_TYPE: u16 = 5;
const ICMP_CODE: u16 = 6;

const SEEN_REPLY: u32 = 1 << 1;
const DESTINATION_NAT: u32 = 1 << 5;

/// A connection, as its packets look after NAT. For an echo request, both ports are its identifier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Flow {
    pub(crate) protocol: u8,
    pub(crate) source: SocketAddrV4,
    pub(crate) dest: SocketAddrV4,
}

impl Flow {
    /// The source before NAT, if the connection is new and nothing else about it was translated.
    pub(crate) fn original_source(self, socket: &mut Socket) -> Option<SocketAddrV4> {
        let mut entry = None;
        let request = self.request(ConntrackMessage::Get);
        let keep = |answer: Unparsed| entry = Some(answer);
        socket.exchange([(request, 0)], keep).ok()?;
        let (_, entry) = entry.as_ref()?.split::<4>()?;
        if u32::from_be_bytes(entry.array(STATUS)?) & (SEEN_REPLY | DESTINATION_NAT) != 0 {
            return None;
        }
        let tuple = entry.nested(ORIGINAL_TUPLE)?;
        let address = tuple.nested(TUPLE_ADDRESSES)?.array(SOURCE_ADDRESS)?;
        let ports = tuple.nested(TUPLE_PROTOCOL)?;
        let port = ports.array(SOURCE_PORT).or(ports.array(ICMP_ID))?;
        let address = Ipv4Addr::from_octets(address);
        Some(SocketAddrV4::new(address, u16::from_be_bytes(port)))
    }

    pub(crate) fn forget(self, socket: &mut Socket) -> io::Result<()> {
        let request = self.request(ConntrackMessage::Delete);
        socket.exchange([(request, 0)], drop::<Unparsed>)
    }

    /// Names the entry by the reply that it expects.
    fn request(self, kind: fn(Vec<ConntrackAttribute>) -> ConntrackMessage) -> NetfilterMessage {
        let addresses = vec![
            IPTuple::SourceAddress((*self.dest.ip()).into()),
            IPTuple::DestinationAddress((*self.source.ip()).into()),
        ];
        let field = |kind, value: &[u8]| ProtoTuple::Other(DefaultNla::new(kind, value.into()));
        let mut protocol = vec![ProtoTuple::Protocol(self.protocol.into())];
        if i32::from(self.protocol) == IPPROTO_ICMP {
            let id = field(ICMP_ID, &self.source.port().to_be_bytes());
            protocol.extend([id, field(ICMP_TYPE, &[0]), field(ICMP_CODE, &[0])]);
        } else {
            protocol.push(ProtoTuple::SourcePort(self.dest.port()));
            protocol.push(ProtoTuple::DestinationPort(self.source.port()));
        }
        let tuple = vec![Tuple::Ip(addresses), Tuple::Proto(protocol)];
        let header = NetfilterHeader::new(NetfilterProtoFamily::IPv4, 0, 0);
        NetfilterMessage::new(header, kind(vec![ConntrackAttribute::CtaTupleReply(tuple)]))
    }
}
