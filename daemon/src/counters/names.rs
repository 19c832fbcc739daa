//! Every counter. Its name in the JSON and in the metrics is its variant's, in snake case.

use std::fmt;

use aodv_trace::{Auth, DropReason, IgnoreReason};
use aodv_wire::Message;
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Counter {
    Sent(MessageKind),
    Received(MessageKind),
    /// Counted as well as the message's kind, when this node has a key.
    ReceivedUnsigned,
    Rejected(Rejected),
    Ignored(IgnoreReason),
    Packet(PacketOutcome),
    Dropped(DropReason),
    /// Never shown to the engine: its destination cannot be reached through the mesh.
    DroppedOffMesh,
    Link(LinkEvent),
    Error(Fault),
}

impl Counter {
    pub(super) fn group(self) -> Group {
        match self {
            Self::Sent(_) => Group::Sent,
            Self::Received(_) | Self::ReceivedUnsigned => Group::Received,
            Self::Rejected(_) => Group::Rejected,
            Self::Ignored(_) => Group::Ignored,
            Self::Packet(_) => Group::Packets,
            Self::Dropped(_) | Self::DroppedOffMesh => Group::Dropped,
            Self::Link(_) => Group::Links,
            Self::Error(_) => Group::Errors,
        }
    }

    /// Its name within its group.
    pub(crate) fn name(self) -> String {
        match self {
            Self::Sent(kind) | Self::Received(kind) => name(kind),
            Self::ReceivedUnsigned => "unsigned".into(),
            Self::Rejected(reason) => name(reason),
            Self::Ignored(reason) => name(reason),
            Self::Packet(outcome) => name(outcome),
            Self::Dropped(reason) => name(reason),
            Self::DroppedOffMesh => "off_mesh".into(),
            Self::Link(event) => name(event),
            Self::Error(fault) => name(fault),
        }
    }
}

impl fmt::Display for Counter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.group().name(), self.name())
    }
}

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Group {
    Sent,
    Received,
    Rejected,
    Ignored,
    Packets,
    Dropped,
    Links,
    Errors,
}

impl Group {
    /// In the order of the metrics.
    pub(crate) const ALL: [Self; 8] = [
        Self::Sent,
        Self::Received,
        Self::Rejected,
        Self::Ignored,
        Self::Packets,
        Self::Dropped,
        Self::Links,
        Self::Errors,
    ];

    pub(crate) fn name(self) -> String {
        name(self)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum MessageKind {
    Rreq,
    Rrep,
    Hello,
    Rerr,
    RrepAck,
    Challenge,
    Response,
    Map,
    Other,
}

impl MessageKind {
    pub(crate) fn of(message: &Message, broadcast: bool, auth: Option<Auth>) -> Self {
        match message {
            _ if message.is_map() => Self::Map,
            _ if auth.is_some_and(|auth| auth.challenge.is_some()) => Self::Challenge,
            _ if auth.is_some_and(|auth| auth.response.is_some()) => Self::Response,
            Message::Rreq(_) => Self::Rreq,
            Message::Rrep(_) if broadcast => Self::Hello,
            Message::Rrep(_) => Self::Rrep,
            Message::Rerr(_) => Self::Rerr,
            Message::RrepAck(_) => Self::RrepAck,
            _ => Self::Other,
        }
    }
}

impl fmt::Display for MessageKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&name(self))
    }
}

/// Why a datagram never reached the engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Rejected {
    LoopedBack,
    InterfaceDown,
    Late,
    Unsigned,
    BadSignature,
    Malformed,
    BadAddress,
    OffMesh,
    HostBits,
    RateLimited,
    TableShare,
    WeakSignal,
    Tunneled,
}

/// What became of a data packet that waited for a route.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum PacketOutcome {
    Forwarded,
    Unreachable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum LinkEvent {
    Probed,
    Failed,
    /// A radio found the failure.
    Radio,
    /// A probe was repeated because the interface's queue was full.
    Congested,
    /// Packets came back from a next hop, and their route was dropped.
    Looped,
}

/// What failed on this host.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Fault {
    Send,
    Forward,
    Icmp,
    Read,
    Route,
    Nftables,
    Host,
    State,
    Trace,
    Reload,
    RoutesDeleted,
    /// An input, output or message of a kind that this build has no code for.
    Unhandled,
}

impl From<Rejected> for Counter {
    fn from(reason: Rejected) -> Self {
        Self::Rejected(reason)
    }
}

impl From<PacketOutcome> for Counter {
    fn from(outcome: PacketOutcome) -> Self {
        Self::Packet(outcome)
    }
}

impl From<LinkEvent> for Counter {
    fn from(event: LinkEvent) -> Self {
        Self::Link(event)
    }
}

impl From<Fault> for Counter {
    fn from(fault: Fault) -> Self {
        Self::Error(fault)
    }
}

/// The name that serde gives a variant. For the engine's reasons, that is their name in the trace.
fn name(variant: impl Serialize) -> String {
    let value = serde_json::to_value(variant).unwrap_or_default();
    value.as_str().unwrap_or("other").into()
}
