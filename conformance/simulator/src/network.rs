//! A network of nodes that goes through a storm of faults, must then recover and deliver, must route
//! round a dead relay, and at last must fall silent. `schedule` has the phases and their limits.

mod control;
mod corruption;
mod event;
mod flows;
mod forwarding;
mod lifecycle;
mod loops;
mod node;
mod radio;
mod scenario;
mod schedule;
mod silence;
mod sites;
mod storm;
mod style;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::mem;
use std::net::Ipv4Addr;

use aodv_auth::Keys;
use aodv_findings::Error;
use aodv_trace::{Input, Link, Output};

use self::event::{Event, Flow, Frame, Hops, Phase};
use self::node::{Node, State};
use self::radio::{Hop, Radio};
pub(crate) use self::scenario::Request;
use self::scenario::Scenario;
use self::schedule::Schedule;
use crate::address::{address, node_at};
use crate::daemon::Context;
use crate::events::EventQueue;
use crate::judge::{Judge, RunResult};
use crate::promise::Promise;
use crate::random::Random;
use crate::router::Factory;
use crate::time::MS;

/// Real timers are a little late.
const TIMER_SLACK: u64 = MS;

pub(crate) struct Network<'a> {
    judge: &'a mut Judge,
    factory: &'a mut Factory,
    random: Random,
    scenario: Scenario,
    schedule: Schedule,
    events: EventQueue<Event>,
    phase: Phase,
    radio: Radio,
    nodes: Vec<Node>,
    flows: Vec<Flow>,
    /// How many data packets have been sent, and how many had to arrive and did.
    packets: u64,
    delivered: u64,
    /// By destination and lowest member, each loop's time of forming and its first packet after the grace.
    loops: BTreeMap<(Ipv4Addr, usize), (u64, u64)>,
    /// How long after the last packet the latest message was sent, of those that were in time.
    last_message: u64,
    /// If the mesh signs its messages.
    keys: Option<Keys>,
    /// What an outsider has kept to replay: any signed frames, and the latest challenge.
    recorded: Vec<Frame>,
    recorded_challenge: Option<Frame>,
}

impl<'a> Network<'a> {
    pub(crate) fn new(
        mut random: Random,
        judge: &'a mut Judge,
        factory: &'a mut Factory,
        request: &Request,
    ) -> Result<Self, Error> {
        let scenario = Scenario::draw(&mut random, request)?;
        let radio = Radio::new(
            &mut random,
            request.nodes,
            scenario.slow_links,
            scenario.style.lone_flow,
        );
        let keys = scenario.signed.then(|| Keys::parse(&[b'5'; 32]));
        judge.excuses = scenario.excuses();
        Ok(Self {
            schedule: Schedule::new(&scenario),
            nodes: (0..request.nodes).map(|_| Node::default()).collect(),
            keys: keys.transpose().map_err(Error::new)?,
            events: EventQueue::default(),
            phase: Phase::Storm,
            flows: Vec::new(),
            packets: 0,
            delivered: 0,
            loops: BTreeMap::new(),
            last_message: 0,
            recorded: Vec::new(),
            recorded_challenge: None,
            judge,
            factory,
            random,
            scenario,
            radio,
        })
    }

    /// Gives how many packets had to arrive, and did.
    pub(crate) fn run(&mut self) -> RunResult<u64> {
        self.power_on();
        self.draw_flows();
        self.events.after(0, Event::Fault);
        self.events.after(0, Event::Begin(Phase::Storm));
        while let Some(event) = self.events.advance() {
            if self.is_overdue(&event) {
                break;
            }
            self.handle(event)?;
        }
        self.phase = Phase::Shutdown;
        for node in 0..self.nodes.len() {
            if !self.nodes[node].held.is_empty() {
                let reason = || format!("{} holds packets for ever", address(node));
                self.judge.breach(Promise::Rest, reason);
            }
            self.give(node, Input::Stop)?;
        }
        Ok(self.delivered)
    }

    fn handle(&mut self, event: Event) -> RunResult<()> {
        match event {
            Event::Wake(node) => {
                self.nodes[node].wake.take_if(|at| *at == self.events.now);
                self.run_daemon(node, None, Hops::default())
            }
            Event::Control(frame) => self.hear(&frame),
            Event::Data(node, datagram) => self.route(node, datagram),
            Event::Verdict { node, run, input } if run == self.nodes[node].runs => {
                self.give(node, input)
            }
            Event::Verdict { .. } => Ok(()),
            Event::Send(flow, phase) => self.send(flow, phase),
            Event::SendOnce { src, flow } => self.send_packet(src, flow),
            Event::Cut(a, b) => {
                self.radio.cut(a, b);
                Ok(())
            }
            Event::Uncut(a, b) => {
                self.radio.uncut(a, b);
                Ok(())
            }
            Event::Visit { node, to } => {
                self.radio.visit(node, to);
                Ok(())
            }
            Event::Return(node) => {
                self.radio.send_back(node);
                Ok(())
            }
            Event::Fault => self.inject_fault(),
            Event::Boot(node, start) => self.boot(node, start),
            Event::Resume(node) => self.resume(node),
            Event::Begin(phase) => self.begin(phase),
        }
    }

