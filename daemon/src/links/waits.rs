//! Gives each neighbour as long to answer ARP as its link needs.
//!
//! The kernel has one timeout for a whole interface. We lengthen it with `app_solicit`: for that many
//! intervals the kernel sends no request, and tells us instead that it is still waiting. On a fast link
//! we then end the wait, so it lasts `probe_count` intervals as if there were no such setting.
//!
//! For an entry with no link-layer address yet, those intervals come before the kernel's requests.
//! So the first requests are ours to send.

use std::collections::BTreeMap;

use aodv_trace::Link;

use super::round_trips::RoundTrips;
use crate::clock::MS;
use crate::host::Host;
use crate::kernel::neighbors::Nud;

/// Waits that are timed at once. Further ones last until the kernel ends them.
const MAX_WAITS: usize = 1024;

#[derive(Default)]
pub(super) struct Waits {
    waits: BTreeMap<Link, Wait>,
    round_trips: RoundTrips,
}

#[derive(Clone, Copy)]
struct Wait {
    /// The first request that may still be answered. It can belong to an earlier wait.
    unanswered_since: u64,
    started: u64,
    ended: bool,
    /// Our requests, and the time of the latest.
    requests: u32,
    asked_at: u64,
}

impl Wait {
    fn ask(&mut self, host: &Host, now: u64, link: Link) {
        (self.requests, self.asked_at) = (self.requests + 1, now);
        request(host, link);
    }
}

impl Waits {
    /// Takes a change of the link's ARP entry.
    pub(super) fn changed(&mut self, host: &Host, now: u64, link: Link, state: Nud) {
        if state == Nud::Reachable {
            if let Some(wait) = self.waits.remove(&link) {
                let sample = (now - wait.unanswered_since).min(longest(host, link));
                self.round_trips.measured(link, now, sample);
            }
            return;
        }
        if let Some(wait) = self.waits.get_mut(&link) {
            wait.ended = true;
        }
        if state == Nud::Probe {
            self.current(host, now, link);
        }
    }

    /// The link may only have turned slow, so its next wait is a long one.
    pub(super) fn broke(&mut self, link: Link) {
        self.round_trips.forget(link);
    }

    /// Sends the first request for an entry with no link-layer address, unless that has been done.
    pub(super) fn resolve(&mut self, host: &Host, now: u64, link: Link) {
        if let Some(wait) = self.current(host, now, link)
            && wait.requests == 0
        {
            wait.ask(host, now, link);
        }
    }

    /// Takes the kernel's word that it still waits. Returns for how long it has, once that is
    /// too long for a fast link.
    pub(super) fn overdue(&mut self, host: &Host, now: u64, link: Link, state: Nud) -> Option<u64> {
        let (count, interval) = (host.probe_timing(link.iface).count, interval(host, link));
        let unresolved = state == Nud::Incomplete;
        let Some(wait) = self.current(host, now, link) else {
            if unresolved {
                request(host, link);
            }
            return None;
        };
        if unresolved {
            // After a stall, the kernel's words come all at once.
            if wait.requests > 0 && now < wait.asked_at + interval / 2 {
                return None;
            }
            if wait.requests < count {
                wait.ask(host, now, link);
                return None;
            }
        }
        (now - wait.started + interval / 2).checked_sub(shortest(host, link))
    }

    /// Whether the link's replies can be that much overdue. While its round trip is unknown, they can.
    pub(super) fn may_answer(&self, host: &Host, link: Link, overdue: u64) -> bool {
        self.round_trips
            .get(link)
            .is_none_or(|trip| trip > shortest(host, link) / 2 && overdue < trip + trip / 4)
    }

    /// The wait that is under way, or a new one.
    fn current(&mut self, host: &Host, now: u64, link: Link) -> Option<&mut Wait> {
        let recent = |at: u64| now < at + longest(host, link);
        if self.waits.len() >= MAX_WAITS && !self.waits.contains_key(&link) {
            self.waits.retain(|_, wait| recent(wait.started));
            if self.waits.len() >= MAX_WAITS {
                return None;
            }
        }
        let new = Wait {
            unanswered_since: now,
            started: now,
            ended: false,
            requests: 0,
            asked_at: now,
        };
        let wait = self.waits.entry(link).or_insert(new);
        // The notification of its end may have been lost.
        if wait.ended || !recent(wait.started) {
            let earlier = Some(wait.unanswered_since).filter(|&at| recent(at));
            *wait = new;
            wait.unanswered_since = earlier.unwrap_or(now);
        }
        Some(wait)
    }
}

fn interval(host: &Host, link: Link) -> u64 {
    u64::from(host.probe_timing(link.iface).interval_ms) * MS
}

/// The wait on a fast link.
pub(super) fn shortest(host: &Host, link: Link) -> u64 {
    u64::from(host.probe_timing(link.iface).count) * interval(host, link)
}

/// The kernel's whole wait, with room for its rounding of each interval to a tick.
pub(super) fn longest(host: &Host, link: Link) -> u64 {
    let whole = shortest(host, link)
        + u64::from(
            host.settings
                .slow_link_intervals(host.probe_timing(link.iface)),
        ) * interval(host, link);
    whole + whole / 4
}

/// Asks as the kernel would. The interface may also serve a subnet that is no part of the mesh.
fn request(host: &Host, link: Link) {
    let interface = host.interface(link.iface);
    let mut subnets = interface.device.addresses.iter();
    let source = subnets
        .find(|subnet| subnet.contains(&link.addr) && !host.mesh.is_node(link.addr))
        .map_or(host.mesh.address, |subnet| subnet.addr());
    if let Some(arp) = &interface.arp {
        arp.resolve(source, link.addr);
    }
}
