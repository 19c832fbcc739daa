//! What every kind of file is reduced to.

use std::fmt;
use std::net::Ipv4Addr;

use aodv_ascii::Label;

/// Times are nanoseconds.
pub(crate) const SECOND: u64 = 1_000_000_000;
pub(crate) const MILLISECOND: u64 = 1_000_000;

/// A line or a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct At {
    pub t: u64,
    pub file: u32,
    pub number: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct NodeId(pub u32);

/// What a flow carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Kind {
    /// NS-2's type of packet.
    Named(Label),
    Protocol(u8),
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(label) => f.write_str(label.as_str()),
            Self::Protocol(1) => f.write_str("icmp"),
            Self::Protocol(6) => f.write_str("tcp"),
            Self::Protocol(17) => f.write_str("udp"),
            Self::Protocol(other) => write!(f, "ip{other}"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct FlowKey {
    pub source: Ipv4Addr,
    pub destination: Ipv4Addr,
    pub kind: Kind,
    pub ports: (u16, u16),
}

/// A data packet at one place on its way.
#[derive(Clone, Copy)]
pub(crate) struct Data {
    /// The same at every hop.
    pub key: u64,
    pub flow: FlowKey,
    pub ttl: u8,
    pub bytes: u32,
}

/// A routing message.
#[derive(Clone, Copy)]
pub(crate) enum Control<'a> {
    Request {
        orig: (Ipv4Addr, u32),
        dest: (Ipv4Addr, u32),
        /// The further destinations of aodvd's extension.
        listed: &'a [(Ipv4Addr, Option<u32>)],
    },
    Reply {
        orig: Ipv4Addr,
        dest: (Ipv4Addr, u32),
        /// The sender says that it is the destination, or a gateway to its network.
        own: bool,
        prefix_size: u8,
    },
    Hello((Ipv4Addr, u32)),
    Error {
        dests: &'a [(Ipv4Addr, Option<u32>)],
        /// Whether those are all.
        whole: bool,
    },
    Ack,
    /// Malformed, or of another routing protocol.
    Other,
}

/// Why a packet went no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reason {
    NoRoute,
    LinkFailure,
    QueueFull,
    Arp,
    Timeout,
    Ttl,
    Loop,
    /// It was sent on, and did not arrive.
    LostAfterSending,
    /// The node's queue was slow at the time.
    Congestion,
    RunEnded,
    /// A word that NS-2 does not have, or a reason that cannot be true of this packet.
    Claimed(Label),
    Unexplained,
}

impl Reason {
    pub const NAMES: [&str; 11] = [
        "no_route",
        "link_failure",
        "queue_full",
        "arp",
        "timeout",
        "ttl",
        "loop",
        "lost_after_sending",
        "congestion",
        "run_ended",
        "unexplained",
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[match self {
            Self::NoRoute => 0,
            Self::LinkFailure => 1,
            Self::QueueFull => 2,
            Self::Arp => 3,
            Self::Timeout => 4,
            Self::Ttl => 5,
            Self::Loop => 6,
            Self::LostAfterSending => 7,
            Self::Congestion => 8,
            Self::RunEnded => 9,
            Self::Claimed(_) | Self::Unexplained => 10,
        }]
    }

    /// Whether it is what a trace says, and not what the lack of a line suggests.
    pub fn is_stated(self) -> bool {
        !matches!(
            self,
            Self::LostAfterSending | Self::Congestion | Self::RunEnded | Self::Unexplained
        )
    }
}

/// What the files of a run can show. A source may learn more as it reads.
#[derive(Clone, Copy, Default)]
pub(crate) struct View {
    /// Packets are seen as frames, after the sender's queues, and again with each retry.
    pub on_air: bool,
    /// Every source and sink is seen, whether or not its node is.
    pub agents: bool,
    /// No line could show a delivery.
    pub no_sinks: bool,
    /// The times are a simulator's.
    pub simulated: bool,
    /// The files begin with the nodes' lives.
    pub from_start: bool,
    /// Whose view a file is was judged from that file alone, which can err.
    pub guessed: bool,
}
