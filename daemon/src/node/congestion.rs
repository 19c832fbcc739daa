//! Keeps loss and full queues from passing for broken links.
//!
//! The kernel's ARP waits in the same queue as the data. So when a probe drags on we add requests
//! of our own, and when a neighbour has to ask twice we add a reply. Both overtake the queue, but
//! only while it has a backlog: a queue that discards everything is a broken link.

use std::collections::BTreeMap;

use aodv_trace::Link;

use super::Node;
use crate::clock::MS;
use crate::kernel::arp::Station;
use crate::kernel::neighbours::Nud;
use crate::recent::Recent;

/// Probes that are helped at once. Further ones are left to the kernel.
const MAX_HELPED: usize = 1024;
/// Failed probes in a row that a backlog can excuse.
const MAX_EXCUSES: u8 = 8;

pub(super) struct Congestion {
    helped: BTreeMap<Link, Help>,
    /// Neighbours that have just asked for our address.
    askers: Recent<Link>,
}

#[derive(Clone, Copy, Default)]
struct Help {
    /// When our next request leaves.
    due: Option<u64>,
    tried: u32,
    /// Our requests that did not have to wait.
    sent: u32,
    excuses: u8,
}

impl Congestion {
    pub(super) fn new() -> Self {
        Self {
            helped: BTreeMap::new(),
            askers: Recent::new(),
        }
    }

    pub(super) fn deadline(&self) -> Option<u64> {
        self.helped.values().filter_map(|help| help.due).min()
    }

    pub(super) fn is_helping(&self, link: Link) -> bool {
        self.helped.contains_key(&link)
    }

    pub(super) fn forget(&mut self, link: Link) {
        self.helped.remove(&link);
    }
}

impl Node {
    fn interval(&self) -> u64 {
        u64::from(self.host.settings.probes.interval_ms) * MS
    }

    /// The kernel has begun to probe. Most probes end long before our first request is due.
    pub(super) fn help_probe(&mut self, now: u64, link: Link) {
        let due = now + self.interval() * 3 / 2;
        let helped = &mut self.congestion.helped;
        if helped.len() < MAX_HELPED && self.host.interface(link.iface).arp.is_some() {
            let help = helped.entry(link).or_default();
            if help.due.is_none() {
                (help.due, help.tried, help.sent) = (Some(due), 0, 0);
            }
        }
    }

    pub(super) fn send_help(&mut self, now: u64) {
        let due = |_: &Link, help: &mut Help| help.due.is_some_and(|at| at <= now);
        for (link, mut help) in self
            .congestion
            .helped
            .extract_if(.., due)
            .collect::<Vec<_>>()
        {
            help.due = None;
            match self.host.neighbour(link).state(&mut self.host.rtnl).0 {
                Nud::Probe | Nud::Incomplete => {
                    help.sent += u32::from(self.ask(link));
                    help.tried += 1;
                    let more = help.tried < self.host.settings.probes.count;
                    help.due = more.then(|| now + self.interval());
                }
                // Its notification is still to be read.
                Nud::Failed => {}
                _ => continue,
            }
            self.congestion.helped.insert(link, help);
        }
    }

    fn ask(&mut self, link: Link) -> bool {
        let mac = self.host.neighbour(link).mac(&mut self.host.rtnl);
        let whom = Station {
            mac: mac.unwrap_or([0xff; 6]),
            address: link.addr,
        };
        let overtake = self.host.is_congested(link.iface);
        let arp = self.host.interface(link.iface).arp.as_ref();
        arp.is_some_and(|arp| arp.ask(whom, overtake))
    }

    /// Whether a probe has failed only because our requests could not leave, and so must be made again.
    pub(super) fn excuse_failure(&mut self, link: Link) -> bool {
        let Help { sent, excuses, .. } = self.congestion.helped.remove(&link).unwrap_or_default();
        let excused = sent < self.host.settings.probes.count / 2
            && excuses < MAX_EXCUSES
            && self.congestion.helped.len() < MAX_HELPED
            && self.host.is_congested(link.iface);
        if excused {
            self.counters.count("links", "congested");
            let excuses = excuses + 1;
            self.congestion.helped.insert(
                link,
                Help {
                    excuses,
                    ..Help::default()
                },
            );
        }
        excused
    }

    pub(super) fn read_arp(&mut self, iface: u8) -> bool {
        let Some(asker) = self
            .host
            .interface(iface)
            .arp
            .as_ref()
            .and_then(|arp| arp.asker())
        else {
            return false;
        };
        let (link, now) = (Link::new(asker.address, iface), self.clock.now());
        let again = self.congestion.askers.has(&link, now);
        let until = now + self.interval() * 5 / 2;
        self.congestion.askers.note(link, now, until);
        if again
            && self.host.mesh.is_node(asker.address)
            && self.host.is_congested(iface)
            && let Some(arp) = &self.host.interface(iface).arp
        {
            arp.answer(asker);
        }
        true
    }
}
