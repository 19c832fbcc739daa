//! Processing, answering and forwarding route requests (sections 6.5 and 6.6).

use std::net::Ipv4Addr;

use aodv_trace::{IgnoreReason, Link, Mark};
use aodv_wire::{Message, Rrep, Rreq, SeqNo};

use super::Handled;
use crate::Engine;
use crate::send::RREP_TTL;
use crate::state::Network;

impl Engine {
    pub(super) fn rreq(&mut self, link: Link, ttl: u8, rreq: &Rreq) -> Handled {
        if rreq.orig == self.address {
            return Err(IgnoreReason::OwnMessage);
        }
        // A RREQ over a suspect link is not noted as seen, so that its copy over the working one
        // is still handled.
        let other_way = self
            .table
            .valid(link.addr)
            .is_some_and(|e| e.next_hop != link);
        if other_way && self.marks.has(Mark::Suspect, link) {
            return Err(IgnoreReason::SuspectLink);
        }
        if !self.seen.insert(self.now, (rreq.orig, rreq.rreq_id)) {
            return Err(IgnoreReason::Duplicate);
        }

        let orig = Network::host(rreq.orig);
        if self.conflicts(orig) {
            return Err(IgnoreReason::Overlap);
        }

        let hops = rreq.hop_count + 1;
        // A quiet node may be hearing a copy of what it forwarded before it crashed. And any route
        // that it held would keep alive an upstream route whose sequence number it has forgotten.
        if !self.quiet() {
            let lifetime = self.reverse_lifetime(hops);
            self.update(orig, rreq.orig_seq, hops, link, lifetime);
        }
        let own = self.own(rreq.dest);
        if own.is_some_and(|(_, offered)| offered) && !satisfies(self.seq, rreq) {
            self.seq = rreq.dest_seq;
        }
        if self.quiet() {
            return Err(IgnoreReason::Quiet);
        }

        let back = self.table.valid(rreq.orig);
        let back = back.ok_or(IgnoreReason::NoReverseRoute)?.next_hop;
        // A neighbour that asks has no route, and may have forgotten the one that ours came from.
        let leads_back = self.table.route_to(rreq.dest).is_some_and(|(_, entry)| {
            [link.addr, rreq.orig, back.addr].contains(&entry.next_hop.addr)
        });
        if let Some((dest, offered)) = own {
            if !offered {
                return Err(IgnoreReason::NotOffered);
            }
            let mut rrep = Rrep::new(
                0,
                dest.addr,
                self.seq,
                rreq.orig,
                self.params.my_route_timeout,
            );
            rrep.prefix_size = dest.prefix_size;
            self.reply(back, RREP_TTL, rrep);
        } else if !leads_back && let Some((dest, onward)) = self.fresh_route(rreq) {
            self.add_precursor(dest, back);
            self.add_precursor(rreq.orig, onward);
            self.advertise(dest, rreq.orig, RREP_TTL);
            if rreq.gratuitous {
                self.advertise(rreq.orig, rreq.dest, RREP_TTL);
            }
        } else if ttl > 1 {
            self.relay_rreq(rreq, ttl - 1, hops, leads_back);
        } else {
            return Err(IgnoreReason::TtlExpired);
        }
        Ok(())
    }

    /// Section 6.5's MinimalLifetime, but never less than NET_TRAVERSAL_TIME.
    fn reverse_lifetime(&self, hops: u8) -> u32 {
        let net = self.params.net_traversal_time();
        let spent = self
            .params
            .node_traversal_time
            .saturating_mul(2 * u32::from(hops));
        net + net.saturating_sub(spent)
    }

    /// The address and next hop of an entry with which this node may answer for the destination.
    fn fresh_route(&self, rreq: &Rreq) -> Option<(Ipv4Addr, Link)> {
        let (dest, entry) = self.table.route_to(rreq.dest)?;
        (!rreq.destination_only && satisfies(entry.dest_seq?, rreq))
            .then_some((dest, entry.next_hop))
    }

    fn relay_rreq(&mut self, rreq: &Rreq, ttl: u8, hop_count: u8, leads_back: bool) {
        let mut relayed = rreq.clone();
        relayed.hop_count = hop_count;
        relayed.extensions.clear();
        // Nodes further on may have the same route from us. A newer number keeps them from answering.
        let stored = self.table.number_for(rreq.dest);
        if let Some(wanted) = stored.map(|seq| if leads_back { seq.next() } else { seq })
            && (rreq.unknown_seq || wanted.is_newer_than(rreq.dest_seq))
        {
            relayed.dest_seq = wanted;
            relayed.unknown_seq = false;
        }
        self.announce(ttl, &Message::Rreq(relayed));
    }
}

/// Whether an answer with this number is as fresh as the request demands.
fn satisfies(seq: SeqNo, rreq: &Rreq) -> bool {
    rreq.unknown_seq || !rreq.dest_seq.is_newer_than(seq)
}
