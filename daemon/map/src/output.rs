//! What the mapper asks of its host.

use std::collections::BTreeMap;

use aodv_trace::Link;
use aodv_wire::Message;

use crate::packet::Plan;
use crate::record::Record;

/// Something for the host to do.
#[derive(Debug)]
#[non_exhaustive]
pub enum Output {
    /// Send this to one neighbour.
    Send(Link, Message),
    /// Broadcast this on every interface.
    Broadcast(Message),
    /// Find out by other means, if there are any, whether this neighbour is still in range.
    Probe(Link),
    /// Give this node's record to [`Mapper::describe`](crate::Mapper::describe).
    Describe {
        /// Names the survey.
        id: u64,
        /// When this node first heard of it.
        since: u64,
        /// Each neighbour that it remembers.
        sightings: BTreeMap<Link, Sighting>,
    },
    /// A survey that this node asked for has ended.
    Finished(Outcome),
}

/// What a node has heard of one neighbour.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Sighting {
    /// When its last message of any kind came.
    pub at: u64,
    /// How many of its calls came in this survey.
    pub calls: u8,
}

/// What a survey has found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// What was asked for.
    pub plan: Plan,
    /// Every record that came whole, the origin's included. Two nodes may have one address.
    pub records: Vec<Record>,
    /// Whether records were left out for the limit on their size.
    pub overflowed: bool,
}
