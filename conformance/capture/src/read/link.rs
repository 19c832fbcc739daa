//! From a frame to the IPv4 packets in it.

use pnet_packet::ethernet::{EtherTypes, EthernetPacket};
use pnet_packet::sll::SLLPacket;
use pnet_packet::sll2::SLL2Packet;
use pnet_packet::vlan::VlanPacket;

use super::wifi;

pub(crate) type Mac = [u8; 6];

const IPV4: u16 = EtherTypes::Ipv4.0;
const VLAN_TAGS: [u16; 3] = [
    EtherTypes::Vlan.0,
    EtherTypes::PBridge.0,
    EtherTypes::QinQ.0,
];

/// What the link layer says about a packet.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Link {
    pub(crate) source: Option<Mac>,
    pub(crate) destination: Option<Mac>,
    /// Whether it was for a group, if that is known.
    pub(crate) group: Option<bool>,
    /// Whether the capturing host sent it, if that is known.
    pub(crate) outgoing: Option<bool>,
    pub(crate) retry: bool,
}

impl Link {
    pub(super) fn between(self, source: &[u8], destination: &[u8]) -> Self {
        Self {
            source: source.first_chunk().copied(),
            destination: destination.first_chunk().copied(),
            group: destination.first().map(|byte| byte & 1 != 0),
            ..self
        }
    }
}

/// Why a frame cannot be looked into.
#[derive(Clone, Copy, Debug)]
pub(super) enum Unparsed {
    /// It ends inside a header.
    Short,
    Encrypted,
    /// The radio says that its checksum is wrong.
    Corrupt,
    LinkType,
}

/// Takes each IPv4 packet of a frame.
pub(super) type Sink<'a> = &'a mut dyn FnMut(Link, &[u8]);

pub(super) fn split(bytes: &[u8], at: usize) -> Result<(&[u8], &[u8]), Unparsed> {
    bytes.split_at_checked(at).ok_or(Unparsed::Short)
}

pub(super) fn be16(bytes: &[u8], at: usize) -> u16 {
    u16::from_be_bytes([bytes[at], bytes[at + 1]])
}

/// `link_type` is the number that tcpdump.org gives the kind of header.
pub(super) fn unwrap(link_type: u16, link: Link, frame: &[u8], sink: Sink) -> Result<(), Unparsed> {
    match link_type {
        1 => {
            let (head, rest) = split(frame, 14)?;
            let head = EthernetPacket::new(head).ok_or(Unparsed::Short)?;
            let link = link.between(
                &head.get_source().octets(),
                &head.get_destination().octets(),
            );
            typed(link, head.get_ethertype().0, rest, sink)
        }
        // BSD loopback, whose header is an address family.
        0 | 108 => typed(link, IPV4, split(frame, 4)?.1, sink),
        12 | 14 | 101 | 228 => typed(link, IPV4, frame, sink),
        105 => wifi::frame(link, frame, false, sink),
        127 => wifi::radiotap(link, frame, sink),
        113 => {
            let (head, rest) = split(frame, 16)?;
            let head = SLLPacket::new(head).ok_or(Unparsed::Short)?;
            let (kind, len) = (head.get_packet_type(), head.get_link_layer_address_len());
            let link = cooked(link, kind, len, head.get_link_layer_address_raw());
            typed(link, head.get_protocol().0, rest, sink)
        }
        276 => {
            let (head, rest) = split(frame, 20)?;
            let head = SLL2Packet::new(head).ok_or(Unparsed::Short)?;
            let (kind, len) = (head.get_packet_type(), head.get_link_layer_address_length());
            let link = cooked(
                link,
                kind.into(),
                len.into(),
                head.get_link_layer_address_raw(),
            );
            typed(link, head.get_protocol_type().0, rest, sink)
        }
        _ => Err(Unparsed::LinkType),
    }
}

/// A Linux cooked header has the sender's address and the kernel's packet type.
fn cooked(link: Link, packet_type: u16, address_len: u16, address: &[u8]) -> Link {
    const OUTGOING: u16 = 4;
    Link {
        source: address.first_chunk().copied().filter(|_| address_len == 6),
        group: (packet_type != OUTGOING).then_some(matches!(packet_type, 1 | 2)),
        outgoing: Some(packet_type == OUTGOING),
        ..link
    }
}

/// What follows an EtherType, or the length in its place.
fn typed(link: Link, mut kind: u16, mut rest: &[u8], sink: Sink) -> Result<(), Unparsed> {
    let mut llc_may_follow = true;
    loop {
        let head;
        if VLAN_TAGS.contains(&kind) {
            (head, rest) = split(rest, 4)?;
            kind = VlanPacket::new(head)
                .ok_or(Unparsed::Short)?
                .get_ethertype()
                .0;
        } else if kind <= 1500 && llc_may_follow && is_snap(rest) {
            (head, rest) = split(rest, 8)?;
            (kind, llc_may_follow) = (be16(head, 6), false);
        } else {
            if kind == IPV4 {
                sink(link, rest);
            }
            return Ok(());
        }
    }
}

/// Whether an LLC/SNAP header begins here. `pnet_packet` has none.
pub(super) fn is_snap(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0xaa, 0xaa, 0x03])
}

/// What follows an 802.11 header.
pub(super) fn llc(link: Link, body: &[u8], sink: Sink) -> Result<(), Unparsed> {
    split(body, 8)?;
    typed(link, 0, body, sink)
}
