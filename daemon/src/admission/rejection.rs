//! Why a datagram is refused: the counter, and the words for the log.

use std::fmt;
use std::net::Ipv4Addr;

use aodv_auth::OpenError;
use ipnet::Ipv4Net;

use crate::counters::{Counter, Fault, Rejected};

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Rejection {
    Unreadable(OpenError),
    /// The field holds a multicast, broadcast, loopback or zero address.
    BadAddress(&'static str, Ipv4Addr),
    /// The field holds an address outside the mesh prefixes.
    OffMesh(&'static str, Ipv4Addr),
    SubnetOffMesh(Ipv4Net),
    HostBits(Ipv4Net),
    NoGateway,
    RateLimited,
    TableShare,
    Late,
    /// It is of a type that these checks have no code for.
    Unhandled,
}

impl Rejection {
    pub(crate) fn counter(&self) -> Counter {
        match self {
            Self::Unreadable(OpenError::Unsigned) => Rejected::Unsigned.into(),
            Self::Unreadable(OpenError::BadMac) => Rejected::BadSignature.into(),
            Self::Unreadable(_) => Rejected::Malformed.into(),
            Self::BadAddress(..) => Rejected::BadAddress.into(),
            Self::OffMesh(..) | Self::SubnetOffMesh(_) | Self::NoGateway => {
                Rejected::OffMesh.into()
            }
            Self::HostBits(_) => Rejected::HostBits.into(),
            Self::RateLimited => Rejected::RateLimited.into(),
            Self::TableShare => Rejected::TableShare.into(),
            Self::Late => Rejected::Late.into(),
            Self::Unhandled => Fault::Unhandled.into(),
        }
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unreadable(error) => error.fmt(f),
            Self::BadAddress(field, a) => write!(f, "its {field} {a} is no host's address"),
            Self::OffMesh(field, a) => write!(f, "its {field} {a} is outside the mesh prefixes"),
            Self::SubnetOffMesh(net) => {
                write!(f, "its subnet {net} is not inside the mesh prefixes")
            }
            Self::HostBits(net) => write!(f, "its subnet {net} has host bits set"),
            Self::NoGateway => {
                f.write_str("it is about a gateway, and this node lacks --use-gateway")
            }
            Self::RateLimited => f.write_str("it exceeds neighbor_ratelimit"),
            Self::TableShare => f.write_str("half of max_routes already lead through the sender"),
            Self::Late => f.write_str("it waited too long to be read"),
            Self::Unhandled => f.write_str("this build cannot check a message of its type"),
        }
    }
}
