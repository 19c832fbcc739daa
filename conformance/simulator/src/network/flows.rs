//! The applications, and the promises about what must arrive.

use std::fmt;

use super::Network;
use super::event::{Datagram, Due, Event, Flow, Phase};
use super::node::State;
use super::schedule::MAX_FLOWS;
use crate::address::{address, node_at};
use crate::judge::RunResult;
use crate::promise::Promise;
use crate::time::{MS, SECOND, seconds};

/// From a relay's death until a packet has taken a detour, besides the delays of links.
const DETOUR_TIME: u64 = 4 * SECOND;

/// The time between two packets of a flow while the network recovers, and while it takes a detour.
const RECOVERY_GAP: u64 = 250 * MS;
const DETOUR_GAP: u64 = 100 * MS;

impl Network<'_> {
    pub(super) fn draw_flows(&mut self) {
        let nodes = self.nodes.len();
        // Flows to one node are what make intermediate nodes answer.
        let popular = self.random.index(nodes);
        for _ in 0..self.random.between(1, MAX_FLOWS.min(nodes as u64)) {
            let other = self.random.index(nodes);
            let dest = self.random.pick([popular, popular, other]);
            let flow = Flow {
                src: (dest + 1 + self.random.index(nodes - 1)) % nodes,
                dest: self.outside_address().unwrap_or(address(dest)),
                keeps_routes: self.random.percent(self.scenario.style.steady_flows),
                paused_until: 0,
                due: None,
            };
            self.flows.push(flow);
        }
        if self.scenario.style.lone_flow {
            self.flows.truncate(1);
            (self.flows[0].src, self.flows[0].dest) = (0, address(nodes - 1));
        }
    }

    /// Sets each flow going at the pace of the phase that has just begun.
    pub(super) fn start_flows(&mut self) {
        // A storm often scatters a small network, which would leave no progress to check.
        let has_path = |flow| self.is_connected(flow, None);
        if self.phase == Phase::Recovery && !(0..self.flows.len()).any(has_path) {
            self.radio.regroup();
        }
        for flow in 0..self.flows.len() {
            let gap = self.gap(flow);
            let first = self.random.between(0, gap);
            self.events.after(first, Event::Send(flow, self.phase));
            if self.phase == Phase::Recovery && self.is_connected(flow, None) {
                let (since, limit) = (self.events.now, self.schedule.recovery);
                self.flows[flow].due = Some(Due {
                    since,
                    limit,
                    avoiding: None,
                });
            }
        }
    }

    /// The time until a flow's next packet.
    fn gap(&mut self, flow: usize) -> u64 {
        let t = self.schedule;
        match self.phase {
            Phase::Recovery | Phase::Sustained => return RECOVERY_GAP,
            Phase::Steady | Phase::Detour => return DETOUR_GAP,
            Phase::Storm if self.flows[flow].keeps_routes => {
                return self.random.between(t.active / 4, t.active - t.active / 8);
            }
            Phase::Storm | Phase::Settled | Phase::Idle { .. } | Phase::Shutdown => {}
        }
        // Packets are lost, if at all, when they come just as something expires.
        let lapse = self
            .random
            .pick([t.active, 2 * t.active, 2 * t.flood, t.active + t.delete]);
        match self.random.between(0, 9) {
            0..3 => self.random.between(0, t.hop),
            3..7 => self.random.between(0, t.active),
            _ => self
                .random
                .between(lapse.saturating_sub(8 * t.hop), lapse + t.hop),
        }
    }

    /// The hops of the flow's shortest path over running nodes, if it has one.
    fn distance(&self, flow: usize, avoiding: Option<usize>) -> Option<u64> {
        let Flow { src, dest, .. } = self.flows[flow];
        let usable = |node: usize| self.nodes[node].is_running() && Some(node) != avoiding;
        self.radio
            .distance(src, usable, |node| self.is_home(node, dest))
    }

    fn is_connected(&self, flow: usize, avoiding: Option<usize>) -> bool {
        self.distance(flow, avoiding).is_some()
    }

    pub(super) fn send(&mut self, index: usize, phase: Phase) -> RunResult<()> {
        if phase != self.phase {
            return Ok(());
        }
        let gap = self.gap(index);
        self.events.after(gap, Event::Send(index, phase));
        let flow = &mut self.flows[index];
        if self.events.now < flow.paused_until {
            return Ok(());
        }
        // Now and then the other end takes over, and so uses the reverse route.
        let may_turn = phase == Phase::Settled || phase == Phase::Storm && !flow.keeps_routes;
        if may_turn && self.random.percent(10) && node_at(flow.dest) < self.nodes.len() {
            (flow.src, flow.dest) = (node_at(flow.dest), address(flow.src));
        }
        self.send_packet(self.flows[index].src, index)
    }

    pub(super) fn send_packet(&mut self, src: usize, index: usize) -> RunResult<()> {
        let dest = self.flows[index].dest;
        self.packets += 1;
        let datagram = Datagram {
            id: self.packets,
            flow: index,
            src,
            dest,
            sent: self.events.now,
            trail: Vec::new(),
            must_arrive: matches!(self.phase, Phase::Sustained | Phase::Settled)
                && self.is_connected(index, None),
        };
        self.route(src, datagram)
    }

    pub(super) fn arrive(&mut self, datagram: &Datagram) {
        let counts = |due: &mut Due| {
            datagram.sent >= due.since
                && due
                    .avoiding
                    .is_none_or(|relay| !datagram.trail.contains(&relay))
        };
        let due = self.flows[datagram.flow].due.take_if(counts);
        self.delivered += u64::from(datagram.must_arrive || due.is_some());
        if let Some(due) = due {
            self.check_due(datagram.flow, due, self.events.now - due.since);
        }
    }

    /// A phase ends at its limit, so a flow that has not delivered by then is late.
    pub(super) fn check_flows_delivered(&mut self) {
        for flow in 0..self.flows.len() {
            if let Some(due) = self.flows[flow].due.take() {
                self.check_due(flow, due, due.limit + 1);
            }
        }
    }

    fn check_due(&mut self, flow: usize, due: Due, took: u64) {
        let (src, dest) = (address(self.flows[flow].src), self.flows[flow].dest);
        let promise = due.avoiding.map_or(Promise::Recovery, |_| Promise::Detour);
        self.judge.check_limit(promise, (took, due.limit), || {
            let (limit, since) = (seconds(due.limit), seconds(due.since));
            match due.avoiding.map(address) {
                Some(relay) => {
                    format!("{src} has no way round {relay} to {dest} within {limit} of {since}")
                }
                None => format!(
                    "{src} does not reach {dest} within {limit} of the last fault, at {since}"
                ),
            }
        });
    }

    pub(super) fn lose(&mut self, node: usize, datagram: &Datagram, why: fmt::Arguments<'_>) {
        // A packet that is still on its way when a relay is disabled may be lost with it.
        let undisturbed = self.nodes.iter().all(|node| node.since <= datagram.sent);
        if datagram.must_arrive && undisturbed {
            let Datagram {
                src, dest, sent, ..
            } = *datagram;
            let (src, node, sent) = (address(src), address(node), seconds(sent));
            self.judge.breach(Promise::Delivery, || {
                format!("a settled network lost the packet of {sent} from {src} to {dest} at {node}: {why}")
            });
        }
    }

    /// Kills or stalls the daemon of a relay that some flow can do without. Gives the time allowed.
    pub(super) fn disable_relay(&mut self) -> RunResult<u64> {
        let mut choices = Vec::new();
        for (index, flow) in self.flows.iter().enumerate() {
            let path = self.path(flow.src, flow.dest);
            let relays = path
                .iter()
                .skip(1)
                .filter(|&&node| !self.is_home(node, flow.dest));
            let spare = relays.filter(|&&relay| self.is_connected(index, Some(relay)));
            choices.extend(spare.filter(|&&relay| self.nodes[relay].is_running()));
        }
        let Some(relay) = self.random.choose(&choices) else {
            return Ok(0);
        };
        let mut longest = 0;
        for index in 0..self.flows.len() {
            let path = self.path(self.flows[index].src, self.flows[index].dest);
            if path.contains(&relay)
                && !self.is_home(relay, self.flows[index].dest)
                && let Some(detour) = self.distance(index, Some(relay))
            {
                let limit = DETOUR_TIME + self.detour_delays(path.len() as u64, detour);
                let (since, avoiding) = (self.events.now, Some(relay));
                self.flows[index].due = Some(Due {
                    since,
                    limit,
                    avoiding,
                });
                longest = longest.max(limit);
            }
        }
        match self.random.percent(50) {
            true => self.pause(relay, State::Stalled, longest),
            false => drop(self.end_daemon(relay, State::Dead, false)?),
        }
        Ok(longest)
    }

    /// The relay's last message, the data and a RERR cross the old path. A RREQ, its RREP and the data
    /// cross the new one, the first two perhaps after a challenge on each link.
    fn detour_delays(&self, old_hops: u64, new_hops: u64) -> u64 {
        let crossing =
            |hops: u64| hops * self.scenario.max_delay + hops.min(4) * self.scenario.slow_links;
        2 * crossing(old_hops) + if self.scenario.signed { 7 } else { 3 } * crossing(new_hops)
    }
}
