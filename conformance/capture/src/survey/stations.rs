//! Which node has which link address, and what counts as a broadcast.

use std::net::Ipv4Addr;

use aodv_wire::Message;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::limits::MAX_NODES;
use crate::read::{Mac, Packet};

/// Who has which link address, as their messages show.
#[derive(Default)]
pub(crate) struct Stations {
    by_mac: FxHashMap<Mac, Ipv4Addr>,
    senders: FxHashSet<Ipv4Addr>,
    /// The subnet's broadcast address, as last used.
    broadcast: Option<Ipv4Addr>,
}

impl Stations {
    pub(crate) fn learn(&mut self, packet: &Packet) {
        if self.by_mac.len().max(self.senders.len()) >= 4 * MAX_NODES {
            *self = Self::default();
        }
        self.senders.insert(packet.source);
        let broadcast = self.is_broadcast(packet);
        if broadcast && !packet.destination.is_broadcast() {
            self.broadcast = Some(packet.destination);
        }
        // A unicast may come through a relay, which puts its own link address on it.
        if let Some(mac) = packet.link.source
            && (broadcast || !self.by_mac.contains_key(&mac))
        {
            self.by_mac.insert(mac, packet.source);
        }
    }

    pub(crate) fn get(&self, mac: Option<Mac>) -> Option<Ipv4Addr> {
        self.by_mac.get(&mac?).copied()
    }

    /// Where the link layer does not say, a subnet's broadcast address is told by its form.
    pub(crate) fn is_broadcast(&self, packet: &Packet) -> bool {
        let to = packet.destination;
        let host_bits = match packet.message() {
            Some(Message::Rreq(_)) => 2,
            Some(Message::Rrep(reply)) if reply.dest == reply.orig => 2,
            _ if self.broadcast == Some(to) => 2,
            _ => 8,
        };
        let by_form = || to.to_bits().trailing_ones() >= host_bits && !self.senders.contains(&to);
        to.is_broadcast() || to.is_multicast() || packet.link.group.unwrap_or_else(by_form)
    }
}
