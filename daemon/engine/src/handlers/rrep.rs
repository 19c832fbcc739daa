//! Receiving and forwarding route replies, and their acknowledgments (sections 6.7 and 6.8).

use aodv_trace::{IgnoreReason, Link, Mark};
use aodv_wire::{Extension, Rrep};

use super::Handled;
use super::list::{notice, noticed};
use crate::Engine;
use crate::send::RREP_TTL;
use crate::state::Network;

impl Engine {
    pub(super) fn rrep(&mut self, link: Link, ttl: u8, rrep: &Rrep) -> Handled {
        if rrep.dest == self.address {
            return Err(IgnoreReason::OwnMessage);
        }
        let dest = Network::checked(rrep.dest, rrep.prefix_size).ok_or(IgnoreReason::HostBits)?;
        if self.conflicts(dest) {
            return Err(IgnoreReason::Overlap);
        }
        if self.quiet() {
            return Err(IgnoreReason::Quiet);
        }
        let hops = rrep.hop_count + 1;
        let beyond = self.stated(link, rrep.hop_count, &rrep.extensions).cost;
        let improved = self.update(dest, rrep.dest_seq, hops, link, rrep.lifetime_ms, beyond);
        let entry = self.table.valid(rrep.dest).ok_or(IgnoreReason::Stale)?;
        let onward = entry.next_hop;
        let offer = rrep.extensions.iter().find_map(Extension::as_gateway_offer);
        let plain_node = noticed(&rrep.extensions);
        if self.own(rrep.orig).is_some() {
            if let Some(node) = plain_node {
                self.ask_alone(node);
            }
            if let Some(preference) = offer.filter(|_| rrep.prefix_size == 0) {
                self.gateway_rrep(rrep.dest, preference);
            }
            return Ok(());
        }
        if !self.relaying {
            return Err(IgnoreReason::NotRelaying);
        }

        let reverse = self.table.route_to(rrep.orig);
        let (orig, reverse) = reverse.ok_or(IgnoreReason::NoReverseRoute)?;
        let back = reverse.next_hop;
        // What is relayed is the entry. One that is fresher than the reply may have been learnt from
        // the very neighbour that it would go to.
        let outdated = entry
            .dest_seq
            .is_some_and(|stored| stored.is_newer_than(rrep.dest_seq));
        if outdated && back.addr == onward.addr {
            return Err(IgnoreReason::OwnNextHop);
        }
        // Section 6.7 forwards only a reply that changed the table, which leaves the second of two
        // originators without an answer. Any other reply spends its TTL, so none circles for ever.
        let ttl = if improved || rrep.hop_count == 0 {
            RREP_TTL
        } else if ttl > 1 {
            (ttl - 1).min(self.params.net_diameter)
        } else {
            return Err(IgnoreReason::TtlExpired);
        };
        self.add_precursor(rrep.dest, back);
        self.add_precursor(onward.addr, back);
        self.leave_review_to_source(rrep.dest);
        self.leave_review_to_source(orig);
        let offer = offer.map(Extension::gateway_offer);
        let more = Vec::from_iter(plain_node.map(notice).into_iter().chain(offer));
        self.advertise(rrep.dest, rrep.orig, ttl, &more);
        Ok(())
    }

    pub(super) fn rrep_ack(&mut self, link: Link, was_asked: bool) -> Handled {
        let awaited = self.marks.remove(Mark::Ack, link) || was_asked;
        awaited.then_some(()).ok_or(IgnoreReason::Unasked)
    }
}
