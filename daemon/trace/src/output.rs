use std::net::Ipv4Addr;

use aodv_wire::Message;
use serde::{Deserialize, Serialize};

use crate::{GatewayReason, Link};

/// What a step asks of the host.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Output {
    /// Send a control message.
    Send(Sent),
    /// Send a held packet on.
    Forward {
        /// The packet.
        id: u64,
        /// The next hop.
        link: Link,
    },
    /// Answer a held packet with ICMP host unreachable.
    Unreachable {
        /// The packet.
        id: u64,
    },
    /// Discard a packet.
    Drop {
        /// The packet.
        id: u64,
        /// Why.
        reason: DropReason,
    },
    /// The step's message went no further.
    Ignore {
        /// Why.
        reason: IgnoreReason,
    },
    /// Check a link, and answer with `LinkOk` or `LinkFailed`.
    Probe {
        /// The link.
        link: Link,
    },
    /// Ask a signing neighbour to show that it is there now.
    Challenge {
        /// The neighbour.
        link: Link,
        /// What it must send back.
        nonce: u64,
    },
    /// Answer a neighbour's challenge.
    Respond {
        /// The neighbour.
        link: Link,
        /// What it sent.
        nonce: u64,
    },
    /// Send the node's own packets for the outside to this gateway.
    #[non_exhaustive]
    Gateway {
        /// With 0.0.0.0 they take the route to the way out, and with `None` they wait for a choice.
        #[serde(deserialize_with = "Option::deserialize")]
        chosen: Option<Ipv4Addr>,
        /// Why.
        reason: GatewayReason,
    },
}

impl Output {
    /// See [`Self::Gateway`].
    pub fn gateway(chosen: Option<Ipv4Addr>, reason: GatewayReason) -> Self {
        Self::Gateway { chosen, reason }
    }
}

/// A control message with its IP header.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Sent {
    /// Where it leaves.
    pub iface: u8,
    /// A neighbour, or 255.255.255.255.
    pub to: Ipv4Addr,
    /// The IP TTL.
    pub ttl: u8,
    /// The message.
    pub msg: Message,
}

impl Sent {
    /// A message that leaves on `link`, whose address may be the broadcast address.
    pub fn new(link: Link, ttl: u8, msg: Message) -> Self {
        Self {
            iface: link.iface,
            to: link.addr,
            ttl,
            msg,
        }
    }
}

/// Why a data packet was discarded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DropReason {
    /// It was for this node, and needs no route.
    OwnAddress,
    /// A relay has no route, and may not repair it.
    NoRoute,
    /// A limit on held packets or on discoveries was reached.
    QueueFull,
    /// A relay sought the route and found none.
    RepairFailed,
    /// The node is stopping.
    Stopping,
}

/// Why a control message went no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum IgnoreReason {
    /// It is from this node, or offers a route to it.
    OwnMessage,
    /// It has an extension that may not be skipped.
    UnknownExtension,
    /// Its hop count cannot grow.
    HopLimit,
    /// A RREP did not get through to its sender.
    Blacklisted,
    /// Its link broke, and has not answered a probe since.
    SuspectLink,
    /// This RREQ was seen before.
    Duplicate,
    /// The node is in its quiet period.
    Quiet,
    /// There is no valid route to its originator.
    NoReverseRoute,
    /// Its IP TTL has run out.
    TtlExpired,
    /// It is a broadcast RREP, but no hello.
    BroadcastReply,
    /// The RREP left no valid route.
    Stale,
    /// No such RREP-ACK or response was awaited.
    Unasked,
    /// It names a subnet by an address with host bits set.
    HostBits,
    /// It names a network that overlaps another that the node knows.
    Overlap,
    /// It asks for a network that the node reaches, but does not offer.
    NotOffered,
    /// Its signature is valid, but it is old or was handled before.
    Replayed,
    /// Its signature is valid, but its sender did not show that it is there now.
    Unverified,
    /// A reply to it would be one too many in this second.
    RateLimited,
    /// It is a stale RREP, and relaying it would offer a route to that route's own next hop.
    OwnNextHop,
    /// It waited for its sender's response or for a cheaper copy, and then the node stalled.
    Late,
    /// It is for another node, and this one's kernel does not forward.
    NotRelaying,
    /// A review came by a dearer way than the route to its originator takes.
    Detour,
}
