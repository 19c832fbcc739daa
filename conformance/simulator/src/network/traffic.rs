//! Applications, the kernel's forwarding, and the account of what had to arrive.

use std::collections::BTreeMap;
use std::fmt;
use std::net::Ipv4Addr;

use aodv_trace::{Input, Packet};

use super::event::Event;
use super::radio::Hop;
use super::{Network, address};
use crate::judge::Outcome;

#[derive(Clone, Copy, Debug)]
pub(super) enum Flow {
    Between(usize, usize),
    /// From a node to an address that is outside the mesh, or behind another node.
    Out(usize, Ipv4Addr),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Datagram {
    id: u64,
    src: usize,
    dest: Ipv4Addr,
    hops: u8,
}

/// The packets that must arrive: those sent on a settled network to a node that has a path.
#[derive(Default)]
pub(super) struct Ledger {
    components: Vec<usize>,
    sent: u64,
    arrived: u64,
    /// What is known of each that has not arrived yet.
    open: BTreeMap<u64, String>,
}

impl Ledger {
    pub(super) fn expect_within(&mut self, components: Vec<usize>) {
        self.components = components;
    }

    fn connected(&self, a: usize, b: usize) -> bool {
        self.components
            .get(a)
            .is_some_and(|c| self.components.get(b) == Some(c))
    }

    pub(super) fn lost(&mut self, datagram: &Datagram, how: fmt::Arguments<'_>) {
        if let Some(story) = self.open.get_mut(&datagram.id) {
            *story = format!("{story} ({how})");
        }
    }

    pub(super) fn close(mut self) -> Outcome<u64> {
        match self.open.pop_first() {
            Some((_, story)) => Err(format!("a settled network lost {story}").into()),
            None => Ok(self.arrived),
        }
    }
}

impl Network<'_> {
    pub(super) fn plan_flows(&mut self) {
        let nodes = self.nodes.len();
        // Flows to one node are what make intermediate nodes answer.
        let popular = self.dice.index(nodes);
        for _ in 0..self.dice.between(1, nodes.min(10) as u64) {
            let other = self.dice.index(nodes);
            let dest = self.dice.pick([popular, other]);
            let src = (dest + 1 + self.dice.index(nodes - 1)) % nodes;
            let flow = match self.outside_address() {
                Some(dest) => Flow::Out(src, dest),
                None => Flow::Between(src, dest),
            };
            let pause = self.pause();
            self.agenda.after(pause, Event::Send(flow));
        }
    }

    /// Packets are lost, if at all, when they come just as something expires.
    fn pause(&mut self) -> u64 {
        let t = &self.times;
        let lapse = self
            .dice
            .pick([t.active, 2 * t.active, 2 * t.flood, t.active + t.delete]);
        match self.dice.between(0, 9) {
            0..3 => self.dice.between(0, t.hop),
            3..7 => self.dice.between(0, t.active),
            _ => self
                .dice
                .between(lapse.saturating_sub(8 * t.hop), lapse + t.hop),
        }
    }

    pub(super) fn send(&mut self, flow: Flow) -> Outcome<()> {
        if self.agenda.now > self.times.last_packet {
            return Ok(());
        }
        // Now and then the other end takes over, and so uses the reverse route.
        let (pause, turn) = (self.pause(), self.dice.percent(10));
        let (src, dest, next) = match flow {
            Flow::Between(a, b) => (a, address(b), if turn { Flow::Between(b, a) } else { flow }),
            Flow::Out(src, dest) => (src, dest, flow),
        };
        self.agenda.after(pause, Event::Send(next));

        self.ledger.sent += 1;
        let (id, now) = (self.ledger.sent, self.agenda.now);
        let has_path = |end| self.is_home(end, dest) && self.ledger.connected(src, end);
        if now >= self.times.settled && (0..self.nodes.len()).any(has_path) {
            let from = address(src);
            self.ledger.open.insert(
                id,
                format!("packet {id} from {from} to {dest}, sent at {now} us"),
            );
        }
        self.route(
            src,
            Datagram {
                id,
                src,
                dest,
                hops: 0,
            },
        )
    }

    /// A node's kernel has the datagram.
    pub(super) fn route(&mut self, node: usize, datagram: Datagram) -> Outcome<()> {
        let (now, dest) = (self.agenda.now, datagram.dest);
        let home = self.is_home(node, dest);
        let state = &mut self.nodes[node];
        let Some(host) = &mut state.host else {
            return Ok(());
        };
        if home {
            host.note_use(now, None);
            self.ledger.arrived += u64::from(self.ledger.open.remove(&datagram.id).is_some());
        } else if let Some(link) = host.engine.next_hop(dest) {
            host.note_use(now, host.engine.covering(dest));
            self.pass_on(self.hop(node, link)?, datagram);
        } else {
            state.held.insert(datagram.id, datagram);
            let packet = Packet::new(
                datagram.id,
                address(datagram.src),
                dest,
                node == datagram.src,
            );
            self.run(node, Some(Input::Packet(packet)))?;
        }
        Ok(())
    }

    pub(super) fn release(&mut self, node: usize, id: u64) -> Outcome<Datagram> {
        let held = self.nodes[node].held.remove(&id);
        held.ok_or_else(|| {
            format!(
                "{} names packet {id}, which it does not hold",
                address(node)
            )
            .into()
        })
    }

    /// Sends a datagram over one link. Loop freedom assumes that a node soon learns if its data
    /// does not arrive; here it does when probes fail, or a route loses two frames in a row.
    pub(super) fn pass_on(&mut self, hop: Hop, mut datagram: Datagram) {
        let arrives = self.radio.carries(hop, false) && !self.dice.percent(self.weather.loss);
        let losing = &mut self.nodes[hop.from].losing;
        let twice = !arrives && !losing.insert(datagram.dest);
        if arrives {
            losing.remove(&datagram.dest);
        }
        if twice || !self.answers_probes(hop) {
            self.judge_link(hop, false);
        }
        match datagram.hops.checked_add(1).filter(|_| arrives) {
            Some(hops) => {
                datagram.hops = hops;
                let delay = self.delay();
                self.agenda.after(delay, Event::Data(hop.to, datagram));
            }
            None => self
                .ledger
                .lost(&datagram, format_args!("on leaving {}", address(hop.from))),
        }
    }
}
