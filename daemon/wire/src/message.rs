//! The four messages of section 5.

use std::net::Ipv4Addr;

use serde::{Deserialize, Serialize};

use crate::layout::{RERR_DEST_LEN, RERR_HEAD_LEN};
use crate::{Extension, SeqNo};

/// The payload of one UDP datagram.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Message {
    /// A route request.
    Rreq(Rreq),
    /// A route reply or a hello.
    Rrep(Rrep),
    /// A route error.
    Rerr(Rerr),
    /// The acknowledgment of a route reply.
    RrepAck(RrepAck),
}

impl Message {
    /// The extensions after the message.
    pub fn extensions(&self) -> &[Extension] {
        match self {
            Self::Rreq(m) => &m.extensions,
            Self::Rrep(m) => &m.extensions,
            Self::Rerr(m) => &m.extensions,
            Self::RrepAck(m) => &m.extensions,
        }
    }

    /// The extensions, to add or take out.
    pub fn extensions_mut(&mut self) -> &mut Vec<Extension> {
        match self {
            Self::Rreq(m) => &mut m.extensions,
            Self::Rrep(m) => &mut m.extensions,
            Self::Rerr(m) => &mut m.extensions,
            Self::RrepAck(m) => &mut m.extensions,
        }
    }
}

/// A route request (section 5.1).
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Rreq {
    /// J, reserved for multicast.
    pub join: bool,
    /// R, reserved for multicast.
    pub repair: bool,
    /// G: a node that answers for the destination also tells it the way back.
    pub gratuitous: bool,
    /// D: only the destination may answer.
    pub destination_only: bool,
    /// U: `dest_seq` means nothing.
    pub unknown_seq: bool,
    /// Hops from the originator to the sender.
    pub hop_count: u8,
    /// With `orig`, names this request.
    pub rreq_id: u32,
    /// The node sought.
    pub dest: Ipv4Addr,
    /// The least number that an answer must have.
    pub dest_seq: SeqNo,
    /// The node that asks.
    pub orig: Ipv4Addr,
    /// The originator's own number.
    pub orig_seq: SeqNo,
    /// What follows the message.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub extensions: Vec<Extension>,
}

impl Rreq {
    /// A request as it leaves its originator. U is set if `dest_seq` is `None`; no other flag is.
    pub fn new(
        rreq_id: u32,
        dest: Ipv4Addr,
        dest_seq: Option<SeqNo>,
        orig: Ipv4Addr,
        orig_seq: SeqNo,
    ) -> Self {
        Self {
            join: false,
            repair: false,
            gratuitous: false,
            destination_only: false,
            unknown_seq: dest_seq.is_none(),
            hop_count: 0,
            rreq_id,
            dest,
            dest_seq: dest_seq.unwrap_or_default(),
            orig,
            orig_seq,
            extensions: Vec::new(),
        }
    }
}

/// A route reply (section 5.2).
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Rrep {
    /// R, used for multicast.
    pub repair: bool,
    /// A: the receiver must answer with a RREP-ACK.
    pub ack_required: bool,
    /// If not 0, the route serves the subnet of this length. At most 31.
    pub prefix_size: u8,
    /// Hops from the sender to the destination.
    pub hop_count: u8,
    /// The node that the route leads to.
    pub dest: Ipv4Addr,
    /// The route's number.
    pub dest_seq: SeqNo,
    /// The node that asked.
    pub orig: Ipv4Addr,
    /// How long the route is valid.
    pub lifetime_ms: u32,
    /// What follows the message.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub extensions: Vec<Extension>,
}

impl Rrep {
    /// A reply for a single host, with no flag set.
    pub fn new(
        hop_count: u8,
        dest: Ipv4Addr,
        dest_seq: SeqNo,
        orig: Ipv4Addr,
        lifetime_ms: u32,
    ) -> Self {
        Self {
            repair: false,
            ack_required: false,
            prefix_size: 0,
            hop_count,
            dest,
            dest_seq,
            orig,
            lifetime_ms,
            extensions: Vec::new(),
        }
    }
}

/// A route error (section 5.3).
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Rerr {
    /// N: the routes were repaired, and must be kept.
    pub no_delete: bool,
    /// From 1 to 255 destinations.
    pub unreachable: Vec<Unreachable>,
    /// What follows the message.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub extensions: Vec<Extension>,
}

impl Rerr {
    /// An error with N clear.
    pub fn new(unreachable: Vec<Unreachable>) -> Self {
        Self {
            no_delete: false,
            unreachable,
            extensions: Vec::new(),
        }
    }

    /// How many destinations fit in a UDP payload of this length.
    pub fn capacity(payload_len: usize) -> u8 {
        let fit = payload_len.saturating_sub(RERR_HEAD_LEN) / RERR_DEST_LEN;
        u8::try_from(fit).unwrap_or(u8::MAX)
    }
}

/// One destination of a route error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Unreachable {
    /// The destination.
    pub dest: Ipv4Addr,
    /// Its number in the sender's table.
    pub dest_seq: SeqNo,
}

impl Unreachable {
    /// A destination with its number.
    pub fn new(dest: Ipv4Addr, dest_seq: SeqNo) -> Self {
        Self { dest, dest_seq }
    }
}

/// The acknowledgment of a route reply (section 5.4).
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct RrepAck {
    /// What follows the message.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub extensions: Vec<Extension>,
}
