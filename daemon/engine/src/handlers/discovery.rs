//! Route discovery: the expanding ring, retries with backoff, and its end (sections 6.3 and 6.4).

use std::net::Ipv4Addr;

use aodv_trace::{Discovery, DropReason, Output};
use aodv_wire::{Message, Rreq};

use crate::state::{Entry, Network};
use crate::time::{Micros, millis};
use crate::{Engine, Params};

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
        if discovery.floods > self.params.rreq_retries {
            let failed = discovery.packets.iter();
            self.out
                .extend(failed.map(|packet| Output::Unreachable { id: packet.id }));
        } else if !discovery.packets.is_empty() {
            discovery.ttl = next_ttl(&self.params, discovery.ttl);
            discovery.retried = true;
            discovery.lost_hops = None;
            self.discoveries.enqueue(dest, discovery);
        }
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
            for packet in discovery.packets {
                self.forward(packet, addr, next_hop);
            }
            let longer = discovery.lost_hops.is_some_and(|lost| hop_count > lost);
            if longer && self.params.repair_on_break && self.has_precursors(addr) {
                self.tell_repaired(vec![self.listing(addr)]);
            }
        }
    }

    pub(super) fn send_requests(&mut self) {
        while self.discoveries.any_waiting() && !self.quiet() && self.rreq_gate.pass(self.now) {
            let next = self.discoveries.send_next(|dest, discovery| {
                let deadline = self.now + attempt(&self.params, discovery);
                (deadline, (dest, discovery.ttl))
            });
            if let Some((dest, ttl)) = next {
                self.request(dest, ttl);
            }
        }
    }

    fn request(&mut self, dest: Ipv4Addr, ttl: u8) {
        self.seq = self.seq.next();
        self.rreq_id = self.rreq_id.wrapping_add(1);
        let dest_seq = self.table.number_for(dest);
        let mut rreq = Rreq::new(self.rreq_id, dest, dest_seq, self.address, self.seq);
        rreq.gratuitous = self.params.gratuitous;
        rreq.destination_only = self.params.destination_only;
        self.announce(ttl, &Message::Rreq(rreq));
    }
}

/// Counts an attempt, and gives the time to wait for its reply.
fn attempt(params: &Params, discovery: &mut Discovery) -> Micros {
    if discovery.ttl < params.net_diameter {
        let ring = Micros::from(discovery.ttl) + Micros::from(params.timeout_buffer);
        return 2 * millis(params.node_traversal_time) * ring;
    }
    let wait = millis(params.net_traversal_time) << discovery.floods;
    discovery.floods += 1;
    wait
}

fn next_ttl(params: &Params, ttl: u8) -> u8 {
    match ttl.checked_add(params.ttl_increment) {
        Some(ttl) if ttl <= params.ttl_threshold => ttl.min(params.net_diameter),
        _ => params.net_diameter,
    }
}
