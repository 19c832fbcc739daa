//! A relay with eight steady neighbours and one that keeps failing, in a mesh of strangers.

use std::collections::VecDeque;
use std::hint::black_box;
use std::net::Ipv4Addr;
use std::time::Instant;

use aodv_engine::{Effects, Engine, Settings};
use aodv_trace::{Boot, Input, Link, Output, Packet, Received, RouteChange, Start, Timer};
use aodv_wire::{Message, Rerr, Rrep, Rreq, SeqNo, Unreachable};

use crate::Samples;

const ME: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 100);
const NEIGHBORS: u8 = 8;
const FLAKY: Link = neighbor(NEIGHBORS);
/// How long a flow lasts, in microseconds: less than any route's lifetime.
const FLOW_US: u64 = 4_000_000;

const fn neighbor(index: u8) -> Link {
    Link::new(Ipv4Addr::new(10, 0, 0, 1 + index), 0)
}

/// A discovery that went through the relay.
#[derive(Clone, Copy)]
struct Flow {
    began: u64,
    orig: Ipv4Addr,
    dest: Ipv4Addr,
    back: Link,
    onward: Link,
}

pub struct Relay {
    engine: Engine,
    now: u64,
    round_us: u64,
    rounds: u32,
    strangers: u32,
    flows: VecDeque<Flow>,
    rng: fastrand::Rng,
    pub samples: Samples,
}

impl Relay {
    /// Finds the pace at which the table holds about this many entries, and runs it in.
    pub fn with_routes(routes: usize) -> Self {
        let mut settings = Settings::default();
        // At the faster pace the default limits would hold messages back, and so save work.
        for limit in ["rreq_ratelimit", "rerr_ratelimit"] {
            settings.set(limit, "10000").expect("it is in range");
        }
        let params = settings.resolve().expect("the timers are the defaults");
        let mut relay = Self {
            engine: Engine::new(params, ME, 1),
            now: 0,
            round_us: 60_000_000 / routes as u64,
            rounds: 0,
            strangers: 0,
            flows: VecDeque::new(),
            rng: fastrand::Rng::with_seed(1),
            samples: Samples::new(),
        };
        let start = Start::new(Boot::Clean, 0, SeqNo::new(1), 0);
        relay.engine.step(0, &Input::Start(start));
        for _ in 0..6 {
            (0..routes).for_each(|_| relay.round());
            relay.round_us = relay.round_us * relay.routes() as u64 / routes as u64;
        }
        relay.samples.clear();
        relay
    }

    pub fn routes(&self) -> usize {
        self.engine.routes().count()
    }

    /// Makes three routes, and gives each kind of input.
    pub fn round(&mut self) {
        self.rounds += 1;
        self.now += self.round_us;
        self.fire_timers();
        self.flows.retain(|flow| self.now < flow.began + FLOW_US);
        self.relay_discovery();
        self.own_discovery();
        self.use_routes();
        let link = neighbor((self.rounds % u32::from(NEIGHBORS)) as u8);
        let hello = Rrep::new(0, link.addr, SeqNo::new(1), link.addr, 2000);
        self.hear("hello", link, true, Message::Rrep(hello));
        if self.rounds.is_multiple_of(2) {
            self.hear_error();
        }
        if self.rounds.is_multiple_of(4) {
            let input = Input::LinkFailed { link: FLAKY };
            assert_eq!(self.give("link break, 5 routes", &input).routes.len(), 5);
            self.give("probe answered", &Input::LinkOk { link: FLAKY });
        }
    }

    /// Nanoseconds for each route that a copy of the relay loses with a steady neighbour.
    pub fn lose_busy_link(&self) -> f64 {
        let mut engine = self.engine.clone();
        // Keeps the allocator's work on the copy out of the time.
        black_box(engine.routes().collect::<Vec<_>>());
        let began = Instant::now();
        let effects = engine.step(self.now, &Input::LinkFailed { link: neighbor(0) });
        black_box(engine.next_timer());
        began.elapsed().as_nanos() as f64 / effects.routes.len() as f64
    }

