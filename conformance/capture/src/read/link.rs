//! From a frame to the IPv4 packets in it.

use pnet_packet::ethernet::{EtherTypes, EthernetPacket};
use pnet_packet::sll::SLLPacket;
use pnet_packet::sll2::SLL2Packet;
use pnet_packet::vlan::VlanPacket;

use super::checksum::Fcs;
use super::radio::Radio;
use super::wifi;

pub(crate) type Mac = [u8; 6];

const WIFI: u16 = 105;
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
    /// What follows is ARP, and not IPv4.
    pub(crate) arp: bool,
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
    /// It ends inside an AODV message.
    ShortMessage,
    /// A header is not what was announced.
    Garbled,
    Encrypted,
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

/// A frame, without what a radio or a simulator put before it.
pub(super) struct Frame<'a> {
    link_type: u16,
    link: Link,
    bytes: &'a [u8],
    /// Whether an 802.11 header is padded to four bytes.
    padded: bool,
    pub(super) fcs: Fcs,
}

impl<'a> Frame<'a> {
    /// `link_type` is the number that tcpdump.org gives the kind of header. `missing` bytes were
    /// not captured.
    pub(super) fn new(
        link_type: u16,
        link: Link,
        bytes: &'a [u8],
        missing: usize,
    ) -> Result<Self, Unparsed> {
        let (link_type, radio) = match link_type {
            WIFI => (WIFI, Radio::delimited(bytes, missing)),
            127 => (WIFI, Radio::radiotap(bytes)?),
            119 | 163 => (WIFI, Radio::prism(bytes)?),
            // PPI, whose header has its length and the link type that follows.
            192 => {
                let head = split(bytes, 8)?.0;
                let rest = split(bytes, be16(head, 2).swap_bytes().into())?.1;
                (be16(head, 4).swap_bytes(), Radio::bare(rest))
            }
            _ => (link_type, Radio::bare(bytes)),
        };
        let outgoing = link.outgoing.or(radio.sent);
        let mut frame = Self {
            fcs: match link_type {
                WIFI => radio.fcs(missing),
                _ => Fcs::Absent,
            },
            link_type,
            link: Link { outgoing, ..link },
            bytes: radio.frame,
            padded: radio.is_padded(),
        };
        if frame.fcs == Fcs::Wrong && !radio.states_fcs() && !frame.has_trailer() {
            frame.fcs = Fcs::Absent;
        }
        Ok(frame)
    }

    pub(super) fn wifi(&self) -> Option<&'a [u8]> {
        (self.link_type == WIFI).then_some(self.bytes)
    }

    /// Whether there is room for a checksum after its IP packet. A host's own frames may have none.
    fn has_trailer(&self) -> bool {
        let mut room = false;
        let _ = self.unwrap(&mut |_, ip| {
            room = ip.len() >= 4 && ip.len() >= usize::from(be16(ip, 2)) + 4;
        });
        room
    }

    pub(super) fn unwrap(&self, sink: Sink) -> Result<(), Unparsed> {
        match self.link_type {
            WIFI => wifi::frame(self.link, self.bytes, self.padded, sink),
            link_type => wired(link_type, self.link, self.bytes, sink),
        }
    }
}

fn wired(link_type: u16, link: Link, frame: &[u8], sink: Sink) -> Result<(), Unparsed> {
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
        0 | 108 => raw(link, split(frame, 4)?.1, sink),
        12 | 14 | 101 | 228 => raw(link, frame, sink),
        9 | 50 => ppp(link, frame, sink),
        204 => {
            let (direction, rest) = split(frame, 1)?;
            let outgoing = Some(direction != [0]);
            ppp(Link { outgoing, ..link }, rest, sink)
        }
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

/// IP of either version.
fn raw(link: Link, packet: &[u8], sink: Sink) -> Result<(), Unparsed> {
    if split(packet, 1)?.0[0] >> 4 != 6 {
        sink(link, packet);
    }
    Ok(())
}

/// The address and control bytes are optional, and so is the protocol's first.
fn ppp(link: Link, frame: &[u8], sink: Sink) -> Result<(), Unparsed> {
    match frame.strip_prefix(&[0xff, 0x03]).unwrap_or(frame) {
        [0x00, 0x21, packet @ ..] | [0x21, packet @ ..] => sink(link, packet),
        [] | [_] => return Err(Unparsed::Short),
        _ => {}
    }
    Ok(())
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
            } else if kind == EtherTypes::Arp.0 {
                sink(Link { arp: true, ..link }, rest);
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
    match split(body, 8)?.0 {
        head if is_snap(head) => typed(link, 0, body, sink),
        // Plain LLC, as spanning tree and access points use it, names one service twice or none.
        [to, from, ..] if *to == from & !1 => Ok(()),
        _ => Err(Unparsed::Garbled),
    }
}
