//! What each node has been told of each destination, and the replies that go beyond it.

use std::net::Ipv4Addr;

use rustc_hash::FxHashMap;

use super::nodes::Cases;
use crate::observation::{At, Control, NodeId};

/// Pairs of a node and a destination. With more, replies are no longer checked.
const MAX_KNOWN: usize = 4_000_000;
const MAX_UNFOUNDED: usize = 10_000;
const MAX_NETWORKS: usize = 1024;
/// A node adds one to a number when a route breaks or expires, which it need not tell anyone.
const SLACK: u32 = 4;

/// Stands for all nodes, for a broadcast that a sniffer heard.
const ANYONE: NodeId = NodeId(u32::MAX);

#[derive(Clone, Copy, Default)]
struct Knowledge {
    /// Whether a message gave a route, and did not just name the destination.
    route: bool,
    highest: u32,
}

/// A node's replies for one destination that nothing it heard accounts for.
pub(crate) struct Unfounded {
    pub replies: Cases,
    /// In the first of them.
    pub offered: u32,
    /// The highest number that it had heard by then, if it had heard of a route.
    pub heard: Option<u32>,
    /// Whether that number is beyond any that it had heard, even in a request.
    pub inflated: bool,
    /// The packets for the destination that it has been given since.
    pub swallowed: Cases,
    /// Those of them for which it has no excuse, such as a RERR.
    pub silently: u64,
    pub passed_on: u64,
}

#[derive(Default)]
pub(crate) struct Offers {
    pub unfounded: FxHashMap<(NodeId, Ipv4Addr), Unfounded>,
    known: FxHashMap<u64, Knowledge>,
    /// The networks that were offered with a prefix: their addresses are no nodes.
    networks: Vec<(Ipv4Addr, u8)>,
}

#[inline]
fn key(node: NodeId, dest: Ipv4Addr) -> u64 {
    u64::from(node.0) << 32 | u64::from(dest.to_bits())
}

impl Offers {
    pub fn is_full(&self) -> bool {
        self.known.len() >= MAX_KNOWN || self.unfounded.len() >= MAX_UNFOUNDED
    }

    #[inline]
    fn learn(&mut self, node: NodeId, (dest, seq): (Ipv4Addr, u32), route: bool) {
        if (route || seq > 0) && self.known.len() < MAX_KNOWN {
            let known = self.known.entry(key(node, dest)).or_default();
            (known.route, known.highest) = (known.route || route, known.highest.max(seq));
        }
    }

    #[inline]
    pub fn hear(&mut self, node: Option<NodeId>, from: Ipv4Addr, message: &Control) {
        let node = node.unwrap_or(ANYONE);
        let mut of_sender = 0;
        match *message {
            Control::Request { orig, dest, listed } => {
                self.learn(node, orig, true);
                self.learn(node, dest, false);
                for &(dest, seq) in listed {
                    self.learn(node, (dest, seq.unwrap_or(0)), false);
                }
                // ns-3 gives the neighbour that relays a request the originator's number.
                of_sender = orig.1;
            }
            Control::Reply {
                dest, prefix_size, ..
            } => {
                self.learn(node, dest, true);
                let network = (dest.0, prefix_size.min(32));
                if prefix_size > 0
                    && self.networks.len() < MAX_NETWORKS
                    && !self.networks.contains(&network)
                {
                    self.networks.push(network);
                }
            }
            Control::Hello(dest) => self.learn(node, dest, true),
            Control::Error { dests, .. } => {
                for &(dest, seq) in dests {
                    self.learn(node, (dest, seq.unwrap_or(0)), false);
                }
            }
            Control::Ack | Control::Other => {}
        }
        self.learn(node, (from, of_sender), true);
    }

    fn knowledge(&self, node: NodeId, dest: Ipv4Addr) -> Knowledge {
        let of = |node| {
            self.known
                .get(&key(node, dest))
                .copied()
                .unwrap_or_default()
        };
        let (own, common) = (of(node), of(ANYONE));
        Knowledge {
            route: own.route || common.route,
            highest: own.highest.max(common.highest),
        }
    }

    /// Whether the node has heard of a route to `dest`.
    pub fn knows(&self, node: NodeId, dest: Ipv4Addr) -> bool {
        self.knowledge(node, dest).route
    }

    /// The node has sent a reply for another.
    pub fn check(&mut self, at: At, node: NodeId, (dest, offered): (Ipv4Addr, u32)) {
        let Knowledge { route, highest } = self.knowledge(node, dest);
        let (heard, inflated) = (
            route.then_some(highest),
            offered > highest.saturating_add(SLACK),
        );
        let within = |&(network, size): &(Ipv4Addr, u8)| {
            (network.to_bits() ^ dest.to_bits()).leading_zeros() >= u32::from(size)
        };
        if route && !inflated || self.is_full() || self.networks.iter().any(within) {
            return;
        }
        let unfounded = self.unfounded.entry((node, dest)).or_insert(Unfounded {
            replies: Cases::default(),
            offered,
            heard,
            swallowed: Cases::default(),
            inflated,
            silently: 0,
            passed_on: 0,
        });
        unfounded.replies.add(at, dest);
    }

    /// The node was given a packet for `dest`. Says whether an unfounded reply came before.
    #[inline]
    pub fn count_packet(
        &mut self,
        at: At,
        node: NodeId,
        dest: Ipv4Addr,
        passed_on: bool,
        silent: bool,
    ) -> bool {
        if self.unfounded.is_empty() {
            return false;
        }
        let unfounded = self.unfounded.get_mut(&(node, dest));
        let Some(unfounded) = unfounded.filter(|it| it.replies.first[0].0.t <= at.t) else {
            return false;
        };
        unfounded.silently += u64::from(silent && !passed_on);
        match passed_on {
            true => unfounded.passed_on += 1,
            false => unfounded.swallowed.add(at, dest),
        }
        true
    }
}