    /// Ends the phase under way, and begins this one.
    fn begin(&mut self, phase: Phase) -> RunResult<()> {
        self.check_flows_delivered();
        self.phase = phase;
        let (now, schedule) = (self.events.now, self.schedule);
        let idle = |after| Phase::Idle { since: now + after };
        let takes_detour = self.scenario.promises_detour();
        let after_settled = |length| {
            if takes_detour {
                Phase::Steady
            } else {
                idle(length)
            }
        };
        let (length, next) = match phase {
            Phase::Storm => (schedule.storm, Phase::Recovery),
            Phase::Recovery => {
                self.end_storm()?;
                if self.nodes.iter().any(Node::has_orphaned_routes) {
                    self.schedule.recovery = schedule.recovery_with_orphans;
                }
                (self.schedule.recovery, Phase::Sustained)
            }
            Phase::Sustained if self.scenario.promises_lossless_pauses() => {
                (schedule.sustained, Phase::Settled)
            }
            Phase::Sustained => (schedule.sustained, after_settled(schedule.sustained)),
            Phase::Settled => (schedule.settled, after_settled(schedule.settled)),
            Phase::Steady => (schedule.steady, Phase::Detour),
            Phase::Detour => {
                let length = self.disable_relay()?;
                (length, idle(length))
            }
            Phase::Idle { .. } | Phase::Shutdown => return Ok(()),
        };
        self.events.after(length, Event::Begin(next));
        self.start_flows();
        Ok(())
    }

    /// Gives a daemon an input that is no message from the air. It waits while the daemon does not run.
    fn give(&mut self, node: usize, input: Input) -> RunResult<()> {
        self.deliver(node, input, Hops::default())
    }

    fn has_costs(&self, node: usize) -> bool {
        self.scenario.dearest_link > 0 && self.scenario.revisions[node] == aodv_trace::REVISION
    }

    /// Gives a link any cost at all. No promise rests on measurements being right.
    fn measure(&mut self, node: usize, link: Link) -> RunResult<()> {
        if !self.has_costs(node) {
            return Ok(());
        }
        let (link, cost) = match self.random.between(0, 9) {
            0 if self.scenario.on_the_air => (Link::new(Ipv4Addr::BROADCAST, link.iface), 9000),
            1 | 2 if self.scenario.on_the_air => (link, 12_000),
            _ => (
                link,
                self.random.between(0, self.scenario.dearest_link) as u32,
            ),
        };
        self.give(node, Input::cost(link, cost))
    }

    /// `hops` is how far a message has come.
    fn deliver(&mut self, node: usize, input: Input, hops: Hops) -> RunResult<()> {
        match self.nodes[node].state {
            State::Running => {
                // What the timers send does not count as passing the message on.
                self.run_daemon(node, None, Hops::default())?;
                if let Input::Message(received) = &input
                    && self.has_costs(node)
                    && self.random.percent(5)
                {
                    self.measure(node, received.link())?;
                }
                self.run_daemon(node, Some(input), hops)
            }
            State::Stalled | State::Suspended => {
                self.nodes[node].backlog.push((self.events.now, input));
                Ok(())
            }
            State::Dead | State::Off => Ok(()),
        }
    }

    /// Lets a running daemon take its steps, and carries out what they ask.
    fn run_daemon(&mut self, node: usize, input: Option<Input>, hops: Hops) -> RunResult<()> {
        let now = self.events.now;
        let Node {
            daemon: Some(daemon),
            kernel,
            state: State::Running,
            acted_on,
            ..
        } = &mut self.nodes[node]
        else {
            return Ok(());
        };
        let out = daemon.run(
            &mut Context {
                judge: self.judge,
                kernel,
                now,
            },
            input,
        )?;
        for (from, auth) in mem::take(&mut daemon.acted_on) {
            if !acted_on.insert((from, auth.index, auth.counter)) {
                self.judge.breach(Promise::NoReplay, || {
                    format!("{} acted twice on {auth:?} from {from}", address(node))
                });
            }
        }
        self.schedule_wake(node);
        out.into_iter()
            .try_for_each(|output| self.carry_out(node, output, hops))
    }

    fn schedule_wake(&mut self, node: usize) {
        let (now, state) = (self.events.now, &mut self.nodes[node]);
        if let Some(deadline) = state.next_deadline()
            && state.wake.is_none_or(|wake| deadline + TIMER_SLACK < wake)
        {
            let delay = deadline.saturating_sub(now) + self.random.between(0, TIMER_SLACK);
            state.wake = Some(now + delay);
            self.events.after(delay, Event::Wake(node));
        }
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn carry_out(&mut self, node: usize, output: Output, hops: Hops) -> RunResult<()> {
        match output {
            Output::Send(sent) => self.send_message(node, &sent, hops)?,
            Output::Challenge { link, nonce } => {
                self.send_nonce(node, link, (Some(nonce), None))?
            }
            Output::Respond { link, nonce } => self.send_nonce(node, link, (None, Some(nonce)))?,
            Output::Probe { link } => self.probe(self.hop(node, link)?),
            Output::Forward { id, link } => {
                let datagram = self.nodes[node].release(node, id)?;
                self.send_data(self.hop(node, link)?, datagram);
            }
            Output::Unreachable { id } | Output::Drop { id, .. } => {
                let datagram = self.nodes[node].release(node, id)?;
                self.lose(node, &datagram, format_args!("{output:?}"));
            }
            // The tunnel is ordinary data for the gateway.
            Output::Ignore { .. } | Output::Gateway { .. } => {}
            _ => return Err(format!("the simulator cannot carry out {output:?}").into()),
        }
        Ok(())
    }

    fn hop(&self, from: usize, link: Link) -> RunResult<Hop> {
        let to = node_at(link.addr);
        if to >= self.nodes.len() {
            return Err(
                format!("{} sends to {}, which is no node", address(from), link.addr).into(),
            );
        }
        let channel = link.iface;
        Ok(Hop { from, to, channel })
    }

    /// Whether the node runs the revision under test, and so must keep the promises.
    fn is_under_test(&self, node: usize) -> bool {
        self.scenario.revisions[node] == self.judge.promised_revision
    }
}
