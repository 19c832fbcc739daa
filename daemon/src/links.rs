//! Whether each neighbour can still be reached.
//!
//! [`Links`] gathers the evidence: the kernel's ARP probes, the interface's queue, and the radio's
//! count of lost frames. It owns all of that state, and returns [`Verdict`]s. It never calls the
//! engine or changes a route: `node` makes each verdict an input, so that the trace has it.

mod congestion;
mod probes;
mod radio;
mod radios;
mod recent;
mod round_trips;
mod urgent;
mod verdict;
mod waits;

use aodv_trace::{Link, Received, Sent};

use self::probes::Probes;
use self::radios::Radios;
use self::urgent::Urgent;
pub(crate) use self::verdict::Verdict;
use crate::clock::Clock;
use crate::counters::{Counters, LinkEvent};
use crate::host::Host;
use crate::kernel::neighbors::{Neighbor, Nud};

/// The links of one run. Each check that [`probe`](Self::probe) starts ends in a verdict.
pub(crate) struct Links {
    probes: Probes,
    radios: Radios,
    urgent: Urgent,
    counters: Counters,
}

impl Links {
    pub(crate) fn new(clock: Clock, counters: Counters) -> Self {
        Self {
            probes: Probes::new(clock, counters.clone()),
            radios: Radios::default(),
            urgent: Urgent::default(),
            counters,
        }
    }

    /// Starts a check of the link, unless the verdict is known at once. Where ARP cannot tell, as
    /// with a static entry, the link is broken just if its hellos have gone `silent`.
    pub(crate) fn probe(
        &mut self,
        host: &mut Host,
        now: u64,
        link: Link,
        silent: bool,
    ) -> Option<Verdict> {
        self.probes.start(host, now, link, silent)
    }

    /// Takes a change in the kernel's ARP table.
    pub(crate) fn neighbor_changed(
        &mut self,
        host: &mut Host,
        neighbor: Neighbor,
        state: Nud,
    ) -> Option<Verdict> {
        self.probes.neighbor_changed(host, neighbor, state)
    }

    /// Takes the kernel's word that it still waits for a neighbour's ARP reply.
    pub(crate) fn unanswered(
        &mut self,
        host: &mut Host,
        neighbor: Neighbor,
        state: Nud,
    ) -> Option<Verdict> {
        self.probes.unanswered(host, neighbor, state)
    }

    /// Sends a message past the interface's backlog, if its delay could break a link. Returns
    /// whether it has left.
    pub(crate) fn overtake(&mut self, host: &mut Host, sent: &Sent, payload: &[u8]) -> bool {
        self.urgent.overtake(host, sent, payload).is_some()
    }

    /// Notes a unicast message of ours, for which the kernel may have to look the neighbour up.
    pub(crate) fn sent(&mut self, host: &mut Host, link: Link) {
        self.probes.sent(host, link);
    }

    /// Takes the kernel's refusal to send to a neighbour.
    pub(crate) fn unreachable(&mut self, host: &Host, link: Link) -> Verdict {
        self.probes.conclude(host, link, false)
    }

    /// Reads one ARP request for our address. Returns whether there was one.
    pub(crate) fn read_arp(&mut self, host: &mut Host, iface: u8) -> bool {
        self.probes.read_arp(host, iface)
    }

    /// The sender's signal in dBm, if that is too weak for this message to be accepted.
    /// Call it for each message.
    pub(crate) fn too_weak(&mut self, host: &Host, received: &Received) -> Option<i8> {
        self.radios.too_weak(host, received, &self.counters)
    }

    /// When `run_timers` next has work. An `idle` node has no route to lose, and polls no radio.
    pub(crate) fn deadline(&self, idle: bool) -> Option<u64> {
        let radios = self.radios.deadline().filter(|_| !idle);
        self.probes.deadline().into_iter().chain(radios).min()
    }

    #[must_use]
    pub(crate) fn run_timers(&mut self, host: &mut Host, now: u64, idle: bool) -> Vec<Verdict> {
        let mut verdicts = self.probes.run_timers(host, now);
        self.radios.follow(host);
        if !idle {
            for link in self.radios.poll(host, now) {
                self.counters.count(LinkEvent::Radio);
                verdicts.push(self.probes.conclude(host, link, false));
            }
        }
        verdicts
    }
}
