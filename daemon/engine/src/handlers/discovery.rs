//! Route discovery: the expanding ring, retries with backoff, and its end (sections 6.3 and 6.4).

use std::net::Ipv4Addr;

use aodv_trace::{Discovery, DropReason, Output};
use aodv_wire::{DestinationList, Message, Purpose, Rreq};

use crate::state::{Entry, Network, Queue};
use crate::time::{Micros, SECOND, millis};
use crate::{Engine, Params};

/// While many destinations are sought, retries gather for this long to share a RREQ.
const GATHERING: Micros = SECOND / 2;

impl Engine {
    pub(crate) fn discovery_timer(&mut self, dest: Ipv4Addr) {
        let Some(mut discovery) = self.discoveries.remove(dest) else {
            return;
        };
        // Only the source retries, so a relay gives up its packets and sends a RERR.
        for packet in discovery.packets.extract_if(.., |packet| !packet.local) {
            self.discard(packet, DropReason::RepairFailed);
            self.report_undeliverable(dest);
        }
        if discovery.packets.is_empty() {
            return;
        }
        discovery.alone = self.is_mixed() && !discovery.asked;
        if discovery.floods > self.params.rreq_retries && !discovery.alone {
            let failed = discovery.packets.iter();
            self.out
                .extend(failed.map(|packet| Output::Unreachable { id: packet.id }));
            return self.absences.add(self.now, dest);
        }
        discovery.ttl = next_ttl(&self.params, discovery.ttl);
        discovery.retried = true;
        discovery.lost_hops = None;
        let queue = if discovery.alone {
            Queue::Unasked
        } else {
            Queue::Retries
        };
        self.enqueue(dest, discovery, queue);
    }

    /// The way out stands for every address outside the mesh, so it is never one among many.
    pub(super) fn enqueue(&mut self, dest: Ipv4Addr, mut discovery: Discovery, mut queue: Queue) {
        if dest.is_unspecified() {
            (discovery.alone, queue) = (true, Queue::Waiting);
        }
        self.discoveries.enqueue(dest, discovery, queue);
    }

    /// Ends the discoveries that the entry for `addr` answers, if it is valid.
    pub(super) fn route_found(&mut self, addr: Ipv4Addr) {
        let Some(&Entry {
            prefix_size,
            hop_count,
            next_hop,
            ..
        }) = self.table.valid(addr)
        else {
            return;
        };
        for sought in self.discoveries.within(Network { addr, prefix_size }) {
            let discovery = self.discoveries.remove(sought).unwrap_or_default();
            self.absences.remove(sought);
            for packet in discovery.packets {
                self.forward(packet, addr, next_hop);
            }
            let longer = discovery.lost_hops.is_some_and(|lost| hop_count > lost);
            if longer && self.params.repair_on_break && self.has_precursors(addr) {
                self.tell_repaired(vec![self.listing(addr)]);
            }
        }
    }

    /// When the next RREQ may be sent, if a discovery has one to send. Retries get only half of the
    /// rate limit, so that a new search finds the gate open.
    pub(crate) fn next_request_at(&self) -> Option<Micros> {
        let (gate, retries) = (&self.rreq_gate, self.discoveries.retries());
        let at = if self.discoveries.queued() > retries {
            gate.paced_opens_at()
        } else if retries == 0 {
            return None;
        } else if self.is_crowded() && retries < self.params.max_rreq_dests.into() {
            gate.half_opens_at().max(gate.last() + GATHERING)
        } else {
            gate.half_opens_at()
        };
        // Floods that follow each other closely collide. What waits meanwhile shares the next one.
        let is_spaced = self.is_on_the_air() && gate.last() > 0;
        let spaced = is_spaced.then(|| gate.last() + 2 * millis(self.params.node_traversal_time));
        Some(at.max(self.quiet_until).max(spaced.unwrap_or(0)))
    }

    /// Whether so many destinations are sought that they should share RREQs.
    fn is_crowded(&self) -> bool {
        self.params.max_rreq_dests > 1
            && 2 * self.discoveries.len() > self.params.rreq_ratelimit.into()
    }

    pub(super) fn send_requests(&mut self) {
        while self.next_request_at().is_some_and(|at| at <= self.now)
            && let Some(dest) = self.discoveries.take_next()
        {
            self.rreq_gate.pass(self.now);
            let room = usize::from(self.params.max_rreq_dests - 1);
            let room = if dest.is_unspecified() { 0 } else { room };
            let listed = self.discoveries.take_listable(room);
            self.request(dest, &listed);
        }
    }

    fn request(&mut self, dest: Ipv4Addr, listed: &[Ipv4Addr]) {
        self.seq = self.seq.next();
        self.rreq_id = self.rreq_id.wrapping_add(1);
        let dest_seq = self.table.number_for(dest);
        let mut rreq = Rreq::new(self.rreq_id, dest, dest_seq, self.address, self.seq);
        rreq.gratuitous = self.params.gratuitous;
        // A node that reads no lists would answer for the one destination, and end the flood for all.
        rreq.destination_only = self.params.destination_only || !listed.is_empty();
        // A repair is not repeated, and a flow that has lost its route cannot wait for a second try.
        let can_wait = dest_seq.is_none() || self.is_crowded();
        let is_repeated = |d: &Discovery| d.ttl < self.params.net_diameter && d.lost_hops.is_none();
        if self.is_on_the_air() && can_wait && self.discoveries.get(dest).is_some_and(is_repeated) {
            rreq.extensions
                .extend(self.statement(0, 0, Purpose::FirstTry));
        }
        if !listed.is_empty() {
            let numbered = |&dest| (dest, self.table.number_for(dest));
            let mut list = DestinationList::new(listed.iter().map(numbered).collect());
            list.mixed = self.is_mixed();
            self.attach_list(&mut rreq, &list);
        }
        // Of many destinations, some are far. A ring would only add a flood.
        let ring = (self.discoveries.get(dest)).filter(|_| listed.is_empty() && !self.is_crowded());
        let ttl = ring.map_or(self.params.net_diameter, |discovery| discovery.ttl);
        self.announce(ttl, &Message::Rreq(rreq));

        for &sought in [dest].iter().chain(listed) {
            let was_absent = self.absences.failures(self.now, sought) > 0;
            self.discoveries.sent(sought, |discovery| {
                discovery.alone = sought == dest;
                discovery.asked |= discovery.alone && ttl == self.params.net_diameter;
                self.now + attempt(&self.params, discovery, was_absent)
            });
        }
    }
}

/// Counts an attempt, and gives the time to wait for its reply.
fn attempt(params: &Params, discovery: &mut Discovery, was_absent: bool) -> Micros {
    if discovery.ttl < params.net_diameter {
        let ring = Micros::from(discovery.ttl) + Micros::from(params.timeout_buffer);
        return 2 * millis(params.node_traversal_time) * ring;
    }
    let traversals: Micros = 1 << discovery.floods.min(params.rreq_retries);
    discovery.floods = discovery.floods.saturating_add(1);
    // An absent node that returns is not noticed before this wait ends.
    let most = if was_absent { 3 } else { traversals };
    millis(params.net_traversal_time) * traversals.min(most)
}

fn next_ttl(params: &Params, ttl: u8) -> u8 {
    match ttl.checked_add(params.ttl_increment) {
        Some(ttl) if ttl <= params.ttl_threshold => ttl.min(params.net_diameter),
        _ => params.net_diameter,
    }
}
