//! What can happen in a network.

use aodv_trace::{Input, Start};

use super::control::Frame;
use super::traffic::{Datagram, Flow};

pub(super) enum Event {
    /// A node may have a timer due.
    Wake(usize),
    /// A control message arrives, as bytes.
    Control(Frame),
    /// A data packet arrives at a node.
    Data(usize, Datagram),
    /// A node learns how a link is, if it is still in the run that began at `asked_in`.
    Verdict {
        node: usize,
        asked_in: u64,
        input: Input,
    },
    /// A flow's application sends.
    Send(Flow),
    /// Something goes wrong, while the storm lasts.
    Fault,
    /// A node that was down starts.
    Boot(usize, Start),
    /// The storm ends: links are still, symmetric and lossless from here on.
    Calm,
}
