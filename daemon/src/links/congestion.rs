//! Keeps loss and full queues from passing for broken links.
//!
//! The kernel's ARP waits in the same queue as the data. So when a probe drags on we add requests
//! of our own, and when a neighbour has to ask twice we add a reply. Both overtake the queue, but
//! only while it has a backlog: a queue that discards everything is a broken link.

use std::collections::BTreeMap;

use aodv_trace::Link;

use super::recent::Recent;
use crate::clock::MS;
use crate::host::Host;
use crate::kernel::{arp::Endpoint, neighbors::Nud};

/// Probes that get extra requests at once. Further ones are left to the kernel.
const MAX_ASSISTED: usize = 1024;
/// Failed probes in a row that are put down to a backlog, and repeated.
const MAX_RETRIES: u8 = 8;
/// The same for collisions.
const EXCUSED_RETRIES: u8 = 2;

pub(super) struct Congestion {
    assisted: BTreeMap<Link, ExtraRequests>,
    /// Neighbours that have just asked for our address.
    askers: Recent<Link>,
}

/// The ARP requests that we add to one of the kernel's probes.
#[derive(Clone, Copy, Default)]
struct ExtraRequests {
    /// When the next one leaves.
    due: Option<u64>,
    tried: u32,
    /// Those that did not have to wait.
    sent: u32,
    /// How often the whole probe has been repeated.
    retries: u8,
}

impl Congestion {
    pub(super) fn new() -> Self {
        Self {
            assisted: BTreeMap::new(),
            askers: Recent::new(),
        }
    }

    pub(super) fn deadline(&self) -> Option<u64> {
        self.assisted.values().filter_map(|extra| extra.due).min()
    }

    pub(super) fn is_assisting(&self, link: Link) -> bool {
        self.assisted.contains_key(&link)
    }

    pub(super) fn forget(&mut self, link: Link) {
        self.assisted.remove(&link);
    }

    /// Call when the kernel begins to probe. Most probes end long before our first request is due.
    pub(super) fn assist(&mut self, host: &Host, now: u64, link: Link) {
        if self.assisted.len() < MAX_ASSISTED && host.interface(link.iface).arp.is_some() {
            let extra = self.assisted.entry(link).or_default();
            if extra.due.is_none() {
                let due = now + interval(host, link) * 3 / 2;
                (extra.due, extra.tried, extra.sent) = (Some(due), 0, 0);
            }
        }
    }

    pub(super) fn send_requests(&mut self, host: &mut Host, now: u64) {
        self.assisted.retain(|&link, extra| {
            if extra.due.take_if(|at| *at <= now).is_none() {
                return true;
            }
            let (state, _) = host.neighbor(link).state(&mut host.rtnl);
            if !matches!(state, Nud::Probe | Nud::Incomplete) {
                // After a failure, `explains_failure` needs the entry when the notification is read.
                return state == Nud::Failed;
            }
            extra.sent += u32::from(ask(host, link));
            extra.tried += 1;
            extra.due = (extra.tried < host.probe_timing(link.iface).count)
                .then(|| now + interval(host, link));
            true
        });
    }

    /// Whether a probe has failed only because our requests could not leave, and so must be repeated.
    /// On a radio it `is_excused` if hidden stations may have drowned them.
    pub(super) fn explains_failure(
        &mut self,
        host: &mut Host,
        link: Link,
        is_excused: bool,
    ) -> bool {
        let ExtraRequests { sent, retries, .. } = self.assisted.remove(&link).unwrap_or_default();
        let explained = self.assisted.len() < MAX_ASSISTED
            && (is_excused && retries < EXCUSED_RETRIES
                || sent < host.probe_timing(link.iface).count / 2
                    && retries < MAX_RETRIES
                    && host.is_congested(link.iface));
        if explained {
            self.assisted.entry(link).or_default().retries = retries + 1;
        }
        explained
    }

    /// Takes a request for our address. If it is a repeat, the kernel's reply may be in the queue.
    pub(super) fn asked(&mut self, host: &mut Host, now: u64, iface: u8, asker: Endpoint) {
        let link = Link::new(asker.address, iface);
        let again = self.askers.has(&link, now);
        self.askers
            .note(link, now, now + interval(host, link) * 5 / 2);
        if again && host.mesh.is_node(asker.address) {
            // With no backlog in sight, the queue may be the driver's. There our priority helps.
            let overtake = host.is_congested(iface);
            if let Some(arp) = &host.interface(iface).arp {
                arp.answer(asker, overtake);
            }
        }
    }
}

/// The time between two of the kernel's requests.
fn interval(host: &Host, link: Link) -> u64 {
    u64::from(host.probe_timing(link.iface).interval_ms) * MS
}

/// Sends one request. Returns whether it left without waiting.
fn ask(host: &mut Host, link: Link) -> bool {
    let mac = host.neighbor(link).mac(&mut host.rtnl);
    let whom = Endpoint {
        mac: mac.unwrap_or([0xff; 6]),
        address: link.addr,
    };
    let overtake = host.is_congested(link.iface);
    let arp = host.interface(link.iface).arp.as_ref();
    arp.is_some_and(|arp| arp.ask(whom, overtake))
}
