//! Finds an address that two nodes have, as after a card is cloned.
//!
//! A twin shows by a frame from our own address, or by a request in our name that we never made.
//! Between twins, a node sees one address come from two stations, or its sequence number go back.

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;

use aodv_trace::{IgnoreReason, Input, Output, Received, Step};
use aodv_wire::{Message, Rreq, SeqNo};

use crate::clock::MS;
use crate::host::Host;
use crate::kernel::Mac;
use crate::problem::{Kind, Problem};

const MAX_NAMED: usize = 8;
/// Requests of our own that are remembered, and likewise stations and numbers.
const MAX_REMEMBERED: usize = 1024;
/// For how long a twin is named after its last sign.
const MEMORY: u64 = 60_000 * MS;
/// For how long the signs of one twin count together.
const WINDOW: u64 = 10_000 * MS;
/// For how long a request may be an echo of the run before this one.
const ECHO: u64 = 1500 * MS;
/// Two radios of one node send their copies of a broadcast within this time.
const COPY: u64 = 50 * MS;

#[derive(Default)]
pub(crate) struct Twins {
    /// The ID and the destination of our latest requests.
    own_requests: VecDeque<(u32, Ipv4Addr)>,
    stations: BTreeMap<(u32, Ipv4Addr), Station>,
    /// Each node's newest sequence number, and when it was first heard.
    numbers: BTreeMap<Ipv4Addr, (SeqNo, u64)>,
    swept_at: u64,
    named: BTreeMap<Ipv4Addr, (Problem, u64)>,
}

struct Station {
    mac: Mac,
    /// The one before, if it was heard lately.
    other: Option<Mac>,
    changed_at: u64,
    heard_at: u64,
    /// The two have taken turns.
    alternates: bool,
    /// Of its own broadcasts since there are two: the last, how many, and how many were copies.
    last_broadcast: Option<(u64, Message)>,
    broadcasts: u32,
    copies: u32,
}

impl Twins {
    /// A control message came in a frame from `mac`.
    pub(super) fn frame(&mut self, host: &Host, now: u64, ifindex: u32, from: Ipv4Addr, mac: Mac) {
        let Some(iface) = host.iface(ifindex) else {
            return;
        };
        if host.interfaces.iter().any(|i| i.device.mac == mac) || !host.mesh.is_node(from) {
            return;
        }
        if host.is_own(from) {
            let (mac, name) = (hex(mac), &host.interface(iface).device.name);
            let sign = format!("the station {mac} on {name} sends from it");
            return self.name(now, from, true, sign);
        }
        let key = (ifindex, from);
        if let Some(station) = self.stations.get_mut(&key) {
            station.heard(now, mac);
        } else if self.has_room(now) {
            self.stations.insert(key, Station::new(now, mac));
        }
    }

    /// Returns an originator and its number, if that has gone back. Only a twin's can be older than
    /// a valid route's, which the caller must check before it calls `went_back`.
    pub(crate) fn step(&mut self, host: &Host, step: &Step) -> Option<(Ipv4Addr, SeqNo)> {
        let mut ignored = None;
        for output in &step.out {
            match output {
                Output::Send(sent) => self.sent(host, &sent.msg),
                Output::Ignore { reason } => ignored = Some(*reason),
                _ => {}
            }
        }
        let (now, Input::Message(received)) = (step.t_us, &step.input) else {
            return None;
        };
        self.broadcast(host, now, received);
        match (&received.msg, ignored) {
            (Message::Rreq(rreq), Some(IgnoreReason::OwnMessage)) => {
                self.request_in_our_name(now, received.from, rreq);
            }
            (Message::Rreq(rreq), None | Some(IgnoreReason::TtlExpired)) => {
                // No message takes this long, so the older one was not just overtaken.
                let late = u64::from(host.settings.params.net_traversal_time()) * MS;
                let newer_since = self.number(now, rreq.orig, rreq.orig_seq)?;
                return (newer_since + late <= now).then_some((rreq.orig, rreq.orig_seq));
            }
            (Message::Rrep(rrep), None) => drop(self.number(now, rrep.dest, rrep.dest_seq)),
            _ => {}
        }
        None
    }

    pub(crate) fn went_back(&mut self, now: u64, address: Ipv4Addr) {
        self.forget_number(address);
        let sign = "its requests have older sequence numbers than it has used already";
        self.name(now, address, false, sign.into());
    }

    fn sent(&mut self, host: &Host, message: &Message) {
        if let Message::Rreq(rreq) = message
            && rreq.orig == host.mesh.address
            && self.own_requests.back() != Some(&(rreq.rreq_id, rreq.dest))
        {
            if self.own_requests.len() >= MAX_REMEMBERED {
                self.own_requests.pop_front();
            }
            self.own_requests.push_back((rreq.rreq_id, rreq.dest));
        }
    }

