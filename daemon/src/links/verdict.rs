//! What the rest of the daemon learns of a link.

use std::net::Ipv4Addr;

use aodv_trace::Link;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub(crate) enum Verdict {
    Works(Link),
    Broken(Link),
    /// It broke earlier, and is not worth another probe yet.
    StillBroken(Link),
    /// The airtime of a full-size frame in microseconds, or 0 if that is no longer known.
    Costs(Link, u32),
    /// Another program looked for this address on a mesh interface, and no neighbour has it.
    NotOnLink(Ipv4Addr),
}
