//! What an audit of traces shows while it runs.

use std::net::Ipv4Addr;

use aodv_trace::{Header, Step};

/// How a run's clock stands to those of the runs that messages have related it to.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Clock {
    /// What to add to the run's times to get the shared ones.
    pub offset_us: i128,
    /// Names those runs. When it changes, the offset jumps, and the jump holds for the past too.
    pub group: u64,
}

/// Is told of each header and step, in the order in which they are judged. `()` ignores them.
pub trait Observer {
    /// The files have been found, and have this many lines.
    fn begin(&mut self, _lines: u64) {}

    /// A run begins, or goes on from a snapshot.
    fn header(&mut self, _header: &Header) {}

    /// A step of this run of this node, counted from 1, has been judged.
    fn step(&mut self, _node: Ipv4Addr, _run: u64, _step: &Step, _clock: Clock) {}
}

impl Observer for () {}
