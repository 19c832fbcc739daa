//! What the sources share.

use std::hash::Hash;

use aodv_ascii::{Message, Packet, Payload};
use rustc_hash::FxHashMap;

use crate::observation::{Control, Data, FlowKey, Kind, SECOND};

pub(super) const BROADCASTS: &str = "Broadcasts of data, which are not measured";
pub(super) const ICMP_ERRORS: &str = "ICMP errors, which are not measured";
pub(super) const FRAGMENTS: &str = "Later fragments, which add to throughput but not to the counts";

/// Of AODV, OLSR and ns-3's DSDV, so that runs of all three can be compared.
pub(super) const ROUTING_PORTS: [u16; 3] = [654, 698, 269];

/// Echoes are data; the other types of ICMP speak of it.
pub(super) fn is_icmp_error(icmp_type: Option<u8>) -> bool {
    icmp_type.is_some_and(|kind| kind != 0 && kind != 8)
}

/// Tells a transmission from its retries, and from its copies in other files.
pub(super) struct Repeats<K> {
    seen: FxHashMap<K, u64>,
    next_sweep: u64,
}

impl<K> Default for Repeats<K> {
    fn default() -> Self {
        Self {
            seen: FxHashMap::default(),
            next_sweep: 0,
        }
    }
}

impl<K: Hash + Eq> Repeats<K> {
    const MAX_KEYS: usize = 1_000_000;

    /// Linux may give two hellos the same identification, so a repeat must follow soon.
    pub fn is_new(&mut self, t: u64, key: K, retry: bool) -> bool {
        if t >= self.next_sweep || self.seen.len() >= Self::MAX_KEYS {
            let room = self.seen.len() < Self::MAX_KEYS;
            self.seen.retain(|_, last| room && t < *last + SECOND);
            self.next_sweep = t + SECOND;
        }
        let window = if retry { SECOND } else { SECOND / 5 };
        self.seen
            .insert(key, t)
            .is_none_or(|last| t > last + window)
    }
}

#[inline]
pub(super) fn data_of(packet: &Packet, kind: Kind) -> Data {
    Data {
        key: packet.id.into(),
        flow: FlowKey {
            source: packet.source,
            destination: packet.destination,
            kind,
            ports: (packet.source_port, packet.destination_port),
        },
        ttl: packet.ttl,
        bytes: packet.bytes,
    }
}

#[inline]
pub(super) fn control_of(packet: &Packet) -> Control<'_> {
    match &packet.payload {
        Payload::Aodv(Message::Rreq(m)) => Control::Request {
            orig: (m.orig, m.orig_seq),
            listed: &[],
            dest: (m.dest, m.dest_seq),
        },
        Payload::Aodv(Message::Hello(m)) => Control::Hello((m.dest, m.dest_seq)),
        Payload::Aodv(Message::Rrep(m)) if m.dest == m.orig => Control::Hello((m.dest, m.dest_seq)),
        Payload::Aodv(Message::Rrep(m)) => Control::Reply {
            orig: m.orig,
            dest: (m.dest, m.dest_seq),
            own: false,
            prefix_size: m.prefix_size,
        },
        Payload::Aodv(Message::Rerr(m)) => Control::Error {
            dests: &m.unreachable,
            whole: m.unreachable.len() == usize::from(m.count),
        },
        Payload::Aodv(Message::RrepAck) => Control::Ack,
        _ => Control::Other,
    }
}
