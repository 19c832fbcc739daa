//! Which addresses each node has heard of. A route to any other can only be made up.
//!
//! This needs the whole of a file, where the specification sees the last seconds.

use std::net::Ipv4Addr;

use aodv_wire::Message;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::read::Packet;
use crate::timeline::Captured;

const MAX_PAIRS: usize = 1 << 22;

/// An unused route from before a file began is gone after this long: twice DELETE_PERIOD.
const OLD_ROUTE_US: i64 = 30_000_000;

#[derive(Default)]
pub(crate) struct Hearsay {
    /// Pairs of a listener and an address. `None` is every address.
    pairs: FxHashSet<(u64, Option<Ipv4Addr>)>,
    /// When each listener first sent a message.
    since_us: FxHashMap<u64, i64>,
}

impl Hearsay {
    fn add(&mut self, listener: u64, address: Option<Ipv4Addr>) {
        if self.pairs.len() < MAX_PAIRS {
            self.pairs.insert((listener, address));
        }
    }

    /// A message gives a route to its sender, and to a request's originator or a reply's destination.
    pub(crate) fn heard(&mut self, listener: u64, packet: &Packet) {
        self.add(listener, Some(packet.source));
        match packet.message() {
            Some(Message::Rreq(request)) => self.add(listener, Some(request.orig)),
            Some(Message::Rrep(reply)) if reply.prefix_size > 0 => self.add(listener, None),
            Some(Message::Rrep(reply)) => self.add(listener, Some(reply.dest)),
            _ => {}
        }
    }

    /// Data keeps alive the routes from before a file began.
    pub(crate) fn data(&mut self, listener: u64, packet: &Packet) {
        self.add(listener, Some(packet.source));
        self.add(listener, Some(packet.destination));
    }

    /// The address is the node's own.
    pub(crate) fn knows(&mut self, listener: u64, address: Ipv4Addr) {
        self.add(listener, Some(address));
    }

    /// The node may have heard anything.
    pub(crate) fn missed(&mut self, listener: u64) {
        self.add(listener, None);
    }

    /// The destination of a reply that offers a route of which the node has heard nothing. With no
    /// hop or with a prefix, it speaks for another address of its own, or for a subnet.
    /// `born` says that the file begins with the network.
    pub(crate) fn unfounded(
        &mut self,
        listener: u64,
        sent: &Captured,
        born: bool,
    ) -> Option<Ipv4Addr> {
        let since_us = *self.since_us.entry(listener).or_insert(sent.t_us);
        let Message::Rrep(reply) = sent.packet.message()? else {
            return None;
        };
        let offers = reply.hop_count > 0 && reply.prefix_size == 0;
        let known = |address| self.pairs.contains(&(listener, address));
        let unheard = !known(Some(reply.dest)) && !known(None) && self.pairs.len() < MAX_PAIRS;
        (offers && unheard && (born || sent.t_us - since_us > OLD_ROUTE_US)).then_some(reply.dest)
    }
}
