//! A network of engines that goes through a storm of faults, then a calm in which every packet must
//! arrive, and at last must fall silent.

mod control;
mod event;
mod faults;
mod outside;
mod radio;
mod traffic;

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use aodv_auth::{Keys, Signer};
use aodv_engine::Params;
use aodv_trace::{Boot, Input, Link, Output, Param, Start};
use aodv_wire::SeqNo;

use self::control::Frame;
use self::event::Event;
use self::faults::Weather;
use self::outside::Site;
use self::radio::{Hop, Radio};
use self::traffic::{Datagram, Ledger};
use super::agenda::Agenda;
use super::dice::Dice;
use super::host::Host;
use super::judge::{Judge, Outcome};
use super::settings;

const FIRST_ADDRESS: u32 = Ipv4Addr::new(10, 0, 0, 1).to_bits();

/// Larger networks sign only when asked to: their seeds draw no key.
const MAX_SIGNING_NODES: usize = 50;

/// Runs a network, and gives how many packets had to arrive, and did.
pub(super) fn run(mut dice: Dice, judge: &mut Judge, nodes: usize, signed: bool) -> Outcome<u64> {
    let params = settings::roomy(&mut dice, nodes);
    let times = Times::new(&params);
    let key = (nodes <= MAX_SIGNING_NODES && dice.percent(25) || signed).then_some([b'5'; 32]);
    let mut network = Network {
        keys: key.and_then(|key| Keys::parse(&key).ok()),
        recorded: Vec::new(),
        sites: outside::sites(&mut dice, nodes),
        radio: Radio::new(&mut dice, nodes),
        weather: Weather::storm(&mut dice, &times, nodes),
        nodes: (0..nodes).map(|_| Node::default()).collect(),
        agenda: Agenda::default(),
        ledger: Ledger::default(),
        params,
        times,
        dice,
        judge,
    };
    network.plan();
    while let Some(event) = network.agenda.advance() {
        if network.agenda.now > network.times.silent {
            return Err("the network does not fall silent after its traffic ends"
                .to_owned()
                .into());
        }
        network.handle(event)?;
    }
    network.close()
}

/// The parameters that shape a run, and its phases, in microseconds.
struct Times {
    hop: u64,
    active: u64,
    delete: u64,
    flood: u64,
    calm: u64,
    /// By then nothing of the storm is left: no quiet period, stale route or doomed discovery.
    settled: u64,
    last_packet: u64,
    silent: u64,
}

impl Times {
    fn new(params: &Params) -> Self {
        let micros = |key| 1000 * settings::number(params, key);
        let (delete, flood) = (micros("delete_period"), micros("net_traversal_time"));
        let discovery = flood << (settings::number(params, "rreq_retries") + 2);
        let calm = 6 * delete;
        let settled = calm + 3 * delete + discovery;
        let last_packet = settled + 3 * delete;
        Self {
            hop: micros("node_traversal_time"),
            active: micros("active_route_timeout"),
            delete,
            flood,
            calm,
            settled,
            last_packet,
            // The rate limit can hold up each retry.
            silent: last_packet + 3 * delete + discovery + 60_000_000,
        }
    }
}

#[derive(Default)]
struct Node {
    /// `None` while the daemon is down.
    host: Option<Host>,
    /// Whether its kernel answers probes, as it does after a clean stop.
    powered: bool,
    booted: u64,
    /// The earliest `Wake` on the agenda.
    wake: Option<u64>,
    held: BTreeMap<u64, Datagram>,
    /// The destinations whose latest frame was lost.
    losing: BTreeSet<Ipv4Addr>,
    signer: Option<Signer>,
    /// Sender, index and counter of each signed message that it has acted on, in any run.
    heeded: BTreeSet<(Ipv4Addr, u64, u64)>,
}

struct Network<'a> {
    params: Params,
    times: Times,
    dice: Dice,
    judge: &'a mut Judge,
    agenda: Agenda<Event>,
    radio: Radio,
    weather: Weather,
    nodes: Vec<Node>,
    ledger: Ledger,
    sites: Vec<Site>,
    /// If the mesh signs its messages.
    keys: Option<Keys>,
    /// What an outsider has kept to replay.
    recorded: Vec<Frame>,
}

pub(super) fn address(node: usize) -> Ipv4Addr {
    Ipv4Addr::from_bits(FIRST_ADDRESS + node as u32)
}

