//! Loops that revision 1 makes within the assumptions of its proof, and today's does not.
//!
//! They need a running clock, restarts and data, which `timed-net.awn` lacks. So this file is the host
//! of a chain a-b-d, and plays one run of it.

use std::collections::VecDeque;

use aodv_model::{Action, Process, Spec, Value};

const A: usize = 0;
const B: usize = 1;
const D: usize = 2;
const ADDRESSES: [&str; 3] = ["10.0.0.1", "10.0.0.2", "10.0.0.3"];

const HELPERS: &str = r#"awn 1
include "timed.awn"
fun due(s: Node, now: Int): List<Input> = [timer(t, false) for (at, t) in timers(s) if at <= now]
fun next_hop(s: Node, dip: IP): Option<IP> = if is_valid(s, dip) then some(s.rt[dip].nhop.addr) else none
fun arrival(from: IP, bcast: Bool, sent: MSG): Input = message(Link(from, 0), bcast, sent.ttl, sent.m, sent.exts)
fun verdict(asked: MSG, in_range: Set<IP>): List<Input> =
    [if link.addr in in_range then link_ok(link) else link_failed(link) for probe(link) in [asked]]
"#;

struct Chain {
    spec: Spec,
    nodes: Vec<Process>,
    now_ms: i64,
    /// Whether b and d hear each other. a and b always do.
    far_link: bool,
    loses_rerrs: bool,
    /// a and b have, after some step, routed to d through each other.
    looped: bool,
}

impl Chain {
    /// a has just found d, whose number is 5.
    fn new(revision: u32, constants: &[(&str, Value)]) -> Self {
        let spec = Spec::parse("chain.awn", HELPERS).unwrap();
        let spec = spec
            .at_revision(revision)
            .unwrap()
            .with_constants(constants)
            .unwrap();
        let stated = spec.constant("PROTOCOL_REVISION");
        assert_eq!(stated, Some(&i64::from(revision).into()));
        assert_eq!(
            spec.eval("forall (_, holds) in BOUNDS: holds").unwrap(),
            true.into()
        );
        let mut chain = Self {
            spec,
            nodes: Vec::new(),
            now_ms: 0,
            far_link: true,
            loses_rerrs: false,
            looped: false,
        };
        chain.nodes = [A, B, D].map(|node| chain.blank(node)).into();
        for node in [A, B, D] {
            chain.restart(node, "clean", 5);
        }
        chain.send_from(A);
        assert!(chain.routes_via(A, B) && chain.routes_via(B, D));
        chain
    }

    fn address(&self, node: usize) -> Value {
        self.spec.eval(ADDRESSES[node]).unwrap()
    }

    fn call(&self, name: &str, args: &[Value]) -> Value {
        self.spec
            .call(&self.spec.function(name).unwrap(), args)
            .unwrap()
    }

    fn state(&self, node: usize) -> Value {
        self.spec.variable(&self.nodes[node], "s").unwrap().clone()
    }

    fn blank(&self, node: usize) -> Process {
        let args = [self.address(node), self.call("initial", &[])];
        self.spec.start("AODV", &args).unwrap()
    }

    /// The daemon starts anew, on a system that has long been up.
    fn restart(&mut self, node: usize, boot: &str, seq: u32) {
        self.nodes[node] = self.blank(node);
        self.give(
            node,
            &format!("start({boot}, 3600 * SECOND, {seq}, {seq}, 0, [])"),
        );
    }

    /// Whether the node has a valid route to d with this next hop.
    fn routes_via(&self, node: usize, next: usize) -> bool {
        self.call("next_hop", &[self.state(node), self.address(D)])
            == Some(self.address(next)).into()
    }

    fn in_range(&self, node: usize) -> Vec<usize> {
        let hears =
            |other: &usize| node.abs_diff(*other) == 1 && (self.far_link || node.min(*other) == A);
        [A, B, D].into_iter().filter(hears).collect()
    }

    fn give(&mut self, node: usize, input: &str) {
        self.run(node, self.spec.eval(input).unwrap());
    }

    /// Handles the input, and every message and probe that follows from it.
    fn run(&mut self, node: usize, input: Value) {
        let timed = self.spec.constructor("input").unwrap();
        let mut inputs = VecDeque::from([(node, input)]);
        while let Some((node, input)) = inputs.pop_front() {
            let (message, mut log) = (
                timed.build([(1000 * self.now_ms).into(), input]),
                Vec::new(),
            );
            self.spec
                .handle(&mut self.nodes[node], message, &mut log)
                .unwrap();
            self.looped |= self.routes_via(A, B) && self.routes_via(B, A);
            for event in log {
                inputs.extend(self.effects(node, event.action));
            }
        }
    }

