//! Processing, answering and forwarding route requests (sections 6.5 and 6.6).

use std::net::Ipv4Addr;

use aodv_trace::{IgnoreReason, Link, Mark, Received};
use aodv_wire::{DestinationList, Extension, Message, Rrep, Rreq, SeqNo};

use super::Handled;
use super::cost::Stated;
use crate::Engine;
use crate::send::RREP_TTL;
use crate::state::Network;

/// A request's sender, its originator, and the next hop towards that.
type Behind = [Ipv4Addr; 3];

impl Engine {
    pub(super) fn rreq(&mut self, received: &Received, rreq: &Rreq) -> Handled {
        let (link, ttl) = (received.link(), received.ttl);
        if rreq.orig == self.address {
            return self.echo(link.addr, rreq, IgnoreReason::OwnMessage);
        }
        // A RREQ over a suspect link is not noted as seen, so that its copy over the working one
        // is still handled.
        if self.has_other_way(link) && self.marks.has(Mark::Suspect, link) {
            return Err(IgnoreReason::SuspectLink);
        }
        if !self.seen.insert(self.now, (rreq.orig, rreq.rreq_id)) {
            return self.echo(link.addr, rreq, IgnoreReason::Duplicate);
        }

        let orig = Network::host(rreq.orig);
        if self.conflicts(orig) {
            return Err(IgnoreReason::Overlap);
        }

        let hops = rreq.hop_count + 1;
        let Stated { cost, purpose } = self.stated(link, rreq.hop_count, &rreq.extensions);
        let review = purpose.is_review();
        if review {
            self.note_review();
        }
        // A quiet node may be hearing a copy of what it forwarded before it crashed. And any route
        // that it held would keep alive an upstream route whose sequence number it has forgotten.
        if !self.quiet() {
            let lifetime = self.reverse_lifetime(hops);
            self.update(orig, rreq.orig_seq, hops, link, lifetime, cost);
        }
        let own = self.own(rreq.dest);
        if own.is_some_and(|(_, offered)| offered) {
            if !satisfies(self.seq, rreq) {
                self.seq = rreq.dest_seq;
            } else if review {
                // Nodes on the new route may have a shorter one with the present number.
                self.seq = self.seq.next();
            }
        }
        if self.quiet() {
            return Err(IgnoreReason::Quiet);
        }

        let back = self.table.valid(rreq.orig);
        let back = back.ok_or(IgnoreReason::NoReverseRoute)?.next_hop;
        if let Some(list) = DestinationList::find(&rreq.extensions) {
            return self.listed(received, rreq, list, back);
        }
        let behind = [link.addr, rreq.orig, back.addr];
        let leads_back = self.leads_back(rreq.dest, behind);
        if let Some(topic) = rreq.extensions.iter().find_map(Extension::as_gateway_topic) {
            self.gateway_rreq((received, rreq), topic, back, leads_back);
        } else if let Some((dest, offered)) = own {
            if !offered {
                return Err(IgnoreReason::NotOffered);
            }
            self.reply_as(dest, rreq.orig, back);
        } else if !self.relaying {
            return Err(IgnoreReason::NotRelaying);
        } else if !leads_back && let Some((dest, onward)) = self.fresh_route(rreq) {
            self.add_precursor(dest, back);
            self.add_precursor(rreq.orig, onward);
            self.advertise(dest, rreq.orig, RREP_TTL, &[]);
            if rreq.gratuitous {
                self.advertise(rreq.orig, rreq.dest, RREP_TTL, &[]);
            }
        } else if ttl > 1 {
            let relayed = self.relayed(link, rreq, behind);
            let along = self.next_hop(rreq.dest);
            let along = along.filter(|_| review && !received.broadcast && !leads_back);
            self.flood(along, ttl - 1, relayed);
        } else {
            return Err(IgnoreReason::TtlExpired);
        }
        Ok(())
    }

    /// Broadcasts get lost. A route in use must not lose by that, so the RREQ first goes `along` it.
    pub(super) fn flood(&mut self, along: Option<Link>, ttl: u8, rreq: Rreq) {
        let rreq = Message::Rreq(rreq);
        if let Some(link) = along {
            self.send(link, ttl, rreq.clone());
        }
        self.announce(ttl, &rreq);
    }

    /// Answers as the destination, which is the node itself or an attached network.
    pub(super) fn reply_as(&mut self, dest: Network, orig: Ipv4Addr, back: Link) {
        self.leave_review_to_source(orig);
        self.reply(back, RREP_TTL, self.own_reply(dest, orig));
    }

    pub(super) fn own_reply(&self, dest: Network, orig: Ipv4Addr) -> Rrep {
        let mut rrep = Rrep::new(0, dest.addr, self.seq, orig, self.params.my_route_timeout);
        rrep.prefix_size = dest.prefix_size;
        rrep
    }

    /// Whether the route to `dest` goes to a node that the request came through. That one has no
    /// route, and may have forgotten the one that ours came from.
    fn leads_back(&self, dest: Ipv4Addr, behind: Behind) -> bool {
        self.next_hop(dest)
            .is_some_and(|next_hop| behind.contains(&next_hop.addr))
    }

    /// Whether the neighbour's entry is valid through another link.
    pub(super) fn has_other_way(&self, link: Link) -> bool {
        let entry = self.table.valid(link.addr);
        entry.is_some_and(|entry| entry.next_hop != link)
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

    /// The request as it goes on, having come over `link`.
    pub(super) fn relayed(&self, link: Link, rreq: &Rreq, behind: Behind) -> Rreq {
        let mut relayed = rreq.clone();
        relayed.hop_count += 1;
        if let Some(wanted) = self.number_to_ask(rreq.sought(), behind) {
            (relayed.dest_seq, relayed.unknown_seq) = (wanted, false);
        }
        relayed.extensions = self.restated(link, rreq).into_iter().collect();
        relayed
    }

    /// The newer of the number that is asked for and the one that this node needs.
    pub(super) fn number_to_ask(
        &self,
        (dest, asked): (Ipv4Addr, Option<SeqNo>),
        behind: Behind,
    ) -> Option<SeqNo> {
        let mut needed = self.table.number_for(dest);
        if self.leads_back(dest, behind) {
            // Nodes further on may have the same route from us. A newer number keeps them from answering.
            needed = needed.map(SeqNo::next);
        }
        needed
            .filter(|needed| asked.is_none_or(|asked| needed.is_newer_than(asked)))
            .or(asked)
    }
}

/// Whether an answer with this number is as fresh as the request demands.
fn satisfies(seq: SeqNo, rreq: &Rreq) -> bool {
    rreq.unknown_seq || !rreq.dest_seq.is_newer_than(seq)
}
