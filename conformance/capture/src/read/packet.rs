//! An IPv4 packet: an AODV message, or data.

use std::hash::BuildHasher;
use std::net::Ipv4Addr;

use aodv_wire::{DecodeError, Message, PORT};
use rustc_hash::FxBuildHasher;

use super::link::{Link, Opaque, be16, split};

const UDP: u8 = 17;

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
    /// A hash that is the same wherever this packet is seen.
    pub(crate) identity: u64,
    /// None for data.
    pub(crate) control: Option<Control>,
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
    /// None if it is not IPv4.
    pub(super) fn parse(
        frame: u64,
        time_ns: Option<i64>,
        link: Link,
        bytes: &[u8],
    ) -> Result<Option<Self>, Opaque> {
        let head = split(bytes, 20)?.0;
        let head_len = usize::from(head[0] & 0x0f) * 4;
        if head[0] >> 4 != 4 || head_len < 20 {
            return Ok(None);
        }
        // A checksum or padding may follow the packet. Segmentation offload leaves the length 0.
        let len = Some(usize::from(be16(head, 2))).filter(|&len| len != 0);
        let bytes = len.and_then(|len| bytes.get(..len)).unwrap_or(bytes);
        let payload = split(bytes, head_len)?.1;
        let control = match head[9] == UDP && be16(head, 6) & 0x1fff == 0 {
            true => Control::parse(payload)?,
            false => None,
        };
        let identifying = match control {
            Some(_) => payload,
            None => payload.get(..IDENTIFYING_LEN).unwrap_or(payload),
        };
        let address = |at: usize| Ipv4Addr::new(head[at], head[at + 1], head[at + 2], head[at + 3]);
        Ok(Some(Self {
            frame,
            time_ns,
            link,
            source: address(12),
            destination: address(16),
            ttl: head[8],
            identity: FxBuildHasher.hash_one((&head[4..8], &head[12..], identifying)),
            control,
        }))
    }

    pub(crate) fn message(&self) -> Option<&Message> {
        self.control.as_ref()?.message.as_ref().ok()
    }
}

impl Control {
    fn parse(udp: &[u8]) -> Result<Option<Self>, Opaque> {
        let ports = split(udp, 4)?.0;
        let (from, to) = (be16(ports, 0), be16(ports, 2));
        if to != PORT && from != PORT {
            return Ok(None);
        }
        let (head, rest) = split(udp, 8)?;
        let len = usize::from(be16(head, 4)).saturating_sub(8);
        let datagram = rest.get(..len).unwrap_or(rest);
        let partial = datagram.len() < len;
        let mut message = Message::decode(datagram);
        if partial && message.is_err() {
            let bare = datagram.get(..bare_len(datagram)).ok_or(Opaque::Short)?;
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
