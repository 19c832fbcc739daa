//! The nodes of a run, and what each has done.

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;
use std::ops::{Index, IndexMut};

use aodv_ascii::Label;
use rustc_hash::FxHashMap;

use crate::observation::{At, NodeId, Reason, SECOND};

pub(crate) const MAX_NODES: usize = 65_536;
/// How many lines or frames back a claim.
pub(crate) const MAX_EVIDENCE: usize = 5;

/// RFC 3561 allows ten requests in each second, and five seconds can touch six of a node's own.
pub(crate) const FLOOD_WINDOW: u64 = 5 * SECOND;
const FLOOD_REQUESTS: usize = 60;
const MAX_RECENT_REQUESTS: usize = 10_000;

/// How often something happened, and the first times.
#[derive(Clone, Default)]
pub(crate) struct Cases {
    pub count: u64,
    /// Each with the destination that it concerns.
    pub first: Vec<(At, Ipv4Addr)>,
}

impl Cases {
    pub fn add(&mut self, at: At, destination: Ipv4Addr) {
        self.count += 1;
        let place = self.first.partition_point(|(other, _)| *other < at);
        self.first.insert(place, (at, destination));
        self.first.truncate(MAX_EVIDENCE);
    }
}

/// The requests that a node began.
#[derive(Default)]
pub(crate) struct Requests {
    pub count: u64,
    /// The most in one window, if that is a flood, with the first and the last of them.
    pub flood: Option<(usize, [At; 2])>,
    /// Whether one of them asked for several destinations.
    pub has_listed: bool,
    recent: VecDeque<At>,
}

impl Requests {
    pub fn add(&mut self, at: At) {
        self.count += 1;
        let full = self.recent.len() == MAX_RECENT_REQUESTS;
        self.recent.pop_front_if(|_| full);
        while self
            .recent
            .pop_front_if(|old| old.t + FLOOD_WINDOW <= at.t)
            .is_some()
        {}
        self.recent.push_back(at);
        if self.recent.len() > self.flood.map_or(FLOOD_REQUESTS, |(most, _)| most) {
            self.flood = Some((self.recent.len(), [self.recent[0], at]));
        }
    }
}

#[derive(Default)]
pub(crate) struct Node {
    /// The first that it was seen to have.
    pub address: Option<Ipv4Addr>,
    /// ns-3's number for it.
    pub number: Option<u32>,
    /// A file shows all that it sends and receives.
    pub watched: bool,
    /// A sniffer has heard it.
    pub sniffed: bool,
    pub control: u64,
    pub requests: Requests,
    pub received: u64,
    pub forwarded: u64,
    pub dropped: BTreeMap<Reason, u64>,
    /// The packets to relay that it dropped with no reason.
    pub unexplained: Cases,
    /// The latest reason that it gave and that cannot be true.
    pub claimed: Option<Label>,
    /// The packets and requests that it relayed, and those of them that it was not seen to receive.
    relayed: (u64, u64),
}

impl Node {
    pub fn count_relayed(&mut self, causeless: bool) {
        self.relayed = (self.relayed.0 + 1, self.relayed.1 + u64::from(causeless));
    }

    /// Whether its file lacks an interface, or many frames, or is another node's.
    pub fn is_partly_hidden(&self) -> bool {
        self.relayed.1 * 20 > self.relayed.0
    }
}

#[derive(Default)]
pub(crate) struct Nodes {
    pub list: Vec<Node>,
    /// Whether a node or an address was left out for want of room.
    pub overflowed: bool,
    by_address: FxHashMap<u32, NodeId>,
    /// The same for NS-2's small addresses, which each of its lines has.
    small: Vec<Option<NodeId>>,
    by_number: FxHashMap<u32, NodeId>,
}

impl Nodes {
    fn add(&mut self) -> Option<NodeId> {
        self.overflowed |= self.list.len().max(self.by_address.len()) >= MAX_NODES;
        (!self.overflowed).then(|| {
            self.list.push(Node::default());
            NodeId(self.list.len() as u32 - 1)
        })
    }

    /// The node with this address, made if it is new.
    #[inline]
    pub fn at(&mut self, address: Ipv4Addr) -> Option<NodeId> {
        self.find(address).or_else(|| {
            let node = self.add()?;
            self.bind(node, address);
            Some(node)
        })
    }

    /// ns-3's node with this number, whose addresses show later.
    #[inline]
    pub fn numbered(&mut self, number: u32) -> Option<NodeId> {
        self.by_number.get(&number).copied().or_else(|| {
            let node = self.add()?;
            self[node].number = Some(number);
            self.by_number.insert(number, node);
            Some(node)
        })
    }

    /// Gives the node an address, unless another has it.
    pub fn bind(&mut self, node: NodeId, address: Ipv4Addr) {
        if self.find(address).is_none() && self.by_address.len() < MAX_NODES {
            self.by_address.insert(address.to_bits(), node);
            if let small @ ..MAX_NODES = address.to_bits() as usize {
                self.small.resize(self.small.len().max(small + 1), None);
                self.small[small] = Some(node);
            }
            self[node].address.get_or_insert(address);
        }
    }

    #[inline]
    pub fn find(&self, address: Ipv4Addr) -> Option<NodeId> {
        match self.small.get(address.to_bits() as usize) {
            Some(node) => *node,
            None => self.by_address.get(&address.to_bits()).copied(),
        }
    }

    #[inline]
    pub fn has(&self, node: NodeId, address: Ipv4Addr) -> bool {
        self[node].address == Some(address)
            || self[node].number.is_some() && self.find(address) == Some(node)
    }

    pub fn get(&self, address: Ipv4Addr) -> Option<&Node> {
        self.find(address).map(|node| &self[node])
    }

    pub fn ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.list.len() as u32).map(NodeId)
    }
}

impl Index<NodeId> for Nodes {
    type Output = Node;

    #[inline]
    fn index(&self, node: NodeId) -> &Node {
        &self.list[node.0 as usize]
    }
}

impl IndexMut<NodeId> for Nodes {
    #[inline]
    fn index_mut(&mut self, node: NodeId) -> &mut Node {
        &mut self.list[node.0 as usize]
    }
}