/// The node with this address, if the network is large enough to have it.
pub(super) fn node_at(address: Ipv4Addr) -> usize {
    address.to_bits().wrapping_sub(FIRST_ADDRESS) as usize
}

impl Network<'_> {
    fn plan(&mut self) {
        let common = self.dice.number();
        for node in 0..self.nodes.len() {
            // Routers of one network share its number, and can only if theirs are not 2^31 apart.
            let seq = if self.sites.is_empty() {
                self.dice.number()
            } else {
                common
            };
            let (seq, rreq_id) = (SeqNo::new(seq), self.dice.number());
            let start = Start::new(Boot::Fresh, self.times.delete, seq, rreq_id);
            self.agenda.after(0, Event::Boot(node, start));
        }
        self.plan_flows();
        self.agenda.after(0, Event::Fault);
        self.agenda.after(self.times.calm, Event::Calm);
    }

    fn handle(&mut self, event: Event) -> Outcome<()> {
        match event {
            Event::Wake(node) => {
                self.nodes[node].wake.take_if(|at| *at == self.agenda.now);
                self.run(node, None)
            }
            Event::Control(frame) => self.hear(&frame),
            Event::Data(node, datagram) => self.route(node, datagram),
            Event::Verdict {
                node,
                asked_in,
                input,
            } if asked_in == self.nodes[node].booted => self.run(node, Some(input)),
            Event::Verdict { .. } => Ok(()),
            Event::Send(flow) => self.send(flow),
            Event::Fault => self.fault(),
            Event::Boot(node, start) => self.boot(node, start),
            Event::Calm => self.calm(),
        }
    }

    /// Lets a node that is up take its steps, and carries out what they ask.
    fn run(&mut self, node: usize, input: Option<Input>) -> Outcome<()> {
        let now = self.agenda.now;
        let Some(host) = &mut self.nodes[node].host else {
            return Ok(());
        };
        let out = host.run(self.judge, now, input)?;
        let next_deadline = host.next_deadline();
        for (from, auth) in std::mem::take(&mut host.heeded) {
            if !self.nodes[node]
                .heeded
                .insert((from, auth.index, auth.counter))
            {
                return Err(
                    format!("{} acted twice on {auth:?} from {from}", address(node)).into(),
                );
            }
        }
        if let Some(deadline) = next_deadline
            && self.nodes[node]
                .wake
                .is_none_or(|wake| deadline + 1000 < wake)
        {
            // Real timers are a little late.
            let delay = deadline.saturating_sub(now) + self.dice.between(0, 1000);
            self.nodes[node].wake = Some(now + delay);
            self.agenda.after(delay, Event::Wake(node));
        }
        out.into_iter()
            .try_for_each(|output| self.carry_out(node, output))
    }

    fn carry_out(&mut self, node: usize, output: Output) -> Outcome<()> {
        match output {
            Output::Send(sent) => self.transmit(node, &sent, (None, None))?,
            Output::Challenge { link, nonce } => {
                self.send_nonce(node, link, (Some(nonce), None))?
            }
            Output::Respond { link, nonce } => self.send_nonce(node, link, (None, Some(nonce)))?,
            Output::Probe { link } => self.probe(self.hop(node, link)?),
            Output::Forward { id, link } => {
                let datagram = self.release(node, id)?;
                self.pass_on(self.hop(node, link)?, datagram);
            }
            Output::Unreachable { id } | Output::Drop { id, .. } => {
                let datagram = self.release(node, id)?;
                self.ledger
                    .lost(&datagram, format_args!("{}: {output:?}", address(node)));
            }
            _ => {}
        }
        Ok(())
    }

    fn hop(&self, from: usize, link: Link) -> Outcome<Hop> {
        let to = node_at(link.addr);
        if to >= self.nodes.len() {
            return Err(
                format!("{} sends to {}, which is no node", address(from), link.addr).into(),
            );
        }
        let channel = link.iface;
        Ok(Hop { from, to, channel })
    }

    fn close(mut self) -> Outcome<u64> {
        for node in 0..self.nodes.len() {
            if !self.nodes[node].held.is_empty() {
                return Err(format!("{} holds packets for ever", address(node)).into());
            }
            self.run(node, Some(Input::Stop))?;
        }
        self.ledger.close()
    }

    /// Without local repair, a route that expires first at a relay costs a packet.
    fn promises_delivery(&self) -> bool {
        self.params.entries().get("local_repair") == Some(&Param::Flag(true))
    }
}