    fn effects(&self, node: usize, action: Action) -> Vec<(usize, Value)> {
        let mut receivers = self.in_range(node);
        let (bcast, frame) = match action {
            Action::Broadcast(frame) | Action::Groupcast(_, frame) => (true, frame),
            Action::Unicast(to, frame) => {
                receivers.retain(|&other| self.address(other) == to.into());
                (false, frame)
            }
            Action::Send(request) => {
                let in_range = Value::set(receivers.iter().map(|&other| self.address(other)));
                let verdict = self.call("verdict", &[request, in_range]);
                return verdict
                    .elements()
                    .map(|input| (node, input.clone()))
                    .collect();
            }
            _ => return Vec::new(),
        };
        if self.loses_rerrs && self.spec.show(&frame).contains("rerr(") {
            return Vec::new();
        }
        let arrival = self.call("arrival", &[self.address(node), bcast.into(), frame]);
        receivers
            .into_iter()
            .map(|to| (to, arrival.clone()))
            .collect()
    }

    fn wait(&mut self, ms: i64) {
        for _ in 0..ms / 10 {
            self.now_ms += 10;
            for node in [A, B, D] {
                while let due = self.call("due", &[self.state(node), (1000 * self.now_ms).into()])
                    && let Some(timer) = due.elements().next()
                {
                    self.run(node, timer.clone());
                }
            }
        }
    }

    /// The node's kernel forwards a packet for d, or else hands it to the daemon. Says whether it left
    /// towards d.
    fn forward(&mut self, node: usize, source: usize) -> bool {
        let [src, dip] = [ADDRESSES[source], ADDRESSES[D]];
        if self.routes_via(node, node + 1) {
            self.give(node, &format!("used(some({dip}), {} * MS)", self.now_ms));
        } else {
            self.give(
                node,
                &format!("packet(Packet(1, {src}, {dip}, {}))", node == source),
            );
        }
        self.routes_via(node, node + 1)
    }

    /// Sends a packet to d, and says whether it arrived.
    fn send_from(&mut self, source: usize) -> bool {
        let arrives = (source..D).all(|node| self.forward(node, source)) && self.far_link;
        if arrives {
            self.give(D, &format!("used(none, {} * MS)", self.now_ms));
        }
        arrives
    }

    /// a sends a packet every 2.5 s. Says whether the last arrived.
    fn flow(&mut self, packets: usize) -> bool {
        (0..packets).fold(false, |_, _| {
            self.wait(2500);
            self.send_from(A)
        })
    }

    fn break_far_link(&mut self) {
        self.far_link = false;
        self.give(B, &format!("link_failed(Link({}, 0))", ADDRESSES[D]));
    }
}

/// d loses its number. b crashes, and while it is quiet hears d's number 0. Then it loses d, and repairs.
fn loops_with_a_forgetful_destination(revision: u32) -> bool {
    let mut chain = Chain::new(revision, &[]);
    chain.flow(2);
    chain.restart(D, "fresh", 0);
    assert!(chain.flow(2));
    chain.restart(B, "crash", 100);
    assert!(chain.flow(20), "the flow did not outlive the crash");
    assert!(!chain.looped);
    chain.break_far_link();
    chain.flow(2);
    chain.looped
}

#[test]
fn a_destination_that_forgets_its_number_makes_a_loop_in_revision_1_only() {
    assert_eq!(
        [1, 2].map(loops_with_a_forgetful_destination),
        [true, false]
    );
}

/// b loses d, and its RERR is lost. So is the data that a sends after each of these pauses, which
/// keeps a's route alive but not b's invalid entry. When b has deleted that, it seeks d.
fn loops_with_lost_data(revision: u32, constants: &[(&str, Value)], pauses_ms: &[i64]) -> bool {
    let mut chain = Chain::new(revision, constants);
    chain.loses_rerrs = true;
    chain.break_far_link();
    for &pause in pauses_ms {
        chain.wait(pause);
        chain.forward(A, A);
    }
    chain.wait(15_050 - chain.now_ms);
    chain.send_from(B);
    chain.looped
}

#[test]
fn a_lost_rerr_and_lost_data_make_a_loop_in_revision_1_only() {
    let with_defaults = |revision| loops_with_lost_data(revision, &[], &[5900, 2900, 2900, 2900]);
    assert_eq!([1, 2].map(with_defaults), [true, false]);
    let longest = [("MY_ROUTE_TIMEOUT", Value::from(12159))];
    let after_one_packet = |revision| loops_with_lost_data(revision, &longest, &[12_100]);
    assert_eq!([1, 2].map(after_one_packet), [true, false]);
}
