//! A small network in which a specification plays the daemon, each node on a clock of its own.

use std::collections::{BTreeSet, VecDeque};
use std::fs;
use std::net::Ipv4Addr;

use aodv_findings::Report;
use aodv_model::Spec;
use aodv_trace::{Boot, Header, Input, Link, Output, Packet, Param, Received, Start, Step};
use aodv_wire::{Message, Rrep, SeqNo};
use tempfile::TempDir;

use super::SAMPLE;
use crate::binding::{Model, State};
use crate::{Auditor, Options};

const SPEC: &str = include_str!("../../../../model/spec/timed.awn");

pub(super) const SECOND: u64 = 1_000_000;

pub(super) fn ip(node: u8) -> Ipv4Addr {
    Ipv4Addr::new(10, 0, 0, node)
}

/// Gives a header of revision 1 the defaults of the parameters that it lacks.
pub(super) fn raise_to_revision_2(header: &mut Header) {
    header.revision = 2;
    for (name, value) in [
        ("answer_timeout", 1800),
        ("challenge_ratelimit", 10),
        ("max_link_delay", 500),
        ("reply_ratelimit", 500),
        ("review_hold", 25),
        ("review_interval", 3500),
        ("search_hold", 4),
        ("absent_timeout", 600_000),
        ("max_rreq_dests", 32),
        ("watch_timeout", 1200),
    ] {
        header.params.insert(name.to_owned(), Param::Number(value));
    }
    header
        .params
        .insert("least_airtime".into(), Param::Flag(true));
}

/// What a node's clock reads at time 0, and how many parts in a million it gains.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Clock(pub(super) u64, pub(super) i64);

struct Node {
    clock: Clock,
    state: State,
    steps: u64,
    trace: Vec<u8>,
}

pub(super) struct Mesh {
    spec: String,
    model: Model,
    /// Node 1 is the first.
    nodes: Vec<Node>,
    links: BTreeSet<(u8, u8)>,
    loses_rerrs: bool,
    /// The nodes whose daemons take no more steps.
    dead: BTreeSet<u8>,
    now: u64,
}

impl Mesh {
    /// Starts a node for each clock, on the specification with these passages replaced.
    pub(super) fn new(faults: &[(&str, &str)], clocks: &[Clock], seq: u32) -> Self {
        let spec = faults.iter().fold(SPEC.to_owned(), |text, (old, new)| {
            assert!(text.contains(old), "the specification no longer says {old}");
            text.replace(old, new)
        });
        let mut header: Header = serde_json::from_str(SAMPLE[0].lines().next().unwrap()).unwrap();
        raise_to_revision_2(&mut header);
        let model = Model::new(&Spec::parse("faulty.awn", &spec).unwrap(), &header).unwrap();
        let mut mesh = Self {
            spec,
            model,
            nodes: Vec::new(),
            links: BTreeSet::new(),
            loses_rerrs: false,
            dead: BTreeSet::new(),
            now: 0,
        };
        for (node, &clock) in (1..).zip(clocks) {
            let (state, mut trace) = (mesh.model.initial(ip(node)).unwrap(), Vec::new());
            header.node = ip(node);
            header.write_to(&mut trace).unwrap();
            mesh.nodes.push(Node {
                clock,
                state,
                steps: 0,
                trace,
            });
            let start = Start::new(Boot::Fresh, 100 * SECOND, SeqNo::new(seq), 0);
            mesh.give(node, Input::Start(start));
        }
        mesh
    }

    pub(super) fn link(&mut self, a: u8, b: u8) {
        self.links.extend([(a, b), (b, a)]);
    }

    pub(super) fn cut(&mut self, a: u8, b: u8) {
        self.links.retain(|&link| link != (a, b) && link != (b, a));
    }

    /// From now on no RERR arrives.
    pub(super) fn lose_rerrs(&mut self) {
        self.loses_rerrs = true;
    }

    pub(super) fn kill(&mut self, node: u8) {
        self.dead.insert(node);
    }

    pub(super) fn trace(&self, node: u8) -> &[u8] {
        &self.nodes[usize::from(node) - 1].trace
    }

    /// Keeps only the first bytes of the node's trace.
    pub(super) fn truncate_trace(&mut self, node: u8, length: usize) {
        self.nodes[usize::from(node) - 1].trace.truncate(length);
    }

    pub(super) fn send(&mut self, from: u8, to: u8) {
        self.give(from, Input::Packet(Packet::new(1, ip(from), ip(to), true)));
    }

    /// A neighbour tells `node` of a route, with no message in that neighbour's trace.
    pub(super) fn offer(&mut self, node: u8, via: u8, dest: u8, seq: u32, hops: u8) {
        self.reply(
            node,
            via,
            Rrep::new(hops, ip(dest), SeqNo::new(seq), ip(node), 6000),
        );
    }

    fn reply(&mut self, node: u8, via: u8, reply: Rrep) {
        let received = Received::new(Link::new(ip(via), 0), false, 255, Message::Rrep(reply));
        self.give(node, Input::Message(received));
    }

