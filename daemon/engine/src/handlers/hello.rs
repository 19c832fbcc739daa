//! Hello messages (sections 6.9 and 9.1).

use aodv_trace::{IgnoreReason, Link, Mark};
use aodv_wire::{Extension, Message, Rrep};

use super::Handled;
use crate::Engine;
use crate::state::Network;
use crate::time::millis;

/// What a neighbour assumes when a hello does not say.
const DEFAULT_INTERVAL_MS: u32 = 1000;

impl Engine {
    pub(super) fn hello(&mut self, link: Link, hello: &Rrep) -> Handled {
        if self.marks.has(Mark::Suspect, link) {
            return Err(IgnoreReason::SuspectLink);
        }
        let mut stated = hello
            .extensions
            .iter()
            .filter_map(Extension::as_hello_interval);
        let interval = stated
            .find(|&ms| ms != 0)
            .unwrap_or(self.params.hello_interval);
        let timeout = interval.saturating_mul(self.params.allowed_hello_loss);
        let timeout = timeout.min(self.params.max_lifetime());
        if !self.quiet() && !self.has_better_way(link) {
            self.update(
                Network::host(link.addr),
                hello.dest_seq,
                1,
                link,
                timeout,
                0,
            );
        }
        self.marks.expect_hellos(link, self.now, millis(timeout));
        Ok(())
    }

    pub(crate) fn hello_timer(&mut self) {
        self.hello_timer = None;
        if self.now >= self.active_until || self.quiet() {
            return;
        }
        let interval = self.params.hello_interval;
        if self
            .last_broadcast
            .is_none_or(|at| at + millis(interval) <= self.now)
        {
            let lifetime = self.params.allowed_hello_loss * interval;
            let mut hello = Rrep::new(0, self.address, self.seq, self.address, lifetime);
            if interval != DEFAULT_INTERVAL_MS {
                hello.extensions.push(Extension::hello_interval(interval));
            }
            hello.extensions.extend(self.params.timers().extension());
            self.announce(1, &Message::Rrep(hello));
        }
        // From the last broadcast: a fixed period could leave almost two intervals after a RREQ.
        self.hello_timer = self.last_broadcast.map(|at| at + millis(interval));
    }
}
