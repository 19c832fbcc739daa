//! Whether each neighbour can still be reached, and at what cost.
//!
//! [`Links`] gathers the evidence: the kernel's ARP probes, the interface's queue, the radio's
//! count of lost frames, and frames of its own. It owns all of that state, and returns [`Verdict`]s.
//! It never calls the engine or changes a route: `node` makes each verdict an input, so that the
//! trace has it.

mod congestion;
mod costs;
mod probes;
mod radio;
mod radios;
mod recent;
mod round_trips;
mod urgent;
mod verdict;
mod waits;

use std::task::Context;

use aodv_trace::{Link, Received, Sent};

use self::costs::Costs;
use self::probes::Probes;
use self::radios::Radios;
use self::urgent::Urgent;
pub(crate) use self::verdict::Verdict;
use crate::clock::Clock;
use crate::counters::{Counters, LinkEvent};
use crate::host::Host;
use crate::kernel::neighbors::{Neighbor, Nud};

/// A broken link is not tried again while it loses this share of its beacons.
const POORLY_HEARD: f32 = 0.3;

/// Why the engine asks for a probe.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reason {
    /// The neighbour's hellos have stopped.
    Silence,
    /// A message has come over a link that broke lately.
    Suspect,
    /// A RREP has gone there.
    Reply,
}

/// The links of one run. Each check that [`probe`](Self::probe) starts ends in a verdict.
pub(crate) struct Links {
    probes: Probes,
    costs: Costs,
    radios: Radios,
    urgent: Urgent,
    counters: Counters,
}

impl Links {
    pub(crate) fn new(clock: Clock, counters: Counters) -> Self {
        Self {
            probes: Probes::new(clock, counters.clone()),
            costs: Costs::default(),
            radios: Radios::default(),
            urgent: Urgent::default(),
            counters,
        }
    }

    /// Starts a check of the link, unless the verdict is known at once. Where ARP cannot tell, as
    /// with a static entry, the link is broken just if its hellos have stopped.
    pub(crate) fn probe(
        &mut self,
        host: &mut Host,
        now: u64,
        link: Link,
        reason: Reason,
    ) -> Option<Verdict> {
        // A probe that fails takes a radio tens of milliseconds in retries. For a link that carries
        // no data, the beacons are evidence enough.
        let loss = self.costs.loss_if_idle(now, link);
        match (reason, loss.filter(|_| !self.probes.is_in_flight(link))) {
            (Reason::Silence, Some(_)) => return Some(Verdict::Works(link)),
            (Reason::Suspect, Some(POORLY_HEARD..)) => return Some(Verdict::StillBroken(link)),
            _ => {}
        }
        let silent = reason == Reason::Silence;
        self.probes.start(host, now, link, silent)
    }

    /// Takes a change in the kernel's ARP table.
    pub(crate) fn neighbor_changed(
        &mut self,
        host: &mut Host,
        neighbor: Neighbor,
        state: Nud,
    ) -> Option<Verdict> {
        (self.probes).neighbor_changed(host, neighbor, state, &mut self.costs)
    }

    /// Takes the kernel's word that it still waits for a neighbour's ARP reply.
    pub(crate) fn unanswered(
        &mut self,
        host: &mut Host,
        neighbor: Neighbor,
        state: Nud,
    ) -> Option<Verdict> {
        (self.probes).unanswered(host, neighbor, state, &mut self.costs)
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

    /// Reads one frame that measures a link. Returns whether there was one.
    pub(crate) fn read_measurement(&mut self, host: &Host, now: u64, iface: u8) -> bool {
        self.costs.read(host, now, iface)
    }

    pub(crate) fn is_readable(&self, context: &mut Context<'_>) -> bool {
        self.costs.is_readable(context) || self.radios.has_answer(context)
    }

    /// Notes a control message. Only links near traffic are measured. A verdict goes before the message.
    pub(crate) fn heard(
        &mut self,
        host: &mut Host,
        now: u64,
        received: &Received,
    ) -> Option<Verdict> {
        let (link, extensions) = (received.link(), received.msg.extensions());
        let is_plain = extensions.iter().all(|e| e.as_cost().is_none());
        let verdict = self.costs.note_message(now, link, is_plain);
        // A broadcast ARP request is easily lost. If this fails, the kernel sends one after all.
        if host.interface(link.iface).is_on_air
            && let Some(mac) = self.costs.introduce(link)
        {
            let _ = host.neighbor(link).suggest(&mut host.rtnl, mac);
        }
        verdict
    }

    /// Notes a RREQ that is about to leave. Returns until when it must wait for a survey of the links.
    pub(crate) fn searching(&mut self, now: u64, iface: u8) -> Option<u64> {
        self.costs.searching(now, iface)
    }

    /// Notes that a search is about to start. Returns until when it should wait for that survey.
    pub(crate) fn seeking(&mut self, host: &Host, now: u64) -> Option<u64> {
        self.costs.seeking(now, host.mesh.address)
    }

    /// Notes that data has gone to the link, which is then watched for fading, and timed.
    pub(crate) fn carried(&mut self, now: u64, link: Link) {
        self.costs.note_data(now, link);
    }

    /// Notes that the node has had data, if only as its destination.
    pub(crate) fn active(&mut self, now: u64) {
        self.costs.note_activity(now);
    }

    /// Notes that the engine has been told of a break.
    pub(crate) fn broke(&mut self, link: Link) {
        self.costs.broke(link);
    }

    /// The links that have a measured cost.
    pub(crate) fn measured(&self) -> impl Iterator<Item = Link> {
        self.costs.measured()
    }

    /// The sender's signal in dBm, if that is too weak for this message to be accepted.
    /// Call it for each message.
    pub(crate) fn too_weak(&mut self, host: &Host, received: &Received) -> Option<i8> {
        self.radios.too_weak(host, received, &self.counters)
    }

    /// When `run_timers` next has work. An `idle` node has no route to lose, and polls no radio.
    pub(crate) fn deadline(&self, host: &Host, now: u64, idle: bool) -> Option<u64> {
        let radios = self
            .radios
            .deadline()
            .filter(|_| !idle || self.costs.is_surveying());
        let all = [
            self.probes.deadline(),
            self.costs.deadline(host, now),
            radios,
        ];
        all.into_iter().flatten().min()
    }

    #[must_use]
    pub(crate) fn run_timers(&mut self, host: &mut Host, now: u64, idle: bool) -> Vec<Verdict> {
        let mut verdicts = self.probes.run_timers(host, now);
        self.radios.follow(host);
        // Costs are needed before there is a route.
        for link in self
            .radios
            .poll(host, now, idle && !self.costs.is_surveying())
        {
            self.counters.count(LinkEvent::Radio);
            verdicts.push(self.probes.conclude(host, link, false));
        }
        verdicts.extend(self.costs.run_timers(host, now, &self.radios));
        verdicts
    }
}