    fn relay_discovery(&mut self) {
        let back = self.rng.u8(..NEIGHBORS);
        let flow = Flow {
            began: self.now,
            orig: self.stranger(),
            dest: self.stranger(),
            back: neighbor(back),
            onward: neighbor((back + self.rng.u8(1..NEIGHBORS)) % NEIGHBORS),
        };
        let request = self.request(flow, 0);
        assert!(sends(&self.hear(
            "RREQ, relayed",
            flow.back,
            true,
            request.clone()
        )));
        for other in (0..NEIGHBORS).filter(|&other| other != back) {
            let effects = self.hear("RREQ, duplicate", neighbor(other), true, request.clone());
            assert!(matches!(effects.out[..], [Output::Ignore { .. }]));
        }
        let reply = Message::Rrep(Rrep::new(3, flow.dest, SeqNo::new(1), flow.orig, 6000));
        assert!(sends(&self.hear(
            "RREP, relayed",
            flow.onward,
            false,
            reply
        )));
        self.give("probe answered", &Input::LinkOk { link: flow.back });
        self.flows.push_back(flow);
    }

    fn own_discovery(&mut self) {
        let dest = self.stranger();
        let packet = Input::Packet(Packet::new(0, ME, dest, true));
        assert!(sends(&self.give("packet, starts a discovery", &packet)));
        let reply = Message::Rrep(Rrep::new(3, dest, SeqNo::new(1), ME, 6000));
        assert!(forwards(&self.hear(
            "RREP, ends a discovery",
            FLAKY,
            false,
            reply
        )));
    }

    fn use_routes(&mut self) {
        let flow = self.any_flow();
        let request = self.request(flow, 1);
        assert!(sends(&self.hear(
            "RREQ, answered",
            flow.back,
            true,
            request
        )));
        let flow = self.any_flow();
        let packet = Input::Packet(Packet::new(0, flow.orig, flow.dest, false));
        assert!(forwards(&self.give("packet, forwarded", &packet)));
        let (dest, at_us) = (Some(self.any_flow().dest), self.now);
        self.give("route used", &Input::Used { dest, at_us });
    }

    fn hear_error(&mut self) {
        let flow = self.flows.remove(self.rng.usize(..self.flows.len()));
        let flow = flow.expect("the index is in range");
        let lost = vec![Unreachable::new(flow.dest, SeqNo::new(2))];
        let error = Message::Rerr(Rerr::new(lost));
        assert!(sends(&self.hear("RERR, relayed", flow.onward, true, error)));
    }

    fn fire_timers(&mut self) {
        while let Some((_, timer)) = self.engine.next_timer().filter(|&(at, _)| at <= self.now) {
            let (effects, nanos) = self.time(&Input::Timer { timer });
            let kind = match (timer, &effects.routes[..]) {
                (_, [RouteChange::Deleted { .. }]) => "timer, route deleted",
                (Timer::Route { .. }, _) => "timer, route expires",
                // These follow the clock, so the faster relay has next to none.
                _ => continue,
            };
            self.samples.entry(kind).or_default().push(nanos);
        }
    }

    /// The originator's `nth` request of this round.
    fn request(&self, flow: Flow, nth: u32) -> Message {
        let id = 2 * self.rounds + nth;
        let mut request = Rreq::new(id, flow.dest, None, flow.orig, SeqNo::new(id));
        (request.hop_count, request.gratuitous) = (3, true);
        Message::Rreq(request)
    }

    fn any_flow(&mut self) -> Flow {
        self.flows[self.rng.usize(..self.flows.len())]
    }

    /// A new address in 11.0.0.0/8. The odd factor scatters them, and repeats none.
    fn stranger(&mut self) -> Ipv4Addr {
        self.strangers += 1;
        Ipv4Addr::from_bits(11 << 24 | self.strangers.wrapping_mul(0x9e_3779) & 0xff_ffff)
    }

    fn hear(&mut self, kind: &'static str, link: Link, broadcast: bool, msg: Message) -> Effects {
        let received = Received::new(link, broadcast, 30, msg);
        self.give(kind, &Input::Message(received))
    }

    fn give(&mut self, kind: &'static str, input: &Input) -> Effects {
        let (effects, nanos) = self.time(input);
        self.samples.entry(kind).or_default().push(nanos);
        effects
    }

    fn time(&mut self, input: &Input) -> (Effects, f64) {
        let began = Instant::now();
        let effects = black_box(self.engine.step(self.now, black_box(input)));
        black_box(self.engine.next_timer());
        (effects, began.elapsed().as_nanos() as f64)
    }
}

fn sends(effects: &Effects) -> bool {
    matches!(effects.out[..], [Output::Send(_), ..])
}

fn forwards(effects: &Effects) -> bool {
    matches!(effects.out[..], [Output::Forward { .. }])
}
