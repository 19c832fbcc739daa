//! The storm: which fault comes next, and where.

use aodv_trace::{Boot, Input, REVISION, Start};
use aodv_wire::SeqNo;

use super::Network;
use super::event::{Event, Flow, Phase};
use super::node::State;
use super::radio::Hop;
use super::style::Length;
use crate::address::node_at;
use crate::fault::Fault;
use crate::judge::RunResult;

impl Network<'_> {
    pub(super) fn inject_fault(&mut self) -> RunResult<()> {
        if self.phase != Phase::Storm {
            return Ok(());
        }
        // A fault has little to spoil until the only flow has its path again.
        if self.scenario.style.lone_flow && !self.has_healed(0)? {
            self.radio.mend();
            self.radio.regroup();
            self.events.after(self.schedule.active, Event::Fault);
            return Ok(());
        }
        let (t, duration) = (self.schedule, self.duration());
        let gap = match self.scenario.style.one_at_a_time {
            true => duration + self.random.between(2 * t.active, t.delete + 3 * t.active),
            false => self.random.between(1, self.scenario.fault_gap),
        };
        self.events.after(gap, Event::Fault);
        self.replay_some();
        if !self.scenario.sites.is_empty() && self.random.percent(15) {
            return self.flip_site();
        }
        let flow = self.long_flow();
        let path = self.target(flow);
        let (node, next) = (path[0], path.get(1).copied());
        let running = self.nodes[node].is_running();
        if let Some(daemon) = self.nodes[node].daemon.as_ref().filter(|_| running)
            && self.random.percent(10)
        {
            daemon.write_snapshot(self.judge)?;
        }
        let kinds = Vec::from_iter(self.scenario.faults.iter().copied());
        if let Some(kind) = self.random.choose(&kinds)
            && self.random.percent(self.scenario.style.own_faults)
            && running
        {
            self.add_side_effects(flow, &path, duration);
            return self.inject(kind, (node, next), duration);
        }
        if self.random.percent(self.scenario.outages) && running {
            let clean = self.random.percent(50);
            let start =
                self.end_daemon(node, if clean { State::Dead } else { State::Off }, clean)?;
            self.restart(node, start, duration);
        } else if self.random.percent(2) {
            let iface = self.random.index(self.radio.interfaces[node].into()) as u8;
            self.give(node, Input::InterfaceDown { iface })?;
        } else if self.random.percent(50) {
            self.radio.wander(&mut self.random, node);
        } else if let Some(hop) = self.hop_from(node, next) {
            self.radio.flip(&mut self.random, hop);
        }
        Ok(())
    }

    /// Whether the flow's routes reach its destination, and no node on the way is quiet.
    fn has_healed(&self, flow: usize) -> RunResult<bool> {
        let Flow { src, dest, .. } = self.flows[flow];
        let path = self.path(src, dest);
        for &node in &path {
            if !self.nodes[node].routes(self.events.now)? {
                return Ok(false);
            }
        }
        Ok(path.iter().any(|&node| self.is_home(node, dest)))
    }

    /// Of three flows, the one with the longest path. It takes a relay to make a loop.
    fn long_flow(&mut self) -> usize {
        let drawn = [(); 3].map(|()| self.random.index(self.flows.len()));
        let hops = |&flow: &usize| self.path(self.flows[flow].src, self.flows[flow].dest).len();
        drawn.into_iter().max_by_key(hops).unwrap_or(0)
    }

    /// Where a fault strikes: any node, or more often one on this flow's path, and the path from there on.
    fn target(&mut self, flow: usize) -> Vec<usize> {
        let Flow { src, dest, .. } = self.flows[flow];
        let path = self.path(src, dest);
        let style = &self.scenario.style;
        let first = usize::from(style.spares_source).min(path.len() - 1);
        let place = first + self.random.index(path.len() - first);
        match self.random.percent(25) && !style.lone_flow {
            true => {
                let any = self.random.index(self.nodes.len());
                self.path(any, dest)
            }
            false => path[place..].to_vec(),
        }
    }

    /// Faults seldom come alone, and few do harm alone. So while one lasts, links further along the path
    /// may be cut, a node there may move, and traffic may pause. About when it ends, other nodes may seek the same destination.
    fn add_side_effects(&mut self, flow: usize, path: &[usize], duration: u64) {
        let active = self.schedule.active;
        let mut links = Vec::from_iter(path.windows(2).map(|pair| (pair[0], pair[1])));
        links.retain(|_| self.random.percent(self.scenario.style.path_cuts));
        let on_path = links.len();
        let dest = node_at(self.flows[flow].dest);
        if dest < self.nodes.len() && self.random.percent(self.scenario.style.cuts) {
            links.extend(
                self.radio
                    .in_range(dest)
                    .into_iter()
                    .map(|near| (dest, near)),
            );
        }
        // A cut that comes once the routes over it have expired draws no RERR.
        let late = self.random.between(duration / 2, duration);
        let start = self.random.pick([0, late, late]);
        for (index, (a, b)) in links.into_iter().enumerate() {
            let length = duration + self.random.between(0, 2 * active);
            let start = if index < on_path { 0 } else { start };
            self.events.after(start, Event::Cut(a, b));
            self.events
                .after(self.within_storm(length), Event::Uncut(a, b));
        }
        if let Some(&node) = path.get(1)
            && self.random.percent(self.scenario.style.shortcuts)
        {
            let to = self.flows[flow].src;
            self.events.after(late, Event::Visit { node, to });
            let stay = duration + self.random.between(0, 2 * active);
            self.events
                .after(self.within_storm(stay), Event::Return(node));
        }
        if self.random.percent(self.scenario.style.pauses) && duration > self.schedule.delete {
            let (dest, until) = (self.flows[flow].dest, self.events.now + duration);
            for flow in self.flows.iter_mut().filter(|flow| flow.dest == dest) {
                flow.paused_until = flow.paused_until.max(until);
            }
        }
        for _ in 0..self.random.between(0, self.scenario.style.searches) {
            let any = self.random.index(self.nodes.len());
            let src = self
                .random
                .pick([path[0], path[1.min(path.len() - 1)], any]);
            let lag = self.random.pick([active / 4, active]);
            let delay = (duration + self.random.between(0, 2 * lag)).saturating_sub(lag);
            self.events
                .after(self.within_storm(delay), Event::SendOnce { src, flow });
        }
    }

    /// The link to `to`, or else to any neighbour.
    pub(super) fn hop_from(&mut self, from: usize, to: Option<usize>) -> Option<Hop> {
        let to = to.or_else(|| self.random.choose(&self.radio.in_range(from)))?;
        let channel = self.random.index(self.radio.interfaces[from].into()) as u8;
        Some(Hop { from, to, channel })
    }

    fn inject(
        &mut self,
        kind: Fault,
        (node, next): (usize, Option<usize>),
        duration: u64,
    ) -> RunResult<()> {
        match kind {
            Fault::Kill => self.kill(node, duration)?,
            Fault::Stall | Fault::Suspend => {
                let how = if kind == Fault::Stall {
                    State::Stalled
                } else {
                    State::Suspended
                };
                self.pause(node, how, duration);
            }
            Fault::LostNumbers => {
                // A reboot with no state file, or a damaged file.
                let boot = self.random.pick([Boot::Fresh, Boot::Crash]);
                self.end_daemon(node, State::Off, false)?;
                self.restart(node, Some(Start::new(boot, 0, SeqNo::new(0), 0)), duration);
            }
            Fault::LostState => {
                self.judge.excuses.all_dests = true;
                self.end_daemon(node, State::Dead, false)?;
                let uptime = self.long_uptime(node);
                self.restart(
                    node,
                    Some(Start::new(Boot::Fresh, uptime, SeqNo::new(0), 0)),
                    duration,
                );
            }
            Fault::LostData => {
                let until = self.events.now + duration;
                if let Some(hop) = self.hop_from(node, next) {
                    self.radio.lose_data(hop, until);
                }
            }
            Fault::Corruption => self.corrupt(node)?,
            Fault::ReplayedChallenges => self.replay_challenge(),
            // These last for the whole run.
            Fault::UnlikeOptions
            | Fault::UnlikeTimers
            | Fault::SlowLinks
            | Fault::OlderNeighbors => {}
        }
        Ok(())
    }

    fn kill(&mut self, node: usize, downtime: u64) -> RunResult<()> {
        let start = self.end_daemon(node, State::Dead, false)?;
        // Today's service files clear the routes of a dead daemon, but not every daemon runs under one.
        if self.random.percent(30) && self.scenario.revisions[node] == REVISION {
            self.clear_routes(node)?;
        }
        let down = self
            .nodes
            .iter()
            .filter(|node| node.daemon.is_none())
            .count();
        // In a chain that would be the end of the only flow, and so of the storm.
        let for_good = self.random.percent(30)
            && down <= self.nodes.len().div_ceil(4)
            && !self.scenario.style.lone_flow;
        self.restart(node, start.filter(|_| !for_good), downtime);
        Ok(())
    }

    fn duration(&mut self) -> u64 {
        let (t, any) = (self.schedule, self.random.pick(Length::ALL));
        let (least, most) = match self.scenario.style.length.unwrap_or(any) {
            Length::Moment => (t.hop, 2 * t.hop),
            Length::UntilRoutesExpire => (t.hop, 2 * t.active),
            Length::WhileEntriesRemain => (t.hop, t.delete + t.active),
            Length::UntilEntriesAreDeleted => (t.delete + t.active, 2 * t.delete),
        };
        let duration = self.random.between(least, most);
        self.within_storm(duration)
    }

    fn within_storm(&self, delay: u64) -> u64 {
        delay.min(self.schedule.storm.saturating_sub(self.events.now + 1))
    }

    fn restart(&mut self, node: usize, start: Option<Start>, downtime: u64) {
        if let Some(start) = start {
            self.events.after(downtime, Event::Boot(node, start));
        }
    }

    pub(super) fn end_storm(&mut self) -> RunResult<()> {
        (self.scenario.loss, self.scenario.duplication) = (0, 0);
        self.scenario.lost_errors = 0;
        self.radio.mend();
        if self.scenario.overtaxes_older_nodes() {
            (0..self.nodes.len()).try_for_each(|node| self.upgrade(node))?;
        }
        self.detach_temporary_sites()
    }

    fn upgrade(&mut self, node: usize) -> RunResult<()> {
        if self.scenario.revisions[node] == REVISION {
            return Ok(());
        }
        let start = self.end_daemon(node, State::Dead, true)?;
        self.scenario.revisions[node] = REVISION;
        start.map_or(Ok(()), |start| self.boot(node, start))
    }
}
