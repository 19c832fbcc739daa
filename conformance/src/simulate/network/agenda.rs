//! The virtual clock, and what is to happen on it.

use std::collections::BTreeMap;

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

#[derive(Default)]
pub(super) struct Agenda {
    pub(super) now: u64,
    /// By time, and then in the order of their adding.
    events: BTreeMap<(u64, u64), Event>,
    added: u64,
}

impl Agenda {
    pub(super) fn after(&mut self, delay: u64, event: Event) {
        self.added += 1;
        self.events.insert((self.now + delay, self.added), event);
    }

    pub(super) fn advance(&mut self) -> Option<Event> {
        let ((at, _), event) = self.events.pop_first()?;
        self.now = at;
        Some(event)
    }
}
