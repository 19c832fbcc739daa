//! What the rest of the daemon learns of a link.

use std::net::Ipv4Addr;

use aodv_trace::Link;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub(crate) enum Verdict {
    Works(Link),
    Broken(Link),
    /// Another program looked for this address on a mesh interface, and no neighbour has it.
    NotOnLink(Ipv4Addr),
}
