//! Starting and stopping (section 6.13).

use aodv_trace::{Boot, DropReason, Link, Start};
use aodv_wire::{Message, Rerr, Unreachable};

use crate::Engine;
use crate::state::Network;
use crate::time::millis;

impl Engine {
    pub(crate) fn start(&mut self, start: &Start) {
        self.seq = start.seq;
        self.rreq_id = start.rreq_id;
        self.peers.nonce = start.nonce;
        for saved in &start.saved {
            if let Some(dest) = Network::checked(saved.dest, saved.prefix_size) {
                self.remember(
                    dest,
                    saved.dest_seq,
                    saved.hop_count,
                    Link::new(saved.next_hop, 0),
                );
            }
        }
        let period = millis(self.params.delete_period);
        let until = match start.boot {
            Boot::Clean => return,
            // A run that left no state ended before the system booted.
            Boot::Fresh => self.now + period.saturating_sub(start.uptime_us),
            Boot::Crash => self.now + period,
            _ => {
                self.unhandled = true;
                self.now + period
            }
        };
        self.keep_quiet(until);
    }

    /// Answers a RREP that has A set while quiet. A RREP-ACK would tell the neighbour that its
    /// routes through this node still work.
    pub(super) fn disown(&mut self, link: Link) {
        if self.rerr_gate.pass(self.now) {
            let rerr = Rerr::new(vec![self.own_listing()]);
            self.send(link, 1, Message::Rerr(rerr));
        }
    }

    /// A RERR that lists its sender ends every route through it.
    pub(super) fn own_listing(&self) -> Unreachable {
        Unreachable::new(self.address, self.seq)
    }

    pub(crate) fn stop(&mut self) {
        let sought: Vec<_> = self.discoveries.iter().map(|(dest, _)| dest).collect();
        for dest in sought {
            for packet in self
                .discoveries
                .remove(dest)
                .into_iter()
                .flat_map(|d| d.packets)
            {
                self.discard(packet, DropReason::Stopping);
            }
        }

        while let Some(&dest) = self.attached.keys().next() {
            self.detach(dest);
        }
        self.seq = self.seq.next();
        let myself = self.own_listing();
        let valid = self.table.iter().filter(|(_, entry)| entry.valid);
        let valid: Vec<_> = valid.map(|(dest, _)| dest).collect();
        let mut lost = Vec::new();
        for dest in valid {
            self.invalidate(dest);
            lost.push(self.listing(dest));
        }
        // Last, since a later RERR would make this node a valid neighbour again.
        lost.push(myself);
        for batch in lost.chunks(self.params.max_rerr_dests.into()) {
            self.broadcast(1, &Message::Rerr(Rerr::new(batch.to_vec())));
        }
        // A broadcast can be lost, and active neighbours would then keep routing through us.
        let active: Vec<_> = self.marks.hello_senders().collect();
        for link in active {
            self.send(link, 1, Message::Rerr(Rerr::new(vec![myself])));
        }
    }
}
