//! Engines on links that lose nothing and are never busy, from the first packet until all is silent.

use std::collections::BTreeMap;

use aodv_terminal::Progress;
use aodv_trace::{Boot, Input, Link, Output, Packet, REVISION, Received, Sent, Start};
use aodv_wire::SeqNo;

use super::counters::Counters;
use super::field::Field;
use super::traffic::{Conversation, PACKETS};
use crate::address::{address, node_at};
use crate::config::Config;
use crate::daemon::{Context, Daemon};
use crate::events::EventQueue;
use crate::judge::{Judge, RunResult};
use crate::kernel::Kernel;
use crate::random::Random;
use crate::router::Factory;
use crate::time::SECOND;

/// The least and the most that a transmission takes, in microseconds.
const DELAY: (u64, u64) = (1000, 3000);

enum Event {
    Wake(usize),
    /// A node's message reaches all its receivers at once.
    Control(usize, Sent),
    Data(usize, Datagram),
    ProbeAnswered(usize, Link),
    /// A conversation sends its packet with this number.
    Send(usize, u64),
}

#[derive(Clone, Copy)]
struct Datagram {
    src: usize,
    dest: usize,
    hops: u8,
    is_answer: bool,
}

struct Node {
    daemon: Daemon,
    kernel: Kernel,
    /// The earliest `Wake` in the queue.
    wake: Option<u64>,
}

struct Mesh<'a> {
    random: Random,
    judge: &'a mut Judge,
    field: &'a Field,
    events: EventQueue<Event>,
    nodes: Vec<Node>,
    /// The packets that engines hold, each with the time if it began a discovery.
    held: BTreeMap<u64, (Datagram, Option<u64>)>,
    last_held: u64,
    counters: Counters,
}

pub(super) fn run(
    random: Random,
    judge: &mut Judge,
    config: &Config,
    field: &Field,
    plan: &[Conversation],
    progress: &Progress,
) -> RunResult<Counters> {
    let boot = |node| {
        let start = Start::new(Boot::Clean, 0, SeqNo::new(1), 0);
        let router = Factory::default().make(REVISION, &config.params, (address(node), 1))?;
        let mut kernel = Kernel::default();
        let mut context = Context {
            judge,
            kernel: &mut kernel,
            now: 0,
        };
        let daemon = Daemon::start(&mut context, router, config.values, start)?;
        Ok(Node {
            daemon,
            kernel,
            wake: None,
        })
    };
    let mut mesh = Mesh {
        nodes: (0..field.nodes()).map(boot).collect::<RunResult<_>>()?,
        events: EventQueue::default(),
        held: BTreeMap::new(),
        last_held: 0,
        counters: Counters::default(),
        random,
        judge,
        field,
    };
    for (index, conversation) in plan.iter().enumerate() {
        mesh.events
            .after(conversation.begins, Event::Send(index, 0));
    }
    while let Some(event) = mesh.events.advance() {
        match event {
            Event::Wake(node) => {
                mesh.nodes[node].wake.take_if(|at| *at == mesh.events.now);
                mesh.step(node, None)?;
            }
            Event::Control(from, sent) => mesh.hear(from, sent)?,
            Event::Data(node, datagram) => mesh.route(node, datagram)?,
            Event::ProbeAnswered(node, link) => mesh.step(node, Some(Input::LinkOk { link }))?,
            Event::Send(index, nth) => {
                if nth == 0 {
                    progress.advance();
                }
                if nth + 1 < PACKETS {
                    mesh.events.after(SECOND, Event::Send(index, nth + 1));
                }
                let Conversation { src, dest, .. } = plan[index];
                mesh.send(src, dest, false)?;
            }
        }
    }
    mesh.counters.most_routes = mesh.nodes.iter().map(|node| node.daemon.most_routes).max();
    Ok(mesh.counters)
}

