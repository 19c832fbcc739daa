//! Engines on links that lose nothing and are never busy, from the first packet until all is silent.

use std::collections::BTreeMap;

use aodv_engine::Params;
use aodv_terminal::Progress;
use aodv_trace::{Boot, Input, Link, Output, Packet, Received, Sent, Start};
use aodv_wire::SeqNo;

use super::field::Field;
use super::tally::Tally;
use super::traffic::{Conversation, PACKETS, SECOND};
use crate::agenda::Agenda;
use crate::dice::Dice;
use crate::host::Host;
use crate::judge::{Judge, Outcome};
use crate::network::{address, node_at};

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

struct Mesh<'a> {
    dice: Dice,
    judge: &'a mut Judge,
    field: &'a Field,
    agenda: Agenda<Event>,
    /// Each with its earliest `Wake` on the agenda.
    hosts: Vec<(Host, Option<u64>)>,
    /// The packets that engines hold, each with the time if it began a discovery.
    held: BTreeMap<u64, (Datagram, Option<u64>)>,
    last_held: u64,
    tally: Tally,
}

pub(super) fn run(
    dice: Dice,
    judge: &mut Judge,
    params: &Params,
    field: &Field,
    plan: &[Conversation],
    progress: &Progress,
) -> Outcome<Tally> {
    let boot = |node| {
        let start = Start::new(Boot::Clean, 0, SeqNo::new(1), 0);
        Ok((
            Host::start(judge, 0, params, (address(node), 1), start)?,
            None,
        ))
    };
    let mut mesh = Mesh {
        hosts: (0..field.nodes()).map(boot).collect::<Outcome<_>>()?,
        agenda: Agenda::default(),
        held: BTreeMap::new(),
        last_held: 0,
        tally: Tally::default(),
        dice,
        judge,
        field,
    };
    for (index, conversation) in plan.iter().enumerate() {
        mesh.agenda
            .after(conversation.begins, Event::Send(index, 0));
    }
    while let Some(event) = mesh.agenda.advance() {
        match event {
            Event::Wake(node) => {
                mesh.hosts[node].1.take_if(|at| *at == mesh.agenda.now);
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
                    mesh.agenda.after(SECOND, Event::Send(index, nth + 1));
                }
                let Conversation { src, dest, .. } = plan[index];
                mesh.send(src, dest, false)?;
            }
        }
    }
    mesh.tally.most_routes = mesh.hosts.iter().map(|(host, _)| host.most_routes).max();
    Ok(mesh.tally)
}

impl Mesh<'_> {
    fn delay(&mut self) -> u64 {
        self.dice.between(DELAY.0, DELAY.1)
    }

    fn step(&mut self, node: usize, input: Option<Input>) -> Outcome<()> {
        let now = self.agenda.now;
        let (host, wake) = &mut self.hosts[node];
        let out = host.run(self.judge, now, input)?;
        if let Some(deadline) = host.next_deadline()
            && wake.is_none_or(|wake| deadline < wake)
        {
            *wake = Some(deadline.max(now));
            self.agenda
                .after(deadline.saturating_sub(now), Event::Wake(node));
        }
        out.into_iter()
            .try_for_each(|output| self.carry_out(node, output))
    }

    fn carry_out(&mut self, node: usize, output: Output) -> Outcome<()> {
        match output {
            Output::Send(sent) => {
                self.tally.count(address(node), &sent)?;
                let delay = self.delay();
                self.agenda.after(delay, Event::Control(node, sent));
            }
            Output::Probe { link } => {
                self.tally.probes += 1;
                let delay = self.delay() + self.delay();
                self.agenda.after(delay, Event::ProbeAnswered(node, link));
            }
            Output::Forward { id, link } => {
                let (datagram, began) = self.release(id)?;
                self.tally
                    .waits
                    .extend(began.map(|at| self.agenda.now - at));
                self.pass_on(link, datagram);
            }
            Output::Unreachable { id } | Output::Drop { id, .. } => {
                self.tally.failed += u64::from(self.release(id)?.1.is_some());
            }
            _ => {}
        }
        Ok(())
    }

    fn release(&mut self, id: u64) -> Outcome<(Datagram, Option<u64>)> {
        let held = self.held.remove(&id);
        Ok(held.ok_or_else(|| format!("packet {id} is named, but not held"))?)
    }

    fn hear(&mut self, from: usize, sent: Sent) -> Outcome<()> {
        let (link, broadcast) = (Link::new(address(from), 0), sent.to.is_broadcast());
        let input = Input::Message(Received::new(link, broadcast, sent.ttl, sent.msg));
        for &node in &self.field.neighbors[from] {
            if broadcast || address(node) == sent.to {
                self.step(node, Some(input.clone()))?;
            }
        }
        Ok(())
    }

    fn send(&mut self, src: usize, dest: usize, is_answer: bool) -> Outcome<()> {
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
    fn route(&mut self, node: usize, datagram: Datagram) -> Outcome<()> {
        let (now, dest) = (self.agenda.now, address(datagram.dest));
        let (host, _) = &mut self.hosts[node];
        if node == datagram.dest {
            host.note_use(now, None);
            if datagram.is_answer {
                self.tally.answered += 1;
            } else {
                self.send(node, datagram.src, true)?;
            }
        } else if let Some(link) = host.engine.next_hop(dest) {
            host.note_use(now, Some(dest));
            self.pass_on(link, datagram);
        } else {
            self.hold(node, datagram)?;
        }
        Ok(())
    }

    /// Gives the engine a packet that has no route.
    fn hold(&mut self, node: usize, datagram: Datagram) -> Outcome<()> {
        let (src, dest) = (address(datagram.src), address(datagram.dest));
        let seeks = |mesh: &Self| {
            mesh.hosts[node]
                .0
                .engine
                .discoveries()
                .any(|(sought, _)| sought == dest)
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
            self.held.insert(id, (datagram, Some(self.agenda.now)));
        }
        Ok(())
    }

    /// Data starts with an IP TTL of 255.
    fn pass_on(&mut self, link: Link, mut datagram: Datagram) {
        if let Some(hops) = datagram.hops.checked_add(1) {
            datagram.hops = hops;
            let delay = self.delay();
            self.agenda
                .after(delay, Event::Data(node_at(link.addr), datagram));
        }
    }
}
