//! What an audit of captures shows while it runs.

use std::net::Ipv4Addr;
use std::path::PathBuf;

use aodv_wire::Message;

use crate::{Error, Options, Report};

/// One transmission.
pub(crate) struct Seen<'a> {
    /// Since the first packet of all.
    pub(crate) t_us: u64,
    pub(crate) file: &'a str,
    pub(crate) frame: u64,
    pub(crate) from: Ipv4Addr,
    /// None for a broadcast.
    pub(crate) to: Option<Ipv4Addr>,
    pub(crate) ttl: u8,
    pub(crate) msg: &'a Message,
}

/// A route that a node's frames have shown.
pub(crate) struct Shown {
    pub(crate) t_us: u64,
    pub(crate) node: Ipv4Addr,
    pub(crate) dest: Ipv4Addr,
    /// None if the route is lost, or no frame shows where it leads.
    pub(crate) next_hop: Option<Ipv4Addr>,
    pub(crate) hop_count: Option<u8>,
    pub(crate) dest_seq: Option<u32>,
    /// It is valid at least up to this time, unless a link breaks.
    pub(crate) until_us: u64,
}

/// Is told of each transmission once, in the order of time.
pub(crate) trait Observer {
    /// Audits the traces that came with the captures.
    fn audit_traces(&mut self, paths: &[PathBuf], options: &Options) -> Result<Report, Error> {
        crate::audit(paths, options)
    }

    fn message(&mut self, _message: &Seen) {}

    /// Whether to call `route`, which costs a comparison of tables in each step.
    fn wants_routes(&self) -> bool {
        true
    }

    fn route(&mut self, _route: &Shown) {}

    fn progress(&mut self, _done_bytes: u64, _total_bytes: u64) {}
}

impl Observer for () {
    fn wants_routes(&self) -> bool {
        false
    }
}
