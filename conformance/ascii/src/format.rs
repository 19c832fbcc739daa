//! Which simulator wrote a file.

use std::fmt;
use std::net::Ipv4Addr;

use crate::{ns2, ns3};

/// A kind of trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// NS-2's wireless trace, in the old format or the new.
    Ns2,
    /// ns-3's ASCII trace.
    Ns3,
}

impl Format {
    /// How much of a file [`Format::detect`] should see: NS-2 may begin with a line for each node's move.
    pub const HEAD_BYTES: usize = 1 << 20;

    /// The format of the first line in `head` that is an event.
    pub fn detect(head: &[u8]) -> Option<Self> {
        let (mut ns2, mut events) = (ns2::Parser::new(), Vec::new());
        head.split(|&byte| byte == b'\n').find_map(|line| {
            if ns2.parse(line) == Ok(true) {
                return Some(Self::Ns2);
            }
            (ns3::parse(line, &mut events).is_ok() && !events.is_empty()).then_some(Self::Ns3)
        })
    }

    /// An address as this simulator writes it.
    pub fn name(self, address: Ipv4Addr) -> String {
        match self {
            Self::Ns2 => address.to_bits().cast_signed().to_string(),
            Self::Ns3 => address.to_string(),
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Ns2 => "NS-2 trace",
            Self::Ns3 => "ns-3 ASCII trace",
        })
    }
}
