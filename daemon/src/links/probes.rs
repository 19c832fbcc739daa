//! Checks links with the kernel's ARP, which any peer answers.

use std::collections::BTreeMap;

use aodv_trace::Link;
use tracing::debug;

use super::congestion::Congestion;
use super::costs::Costs;
use super::recent::Recent;
use super::verdict::Verdict;
use super::waits::{self, Waits};
use crate::clock::{Clock, MS};
use crate::counters::{Counters, LinkEvent};
use crate::host::Host;
use crate::kernel::neighbors::{Neighbor, Nud};

/// Probes in flight. Further links are judged as if they could not be probed.
const MAX_PROBES: usize = 1024;

/// How long the kernel takes to give up on a neighbour, where we have left its timers alone.
const DEFAULT_ARP_TIME: u64 = 3000 * MS;

pub(super) struct Probes {
    in_flight: BTreeMap<Link, Probe>,
    /// Neighbours that we have addressed lately. If their ARP entries fail, no other program asked.
    addressed: Recent<Link>,
    congestion: Congestion,
    waits: Waits,
    clock: Clock,
    counters: Counters,
}

#[derive(Clone, Copy, Debug)]
struct Probe {
    started: u64,
    /// When to look at the ARP entry, in case the kernel's notification was lost.
    deadline: u64,
}

impl Probes {
    pub(super) fn new(clock: Clock, counters: Counters) -> Self {
        Self {
            in_flight: BTreeMap::new(),
            addressed: Recent::new(),
            congestion: Congestion::new(),
            waits: Waits::default(),
            clock,
            counters,
        }
    }

    pub(super) fn start(
        &mut self,
        host: &mut Host,
        now: u64,
        link: Link,
        silent: bool,
    ) -> Option<Verdict> {
        if self.in_flight.contains_key(&link) {
            return None;
        }
        let neighbor = host.neighbor(link);
        let (state, age_ms) = neighbor.state(&mut host.rtnl);
        if state == Nud::Reachable && age_ms <= host.probe_timing(link.iface).reachable_ms.into() {
            return Some(self.conclude(host, link, true));
        }
        if matches!(state, Nud::Permanent | Nud::Noarp)
            || self.in_flight.len() >= MAX_PROBES
            || neighbor.solicit(&mut host.rtnl, state).is_err()
        {
            return Some(self.conclude(host, link, !silent));
        }
        self.counters.count(LinkEvent::Probed);
        self.await_answer(host, link, now, now);
        self.congestion.assist(host, now, link);
        None
    }

    pub(super) fn is_in_flight(&self, link: Link) -> bool {
        self.in_flight.contains_key(&link)
    }

    fn await_answer(&mut self, host: &Host, link: Link, started: u64, now: u64) {
        let deadline = now + probe_time(host, link);
        self.in_flight.insert(link, Probe { started, deadline });
    }

    /// If the message waits for ARP, asks now: the kernel's notification is a turn of the loop away.
    pub(super) fn sent(&mut self, host: &mut Host, link: Link) {
        self.expect_arp(host, link);
        if host.interface(link.iface).arp.is_some()
            && host
                .settings
                .slow_link_intervals(host.probe_timing(link.iface))
                > 0
            && host.neighbor(link).state(&mut host.rtnl).0 == Nud::Incomplete
        {
            self.waits.resolve(host, self.clock.now(), link);
        }
    }

    /// Notes that a failure of the neighbour's ARP entry may be our own doing.
    fn expect_arp(&mut self, host: &Host, link: Link) {
        let extra = if host.settings.params.probes() {
            0
        } else {
            DEFAULT_ARP_TIME
        };
        let now = self.clock.now();
        self.addressed.note(
            link,
            now,
            now + extra + probe_time(host, link).max(waits::longest(host, link)),
        );
    }

