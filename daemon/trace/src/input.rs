use std::net::Ipv4Addr;

use aodv_wire::{Message, SeqNo};
use serde::{Deserialize, Serialize};

use crate::{HostEvent, Link};

/// What makes a node take a step.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Input {
    /// The first step of a run.
    Start(Start),
    /// A control message arrived.
    Message(Received),
    /// A data packet found no route in the kernel.
    Packet(Packet),
    /// The kernel carried data.
    Used {
        /// The route that it went along, or `None` for any data sent, relayed or received.
        #[serde(deserialize_with = "Option::deserialize")]
        dest: Option<Ipv4Addr>,
        /// When it last did.
        at_us: u64,
    },
    /// A neighbour cannot be reached.
    LinkFailed {
        /// The neighbour.
        link: Link,
    },
    /// A neighbour answered a probe.
    LinkOk {
        /// The neighbour.
        link: Link,
    },
    /// An interface, its carrier or its address is gone.
    InterfaceDown {
        /// Which.
        iface: u8,
    },
    /// The node reaches a network without the mesh.
    Attach {
        /// Its address; 0.0.0.0 for the node's own way out.
        dest: Ipv4Addr,
        /// The length of its prefix; 0 for one address, and for the way out.
        prefix_size: u8,
        /// Whether the node answers requests for it.
        offered: bool,
    },
    /// The node no longer reaches an attached network.
    Detach {
        /// Its address.
        dest: Ipv4Addr,
    },
    /// A timer fired.
    Timer {
        /// Which.
        timer: Timer,
    },
    /// The last step of a clean stop.
    Stop,
    /// A data packet came back to this node after it had been forwarded.
    #[non_exhaustive]
    Looped {
        /// Its destination; 0.0.0.0 for an address outside the mesh.
        dest: Ipv4Addr,
    },
    /// The host tells the audit what really happened. The protocol does nothing about it.
    #[non_exhaustive]
    Host {
        /// What happened.
        event: HostEvent,
    },
    /// The host has measured a link, or was told its cost.
    #[non_exhaustive]
    Cost {
        /// The link. With the broadcast address, all links of its interface that have no cost of their own.
        link: Link,
        /// The airtime of a full-size frame, or 0 to forget it.
        cost_us: u32,
    },
    /// The host has found whether its kernel forwards other nodes' packets.
    #[non_exhaustive]
    Relaying {
        /// It does.
        on: bool,
    },
    /// What the host can do as a gateway, and as a user of one.
    #[non_exhaustive]
    GatewayRole {
        /// Its preference as a gateway, or 0 if no tunnel can end here.
        preference: u8,
        /// It can tunnel its own packets to a gateway.
        tunnel: bool,
        /// The gateway that the operator has named.
        #[serde(deserialize_with = "Option::deserialize")]
        wanted: Option<Ipv4Addr>,
    },
    /// The host holds a packet for the outside until a gateway is chosen.
    GatewayNeeded,
    /// A packet came through a tunnel, and the host did not let it out.
    GatewayRefused,
}

impl Input {
    /// See [`Self::Looped`].
    pub fn looped(dest: Ipv4Addr) -> Self {
        Self::Looped { dest }
    }

    /// See [`Self::Host`].
    pub fn host(event: HostEvent) -> Self {
        Self::Host { event }
    }

    /// See [`Self::Cost`].
    pub fn cost(link: Link, cost_us: u32) -> Self {
        Self::Cost { link, cost_us }
    }

    /// See [`Self::GatewayRole`].
    pub fn gateway_role(preference: u8, tunnel: bool, wanted: Option<Ipv4Addr>) -> Self {
        Self::GatewayRole {
            preference,
            tunnel,
            wanted,
        }
    }

    /// See [`Self::Relaying`].
    pub fn relaying(on: bool) -> Self {
        Self::Relaying { on }
    }
}

/// What a node knows when it starts.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Start {
    /// How the last run ended.
    pub boot: Boot,
    /// Time since the system booted.
    pub uptime_us: u64,
    /// The own sequence number.
    pub seq: SeqNo,
    /// The last RREQ ID that may have been used.
    pub rreq_id: u32,
    /// The table of a clean stop.
    pub saved: Vec<SavedRoute>,
    /// Challenges count up from this, so it must be random. Keep it below 2^52, which jq can hold.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub nonce: u64,
}

impl Start {
    /// A start with no saved routes.
    pub fn new(boot: Boot, uptime_us: u64, seq: SeqNo, rreq_id: u32) -> Self {
        Self {
            boot,
            uptime_us,
            seq,
            rreq_id,
            saved: Vec::new(),
            nonce: 0,
        }
    }
}

/// How the run before this one ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Boot {
    /// There is no record of one.
    Fresh,
    /// It stopped and saved its table.
    Clean,
    /// Its table is lost.
    Crash,
}

