//! Gives the mapper its messages, and carries out what it asks for.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;
use std::{fs, io};

use aodv_auth::Envelope;
use aodv_map::{Neighbor, Network, Outcome, Output, Record, Refusal, Sighting};
use aodv_trace::{Link, Received};
use aodv_wire::Message;
use tokio::sync::oneshot;

use super::Node;
use crate::clock::{MS, SECOND};
use crate::config::HEADERS;
use crate::control::api::{self, Reply};
use crate::counters::{Counter, Fault, MessageKind, Rejected};
use crate::kernel::neighbors::Nud;
use crate::kernel::udp;

/// The longest packet of a report. It leaves room for a neighbour whose MTU is below ours.
const MAX_PACKET: u32 = 1280;
/// For how long a neighbour that is out of range still appears.
const MEMORY: u64 = 600 * SECOND;

impl Node {
    /// Surveys the `whole` mesh, or else who is in range.
    pub(crate) fn map(&mut self, whole: bool, wait: Option<u8>, answer: oneshot::Sender<Reply>) {
        self.maps.ask(whole, wait, answer);
    }

    pub(super) fn receive_map(&mut self, received: &Received) {
        let (now, from, settings) = (self.clock.now(), received.link(), &self.host.settings);
        if !settings.map {
            return;
        }
        // `accept_unsigned` lets strangers route, but not read about every node.
        if settings.keys.is_some() && received.auth.is_none() {
            self.maps.mapper.heard(now, from);
            return self.counters.count(Rejected::Unsigned);
        }
        let mtu = self.host.mtu().min(MAX_PACKET) as usize;
        let room = mtu.saturating_sub(HEADERS + aodv_auth::OVERHEAD);
        let (counter, why) = match self.maps.mapper.receive(now, from, &received.msg, room) {
            Ok(()) => return,
            Err(Refusal::RateLimited) => (Rejected::RateLimited, "there are too many maps"),
            Err(_) => (Rejected::Malformed, "it is malformed"),
        };
        let text = format_args!("dropped a message of a map from {}: {why}", from.addr);
        self.counters.warn(counter, text);
    }

    pub(super) fn run_maps(&mut self) {
        if !self.host.settings.map {
            return self.maps.refuse("maps are turned off here; set map = true");
        }
        for output in self.maps.mapper.run(self.clock.now()) {
            match output {
                Output::Send(link, message) => self.send_map(link, &message),
                Output::Broadcast(message) => {
                    for iface in 0..self.host.interfaces.len() as u8 {
                        self.send_map(Link::new(Ipv4Addr::BROADCAST, iface), &message);
                    }
                }
                Output::Probe(link) => self.probe_for_map(link),
                Output::Describe {
                    id,
                    since,
                    sightings,
                } => {
                    // An idle node has not looked for problems lately.
                    self.diagnosis.host_changed();
                    self.diagnose(self.clock.now());
                    let record = self.record(since, sightings);
                    self.maps.mapper.describe(id, record);
                }
                Output::Finished(outcome) => self.answer_map(outcome),
                _ => self.counters.unhandled(&output),
            }
        }
    }

    /// Unlike `transmit`, it tells neither the trace nor the engine of a failure.
    fn send_map(&mut self, link: Link, message: &Message) {
        let (interface, hop) = (self.host.interface(link.iface), self.host.hop(link));
        let usable = interface.device.up && !self.host.address_lost;
        let Some(socket) = interface.socket.as_ref().filter(|_| usable) else {
            return;
        };
        let payload = match &self.host.settings.keys {
            Some(keys) => {
                let auth = self.outbox.signer.stamp(self.clock.now());
                keys.seal(Envelope::new(hop.source, hop.to, 1), message, auth)
            }
            None => message.encode(),
        };
        let send = |bytes: Vec<u8>| udp::send(socket.get_ref(), hop, 1, &bytes);
        if let Err(error) = payload.map_err(io::Error::other).and_then(send) {
            let (to, name) = (link.addr, &interface.device.name);
            let text = format_args!("cannot send a message of a map to {to} on {name}: {error}");
            return self.counters.warn(Fault::Send, text);
        }
        self.counters.count(Counter::Sent(MessageKind::Map));
        if !link.addr.is_broadcast() {
            self.links.sent(&mut self.host, link);
        }
    }

