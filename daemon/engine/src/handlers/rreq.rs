//! Processing, answering and forwarding route requests (sections 6.5 and 6.6).

use aodv_trace::{IgnoreReason, Link, Mark};
use aodv_wire::{Message, Rrep, Rreq, SeqNo};

use super::Handled;
use crate::Engine;

impl Engine {
    pub(super) fn rreq(&mut self, link: Link, ttl: u8, rreq: &Rreq) -> Handled {
        if rreq.orig == self.address {
            return Err(IgnoreReason::OwnMessage);
        }
        // Left unseen, so that the copy that takes the working path is handled.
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

        let hops = rreq.hop_count + 1;
        // A quiet node may be hearing a copy of what it forwarded before it crashed.
        if !self.quiet() || rreq.orig == link.addr {
            let lifetime = self.reverse_lifetime(hops);
            self.update(rreq.orig, rreq.orig_seq, hops, link, lifetime);
        }
        let for_us = rreq.dest == self.address;
        if for_us && !satisfies(self.seq, rreq) {
            self.seq = rreq.dest_seq;
        }
        if self.quiet() {
            return Err(IgnoreReason::Quiet);
        }

        let back = self.table.valid(rreq.orig);
        let back = back.ok_or(IgnoreReason::NoReverseRoute)?.next_hop;
        if for_us {
            let lifetime = self.params.my_route_timeout;
            self.reply(back, Rrep::new(0, rreq.dest, self.seq, rreq.orig, lifetime));
        } else if let Some(onward) = self.fresh_route(rreq) {
            self.add_precursor(rreq.dest, back);
            self.add_precursor(rreq.orig, onward);
            self.advertise(rreq.dest, rreq.orig);
            if rreq.gratuitous {
                self.advertise(rreq.orig, rreq.dest);
            }
        } else if ttl > 1 {
            self.relay_rreq(rreq, ttl - 1, hops);
        } else {
            return Err(IgnoreReason::TtlExpired);
        }
        Ok(())
    }

    /// Section 6.5's MinimalLifetime, kept from vanishing beyond NET_DIAMETER.
    fn reverse_lifetime(&self, hops: u8) -> u32 {
        let net = self.params.net_traversal_time;
        let spent = self
            .params
            .node_traversal_time
            .saturating_mul(2 * u32::from(hops));
        net + net.saturating_sub(spent)
    }

    /// The next hop of a route with which this node may answer for the destination.
    fn fresh_route(&self, rreq: &Rreq) -> Option<Link> {
        let entry = self.table.valid(rreq.dest)?;
        (!rreq.destination_only && satisfies(entry.dest_seq?, rreq)).then_some(entry.next_hop)
    }

    fn relay_rreq(&mut self, rreq: &Rreq, ttl: u8, hop_count: u8) {
        let mut relayed = rreq.clone();
        relayed.hop_count = hop_count;
        relayed.extensions.clear();
        if let Some(stored) = self.table.get(rreq.dest).and_then(|entry| entry.dest_seq)
            && (rreq.unknown_seq || stored.is_newer_than(rreq.dest_seq))
        {
            relayed.dest_seq = stored;
            relayed.unknown_seq = false;
        }
        self.announce(ttl, &Message::Rreq(relayed));
    }
}

/// Whether an answer with this number is as fresh as the request demands.
fn satisfies(seq: SeqNo, rreq: &Rreq) -> bool {
    rreq.unknown_seq || !rreq.dest_seq.is_newer_than(seq)
}