/// What a clean stop keeps of an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SavedRoute {
    /// The destination.
    pub dest: Ipv4Addr,
    /// The length of a subnet's prefix, or 0 for a host.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub prefix_size: u8,
    /// Its number, if known.
    #[serde(deserialize_with = "Option::deserialize")]
    pub dest_seq: Option<SeqNo>,
    /// The last hop count.
    pub hop_count: u8,
    /// The last next hop.
    pub next_hop: Ipv4Addr,
}

impl SavedRoute {
    /// An entry to save or restore.
    pub fn new(dest: Ipv4Addr, dest_seq: Option<SeqNo>, hop_count: u8, next_hop: Ipv4Addr) -> Self {
        Self {
            dest,
            prefix_size: 0,
            dest_seq,
            hop_count,
            next_hop,
        }
    }
}

/// A control message with what its IP header said.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Received {
    /// Where it arrived.
    pub iface: u8,
    /// The neighbour that sent it.
    pub from: Ipv4Addr,
    /// Whether it was addressed to all neighbours.
    pub broadcast: bool,
    /// The IP TTL.
    pub ttl: u8,
    /// The message.
    pub msg: Message,
    /// What its signature covered, if it had a valid one.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub auth: Option<Auth>,
}

impl Received {
    /// A message that arrived on `link`.
    pub fn new(link: Link, broadcast: bool, ttl: u8, msg: Message) -> Self {
        Self {
            iface: link.iface,
            from: link.addr,
            broadcast,
            ttl,
            msg,
            auth: None,
        }
    }

    /// The sender with the interface.
    pub fn link(&self) -> Link {
        Link::new(self.from, self.iface)
    }
}

/// What a valid signature says of a message's freshness.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Auth {
    /// Names one run of the sender.
    pub index: u64,
    /// The sender's clock in microseconds, which never repeats in a run.
    pub counter: u64,
    /// A nonce that the sender wants back.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub challenge: Option<u64>,
    /// A nonce that the sender gives back.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub response: Option<u64>,
}

impl Auth {
    /// The stamp of a message that carries no nonce.
    pub fn new(index: u64, counter: u64) -> Self {
        Self {
            index,
            counter,
            challenge: None,
            response: None,
        }
    }
}

/// A data packet, whose bytes stay with the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Packet {
    /// The host's name for it.
    pub id: u64,
    /// Its source address.
    pub src: Ipv4Addr,
    /// Its destination address.
    pub dest: Ipv4Addr,
    /// Whether it enters the mesh here, and is not being relayed.
    pub local: bool,
}

impl Packet {
    /// A packet that the host keeps under `id`.
    pub fn new(id: u64, src: Ipv4Addr, dest: Ipv4Addr, local: bool) -> Self {
        Self {
            id,
            src,
            dest,
            local,
        }
    }
}

/// The name of a deadline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(tag = "name", rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Timer {
    /// An entry expires or is deleted.
    Route {
        /// Its destination.
        dest: Ipv4Addr,
    },
    /// A RREQ drew no reply.
    Discovery {
        /// The node sought.
        dest: Ipv4Addr,
    },
    /// The search for a gateway goes on. It takes a free place at the RREQ gate before discoveries do.
    Gateway,
    /// A RREQ may be sent again.
    RreqGate,
    /// A RERR may be sent again.
    RerrGate,
    /// A hello may be due.
    Hello,
    /// A mark on a link runs out.
    Mark {
        /// Its kind.
        mark: Mark,
        /// The link.
        link: Link,
    },
    /// A challenge drew no response.
    Challenge {
        /// The neighbour challenged.
        peer: Ipv4Addr,
    },
    /// A message that waited for a response may be handled.
    Release,
    /// A RREQ has waited long enough for a cheaper copy.
    #[non_exhaustive]
    Request {
        /// Its originator.
        orig: Ipv4Addr,
        /// Its RREQ ID.
        rreq_id: u32,
    },
}

impl Timer {
    /// See [`Self::Request`].
    pub fn request(orig: Ipv4Addr, rreq_id: u32) -> Self {
        Self::Request { orig, rreq_id }
    }
}

/// What a node holds about a link, for a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Mark {
    /// The neighbour sends hellos, so its silence means something.
    Silence,
    /// A RREP-ACK is awaited.
    Ack,
    /// A RREP was sent, and the probe after it is unanswered.
    Reply,
    /// A RREP did not get through, so RREQs are ignored.
    Blacklist,
    /// The link broke, and has not answered a probe since.
    Suspect,
    /// Data went to the neighbour, and its daemon has not been heard since. At the end it is asked.
    Watch,
    /// Its daemon has been asked for a RREP-ACK. At the end the link is broken.
    Question,
}
