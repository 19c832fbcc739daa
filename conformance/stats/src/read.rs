//! A run that has been read, and is yet to be summed up.

use std::net::Ipv4Addr;

use crate::meter::Meter;
use crate::observation::NodeId;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    Ns2,
    Ns3,
    Captures,
}

pub(crate) struct Read {
    pub origin: Origin,
    pub meter: Meter,
    /// Indexed by [`crate::observation::At::file`].
    pub files: Vec<String>,
    /// What could not be read, in words.
    pub unread: Vec<String>,
    /// The time that the report calls 0: the start of a simulation, or the first real packet.
    pub clock: u64,
}

impl Read {
    pub fn address(&self, address: Ipv4Addr) -> String {
        match self.origin {
            Origin::Ns2 => aodv_ascii::Format::Ns2.name(address),
            Origin::Ns3 | Origin::Captures => address.to_string(),
        }
    }

    pub fn name(&self, node: NodeId) -> String {
        let node = &self.meter.nodes[node];
        match node.address {
            Some(address) => self.address(address),
            None => format!("node {}", node.number.unwrap_or_default()),
        }
    }

    pub fn unit(&self) -> &'static str {
        if self.origin == Origin::Captures {
            "frame"
        } else {
            "line"
        }
    }

    pub fn seconds(&self, t: u64) -> f64 {
        t.saturating_sub(self.clock) as f64 / 1e9
    }
}
