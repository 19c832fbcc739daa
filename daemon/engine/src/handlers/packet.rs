//! Data packets for which the kernel had no route (sections 6.3, 6.11 and 6.12).

use std::net::Ipv4Addr;

use aodv_trace::{Discovery, DropReason, Packet};

use crate::Engine;
use crate::state::Queue;

impl Engine {
    pub(crate) fn packet(&mut self, packet: Packet) {
        if self.own(packet.dest).is_some() {
            self.discard(packet, DropReason::OwnAddress);
        } else if let Some((dest, entry)) = self.table.route_to(packet.dest) {
            self.forward(packet, dest, entry.next_hop);
        } else if packet.local {
            self.local_packet(packet);
        } else if !self.hold_relayed(packet) {
            self.discard(packet, DropReason::NoRoute);
            self.report_undeliverable(packet.dest);
        }
    }

    /// Unlike a relayed packet, it does not put off the deletion of an invalid entry. So a peer that
    /// restarted with a lower sequence number can be reached again once the entry is gone.
    fn local_packet(&mut self, packet: Packet) {
        if self.discoveries.get(packet.dest).is_some() {
            return self.hold(packet);
        }
        if !self.may_discover() && !self.displace() {
            return self.discard(packet, DropReason::QueueFull);
        }
        let last_known = self.table.covering(packet.dest);
        let ttl = last_known.map_or(0, |(_, e)| {
            e.hop_count.saturating_add(self.params.ttl_increment)
        });
        self.discover(packet, ttl.max(self.params.ttl_start), None);
    }

    /// Ends a search that has found nothing so far, if there is one, to make room for a new one.
    fn displace(&mut self) -> bool {
        let dest = self.discoveries.least_promising();
        let Some(discovery) = dest.and_then(|dest| self.discoveries.remove(dest)) else {
            return false;
        };
        for packet in discovery.packets {
            self.discard(packet, DropReason::QueueFull);
        }
        true
    }

    /// Gives the packet to a discovery, if a relay may, and says whether it did.
    fn hold_relayed(&mut self, packet: Packet) -> bool {
        // A neighbour still routes through us, so the invalid entry and any quiet period, which
        // prevent a loop, must last longer.
        let until = self.after(self.params.delete_period);
        if let Some((dest, _)) = self.table.covering(packet.dest) {
            self.table.modify(dest, |entry| entry.expires = until);
        }
        if self.quiet() {
            // Not for ever: the neighbour may be a kernel whose daemon is dead, which no RERR stops.
            self.quiet_until = until.min(self.quiet_limit);
            return false;
        }
        let Some((dest, entry)) = self
            .table
            .covering(packet.dest)
            .filter(|_| self.params.local_repair && self.relaying)
        else {
            return false;
        };
        match self.discoveries.get(packet.dest) {
            // A retry can take seconds, and the upstream node should get its RERR sooner.
            Some(discovery) if discovery.retried => return false,
            Some(_) => self.hold(packet),
            None if entry.repair_after <= self.now && self.may_discover() => {
                self.repair(packet, dest, entry.hop_count);
            }
            None => return false,
        }
        true
    }

    fn repair(&mut self, packet: Packet, dest: Ipv4Addr, lost_hops: u8) {
        let next_repair = self.after(self.params.repair_interval);
        self.table
            .modify(dest, |entry| entry.repair_after = next_repair);
        let to_source = self
            .table
            .covering(packet.src)
            .map_or(0, |(_, e)| e.hop_count);
        let ttl = lost_hops
            .max(to_source / 2)
            .saturating_add(self.params.local_add_ttl);
        self.discover(packet, ttl, Some(lost_hops));
    }

    fn may_discover(&self) -> bool {
        self.discoveries.len() < self.params.max_discoveries.into()
    }

    fn discover(&mut self, packet: Packet, ttl: u8, lost_hops: Option<u8>) {
        let mut discovery = Discovery::default();
        discovery.ttl = ttl.min(self.params.net_diameter);
        discovery.lost_hops = lost_hops;
        discovery.packets.push(packet);
        let failures = self.absences.failures(self.now, packet.dest);
        let mut queue = Queue::Waiting;
        if packet.local && failures > 0 {
            // Each search that has failed takes one attempt off the next.
            discovery.ttl = self.params.net_diameter;
            discovery.floods = failures.min(self.params.rreq_retries);
            (discovery.retried, queue) = (true, Queue::Retries);
        }
        self.enqueue(packet.dest, discovery, queue);
    }

    /// A full queue refuses the newest packet: the first is the one that an application waits on.
    fn hold(&mut self, packet: Packet) {
        let here = self
            .discoveries
            .get(packet.dest)
            .map_or(0, |d| d.packets.len());
        if here < self.params.queue_per_dest.into()
            && self.discoveries.held() < self.params.queue_total.into()
        {
            self.discoveries.append(packet);
        } else {
            self.discard(packet, DropReason::QueueFull);
        }
    }
}
