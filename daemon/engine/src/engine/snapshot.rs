//! The state as a trace records it.

use aodv_trace::Snapshot;

use crate::Engine;
use crate::state::Audience;

impl Engine {
    /// The whole state, from which the audit can go on. The host sets its `n`.
    pub fn snapshot(&self) -> Snapshot {
        let mut snapshot = Snapshot::default();
        snapshot.t_us = self.now;
        (snapshot.seq, snapshot.rreq_id) = (self.seq, self.rreq_id);
        snapshot.routes.extend(self.routes());
        let errors = self.errors.iter();
        snapshot
            .errors
            .extend(errors.map(|(&dest, &to)| (dest, to == Audience::Everyone)));
        snapshot.attached.clone_from(&self.attached);
        snapshot.rreqs_sent_us.extend(self.rreq_gate.sent());
        snapshot.rerrs_sent_us.extend(self.rerr_gate.sent());
        snapshot.quiet_until_us = self.quiet_until;
        snapshot.quiet_limit_us = self.quiet_limit;
        snapshot.active_until_us = self.active_until;
        snapshot.watch_until_us = self.watch_until;
        snapshot.last_broadcast_us = self.last_broadcast;
        snapshot.hello_timer_us = self.hello_timer;
        snapshot.reviews_open_us = self.reviews_open;
        snapshot.mixed_until_us = self.mixed_until;
        snapshot.not_relaying = !self.relaying;
        snapshot.gateways.clone_from(&self.gateways);
        let valid = self.table.iter().filter(|(_, entry)| entry.valid);
        snapshot
            .prices
            .extend(valid.map(|(dest, entry)| (dest, entry.price)));
        self.costs.record(&mut snapshot);
        self.requests.record(&mut snapshot);
        self.seen.record(&mut snapshot);
        self.discoveries.record(&mut snapshot);
        self.absences.record(&mut snapshot);
        self.lists.record(&mut snapshot);
        self.marks.record(&mut snapshot);
        self.peers.record(&mut snapshot);
        self.replies.record(&mut snapshot);
        snapshot
    }
}