    /// Any peer answers ARP. The kernel is not made to probe, since its failure would be a break.
    fn probe_for_map(&mut self, link: Link) {
        let neighbor = self.host.neighbor(link);
        if neighbor.mac(&mut self.host.rtnl).is_some() {
            // By broadcast, which a radio does not retry.
            if let Some(arp) = &self.host.interface(link.iface).arp {
                arp.resolve(self.address(), link.addr);
            }
        } else if !self.host.is_next_hop(link) {
            // A reply is noted only in an entry that exists.
            let (state, _) = neighbor.state(&mut self.host.rtnl);
            if neighbor.solicit(&mut self.host.rtnl, state).is_ok() {
                self.links.sent(&mut self.host, link);
            }
        }
    }

    fn answered_arp_within(&mut self, link: Link, time: u64) -> bool {
        let (state, age_ms) = self.host.neighbor(link).state(&mut self.host.rtnl);
        let resolved = matches!(state, Nud::Reachable | Nud::Stale | Nud::Delay | Nud::Probe);
        resolved && age_ms <= time / MS
    }

    /// `since` is when the survey came here.
    fn record(&mut self, since: u64, sightings: BTreeMap<Link, Sighting>) -> Record {
        let (now, mut record) = (self.clock.now(), Record::new(self.address()));
        let measured: BTreeSet<_> = self.links.measured().collect();
        for (link, Sighting { at, calls, .. }) in sightings {
            let mut neighbor = Neighbor::new(link.addr, link.iface, self.engine.link_cost(link));
            neighbor.measured = measured.contains(&link);
            neighbor.in_range = at >= since || self.answered_arp_within(link, now - since);
            neighbor.in_use = self.host.is_next_hop(link);
            neighbor.calls = calls;
            neighbor.silent_s = ((now - at) / SECOND).try_into().unwrap_or(u16::MAX);
            if neighbor.in_range || neighbor.in_use || now - at < MEMORY {
                record.neighbors.push(neighbor);
            }
        }
        // Only the first are kept if there are too many.
        (record.neighbors).sort_unstable_by_key(|n| !(n.in_range || n.in_use));
        let name = fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
        record.name = name.trim_end().into();
        record.version = env!("CARGO_PKG_VERSION").into();
        let names = self.host.interfaces.iter().map(|i| i.device.name.clone());
        record.interfaces = names.collect();
        let announced = self.host.settings.announce.iter();
        record.networks = Vec::from_iter(announced.map(|&net| Network::new(net, self.offers(net))));
        // No cures: nobody should paste a command that came from another node.
        record.problems = Vec::from_iter(self.all_problems(now).into_iter().map(|p| p.text));
        record
    }

    fn answer_map(&mut self, outcome: Outcome) {
        for client in self.maps.take_clients(outcome.plan) {
            let reply = if outcome.plan.is_whole() {
                Reply::Map(api::Map {
                    origin: self.address(),
                    records: outcome.records.clone(),
                    overflowed: outcome.overflowed,
                })
            } else {
                let own = (outcome.records.iter()).filter(|r| r.address == self.address());
                let ifaces = self.host.interfaces.len();
                let found = (own.flat_map(|record| &record.neighbors))
                    .filter(|n| n.in_range && usize::from(n.interface) < ifaces)
                    .map(|n| Link::new(n.address, n.interface));
                let found = found.collect();
                Reply::Neighbors(self.neighbors_and(Some(&found)))
            };
            // The client may have left.
            let _ = client.send(reply);
        }
    }
}
