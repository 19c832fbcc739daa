//! One data packet's way through the network.

use std::net::Ipv4Addr;

use crate::observation::{At, FlowKey, NodeId, Reason};

/// More than a TTL allows, even with copies that go different ways.
const MAX_VISITS: usize = 512;

/// The packet at one node.
#[derive(Clone, Copy)]
pub(crate) struct Visit {
    pub node: NodeId,
    /// When it arrived, or else when it was first seen there.
    pub at: At,
    /// As it arrived. That orders the visits, even if the clocks of two files do not.
    pub ttl: u8,
    pub arrived: bool,
    pub sent: bool,
    pub dropped: Option<(Reason, u64)>,
}

impl Visit {
    fn new(at: At, node: NodeId, ttl: u8) -> Self {
        Self {
            node,
            at,
            ttl,
            arrived: false,
            sent: false,
            dropped: None,
        }
    }
}

pub(crate) struct Packet {
    pub flow: usize,
    pub destination: Ipv4Addr,
    pub first: u64,
    pub last: u64,
    /// When its source first had it, if that was seen.
    pub began: Option<u64>,
    pub delivered: bool,
    /// Its TTL is the one with which the packet left.
    pub source: Option<Visit>,
    /// With the highest TTL first.
    pub relays: Vec<Visit>,
}

impl Packet {
    #[inline]
    pub fn new(flow: usize, t: u64, key: &FlowKey) -> Self {
        Self {
            flow,
            destination: key.destination,
            first: t,
            last: t,
            began: None,
            delivered: false,
            source: None,
            relays: Vec::new(),
        }
    }

    #[inline]
    pub fn begin(&mut self, at: At, node: NodeId) -> &mut Visit {
        self.began.get_or_insert(at.t);
        self.source.get_or_insert(Visit::new(at, node, 0))
    }

    #[inline]
    pub fn leave(&mut self, at: At, node: NodeId, ttl: u8) {
        let source = self.begin(at, node);
        (source.sent, source.ttl) = (true, source.ttl.max(ttl));
    }

    pub fn has_left(&self) -> bool {
        self.source.is_some_and(|source| source.sent)
    }

    pub fn has_moved(&self) -> bool {
        self.delivered || !self.relays.is_empty()
    }

    pub fn began_with(&self, ttl: u8) -> bool {
        self.source.is_some_and(|source| source.ttl == ttl)
    }

    #[inline]
    pub fn visit(&mut self, at: At, node: NodeId, ttl: u8) -> &mut Visit {
        let relays = &mut self.relays;
        let known = relays
            .iter()
            .rposition(|visit| (visit.node, visit.ttl) == (node, ttl));
        let place = known.unwrap_or_else(|| {
            relays.truncate(MAX_VISITS - 1);
            let place = relays.partition_point(|visit| visit.ttl >= ttl);
            relays.insert(place, Visit::new(at, node, ttl));
            place
        });
        &mut relays[place]
    }

    /// The TTL may or may not have been lowered yet, so this takes the node's latest visit.
    pub fn drop_at(&mut self, at: At, node: NodeId, ttl: u8, reason: Reason) {
        let mut visits = self.source.iter_mut().chain(&mut self.relays);
        let visit = match visits.rfind(|visit| visit.node == node) {
            Some(visit) => visit,
            None => self.visit(at, node, ttl),
        };
        visit.dropped.get_or_insert((reason, at.t));
    }

    /// How many links it has crossed when it arrives with this TTL.
    #[inline]
    pub fn hops(&self, ttl: u8) -> Option<u64> {
        let source = self.source.filter(|source| source.sent)?;
        Some(u64::from(source.ttl.checked_sub(ttl)?) + 1)
    }

    pub fn visits(&self) -> impl DoubleEndedIterator<Item = &Visit> + Clone {
        self.source.iter().chain(&self.relays)
    }
}
