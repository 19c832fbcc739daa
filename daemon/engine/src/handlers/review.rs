//! Looks for a cheaper route while the one in use still works.
//!
//! A review is a RREQ that only the destination answers, with a new sequence number. So its reply
//! replaces the route hop by hop from the far end, and no packet is left without one.

use std::net::Ipv4Addr;

use aodv_wire::{Purpose, Rreq, SeqNo};

use crate::Engine;
use crate::state::CABLE;
use crate::time::{Micros, SECOND, millis};

/// The least time between two reviews that one node passes on or sends. It keeps their share of
/// the air small however many flows there are.
const SPACING: Micros = SECOND / 4;

impl Engine {
    pub(crate) fn review_due(&self, dest: Ipv4Addr, now: Micros) -> bool {
        // Any gateway would answer for the way out, and a change of gateway resets connections.
        let entry = self.table.valid(dest).filter(|_| !dest.is_unspecified());
        entry.is_some_and(|entry| {
            now >= entry.price.review_at_us
                && self.cost_of(entry) > u32::from(entry.hop_count) * CABLE
                && (entry.price.wait_us == 0 || now >= self.reviews_open)
        })
    }

    /// Data has just gone along the entry. Half of the RREQ gate is left for searches.
    pub(super) fn review(&mut self, dest: Ipv4Addr) {
        let allowed = self.review_due(dest, self.now)
            && !self.quiet()
            && self.now >= self.rreq_gate.half_opens_at();
        let Some(entry) = self.table.valid(dest).filter(|_| allowed) else {
            return;
        };
        let (next_hop, wanted) = (entry.next_hop, entry.dest_seq.map(SeqNo::next));
        let ring = entry.hop_count.saturating_add(self.params.ttl_increment);
        let ttl = ring
            .max(self.params.ttl_start)
            .min(self.params.net_diameter);
        let purpose = if entry.price.wait_us == 0 || self.is_poor(next_hop) {
            Purpose::UrgentReview
        } else {
            Purpose::Review
        };
        let longest = millis(self.params.review_interval);
        let wait = match entry.price.wait_us {
            0 => longest / 2,
            wait => longest.min(2 * wait),
        };
        self.schedule_review(dest, self.now + wait, wait);
        self.rreq_gate.pass(self.now);
        self.note_review();

        self.seq = self.seq.next();
        self.rreq_id = self.rreq_id.wrapping_add(1);
        let mut rreq = Rreq::new(self.rreq_id, dest, wanted, self.address, self.seq);
        rreq.destination_only = true;
        rreq.extensions.extend(self.statement(0, 0, purpose));
        self.flood(Some(next_hop), ttl, rreq);
    }

    pub(super) fn note_review(&mut self) {
        self.reviews_open = self.now + SPACING;
    }

    /// For a link that is fading.
    pub(super) fn review_at_once(&mut self, dest: Ipv4Addr) {
        self.schedule_review(dest, self.now, 0);
    }

    /// For a new route, which a quick search or a mere hello has given.
    pub(super) fn review_soon(&mut self, dest: Ipv4Addr) {
        let wait = millis(self.params.review_interval) / 4;
        self.schedule_review(dest, self.now + wait, wait);
    }

    /// For a part of another node's route. This node steps in only if that one sends no reviews.
    pub(super) fn leave_review_to_source(&mut self, dest: Ipv4Addr) {
        let wait = millis(self.params.review_interval);
        self.schedule_review(dest, self.now + 2 * wait, wait);
    }

    fn schedule_review(&mut self, dest: Ipv4Addr, at: Micros, wait: Micros) {
        self.table.modify(dest, |entry| {
            (entry.price.review_at_us, entry.price.wait_us) = (at, wait);
        });
        self.hasten_review(dest);
    }

    /// A flood is easily lost, so a route over a poor link is reviewed until it has left that.
    pub(super) fn hasten_review(&mut self, dest: Ipv4Addr) {
        if (self.table.valid(dest)).is_some_and(|entry| self.is_poor(entry.next_hop)) {
            let now = self.now;
            self.table.modify(dest, |entry| {
                let latest = now + SECOND.max(entry.price.wait_us / 8);
                entry.price.review_at_us = entry.price.review_at_us.min(latest);
            });
        }
    }
}
