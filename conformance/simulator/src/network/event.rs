//! What can happen in a network, and what travels through it.

use std::mem::Discriminant;
use std::net::Ipv4Addr;

use aodv_trace::{Input, Start};
use aodv_wire::Message;

use super::radio::Hop;

pub(super) enum Event {
    /// A daemon may have something due.
    Wake(usize),
    /// A control message arrives, as bytes.
    Control(Frame),
    /// A data packet arrives at a node.
    Data(usize, Datagram),
    /// A daemon learns how a link is, unless its run has ended.
    Verdict {
        node: usize,
        run: u32,
        input: Input,
    },
    /// A flow's application sends, unless the phase is over.
    Send(usize, Phase),
    /// This node sends one packet to that flow's destination.
    SendOnce {
        src: usize,
        flow: usize,
    },
    /// A cut between two nodes begins, or ends.
    Cut(usize, usize),
    Uncut(usize, usize),
    /// A node moves next to another, or back to where it began.
    Visit {
        node: usize,
        to: usize,
    },
    Return(usize),
    /// Something goes wrong, while the storm lasts.
    Fault,
    /// A daemon starts.
    Boot(usize, Start),
    /// A stall or a suspend ends.
    Resume(usize),
    Begin(Phase),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    /// Faults come.
    Storm,
    /// Links are still, symmetric and lossless from here on. Every connected flow must deliver again.
    Recovery,
    /// Flows go on at that pace, and each packet must arrive, whatever the settings and faults were.
    Sustained,
    /// Packets often come just as something expires, and each must arrive.
    Settled,
    /// Flows send fast, so that their routes stand.
    Steady,
    /// One of their relays is killed or stalls.
    Detour,
    /// Traffic has ended.
    Idle { since: u64 },
    /// Every daemon stops.
    Shutdown,
}

/// A control message on its way to one receiver.
#[derive(Clone)]
pub(super) struct Frame {
    pub(super) hop: Hop,
    pub(super) to: Ipv4Addr,
    pub(super) ttl: u8,
    pub(super) payload: Vec<u8>,
    pub(super) hops: Hops,
    /// Its sender was not quiet, so it shows that a next hop routes.
    pub(super) from_router: bool,
}

/// How often in a row a message has drawn another of its type. Its own hop count and TTL can be reset.
#[derive(Clone, Copy, Default)]
pub(super) struct Hops {
    pub(super) kind: Option<Discriminant<Message>>,
    pub(super) all: u64,
    /// Since it last passed a node of another revision than the one under test.
    pub(super) under_test: u64,
}

pub(super) struct Flow {
    pub(super) src: usize,
    /// A node, an address behind one, or the way out.
    pub(super) dest: Ipv4Addr,
    /// In the storm it sends one way, just often enough to keep its routes.
    pub(super) keeps_routes: bool,
    /// It sends nothing before this time, which lies in the storm.
    pub(super) paused_until: u64,
    /// A packet of this phase must still arrive.
    pub(super) due: Option<Due>,
}

#[derive(Clone, Copy)]
pub(super) struct Due {
    pub(super) since: u64,
    pub(super) limit: u64,
    /// The relay that the packet must not pass.
    pub(super) avoiding: Option<usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Datagram {
    pub(super) id: u64,
    pub(super) flow: usize,
    pub(super) src: usize,
    pub(super) dest: Ipv4Addr,
    pub(super) sent: u64,
    /// The nodes that it has left, in order. Each took one from its TTL.
    pub(super) trail: Vec<usize>,
    pub(super) must_arrive: bool,
}
