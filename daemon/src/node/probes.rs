//! Checks links with the kernel's ARP, which any peer answers.

use aodv_trace::{Input, Link};
use tracing::debug;

use super::Node;
use crate::clock::MS;
use crate::control::api::Event;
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
        self.help_probe(now, link);
    }

    /// Longer than the kernel should need to give up on a neighbour.
    fn probe_time(&self) -> u64 {
        let timing = self.host.settings.probes;
        2 * u64::from((timing.count + 2) * timing.interval_ms) * MS
    }

    /// Notes that a failure of the neighbour's ARP entry may be our own doing.
    pub(super) fn expect_arp(&mut self, link: Link) {
        // With the kernel's own timers, giving up takes 3 s.
        let (now, wait) = (
            self.clock.now(),
            if self.engine.params().probes() {
                0
            } else {
                3000 * MS
            },
        );
        self.addressed
            .note(link, now, now + wait + self.probe_time());
    }

    fn await_verdict(&mut self, link: Link, started: u64, now: u64) {
        let deadline = now + self.probe_time();
        self.probes.insert(link, Probe { started, deadline });
    }

    pub(super) fn neighbour_changed(&mut self, neighbour: Neighbour, state: Nud) {
        let Some(iface) = self.host.iface(neighbour.ifindex) else {
            return;
        };
        let link = Link::new(neighbour.address, iface);
        if state == Nud::Reachable {
            self.congestion.forget(link);
        }
        match state {
            // The kernel also probes by itself, for as long as data flows.
            Nud::Failed => self.arp_failed(link),
            Nud::Probe if self.host.mesh.is_node(link.addr) => {
                self.help_probe(self.clock.now(), link)
            }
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

    fn arp_failed(&mut self, link: Link) {
        let now = self.clock.now();
        if self.probes.contains_key(&link)
            || self.congestion.is_helping(link)
            || self.host.is_next_hop(link)
        {
            if self.excuse_failure(link) {
                self.probes.remove(&link);
                self.probe(now, link, true);
            } else {
                self.judge(link, false);
            }
        } else if !self.addressed.has(&link, now) {
            self.seek_for_bound_socket(link.addr);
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
        self.congestion.forget(link);
        if works {
            self.verdicts.push_back(Input::LinkOk { link });
        } else {
            debug!("the link to {} has failed", link.addr);
            self.counters.count("links", "failed");
            self.expect_arp(link);
            self.monitor.publish(Event::Link {
                address: link.addr,
                interface: self.host.interface(link.iface).link.name.clone(),
                state: "failed".into(),
            });
            self.verdicts.push_back(Input::LinkFailed { link });
        }
    }
}