impl Mesh<'_> {
    fn delay(&mut self) -> u64 {
        self.random.between(DELAY.0, DELAY.1)
    }

    fn step(&mut self, node: usize, input: Option<Input>) -> RunResult<()> {
        let now = self.events.now;
        let Node { daemon, kernel, .. } = &mut self.nodes[node];
        let out = daemon.run(
            &mut Context {
                judge: self.judge,
                kernel,
                now,
            },
            input,
        )?;
        self.schedule_wake(node);
        out.into_iter()
            .try_for_each(|output| self.carry_out(node, output))
    }

    fn schedule_wake(&mut self, node: usize) {
        let (now, Node { daemon, wake, .. }) = (self.events.now, &mut self.nodes[node]);
        if let Some(deadline) = daemon.next_deadline()
            && wake.is_none_or(|wake| deadline < wake)
        {
            *wake = Some(deadline.max(now));
            self.events
                .after(deadline.saturating_sub(now), Event::Wake(node));
        }
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn carry_out(&mut self, node: usize, output: Output) -> RunResult<()> {
        match output {
            Output::Send(sent) => {
                self.counters.count(address(node), &sent)?;
                let delay = self.delay();
                self.events.after(delay, Event::Control(node, sent));
            }
            Output::Probe { link } => {
                self.counters.probes += 1;
                let delay = self.delay() + self.delay();
                self.events.after(delay, Event::ProbeAnswered(node, link));
            }
            Output::Forward { id, link } => {
                let (datagram, began) = self.release(id)?;
                self.counters
                    .waits
                    .extend(began.map(|at| self.events.now - at));
                self.pass_on(link, datagram);
            }
            Output::Unreachable { id } | Output::Drop { id, .. } => {
                self.counters.failed += u64::from(self.release(id)?.1.is_some());
            }
            Output::Ignore { .. } => {}
            Output::Challenge { .. } | Output::Respond { .. } | Output::Gateway { .. } | _ => {
                return Err(format!("a study cannot carry out {output:?}").into());
            }
        }
        Ok(())
    }

    fn release(&mut self, id: u64) -> RunResult<(Datagram, Option<u64>)> {
        let held = self.held.remove(&id);
        Ok(held.ok_or_else(|| format!("packet {id} is named, but not held"))?)
    }

    fn hear(&mut self, from: usize, sent: Sent) -> RunResult<()> {
        let (link, broadcast) = (Link::new(address(from), 0), sent.to.is_broadcast());
        let input = Input::Message(Received::new(link, broadcast, sent.ttl, sent.msg));
        for &node in &self.field.neighbors[from] {
            if broadcast || address(node) == sent.to {
                self.step(node, Some(input.clone()))?;
            }
        }
        Ok(())
    }

    fn send(&mut self, src: usize, dest: usize, is_answer: bool) -> RunResult<()> {
        self.route(
            src,
            Datagram {
                src,
                dest,
                hops: 0,
                is_answer,
            },
        )
    }

    /// A node's kernel has the datagram.
    fn route(&mut self, node: usize, datagram: Datagram) -> RunResult<()> {
        let (now, dest) = (self.events.now, address(datagram.dest));
        let Node { daemon, kernel, .. } = &mut self.nodes[node];
        if node == datagram.dest {
            kernel.receive(now);
            if datagram.is_answer {
                self.counters.answered += 1;
            } else {
                self.send(node, datagram.src, true)?;
            }
        } else if let Some(route) = kernel.forward(now, dest) {
            let link = route.link;
            daemon.schedule_poll(now);
            self.schedule_wake(node);
            self.pass_on(link, datagram);
        } else {
            self.hold(node, datagram)?;
        }
        Ok(())
    }

    /// Gives the engine a packet that has no route.
    fn hold(&mut self, node: usize, datagram: Datagram) -> RunResult<()> {
        let (src, dest) = (address(datagram.src), address(datagram.dest));
        let seeks = |mesh: &Self| {
            let engine = mesh.nodes[node].daemon.router.engine();
            engine.is_some_and(|engine| engine.discoveries().any(|(sought, _)| sought == dest))
        };
        self.last_held += 1;
        let (id, sought_before) = (self.last_held, seeks(self));
        self.held.insert(id, (datagram, None));
        self.step(
            node,
            Some(Input::Packet(Packet::new(
                id,
                src,
                dest,
                node == datagram.src,
            ))),
        )?;
        if !sought_before && seeks(self) {
            self.held.insert(id, (datagram, Some(self.events.now)));
        }
        Ok(())
    }

    /// Data starts with an IP TTL of 255.
    fn pass_on(&mut self, link: Link, mut datagram: Datagram) {
        if let Some(hops) = datagram.hops.checked_add(1) {
            datagram.hops = hops;
            let delay = self.delay();
            self.events
                .after(delay, Event::Data(node_at(link.addr), datagram));
        }
    }
}
