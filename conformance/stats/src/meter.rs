//! Follows each data packet from node to node, and keeps the sums. It forgets a packet a minute after
//! its last sighting, so memory depends on the rate of traffic and not on the length of a run.

pub(crate) mod control;
mod excuses;
mod fate;
pub(crate) mod flows;
pub(crate) mod mean;
pub(crate) mod nodes;
pub(crate) mod offers;
pub(crate) mod packet;
pub(crate) mod series;

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::net::Ipv4Addr;

use rustc_hash::FxHashMap;

use self::control::Overhead;
use self::excuses::{Excuse, Excuses};
use self::fate::Books;
use self::flows::Flows;
use self::nodes::Nodes;
use self::offers::Offers;
use self::packet::Packet;
use self::series::Series;
use crate::observation::{At, Control, Data, MILLISECOND, NodeId, Reason, SECOND, View};

/// Twice as long as either simulator holds a packet for a route.
const FORGET_AFTER: u64 = 60 * SECOND;
const SWEEP_EVERY: u64 = 30 * SECOND;
const MAX_PACKETS: usize = 250_000;
/// A clock that begins with as much as this is no simulator's.
pub(crate) const DAY: u64 = 86_400 * SECOND;
/// The number in a node's first request: 1 in ns-3, and 4 in NS-2.
const FIRST_NUMBER: u32 = 4;
/// A relay that takes longer over a packet has a backlog.
const PROMPT: u64 = 100 * MILLISECOND;

/// Things that were not measured, each with how often it came up.
type Remarks = BTreeMap<&'static str, u64>;

#[derive(Default)]
pub(crate) struct Meter {
    pub view: View,
    pub nodes: Nodes,
    pub flows: Flows,
    pub overhead: Overhead,
    pub offers: Offers,
    pub series: Series,
    pub remarks: Remarks,
    pub first: Option<u64>,
    pub now: u64,
    /// The latest sender that was no known node at the time.
    pub stranger: Option<Ipv4Addr>,
    packets: FxHashMap<u64, Packet>,
    excuses: Excuses,
    next_sweep: u64,
    routing_has_begun: bool,
    /// Added to the files' times since their clock went back.
    shift: u64,
}

impl Meter {
    /// `only` names the kinds and ports of the flows to measure; all, if it is empty.
    pub fn new(only: &[String]) -> Self {
        Self {
            flows: Flows::new(only),
            ..Self::default()
        }
    }

    pub fn remark(&mut self, what: &'static str) {
        *self.remarks.entry(what).or_default() += 1;
    }

    /// Moves the clock to a line or frame. Call it before saying what that holds.
    #[inline]
    pub fn at(&mut self, t: u64, file: u32, number: u64) -> At {
        let mut t = t.saturating_add(self.shift).min(u64::MAX / 2);
        if t >= self.next_sweep || t + SECOND < self.now || self.packets.len() >= MAX_PACKETS {
            t = self.keep_house(t);
        }
        self.now = self.now.max(t);
        At { t, file, number }
    }

    #[cold]
    fn keep_house(&mut self, mut t: u64) -> u64 {
        if self.first.is_none() {
            self.first = Some(t);
            (self.view.simulated, self.view.from_start) = (t < DAY, t < SECOND);
            self.series.begin(if self.view.simulated { 0 } else { t });
        } else if t + SECOND < self.now {
            self.remark(
                "Times that the clock went back, and what followed was added as if it came later",
            );
            self.finish();
            self.shift = self.shift.saturating_add(self.now - t);
            t = self.now;
        }
        self.sweep(t.saturating_sub(FORGET_AFTER));
        self.next_sweep = t + SWEEP_EVERY;
        t
    }

