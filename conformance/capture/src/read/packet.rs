//! An IPv4 packet: an AODV message, or data.

use std::hash::BuildHasher;
use std::net::Ipv4Addr;

use aodv_wire::{DecodeError, Extension, Message, PORT};
use pnet_packet::ip::IpNextHeaderProtocols::{Icmp, Tcp, Udp};
use pnet_packet::ipv4::{Ipv4Flags, Ipv4Packet};
use pnet_packet::udp::UdpPacket;
use rustc_hash::FxBuildHasher;

use super::link::{Link, Unparsed, be16, split};

/// How much of a data packet's payload tells it from others.
const IDENTIFYING_LEN: usize = 32;

#[derive(Clone, Debug)]
pub(crate) struct Packet {
    pub(crate) frame: u64,
    /// Since the Unix epoch.
    pub(crate) time_ns: Option<i64>,
    pub(crate) link: Link,
    pub(crate) source: Ipv4Addr,
    pub(crate) destination: Ipv4Addr,
    pub(crate) ttl: u8,
    pub(crate) envelope: Envelope,
    /// A hash that is the same wherever this packet is seen.
    pub(crate) identity: u64,
    /// None for data.
    pub(crate) control: Option<Control>,
}

/// What a packet's headers say beyond its addresses and TTL.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Envelope {
    /// The IP protocol: 1 for ICMP, 6 for TCP, 17 for UDP.
    pub protocol: u8,
    /// The IP identification.
    pub id: u16,
    /// The length with the IP header, however much of it was captured.
    pub len: u32,
    /// Where a fragment belongs in its datagram, in bytes.
    pub fragment_offset: u16,
    /// Whether another fragment follows.
    pub more_fragments: bool,
    /// The source and destination ports of UDP or TCP.
    pub ports: Option<(u16, u16)>,
    /// The type of an ICMP message.
    pub icmp_type: Option<u8>,
}

