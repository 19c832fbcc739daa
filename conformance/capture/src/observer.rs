//! What an audit of captures shows while it runs.

use std::net::Ipv4Addr;

use aodv_wire::Message;

/// One control message on the air, however many captures hold it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Transmission<'a> {
    /// Since the first packet of all.
    pub t_us: u64,
    /// The capture that it was taken from.
    pub file: &'a str,
    /// Its number there.
    pub frame: u64,
    /// The sender.
    pub from: Ipv4Addr,
    /// `None` for a broadcast.
    pub to: Option<Ipv4Addr>,
    /// The IP TTL.
    pub ttl: u8,
    /// The message.
    pub msg: &'a Message,
}

/// A route that a node's frames have shown.
#[derive(Debug)]
#[non_exhaustive]
pub struct InferredRoute {
    /// When they showed it.
    pub t_us: u64,
    /// The node that has it.
    pub node: Ipv4Addr,
    /// Its destination.
    pub dest: Ipv4Addr,
    /// `None` if the route is lost, or no frame shows where it leads.
    pub next_hop: Option<Ipv4Addr>,
    /// Its length, if shown.
    pub hop_count: Option<u8>,
    /// Its sequence number, if shown.
    pub dest_seq: Option<u32>,
    /// It is valid at least up to this time, unless a link breaks.
    pub until_us: u64,
}

/// Is told of each transmission once, in the order of time. `()` ignores them.
pub trait Observer {
    /// A node sent a control message.
    fn message(&mut self, _message: &Transmission) {}

    /// Whether to call `route`, which costs a comparison of tables in each step.
    fn wants_routes(&self) -> bool {
        false
    }

    /// What is known of a route has changed.
    fn route(&mut self, _route: &InferredRoute) {}

    /// This much of the captures has been read. The first call has 0.
    fn progress(&mut self, _done_bytes: u64, _total_bytes: u64) {}
}

impl Observer for () {}