    /// A neighbour tells `node` of a route to the subnet that begins at `dest`.
    pub(super) fn offer_subnet(&mut self, node: u8, via: u8, dest: u8, prefix_size: u8) {
        let mut reply = Rrep::new(1, ip(dest), SeqNo::new(9), ip(node), 6000);
        reply.prefix_size = prefix_size;
        self.reply(node, via, reply);
    }

    /// Lets time pass. Each second, the kernel of each (node, destination) uses that route.
    pub(super) fn wait(&mut self, seconds: u64, flows: &[(u8, u8)]) {
        for _ in 0..seconds {
            for &(node, dest) in flows {
                let (dest, at_us) = (Some(ip(dest)), self.clock(node));
                self.give(node, Input::Used { dest, at_us });
            }
            for _ in 0..20 {
                self.now += SECOND / 20;
                for node in 1..=self.nodes.len() as u8 {
                    self.run(VecDeque::from([(node, None)]));
                }
            }
        }
    }

    /// Lets time pass with no step of any node.
    pub(super) fn stall(&mut self, seconds: u64) {
        self.now += seconds * SECOND;
    }

    /// Replaces a text in the node's trace.
    pub(super) fn rewrite(&mut self, node: u8, old: &str, new: &str) {
        let trace = &mut self.nodes[usize::from(node) - 1].trace;
        let text = String::from_utf8_lossy(trace);
        assert!(text.contains(old), "{old}");
        *trace = text.replace(old, new).into_bytes();
    }

    pub(super) fn give(&mut self, node: u8, input: Input) {
        self.run(VecDeque::from([(node, Some(input))]));
    }

    fn clock(&self, node: u8) -> u64 {
        let Clock(start, ppm) = self.nodes[usize::from(node) - 1].clock;
        (start + self.now).strict_add_signed(self.now.cast_signed() * ppm / 1_000_000)
    }

    /// Gives each input after the timers that are due, and delivers what is sent.
    fn run(&mut self, mut inputs: VecDeque<(u8, Option<Input>)>) {
        while let Some((node, input)) = inputs.pop_front() {
            if self.dead.contains(&node) {
                continue;
            }
            self.now += 100;
            while let Some((at, timer)) = self
                .model
                .next_timer(&self.nodes[usize::from(node) - 1].state)
                .unwrap()
                && at <= self.clock(node)
            {
                inputs.extend(self.step(node, Input::Timer { timer }));
            }
            inputs.extend(
                input
                    .map(|input| self.step(node, input))
                    .unwrap_or_default(),
            );
        }
    }

    fn step(&mut self, node: u8, input: Input) -> Vec<(u8, Option<Input>)> {
        let now = self.clock(node);
        let played = &mut self.nodes[usize::from(node) - 1];
        let message = self.model.message(now, &input, false).unwrap();
        let next = self
            .model
            .step(&played.state, &message, &mut Vec::new())
            .unwrap();
        (played.state, played.steps) = (next.state, played.steps + 1);
        let step = Step::new(played.steps, now, input, next.out, next.routes);
        step.write_to(&mut played.trace).unwrap();
        let mut arrivals = Vec::new();
        for sent in step.sends() {
            if self.loses_rerrs && matches!(sent.msg, Message::Rerr(_)) {
                continue;
            }
            let broadcast = sent.to.is_broadcast();
            let received = Received::new(
                Link::new(ip(node), 0),
                broadcast,
                sent.ttl,
                sent.msg.clone(),
            );
            let hears = |&&(a, b): &&(u8, u8)| a == node && (broadcast || sent.to == ip(b));
            let arrival = |&(_, to): &(u8, u8)| (to, Some(Input::Message(received.clone())));
            arrivals.extend(self.links.iter().filter(hears).map(arrival));
        }
        // A kernel answers every probe, as it does whether or not its daemon lives.
        for output in &step.out {
            if let Output::Probe { link } = *output {
                arrivals.push((node, Some(Input::LinkOk { link })));
            }
        }
        arrivals
    }

    /// Audits the traces against the specification that made them.
    pub(super) fn audit_as_played(&self) -> Report {
        self.audit_against(&self.spec)
    }

    /// Audits the traces against the true specification.
    pub(super) fn audit(&self) -> Report {
        self.audit_against(SPEC)
    }

    fn audit_against(&self, spec: &str) -> Report {
        let folder = TempDir::new().unwrap();
        for (node, played) in self.nodes.iter().enumerate() {
            fs::write(folder.path().join(format!("{node}.jsonl")), &played.trace).unwrap();
        }
        let path = folder.path().join("spec.awn");
        fs::write(&path, spec).unwrap();
        let options = Options {
            spec: Some(path),
            ..Options::default()
        };
        Auditor::new(&options)
            .unwrap()
            .audit(&[folder.path()], &mut ())
            .unwrap()
    }
}