impl Envelope {
    fn of(ip: &Ipv4Packet, len: usize, payload: &[u8]) -> Self {
        let protocol = ip.get_next_level_protocol();
        let head = Some(payload).filter(|_| ip.get_fragment_offset() == 0);
        let ports = head.filter(|head| [Udp, Tcp].contains(&protocol) && head.len() >= 4);
        Self {
            protocol: protocol.0,
            id: ip.get_identification(),
            len: len as u32,
            fragment_offset: ip.get_fragment_offset() * 8,
            more_fragments: ip.get_flags() & Ipv4Flags::MoreFragments != 0,
            ports: ports.map(|head| (be16(head, 0), be16(head, 2))),
            icmp_type: (head.filter(|_| protocol == Icmp)).and_then(|head| head.first().copied()),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Control {
    pub(crate) message: Result<Message, DecodeError>,
    /// Whether a reserved bit is set.
    pub(crate) reserved: bool,
    /// Whether the capture lacks the end of the message, or of its extensions.
    pub(crate) partial: bool,
}

impl Packet {
    /// A fragment of UDP comes with its payload, and is not yet looked into.
    pub(super) fn parse(
        frame: u64,
        time_ns: Option<i64>,
        link: Link,
        bytes: &[u8],
    ) -> Result<(Self, Option<&[u8]>), Unparsed> {
        let head = split(bytes, 20)?.0;
        let ip = Ipv4Packet::new(head).ok_or(Unparsed::Short)?;
        let head_len = usize::from(ip.get_header_length()) * 4;
        if ip.get_version() != 4 || head_len < 20 {
            return Err(Unparsed::Garbled);
        }
        // A checksum or padding may follow the packet. Segmentation offload leaves the length 0,
        // for which `pnet_packet` would give no payload.
        let len = Some(usize::from(ip.get_total_length())).filter(|&len| len != 0);
        let bytes = len.and_then(|len| bytes.get(..len)).unwrap_or(bytes);
        let payload = split(bytes, head_len)?.1;
        let envelope = Envelope::of(&ip, len.unwrap_or(bytes.len()), payload);
        let (udp, first) = (envelope.protocol == Udp.0, envelope.fragment_offset == 0);
        // What a snap length leaves of fragments cannot be joined.
        let joinable = udp && (envelope.more_fragments || !first) && len == Some(bytes.len());
        let control = match udp && first && !joinable {
            true => Control::parse(payload)?,
            false => None,
        };
        let packet = Self {
            frame,
            time_ns,
            link,
            source: ip.get_source(),
            destination: ip.get_destination(),
            ttl: ip.get_ttl(),
            envelope,
            identity: 0,
            control,
        };
        Ok((packet.identified(payload), joinable.then_some(payload)))
    }

    /// From a first fragment, the packet that has the whole datagram.
    pub(super) fn joined(mut self, udp: &[u8]) -> Result<Self, Unparsed> {
        self.control = Control::parse(udp)?;
        (self.envelope.more_fragments, self.envelope.len) = (false, 20 + udp.len() as u32);
        Ok(self.identified(udp))
    }

    /// The ID, the offset and the addresses stay the same from hop to hop.
    fn identified(self, payload: &[u8]) -> Self {
        let identifying = match self.control {
            Some(_) => payload,
            None => payload.get(..IDENTIFYING_LEN).unwrap_or(payload),
        };
        let place = (self.envelope.id, self.envelope.fragment_offset);
        let identity = FxBuildHasher.hash_one((place, self.source, self.destination, identifying));
        Self { identity, ..self }
    }

    pub(crate) fn message(&self) -> Option<&Message> {
        self.control.as_ref()?.message.as_ref().ok()
    }
}

impl Control {
    fn parse(udp: &[u8]) -> Result<Option<Self>, Unparsed> {
        // The ports are read by hand, as a snap length can cut the header of a datagram of no concern.
        let ports = split(udp, 4)?.0;
        let (from, to) = (be16(ports, 0), be16(ports, 2));
        if to != PORT && from != PORT {
            return Ok(None);
        }
        let (head, rest) = split(udp, 8).or(Err(Unparsed::ShortMessage))?;
        let head = UdpPacket::new(head).ok_or(Unparsed::Short)?;
        let len = usize::from(head.get_length()).saturating_sub(8);
        let datagram = rest.get(..len).unwrap_or(rest);
        if datagram.starts_with(&aodv_wire::TUNNEL_HEADER) {
            return Ok(None);
        }
        let partial = datagram.len() < len;
        let mut message = Message::decode(datagram);
        if partial && message.is_err() {
            let bare = datagram
                .get(..bare_len(datagram))
                .ok_or(Unparsed::ShortMessage)?;
            message = Message::decode(bare);
        }
        // Other programs, such as NFS clients, happen to send from this port.
        if to != PORT && message.is_err() {
            return Ok(None);
        }
        Ok(Some(Self {
            reserved: message.is_ok() && has_reserved_bits(datagram),
            message,
            partial,
        }))
    }
}

/// The length of a message without its extensions (section 5).
fn bare_len(datagram: &[u8]) -> usize {
    match datagram {
        [1, ..] => 24,
        [2, ..] => 20,
        [3, _, _, count, ..] => 4 + 8 * usize::from(*count),
        [3, ..] => 4,
        // Without this one, a message of the map would pass for a RREP-ACK.
        [4, _, Extension::MAP, len, ..] => 4 + usize::from(*len),
        _ => 2,
    }
}

fn has_reserved_bits(datagram: &[u8]) -> bool {
    match *datagram {
        [1, flags, next, ..] => flags & 0x07 != 0 || next != 0,
        [2, flags, next, ..] => flags & 0x3f != 0 || next & 0xe0 != 0,
        [3, flags, next, ..] => flags & 0x7f != 0 || next != 0,
        [4, next, ..] => next != 0,
        _ => false,
    }
}
