//! Holds a RREQ back in proportion to the cost of its link, so that the cheapest copy is the one
//! that is handled. The flood then spreads as Dijkstra's algorithm does.

use aodv_trace::{HeldRequest, IgnoreReason, Mark, Received};
use aodv_wire::{DestinationList, Message, Purpose, Rreq};

use super::Handled;
use super::cost::favoured;
use crate::Engine;
use crate::state::{CABLE, RequestId};
use crate::time::{MAX_LATENESS, Micros};

/// A dearer link is held for no longer than one of this cost.
const LONGEST_HELD: u32 = 10_000;
/// A RREQ that lists this many destinations is one of many.
const SWEEP: usize = 8;

impl Engine {
    pub(super) fn collect(&mut self, received: &Received, rreq: &Rreq) -> Handled {
        let (link, id) = (received.link(), (rreq.orig, rreq.rreq_id));
        // `rreq` ignores these.
        if rreq.orig == self.address
            || self.marks.has(Mark::Suspect, link) && self.has_other_way(link)
            || self.seen.contains(self.now, id)
        {
            return self.rreq(received, rreq);
        }
        let stated = self.stated(link, rreq.hop_count, &rreq.extensions);
        // Every flood replaces the routes to its originator. They should stay as they are.
        let is_present_way = self
            .table
            .valid(rreq.orig)
            .is_some_and(|entry| entry.next_hop == link && entry.hop_count == rreq.hop_count + 1);
        // A review comes by unicast only along the route in use.
        let is_favoured = is_present_way || !received.broadcast;
        let weigh = |cost| if is_favoured { favoured(cost) } else { cost };
        let factor = if stated.purpose.is_review() {
            self.params.review_hold
        } else {
            self.params.search_hold
        };
        let cost = self.costs.of(link);
        let hold = weigh(u32::from(factor) * (cost.min(LONGEST_HELD) - CABLE));
        let (rank, until) = (weigh(stated.cost + cost), self.now + Micros::from(hold));
        // The copy along the present way may have been lost. Taking this one would spoil a route.
        let is_dearer =
            (self.table.valid(rreq.orig)).is_some_and(|entry| rank > self.cost_of(entry));
        let is_detour = match stated.purpose {
            Purpose::Review => is_dearer || self.is_poor(link),
            Purpose::FirstTry | Purpose::UrgentReview => self.is_poor(link),
            // Another search may be the last, and the cheaper route dead.
            Purpose::Plain | _ => is_dearer && self.is_poor(link) && is_sweep(rreq),
        };
        if is_detour && !is_favoured {
            return Err(IgnoreReason::Detour);
        }
        let other = self.requests.remove(id);
        let full = self.requests.len() >= self.params.max_discoveries.into();
        if other.is_none() && (hold == 0 || full) {
            return self.rreq(received, rreq);
        }
        let copy = Received::new(link, received.broadcast, received.ttl, received.msg.clone());
        let this = HeldRequest::new(copy, rank, until);
        let Some(other) = other else {
            self.requests.insert(id, this);
            return Ok(());
        };
        let (mut kept, dropped) = if rank < other.rank {
            (this, other)
        } else {
            (other, this)
        };
        kept.until_us = kept.until_us.min(dropped.until_us);
        kept.copy.broadcast &= dropped.copy.broadcast;
        self.requests.insert(id, kept);
        Err(IgnoreReason::Duplicate)
    }

    pub(crate) fn request_timer(&mut self, id: RequestId) {
        if let Some(HeldRequest { copy, until_us, .. }) = self.requests.remove(id)
            && let Message::Rreq(rreq) = &copy.msg
        {
            let handled = if self.now - until_us > MAX_LATENESS {
                Err(IgnoreReason::Late)
            } else {
                self.rreq(&copy, rreq)
            };
            self.conclude(handled);
        }
    }
}

fn is_sweep(rreq: &Rreq) -> bool {
    DestinationList::find(&rreq.extensions).is_some_and(|list| list.dests.len() >= SWEEP)
}