    fn books(&mut self) -> Books<'_> {
        Books {
            view: self.view,
            now: self.now,
            excuses: &self.excuses,
            nodes: &mut self.nodes,
            flows: &mut self.flows,
            offers: &mut self.offers,
        }
    }

    /// Settles the packets that were last seen before `horizon`, and more if there are too many.
    fn sweep(&mut self, mut horizon: u64) {
        let mut packets = std::mem::take(&mut self.packets);
        if packets.len() >= MAX_PACKETS {
            let mut times = Vec::from_iter(packets.values().map(|packet| packet.last));
            horizon = horizon.max(*times.select_nth_unstable(MAX_PACKETS / 2).1 + 1);
            self.remark(
                "Times that 250,000 packets were remembered, and the older half forgotten early",
            );
        }
        let mut books = self.books();
        for (_, packet) in packets.extract_if(|_, packet| packet.last < horizon) {
            books.settle(&packet);
        }
        self.packets = packets;
        self.excuses
            .forget(horizon.min(self.now).saturating_sub(FORGET_AFTER));
    }

    /// Settles every packet.
    pub fn finish(&mut self) {
        // A new table, as sweeping one takes as long as it ever was.
        let packets = std::mem::take(&mut self.packets);
        let mut books = self.books();
        packets.values().for_each(|packet| books.settle(packet));
    }

    /// The packet's record. `anew` ends an older one with the same key that has left its source.
    #[inline]
    fn packet(&mut self, at: At, data: &Data, anew: bool) -> (&mut Packet, &mut Flows) {
        if anew && let Some(old) = self.packets.remove(&data.key) {
            self.books().settle(&old);
        }
        let packet = match self.packets.entry(data.key) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let flow = self.flows.index(&data.flow);
                // Only an agent's line tells a new packet from one that was forgotten.
                if !self.view.agents {
                    self.flows.count_sent(flow, at.t, &mut self.series);
                }
                new.insert(Packet::new(flow, at.t, &data.flow))
            }
        };
        packet.last = packet.last.max(at.t);
        (packet, &mut self.flows)
    }

    /// An agent of NS-2 has made a packet.
    #[inline]
    pub fn originate(&mut self, at: At, node: NodeId, data: &Data) {
        let (packet, _) = self.packet(at, data, true);
        packet.begin(at, node);
        let flow = packet.flow;
        self.flows.count_sent(flow, at.t, &mut self.series);
    }

    /// The source has a packet that waits for a route.
    pub fn hold(&mut self, at: At, node: NodeId, data: &Data) {
        let anew = self.is_reused(at, data, true);
        self.packet(at, data, anew).0.begin(at, node);
    }

    /// Whether a source's packet only shares its key with the one on record: IP has 65,536 identifications.
    #[inline]
    fn is_reused(&self, at: At, data: &Data, first_try: bool) -> bool {
        !self.view.agents
            && self.packets.get(&data.key).is_some_and(|old| {
                let stale = at.t > old.last + SECOND;
                old.has_left()
                    && (stale || first_try && old.has_moved() && old.began_with(data.ttl))
            })
    }

    /// A node sends a packet on. `first_try` vouches that this is no retry, nor another file's copy.
    #[inline]
    pub fn transmit(&mut self, at: At, node: NodeId, data: &Data, first_try: bool) {
        let on_air = self.view.on_air;
        if self.nodes.has(node, data.flow.source) {
            let anew = self.is_reused(at, data, first_try);
            self.packet(at, data, anew).0.leave(at, node, data.ttl);
            self.overhead
                .found(at.t, data.flow.source, data.flow.destination);
            return;
        }
        let (packet, _) = self.packet(at, data, false);
        let visit = packet.visit(at, node, data.ttl.saturating_add(1));
        let (since, was_sent) = (visit.at.t, std::mem::replace(&mut visit.sent, true));
        if on_air && !was_sent && at.t > since + PROMPT {
            self.excuses.add(node, Excuse::Backlog, since, at.t);
        }
    }

    /// A packet reaches a node, which may be its destination.
    #[inline]
    pub fn arrive(&mut self, at: At, node: NodeId, data: &Data) {
        if self.nodes.has(node, data.flow.destination) {
            self.deliver(at, node, data);
        } else if !self.nodes.has(node, data.flow.source) {
            let (packet, _) = self.packet(at, data, false);
            let visit = packet.visit(at, node, data.ttl);
            if !std::mem::replace(&mut visit.arrived, true) {
                visit.at = at;
            }
        }
    }

    /// A packet is seen, but not at any node that is known.
    pub fn glimpse(&mut self, at: At, data: &Data) {
        self.packet(at, data, false);
    }

    #[inline]
    pub fn deliver(&mut self, at: At, node: NodeId, data: &Data) {
        let on_air = self.view.on_air;
        let (packet, flows) = self.packet(at, data, false);
        if std::mem::replace(&mut packet.delivered, true) {
            flows.list[packet.flow].duplicates += u64::from(!on_air);
            return;
        }
        let delay = packet.began.map(|began| at.t.saturating_sub(began));
        let (flow, first) = (packet.flow, packet.first);
        flows.deliver(packet, node, at.t, data, delay);
        if flows.list[flow].wanted {
            self.series.deliver(first, at.t, data.bytes, delay);
        }
    }

    /// A node says that it has dropped a packet.
    #[inline]
    pub fn drop(&mut self, at: At, node: NodeId, data: &Data, reason: Reason) {
        self.packet(at, data, false)
            .0
            .drop_at(at, node, data.ttl, reason);
    }

    /// A node sends a routing message. Call it once for each transmission.
    #[inline]
    pub fn send_control(&mut self, at: At, node: NodeId, message: &Control, bytes: u32) {
        if !std::mem::replace(&mut self.routing_has_begun, true) {
            // With no hellos, nothing is sent before the first request.
            let is_first =
                matches!(message, Control::Request { orig, .. } if orig.1 <= FIRST_NUMBER);
            self.view.from_start |= self.view.simulated && is_first;
        }
        self.overhead.count(message, bytes);
        self.series.control(at.t);
        let sender = &mut self.nodes[node];
        sender.control += 1;
        match *message {
            Control::Request { orig, dest, listed } if self.nodes.has(node, orig.0) => {
                let requests = &mut self.nodes[node].requests;
                requests.add(at);
                requests.has_listed |= !listed.is_empty();
                for dest in [dest.0].into_iter().chain(listed.iter().map(|item| item.0)) {
                    self.overhead.seek(at, orig.0, dest);
                    self.excuses.add(node, Excuse::Search(dest), at.t, at.t);
                }
            }
            Control::Error { dests, whole } => {
                let named = dests.iter().map(|(dest, _)| Some(*dest));
                for dest in named.chain((!whole).then_some(None)) {
                    self.excuses.add(node, Excuse::Error(dest), at.t, at.t);
                }
            }
            _ => {}
        }
    }

    /// Holds a message against what its sender has heard. Call it in the order of the sender's own file.
    #[inline]
    pub fn check_control(&mut self, at: At, node: NodeId, message: &Control) {
        match *message {
            Control::Reply {
                dest, own: false, ..
            } if !self.nodes.has(node, dest.0) => {
                self.offers.check(at, node, dest);
            }
            Control::Request { orig, .. } if self.view.on_air && !self.nodes.has(node, orig.0) => {
                let causeless = !self.offers.knows(node, orig.0);
                self.nodes[node].count_relayed(causeless);
            }
            _ => {}
        }
    }

    /// A routing message reaches a node. Without a node, a sniffer has heard a broadcast.
    #[inline]
    pub fn hear_control(
        &mut self,
        at: At,
        node: Option<NodeId>,
        from: Ipv4Addr,
        message: &Control,
    ) {
        self.offers.hear(node, from, message);
        if let (Some(node), &Control::Reply { orig, dest, .. }) = (node, message)
            && self.nodes.has(node, orig)
        {
            self.overhead.found(at.t, orig, dest.0);
        }
    }

    /// A message has come from this address. If no node has it, the files lack one.
    pub fn heard_from(&mut self, address: Ipv4Addr) {
        if self.nodes.find(address).is_none() {
            self.stranger = Some(address);
        }
    }

    /// A node asks by ARP for a neighbour, or gets its answer.
    pub fn arp(&mut self, t: u64, node: NodeId, neighbor: Ipv4Addr, answered: bool) {
        self.excuses.arp(t, node, neighbor, answered);
    }
}
