//! Checks links with the kernel's ARP, which any peer answers.

use aodv_trace::{Input, Link};
use tracing::debug;

use super::Node;
use crate::clock::MS;
use crate::kernel::neighbours::{Neighbour, Nud};

/// Probes in flight. Further links are judged as if they could not be probed.
const MAX_PROBES: usize = 1024;

/// A check in flight.
#[derive(Clone, Copy, Debug)]
pub(super) struct Probe {
    started: u64,
    /// When to look at the ARP entry, in case the kernel's notification was lost.
    pub(super) deadline: u64,
}

impl Node {
    /// Starts a check that always ends in a verdict. Where ARP cannot tell, as
    /// with a static entry, the link is broken just if its hellos have gone `silent`.
    pub(super) fn probe(&mut self, now: u64, link: Link, silent: bool) {
        if self.probes.contains_key(&link) {
            return;
        }
        let (neighbour, timing) = (self.host.neighbour(link), self.host.settings.probes);
        let (state, age_ms) = neighbour.state(&mut self.host.rtnl);
        if state == Nud::Reachable && age_ms <= timing.reachable_ms.into() {
            return self.judge(link, true);
        }
        if matches!(state, Nud::Permanent | Nud::Noarp)
            || self.probes.len() >= MAX_PROBES
            || neighbour.solicit(&mut self.host.rtnl, state).is_err()
        {
            return self.judge(link, !silent);
        }
        self.counters.count("links", "probed");
        self.await_verdict(link, now, now);
    }

    fn await_verdict(&mut self, link: Link, started: u64, now: u64) {
        let timing = self.host.settings.probes;
        let deadline = now + 2 * u64::from((timing.count + 2) * timing.interval_ms) * MS;
        self.probes.insert(link, Probe { started, deadline });
    }

    pub(super) fn neighbour_changed(&mut self, neighbour: Neighbour, state: Nud) {
        let Some(link) = self.host.link(neighbour) else {
            return;
        };
        match state {
            // The kernel also probes by itself, for as long as data flows.
            Nud::Failed => self.judge(link, false),
            _ if !self.probes.contains_key(&link) => {}
            Nud::Reachable | Nud::Permanent | Nud::Noarp => self.judge(link, true),
            // The neighbour's own request, or a flush, has ended the probe with no answer.
            Nud::Stale | Nud::None => {
                let (state, _) = neighbour.state(&mut self.host.rtnl);
                if state != Nud::Reachable {
                    // If this fails, the deadline gives the verdict.
                    let _ = neighbour.solicit(&mut self.host.rtnl, state);
                }
            }
            _ => {}
        }
    }

    pub(super) fn expire_probes(&mut self, now: u64) {
        let expired = self.probes.extract_if(.., |_, probe| probe.deadline <= now);
        for (link, Probe { started, .. }) in expired.collect::<Vec<_>>() {
            let (state, age_ms) = self.host.neighbour(link).state(&mut self.host.rtnl);
            let answered = age_ms <= (now - started) / MS;
            match state {
                Nud::Failed | Nud::None => self.judge(link, false),
                // Where we could not set its timers the kernel takes longer, but it does finish.
                Nud::Probe | Nud::Incomplete if !answered => self.await_verdict(link, started, now),
                _ => self.judge(link, answered),
            }
        }
    }

    /// Queues a verdict for the engine. It ends any probe of the link.
    pub(super) fn judge(&mut self, link: Link, works: bool) {
        self.probes.remove(&link);
        if works {
            self.verdicts.push_back(Input::LinkOk { link });
        } else {
            debug!("the link to {} has failed", link.addr);
            self.counters.count("links", "failed");
            self.verdicts.push_back(Input::LinkFailed { link });
        }
    }
}
