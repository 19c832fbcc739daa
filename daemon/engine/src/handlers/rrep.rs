//! Receiving and forwarding route replies, and their acknowledgments (sections 6.7 and 6.8).

use aodv_trace::{IgnoreReason, Link, Mark};
use aodv_wire::Rrep;

use super::Handled;
use crate::Engine;
use crate::state::Network;

impl Engine {
    pub(super) fn rrep(&mut self, link: Link, rrep: &Rrep) -> Handled {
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
        self.update(dest, rrep.dest_seq, hops, link, rrep.lifetime_ms);
        let onward = self.table.valid(rrep.dest);
        let onward = onward.ok_or(IgnoreReason::Stale)?.next_hop;
        if self.own(rrep.orig).is_some() {
            return Ok(());
        }

        // Section 6.7 forwards only a reply that changed the table, which leaves the second of two
        // originators without an answer.
        let back = self.table.route_to(rrep.orig);
        let back = back.ok_or(IgnoreReason::NoReverseRoute)?.1.next_hop;
        self.add_precursor(rrep.dest, back);
        self.add_precursor(onward.addr, back);
        self.advertise(rrep.dest, rrep.orig);
        Ok(())
    }

    pub(super) fn rrep_ack(&mut self, link: Link) -> Handled {
        if !self.marks.has(Mark::Ack, link) {
            return Err(IgnoreReason::Unasked);
        }
        self.marks.remove(Mark::Ack, link);
        Ok(())
    }
}