    #[expect(
        clippy::wildcard_enum_match_arm,
        reason = "the kernel's other states decide nothing"
    )]
    pub(super) fn neighbor_changed(
        &mut self,
        host: &mut Host,
        neighbor: Neighbor,
        state: Nud,
        costs: &mut Costs,
    ) -> Option<Verdict> {
        let link = Link::new(neighbor.address, host.iface(neighbor.ifindex)?);
        self.waits.changed(host, self.clock.now(), link, state);
        if state == Nud::Reachable {
            self.congestion.forget(link);
        }
        match state {
            // The kernel also probes by itself, for as long as data flows.
            Nud::Failed => return self.arp_failed(host, link, costs),
            Nud::Probe if host.mesh.is_node(link.addr) => {
                self.congestion.assist(host, self.clock.now(), link)
            }
            _ if !self.in_flight.contains_key(&link) => {}
            Nud::Reachable | Nud::Permanent | Nud::Noarp => {
                return Some(self.conclude(host, link, true));
            }
            // The neighbour's own request, or a flush, has ended the probe with no answer.
            Nud::Stale | Nud::None => {
                let (state, _) = neighbor.state(&mut host.rtnl);
                if state != Nud::Reachable {
                    // If this fails, the deadline gives the verdict.
                    let _ = neighbor.solicit(&mut host.rtnl, state);
                }
            }
            _ => {}
        }
        None
    }

    /// Ends the kernel's wait, unless the link is ours and may be slow.
    pub(super) fn unanswered(
        &mut self,
        host: &mut Host,
        neighbor: Neighbor,
        state: Nud,
        costs: &mut Costs,
    ) -> Option<Verdict> {
        let link = Link::new(neighbor.address, host.iface(neighbor.ifindex)?);
        // Without the socket, `app_solicit` is not our setting.
        host.interface(link.iface).arp.as_ref()?;
        let now = self.clock.now();
        let overdue = self.waits.overdue(host, now, link, state)?;
        if self.waits.may_answer(host, link, overdue)
            && (self.addressed.has(&link, now) || self.in_use(host, link))
        {
            return None;
        }
        // The notification may be old.
        let (state, age_ms) = neighbor.state(&mut host.rtnl);
        let silent = state == Nud::Incomplete
            || state == Nud::Probe && age_ms >= waits::shortest(host, link) / MS;
        if !silent || neighbor.give_up(&mut host.rtnl).is_err() {
            return None;
        }
        self.arp_failed(host, link, costs)
    }

    fn in_use(&self, host: &Host, link: Link) -> bool {
        self.in_flight.contains_key(&link)
            || self.congestion.is_assisting(link)
            || host.is_next_hop(link)
    }

    fn arp_failed(&mut self, host: &mut Host, link: Link, costs: &mut Costs) -> Option<Verdict> {
        let now = self.clock.now();
        if !self.in_use(host, link) {
            return (!self.addressed.has(&link, now)).then_some(Verdict::NotOnLink(link.addr));
        }
        let since = now.saturating_sub(waits::shortest(host, link));
        let is_excused = costs.excuses(host, now, link, since);
        if !self.congestion.explains_failure(host, link, is_excused) {
            return Some(self.conclude(host, link, false));
        }
        self.counters.count(LinkEvent::Congested);
        self.in_flight.remove(&link);
        self.start(host, now, link, true)
    }

    pub(super) fn read_arp(&mut self, host: &mut Host, iface: u8) -> bool {
        let arp = host.interface(iface).arp.as_ref();
        let Some(asker) = arp.and_then(|arp| arp.asker()) else {
            return false;
        };
        self.congestion.asked(host, self.clock.now(), iface, asker);
        true
    }

    pub(super) fn deadline(&self) -> Option<u64> {
        let probes = self.in_flight.values().map(|probe| probe.deadline);
        probes.chain(self.congestion.deadline()).min()
    }

    pub(super) fn run_timers(&mut self, host: &mut Host, now: u64) -> Vec<Verdict> {
        self.congestion.send_requests(host, now);
        let expired = self
            .in_flight
            .extract_if(.., |_, probe| probe.deadline <= now);
        let mut verdicts = Vec::new();
        for (link, Probe { started, .. }) in expired.collect::<Vec<_>>() {
            let (state, age_ms) = host.neighbor(link).state(&mut host.rtnl);
            let answered = age_ms <= (now - started) / MS;
            if matches!(state, Nud::Probe | Nud::Incomplete) && !answered {
                // Where we could not set its timers the kernel takes longer, but it does finish.
                self.await_answer(host, link, started, now);
            } else {
                let works = answered && !matches!(state, Nud::Failed | Nud::None);
                verdicts.push(self.conclude(host, link, works));
            }
        }
        verdicts
    }

    /// Ends any probe of the link, with this outcome.
    pub(super) fn conclude(&mut self, host: &Host, link: Link, works: bool) -> Verdict {
        self.in_flight.remove(&link);
        self.congestion.forget(link);
        if works {
            return Verdict::Works(link);
        }
        debug!("the link to {} has failed", link.addr);
        self.counters.count(LinkEvent::Failed);
        self.waits.broke(link);
        self.expect_arp(host, link);
        Verdict::Broken(link)
    }
}

/// Longer than the kernel should need to give up on a neighbour.
fn probe_time(host: &Host, link: Link) -> u64 {
    let timing = host.probe_timing(link.iface);
    2 * u64::from((timing.count + 2) * timing.interval_ms) * MS
}