    fn request_in_our_name(&mut self, now: u64, from: Ipv4Addr, rreq: &Rreq) {
        let mut ours = self.own_requests.iter().rev();
        if now >= ECHO && !ours.any(|&ours| ours == (rreq.rreq_id, rreq.dest)) {
            let sign = format!("{from} relays requests from it that this node never made");
            self.name(now, rreq.orig, true, sign);
        }
    }

    /// One node with two radios on a channel is two stations too, but they say the same.
    fn broadcast(&mut self, host: &Host, now: u64, received: &Received) {
        let (from, device) = (received.from, &host.interface(received.iface).device);
        let relayed = matches!(&received.msg, Message::Rreq(rreq) if rreq.orig != from);
        let station = self.stations.get_mut(&(device.index, from));
        let Some(station) = station.filter(|_| received.broadcast && !relayed) else {
            return;
        };
        if let Some([one, other]) = station.broadcast(now, &received.msg) {
            let (one, other, name) = (hex(one), hex(other), &device.name);
            let sign = format!("the stations {one} and {other} on {name} both send from it");
            self.name(now, from, false, sign);
        }
    }

    /// Notes a node's number. If a newer one is known, returns since when.
    fn number(&mut self, now: u64, node: Ipv4Addr, seq: SeqNo) -> Option<u64> {
        match self.numbers.get(&node).copied() {
            Some((newest, since)) if newest.is_newer_than(seq) => return Some(since),
            Some((newest, _)) if newest == seq => {}
            None if !self.has_room(now) => {}
            _ => drop(self.numbers.insert(node, (seq, now))),
        }
        None
    }

    /// Also for a number that no route confirms, as when that node has lost its state.
    pub(crate) fn forget_number(&mut self, node: Ipv4Addr) {
        self.numbers.remove(&node);
    }

    fn has_room(&mut self, now: u64) -> bool {
        let full = |twins: &Self| twins.stations.len() + twins.numbers.len() >= MAX_REMEMBERED;
        if full(self) && self.swept_at + WINDOW <= now {
            self.swept_at = now;
            self.stations.retain(|_, s| now < s.heard_at + MEMORY);
            self.numbers.retain(|_, (_, since)| now < *since + MEMORY);
        }
        !full(self)
    }

    fn name(&mut self, now: u64, address: Ipv4Addr, own: bool, sign: String) {
        if !own && self.named.len() >= MAX_NAMED && !self.named.contains_key(&address) {
            return;
        }
        let text = if own {
            format!("another node has this node's address {address} too: {sign}")
        } else {
            format!("two nodes have the address {address}: {sign}")
        };
        let problem =
            Problem::new(Kind::DuplicateAddress, text).cure("give one of the two another address");
        self.named.entry(address).or_insert((problem, 0)).1 = now + MEMORY;
    }

    pub(super) fn deadline(&self) -> Option<u64> {
        self.named.values().map(|&(_, end)| end).min()
    }

    pub(super) fn expire(&mut self, now: u64) {
        self.named.retain(|_, (_, end)| now < *end);
    }

    pub(super) fn problems(&self) -> impl Iterator<Item = Problem> {
        self.named.values().map(|(problem, _)| problem.clone())
    }
}

impl Station {
    fn new(now: u64, mac: Mac) -> Self {
        Self {
            mac,
            other: None,
            changed_at: now,
            heard_at: now,
            alternates: false,
            last_broadcast: None,
            broadcasts: 0,
            copies: 0,
        }
    }

    fn heard(&mut self, now: u64, mac: Mac) {
        if self.changed_at + WINDOW <= now {
            *self = Self::new(now, self.mac);
        }
        self.heard_at = now;
        if mac != self.mac {
            self.alternates |= self.other == Some(mac);
            (self.other, self.mac, self.changed_at) = (Some(self.mac), mac, now);
        }
    }

    /// Returns both stations if they are two nodes.
    fn broadcast(&mut self, now: u64, message: &Message) -> Option<[Mac; 2]> {
        let other = self.other?;
        let last = self.last_broadcast.replace((now, message.clone()));
        let copy = last.is_some_and(|(at, last)| now < at + COPY && last == *message);
        self.copies = self.copies.saturating_add(copy.into());
        self.broadcasts = self.broadcasts.saturating_add(1);
        // Half are copies with two radios, and still a quarter if they lose half their frames.
        let distinct = self.broadcasts >= 5 && self.copies < self.broadcasts.div_ceil(10);
        (self.alternates && distinct).then(|| [self.mac.min(other), self.mac.max(other)])
    }
}

fn hex(mac: Mac) -> String {
    mac.map(|byte| format!("{byte:02x}")).join(":")
}
