//! Which figures the files of a run can support, and why not the others.

use std::net::Ipv4Addr;

use crate::meter::flows::Flow;
use crate::read::{Origin, Read};

/// Some figures, and why they are left out.
pub(crate) type Gap = (&'static [&'static str], &'static str);

const NO_SOURCE: Gap = (
    &[
        "sent",
        "delivery_ratio",
        "mean_delay_ms",
        "max_delay_ms",
        "mean_jitter_ms",
    ],
    "no file shows all that the source sends",
);
const OF_DELIVERY: &[&str] = &[
    "delivered",
    "delivery_ratio",
    "mean_delay_ms",
    "max_delay_ms",
    "mean_jitter_ms",
    "throughput_kbps",
    "mean_hops",
    "route_changes",
    "routing_load",
];
const NO_DESTINATION: Gap = (OF_DELIVERY, "no file shows what the destination receives");
const NO_SINKS: Gap = (
    OF_DELIVERY,
    "the trace has no lines of agents; run NS-2 with -agentTrace ON",
);
const NOT_TIMED: Gap = (
    &["mean_delay_ms", "max_delay_ms", "mean_jitter_ms"],
    "a delay needs the files of both ends, with clocks that agree",
);
const NO_PATHS: Gap = (
    &["route_changes"],
    "most packets passed a relay that no file shows",
);
const NO_ROUTERS: Gap = (
    &[
        "mean_hops",
        "route_changes",
        "discoveries",
        "discoveries_failed",
        "mean_discovery_ms",
        "control_packets",
        "control_bytes",
        "routing_load",
    ],
    "the trace has no lines of routers; run NS-2 with -routerTrace ON",
);
const SOME_NODES: Gap = (
    &["routing_load"],
    "the files lack some nodes, and so their messages",
);

pub(crate) struct Scope<'a> {
    read: &'a Read,
    /// Every node that is heard has a file of its own.
    pub complete: bool,
    sniffed: bool,
}

impl<'a> Scope<'a> {
    pub fn of(read: &'a Read) -> Self {
        let nodes = &read.meter.nodes;
        let stranger = read
            .meter
            .stranger
            .is_some_and(|address| nodes.find(address).is_none());
        Self {
            read,
            complete: !stranger
                && nodes
                    .list
                    .iter()
                    .all(|node| node.watched || node.control == 0),
            sniffed: nodes.list.iter().any(|node| node.sniffed && !node.watched),
        }
    }

    fn is_watched(&self, address: Ipv4Addr) -> bool {
        let meter = &self.read.meter;
        // In a simulation whose nodes are all seen, an address that none has receives nothing.
        let absent = self.complete && meter.view.simulated;
        meter.view.agents || meter.nodes.get(address).map_or(absent, |node| node.watched)
    }

    fn is_seen(&self, address: Ipv4Addr) -> bool {
        self.is_watched(address)
            || self
                .read
                .meter
                .nodes
                .get(address)
                .is_some_and(|node| node.sniffed)
    }

    /// Those that hold for every flow.
    pub fn gaps(&self) -> Vec<Gap> {
        let meter = &self.read.meter;
        let no_routers =
            self.read.origin == Origin::Ns2 && !meter.nodes.list.iter().any(|node| node.watched);
        let gaps = [
            (meter.view.no_sinks, NO_SINKS),
            (no_routers, NO_ROUTERS),
            (!self.complete && !self.sniffed, SOME_NODES),
        ];
        gaps.into_iter()
            .filter_map(|(holds, gap)| holds.then_some(gap))
            .collect()
    }

    pub fn gaps_of(&self, flow: &Flow) -> Vec<Gap> {
        let Some(key) = flow.key else {
            return if self.complete {
                Vec::new()
            } else {
                vec![NO_SOURCE, NO_DESTINATION]
            };
        };
        let (source, destination) = (self.is_seen(key.source), self.is_seen(key.destination));
        let timed = self.is_watched(key.source)
            && self.is_watched(key.destination)
            && flow.delay.count * 10 >= flow.delivered * 9;
        let pathless = flow.hops.count > 0 && flow.whole_paths * 2 < flow.delivered;
        let gaps = [
            (!source, NO_SOURCE),
            (!destination, NO_DESTINATION),
            (source && destination && !timed, NOT_TIMED),
            (destination && (pathless || !source), NO_PATHS),
        ];
        gaps.into_iter()
            .filter_map(|(holds, gap)| holds.then_some(gap))
            .collect()
    }

    /// How the figures that are given differ from what a simulator would count.
    pub fn notes(&self) -> Vec<&'static str> {
        let (view, origin) = (self.read.meter.view, self.read.origin);
        let notes = [
            (
                view.on_air && !view.agents,
                "A packet counts as sent, and its delay begins, when its source first transmits it. \
                 What the source held for a route, or never sent, does not show.",
            ),
            (
                self.sniffed,
                "For a node with no file of its own, a frame that is addressed to it counts as received, \
                 and what the sniffer missed is not counted. Such a node is never called a grey hole.",
            ),
            (
                !self.complete && !self.sniffed,
                "Control packets and discoveries are those that the files show.",
            ),
            (
                origin == Origin::Captures && !view.simulated && self.read.files.len() > 1,
                "Delays are as exact as the clocks of the captures, which are aligned only if they \
                 differ by 5 ms or more.",
            ),
            (
                origin == Origin::Ns3 && self.read.meter.now >= 100_000_000_000,
                "ns-3 prints six digits of a time, so after 100 s a delay is in whole milliseconds or coarser.",
            ),
        ];
        notes
            .into_iter()
            .filter_map(|(holds, note)| holds.then_some(note))
            .collect()
    }
}
