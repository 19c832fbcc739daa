use std::net::Ipv4Addr;

use aodv_wire::SeqNo;
use serde::{Deserialize, Serialize};

/// A neighbour on one interface. Links sort by address, then interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Link {
    /// The neighbour.
    pub addr: Ipv4Addr,
    /// An index into the header's interfaces.
    pub iface: u8,
}

impl Link {
    /// The link to `addr` on `iface`.
    pub const fn new(addr: Ipv4Addr, iface: u8) -> Self {
        Self { addr, iface }
    }
}

/// The fields of a routing table entry.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Route {
    /// The destination.
    pub dest: Ipv4Addr,
    /// The length of a subnet's prefix, or 0 for a host.
    #[serde(default, skip_serializing_if = "crate::is_default")]
    pub prefix_size: u8,
    /// Its number, if known.
    // Naming the function keeps serde from reading a missing field as null.
    #[serde(deserialize_with = "Option::deserialize")]
    pub dest_seq: Option<SeqNo>,
    /// Hops to the destination.
    pub hop_count: u8,
    /// The neighbour to send to.
    pub next_hop: Ipv4Addr,
    /// The interface of that neighbour.
    pub iface: u8,
    /// The neighbours to tell when the route breaks, in order.
    pub precursors: Vec<Link>,
    /// When a valid entry turns invalid, or an invalid one is deleted.
    pub expires_us: u64,
    /// No local repair starts before this time.
    pub repair_after_us: u64,
}

impl Route {
    /// A host's entry with no precursors, never repaired.
    pub fn new(
        dest: Ipv4Addr,
        dest_seq: Option<SeqNo>,
        hop_count: u8,
        link: Link,
        expires_us: u64,
    ) -> Self {
        Self {
            dest,
            prefix_size: 0,
            dest_seq,
            hop_count,
            next_hop: link.addr,
            iface: link.iface,
            precursors: Vec::new(),
            expires_us,
            repair_after_us: 0,
        }
    }

    /// The next hop with its interface.
    pub fn link(&self) -> Link {
        Link::new(self.next_hop, self.iface)
    }
}

/// An entry as a step left it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "state", rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum RouteChange {
    /// It may carry data.
    Valid(Route),
    /// It is kept for its number and hop count.
    Invalid(Route),
    /// It is gone.
    Deleted {
        /// The destination.
        dest: Ipv4Addr,
    },
}

impl RouteChange {
    /// The destination of the entry.
    pub fn dest(&self) -> Ipv4Addr {
        match self {
            Self::Valid(route) | Self::Invalid(route) => route.dest,
            Self::Deleted { dest } => *dest,
        }
    }
}
