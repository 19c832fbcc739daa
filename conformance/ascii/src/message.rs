//! AODV messages, as far as the simulators print them. What one leaves out is `None`.

use std::net::Ipv4Addr;

/// An AODV message.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Message {
    /// A route request.
    Rreq(Rreq),
    /// A route reply. ns-3's hello is one whose `orig` is its `dest`.
    Rrep(Rrep),
    /// NS-2's hello, which has a type of its own.
    Hello(Rrep),
    /// A route error.
    Rerr(Rerr),
    /// The acknowledgment of a reply.
    RrepAck,
}

/// A route request.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rreq {
    /// In NS-2 only, which counts from 1 at the originator where the RFC counts from 0.
    pub hop_count: Option<u8>,
    /// With `orig`, names the request.
    pub rreq_id: u32,
    /// The node sought.
    pub dest: Ipv4Addr,
    /// The least number that an answer must have.
    pub dest_seq: u32,
    /// The node that asks.
    pub orig: Ipv4Addr,
    /// The originator's own number.
    pub orig_seq: u32,
    /// G, in ns-3.
    pub gratuitous: Option<bool>,
    /// D, in ns-3.
    pub destination_only: Option<bool>,
    /// U, in ns-3.
    pub unknown_seq: Option<bool>,
}

/// A route reply or a hello.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rrep {
    /// In NS-2 only, which counts from 1 at the destination where the RFC counts from 0.
    pub hop_count: Option<u8>,
    /// The node that the route leads to.
    pub dest: Ipv4Addr,
    /// The route's number.
    pub dest_seq: u32,
    /// The node that asked. For NS-2 it is the packet's destination.
    pub orig: Ipv4Addr,
    /// How long the route is valid.
    pub lifetime_ms: u32,
    /// 0 for a single host.
    pub prefix_size: u8,
    /// A, in ns-3.
    pub ack_required: Option<bool>,
}

/// A route error.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rerr {
    /// How many destinations the message has.
    pub count: u8,
    /// Each with its number. NS-2 shows only the first two destinations, and no number.
    pub unreachable: Vec<(Ipv4Addr, Option<u32>)>,
    /// N, in ns-3.
    pub no_delete: Option<bool>,
}
