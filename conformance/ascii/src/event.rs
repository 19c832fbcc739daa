//! What a line of a trace says.

use std::fmt;
use std::net::Ipv4Addr;

use crate::message::Message;

/// One thing that happened to one packet at one node.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// Counted from 1. An aggregate frame of ns-3 gives several events on one line.
    pub line: u64,
    /// The simulator's clock. ns-3 prints six significant digits of it.
    pub time_ns: u64,
    /// The node's number. ns-3 leaves it out of a file for one device: see [`crate::node_of_file`].
    pub node: Option<u32>,
    /// The IPv4 interface or the device, in ns-3. Interface 0 is the loopback, through which AODV
    /// passes a packet that waits for a route.
    pub interface: Option<u32>,
    /// What happened.
    pub action: Action,
    /// Where in the node.
    pub layer: Layer,
    /// NS-2's reason for a drop, such as `NRTE`, `CBK` or `COL`. Empty if there is none.
    pub reason: Label,
    /// The link header. Above NS-2's MAC layer, it is that of the frame that brought the packet.
    pub link: Link,
    /// What the frame holds.
    pub body: Body,
}

impl Event {
    pub(crate) fn new(time_ns: u64, action: Action, layer: Layer) -> Self {
        Self {
            line: 0,
            time_ns,
            node: None,
            interface: None,
            action,
            layer,
            reason: Label::default(),
            link: Link::default(),
            body: Body::Other,
        }
    }

    /// The IPv4 packet, if there is one.
    #[inline]
    pub fn packet(&self) -> Option<&Packet> {
        match &self.body {
            Body::Ip(packet) => Some(packet),
            _ => None,
        }
    }

    /// The AODV message, if there is one.
    #[inline]
    pub fn message(&self) -> Option<&Message> {
        match &self.packet()?.payload {
            Payload::Aodv(message) => Some(message),
            _ => None,
        }
    }
}

/// What happened to a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Action {
    /// `s` in NS-2; `t`, or `-` from a device's queue, in ns-3.
    Send,
    /// `f`: NS-2's router sends a packet with another node's source address. It gives a RREQ its own
    /// address, so a relayed RREQ is a [`Action::Send`].
    Forward,
    /// `r`. At [`Layer::Mac`], ns-3 also lists frames that were meant for others.
    Receive,
    /// `D` or `d`.
    Drop,
    /// `+`: it joined a device's queue, in ns-3.
    Enqueue,
}

/// A part of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layer {
    /// NS-2's `AGT`: a source or a sink.
    Agent,
    /// NS-2's `RTR`, or ns-3's `Ipv4L3Protocol`.
    Network,
    /// ns-3's `ArpL3Protocol`, which drops packets whose next hop does not answer.
    Arp,
    /// NS-2's `IFQ`, or a device's queue in ns-3.
    Queue,
    /// NS-2's `MAC`, or a device in ns-3.
    Mac,
    /// NS-2's `PHY`, whose lines have no link header.
    Phy,
}

/// A link header. ns-3 3.37 prints none of this for QoS data, as in 802.11n and later.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Link {
    /// The transmitter's MAC address. In NS-2 it is the node's number, unless some nodes are wired.
    pub from: Option<u64>,
    /// The receiver's, or [`Link::BROADCAST`].
    pub to: Option<u64>,
    /// Whether ns-3 printed an 802.11 header, however little of it.
    pub wifi: bool,
    /// 802.11's retry bit, in ns-3.
    pub retry: bool,
    /// 802.11's sequence number, in ns-3.
    pub sequence: Option<u16>,
}

impl Link {
    /// The address of all stations, for both simulators.
    pub const BROADCAST: u64 = 0xffff_ffff_ffff;
}

/// What a frame holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Body {
    /// An IPv4 packet.
    Ip(Packet),
    /// ARP, in which a station gives its two addresses.
    #[non_exhaustive]
    Arp {
        /// The sender's MAC address.
        mac: u64,
        /// The sender's network address.
        address: Ipv4Addr,
        /// The address sought, or that of the station that asked.
        target: Ipv4Addr,
        /// Whether it is the answer.
        reply: bool,
    },
    /// 802.11's acknowledgment, of one frame or a block. NS-2's new format does not tell it from [`Body::Other`].
    Ack,
    /// RTS, CTS, management frames, IPv6.
    Other,
}

/// An IPv4 packet.
///
/// NS-2's addresses are integers, and are kept as such: node 3 is 0.0.0.3, and -1 is 255.255.255.255.
/// [`crate::Format::name`] writes an address as the trace has it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Packet {
    /// The source. A RREP of NS-2 keeps that of the node that first sent it, on every hop.
    pub source: Ipv4Addr,
    /// The destination. For a RREP of NS-2 it is the node that asked.
    pub destination: Ipv4Addr,
    /// The source port, or 0.
    pub source_port: u16,
    /// The destination port, or 0.
    pub destination_port: u16,
    /// The IP protocol, in ns-3.
    pub protocol: Option<u8>,
    /// The type of an ICMP message, in ns-3.
    pub icmp_type: Option<u8>,
    /// The time to live.
    pub ttl: u8,
    /// NS-2's next hop for a unicast. The old format prints 0 until the router has chosen one.
    pub next_hop: Option<Ipv4Addr>,
    /// In NS-2, a number that no other data packet has. In ns-3, the identification field.
    pub id: u32,
    /// Where a fragment begins, in bytes.
    pub fragment_offset: u16,
    /// With the IP header. NS-2 adds that to UDP below the agent, and the MAC's when it transmits.
    pub bytes: u32,
    /// What it carries.
    pub payload: Payload,
}

/// What a packet carries.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Payload {
    /// An AODV message.
    Aodv(Message),
    /// Anything else, with NS-2's name for its type, such as `cbr`, `ack` or `DSR`. ns-3 has none.
    Other(Label),
}

/// A short word of a trace, cut at 16 bytes.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Label(Aligned);

/// Padded with zeros, and aligned so that it is copied in one piece.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[repr(align(8))]
struct Aligned([u8; 16]);

impl Label {
    #[inline(always)]
    pub(crate) fn new(word: &[u8]) -> Self {
        let shown = |&byte: &u8| if byte.is_ascii_graphic() { byte } else { b'?' };
        let last_first = word[..word.len().min(16)].iter().rev().map(shown);
        let all = last_first.fold(0u128, |all, byte| (all << 8) | u128::from(byte));
        Self(Aligned(all.to_le_bytes()))
    }

    /// The word, with `?` for each byte that is not printable ASCII.
    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.0.0)
            .unwrap_or_default()
            .trim_end_matches('\0')
    }
}

impl fmt::Debug for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}
