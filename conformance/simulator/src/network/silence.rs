//! The promises that a network without traffic falls silent, and comes to rest.

use aodv_trace::Sent;
use aodv_wire::Message;

use super::Network;
use super::event::{Event, Phase};
use crate::address::address;
use crate::promise::Promise;
use crate::time::seconds;

impl Network<'_> {
    /// The time since the last packet, once traffic has ended.
    fn idle_time(&self) -> Option<u64> {
        match self.phase {
            Phase::Idle { since } => Some(self.events.now - since),
            _ => None,
        }
    }

    /// A node sends this. Only a chain of RERRs, and the challenges that they draw, may outlast `silence`.
    pub(super) fn check_silence(&mut self, from: usize, sent: &Sent) {
        let Some(idle) = self.idle_time() else {
            return;
        };
        let t = self.schedule;
        let limit = match sent.msg {
            Message::Rerr(_) | Message::RrepAck(_) => (self.last_message + t.error_gap)
                .min(t.silence + t.error_chain)
                .max(t.silence),
            _ => t.silence,
        };
        self.judge.check_limit(Promise::Silence, (idle, limit), || {
            let (from, idle) = (address(from), seconds(idle));
            format!("{from} sends {:?}, {idle} after the last packet", sent.msg)
        });
        if idle <= limit {
            self.last_message = idle;
        }
    }

    /// Whether the network should have come to rest before this event.
    pub(super) fn is_overdue(&mut self, event: &Event) -> bool {
        let Some(idle) = self.idle_time() else {
            return false;
        };
        // A deadline may have been cancelled since its `Wake` was queued.
        if matches!(event, &Event::Wake(node) if self.nodes[node].next_deadline().is_none()) {
            return false;
        }
        let limit = self.schedule.silence.max(self.last_message) + self.schedule.rest;
        self.judge.check_limit(Promise::Rest, (idle, limit), || {
            let idle = seconds(idle);
            format!("the network is not at rest {idle} after its last packet")
        });
        idle > limit
    }
}
