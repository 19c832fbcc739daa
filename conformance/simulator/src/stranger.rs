//! One node among neighbours that say anything at all. This reaches what a network of our own
//! engines never does: other implementations' quirks, nonsense, and every limit.

use std::net::Ipv4Addr;

use aodv_trace::{
    Auth, Boot, HostEvent, Input, Link, Mark, Output, Packet, REVISION, Received, SavedRoute,
    Start, Timer,
};
use aodv_wire::{
    DestinationList, Extension, Message, Purpose, Rerr, Rrep, RrepAck, Rreq, SeqNo, Unreachable,
};

use crate::config;
use crate::daemon::{Context, Daemon};
use crate::judge::{Judge, RunResult};
use crate::kernel::Kernel;
use crate::random::Random;
use crate::router::{Factory, Router};

const INPUTS: u64 = 1500;
const ME: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 1);

pub(crate) fn run(mut random: Random, judge: &mut Judge) -> RunResult<()> {
    let config = config::cramped(&mut random)?;
    let mut strangers = Strangers {
        addresses: random.between(3, 9) as u8,
        interfaces: random.pick([1, 1, 2, 3]),
        numbers: random.number(),
        subnets: random.pick([0, 0, 30]),
        signed: random.pick([0, 0, 0, 90, 100]),
        costs: random.pick([0, 10, 30]),
        gateways: random.pick([0, 0, 30]),
        challenges: Vec::new(),
        last_rreq: None,
        random,
    };
    // The audit takes each `looped` for a loop.
    judge.excuses.reported_loops = true;
    let router = Factory::default().make(REVISION, &config.params, (ME, strangers.interfaces))?;
    let context = &mut Context {
        judge,
        kernel: &mut Kernel::default(),
        now: 0,
    };
    let mut daemon = Daemon::start(context, router, config.values, strangers.start())?;
    for id in 0..INPUTS {
        let now = strangers.later(context.now, &daemon)?;
        context.now = now;
        // After a stall, the host says what the kernel did meanwhile before any timer fires.
        if strangers.random.percent(10) {
            daemon.step(context, strangers.used(now), &mut Vec::new())?;
        }
        daemon.run(context, None)?;
        if id % 50 == 0 {
            daemon.write_snapshot(context.judge)?;
        }
        // A timer that is not due must change nothing. The model is not told, and so would differ.
        if let Router::Engine(engine) = &mut daemon.router {
            engine.step(
                now,
                &Input::Timer {
                    timer: strangers.timer(),
                },
            );
        }
        for input in strangers.inputs(id, now) {
            for output in daemon.run(context, Some(input))? {
                if let Output::Challenge { link, nonce } = output {
                    strangers.challenges.push((link, nonce));
                } else if let Output::Send(sent) = output
                    && let Message::Rreq(rreq) = sent.msg
                    && DestinationList::find(&rreq.extensions).is_some()
                {
                    strangers.last_rreq = Some(rreq);
                }
            }
        }
    }
    daemon.run(context, Some(Input::Stop))?;
    Ok(())
}

/// Draws from few addresses and few numbers, so that messages often meet on one entry.
struct Strangers {
    random: Random,
    addresses: u8,
    interfaces: u8,
    /// Where the numbers in use lie. It creeps up.
    numbers: u32,
    /// The percentage of destinations that are in or near a subnet.
    subnets: u64,
    /// The percentage of messages that are signed.
    signed: u64,
    /// The percentage of messages that state a cost.
    costs: u64,
    /// The percentage of messages that are about gateways.
    gateways: u64,
    /// The challenges that have had no response.
    challenges: Vec<(Link, u64)>,
    /// The node's latest RREQ with a list, until a neighbour has passed it on.
    last_rreq: Option<Rreq>,
}

impl Strangers {
    fn start(&mut self) -> Start {
        let boot = self
            .random
            .pick([Boot::Clean, Boot::Clean, Boot::Fresh, Boot::Crash]);
        let uptime = self.random.between(0, 20) * 1_000_000;
        let mut start = Start::new(boot, uptime, self.number(), self.random.number());
        start.nonce = self.random.between(0, 1 << 52);
        while boot == Boot::Clean && self.random.percent(80) {
            let dest_seq = self.random.percent(80).then(|| self.number());
            let (dest, prefix_size) = self.network();
            let mut saved = SavedRoute::new(dest, dest_seq, self.hops().max(1), self.address());
            saved.prefix_size = prefix_size;
            start.saved.push(saved);
        }
        start
    }

    fn later(&mut self, now: u64, daemon: &Daemon) -> RunResult<u64> {
        let aim = match self.random.between(0, 99) {
            0..35 => now,
            35..70 => now + 10_000 * self.random.between(1, 10),
            70..92 => daemon.next_deadline().unwrap_or(now),
            92..94 => daemon.next_deadline().unwrap_or(now).saturating_sub(1),
            94..96 => daemon.router.quiet_until()?,
            // Exactly as late as a released message or a route's last use may be.
            96 => daemon.next_deadline().unwrap_or(now) + 1_000_000 + self.random.between(0, 1),
            97..99 => now + 100_000 * self.random.between(1, 20),
            _ => now + 1_000_000 * self.random.between(1, 20),
        };
        Ok(aim.max(now))
    }

    /// One input, or now and then a burst from one signing neighbour, or a network that comes and goes.
    fn inputs(&mut self, id: u64, now: u64) -> Vec<Input> {
        if self.subnets > 0 && self.random.between(0, 149) == 0 {
            return self.brief_network(now);
        }
        if self.signed == 0 || self.random.between(0, 499) > 0 {
            return vec![self.input(id, now)];
        }
        let link = self.link();
        (0..100)
            .map(|_| Input::Message(self.received(link, now)))
            .collect()
    }

    /// If the table cannot remember it, the node turns quiet with routes in use. Then it is asked
    /// more questions than it may answer.
    fn brief_network(&mut self, now: u64) -> Vec<Input> {
        let (dest, prefix_size) = self.network();
        let mut inputs = Vec::from([(); 4].map(|()| self.used(now)));
        inputs.push(Input::Attach {
            dest,
            prefix_size,
            offered: true,
        });
        inputs.push(Input::Detach { dest });
        let link = self.link();
        let mut question = self.rrep(Some(link.addr));
        question.ack_required = true;
        let question = Received::new(link, false, 1, Message::Rrep(question));
        inputs.extend(vec![Input::Message(question); 11]);
        inputs
    }

    fn input(&mut self, id: u64, now: u64) -> Input {
        if self.random.percent(60)
            && let Some((link, nonce)) = self.challenges.pop()
        {
            let mut response = Received::new(link, false, 1, Message::RrepAck(RrepAck::default()));
            let mut auth = self.auth(now);
            auth.response = Some(nonce);
            response.auth = Some(auth);
            return Input::Message(response);
        }
        if let Some(mut echo) = self.last_rreq.take_if(|_| self.random.percent(50)) {
            echo.hop_count = (echo.hop_count).saturating_add(self.random.percent(70).into());
            echo.extensions.retain(|_| self.random.percent(50));
            return Input::Message(Received::new(self.link(), true, 35, Message::Rreq(echo)));
        }
        if self.random.percent(self.subnets / 6) {
            let (dest, prefix_size) = self.network();
            let offered = self.random.percent(80);
            return if self.random.percent(30) {
                Input::Attach {
                    dest,
                    prefix_size,
                    offered,
                }
            } else {
                Input::Detach { dest }
            };
        }
        let link = self.link();
        if self.random.percent(self.costs / 4) {
            let all = Link::new(Ipv4Addr::BROADCAST, link.iface);
            let cost = self.random.pick([
                0,
                1,
                1100,
                1100,
                1375,
                1376,
                1700,
                1701,
                7000,
                7001,
                10_100,
                u32::MAX,
            ]);
            return Input::cost(self.random.pick([link, link, link, all]), cost);
        }
        if self.random.percent(self.gateways / 3) {
            return self.gateway_input(id, link, now);
        }
        if self.random.percent(self.costs / 10) {
            return Input::relaying(self.random.percent(80));
        }
        if self.random.percent(self.costs / 4) {
            return self.used(now);
        }
        match self.random.between(0, 99) {
            0..62 => Input::Message(self.received(link, now)),
            62..84 => {
                let local = self.random.percent(50);
                let src = if local { ME } else { self.destination() };
                Input::Packet(Packet::new(id, src, self.destination(), local))
            }
            84..88 => self.used(now),
            88 => Input::looped(self.destination()),
            89 => Input::host(self.host_event(link)),
            // The audit refuses a verdict on the node itself.
            90.. if link.addr == ME => self.used(now),
            90..94 => Input::LinkFailed { link },
            94 => Input::InterfaceDown { iface: link.iface },
            _ => Input::LinkOk { link },
        }
    }

    fn gateway_input(&mut self, id: u64, link: Link, now: u64) -> Input {
        let wanted = self.random.percent(15).then(|| self.address());
        match self.random.between(0, 19) {
            0 | 1 => {
                Input::gateway_role(self.random.pick([0, 0, 9]), self.random.percent(95), wanted)
            }
            2 => Input::GatewayRefused,
            3..7 => Input::GatewayNeeded,
            7..10 => self.used(now),
            // For a minute at a time no gateway answers, and the way out is sought.
            _ if (now / 60_000_000).is_multiple_of(2) => {
                Input::Packet(Packet::new(id, ME, Ipv4Addr::UNSPECIFIED, true))
            }
            _ => {
                let mut offer = self.rrep(None);
                let preference = self.random.pick([0, 1, 1, 1, 2]);
                (offer.orig, offer.extensions) = (ME, vec![Extension::gateway_offer(preference)]);
                Input::Message(Received::new(link, false, 255, Message::Rrep(offer)))
            }
        }
    }

    fn used(&mut self, now: u64) -> Input {
        Input::Used {
            dest: self.random.percent(70).then(|| self.destination()),
            at_us: (now + 100_000).saturating_sub(100_000 * self.random.between(0, 5)),
        }
    }

    fn host_event(&mut self, link: Link) -> HostEvent {
        match self.random.percent(50) {
            true => HostEvent::override_ended(self.destination()),
            false => HostEvent::message_refused(link.addr, "stale".to_owned(), 1),
        }
    }

    fn received(&mut self, link: Link, now: u64) -> Received {
        let (broadcast, msg) = match self.random.between(0, 99) {
            0..40 => (!self.random.percent(self.costs), Message::Rreq(self.rreq())),
            40..70 => (self.random.percent(5), Message::Rrep(self.rrep(None))),
            70..82 => (true, Message::Rrep(self.rrep(Some(link.addr)))),
            82..94 => (self.random.percent(50), Message::Rerr(self.rerr())),
            _ => (false, Message::RrepAck(RrepAck::default())),
        };
        let ttl = self.random.pick([0, 1, 2, 2, 35, 35, 255]);
        let mut received = Received::new(link, broadcast, ttl, msg);
        if self.random.percent(self.signed) {
            let mut auth = self.auth(now);
            auth.challenge = self.random.percent(3).then_some(now);
            auth.response = self.random.percent(3).then_some(now);
            received.auth = Some(auth);
        }
        received
    }

    /// Mostly a fresh stamp; else an old one, or one of another run.
    fn auth(&mut self, now: u64) -> Auth {
        let (tick, old) = (
            self.random.between(0, 500),
            10_000 * self.random.between(0, 100),
        );
        let age = self.random.pick([0, 0, tick, tick, tick, tick, old]);
        Auth::new(
            self.random.percent(2).into(),
            (now + 500_000).saturating_sub(age),
        )
    }

    fn rreq(&mut self) -> Rreq {
        let id = self.random.between(0, 5) as u32;
        let mut m = Rreq::new(
            id,
            self.destination(),
            Some(self.number()),
            self.address(),
            self.number(),
        );
        [
            m.join,
            m.repair,
            m.gratuitous,
            m.destination_only,
            m.unknown_seq,
        ] = [10, 10, 50, 20, 30].map(|chance| self.random.percent(chance));
        (m.hop_count, m.extensions) = (self.hops(), self.extensions());
        m
    }

    fn rrep(&mut self, dest: Option<Ipv4Addr>) -> Rrep {
        let (dest, prefix_size) = dest.map_or_else(|| self.network(), |dest| (dest, 0));
        let lifetime = self.random.pick([0, 10, 500, 2000, 6000, 6000, u32::MAX]);
        let mut m = Rrep::new(
            self.hops(),
            dest,
            self.number(),
            self.destination(),
            lifetime,
        );
        [m.repair, m.ack_required] = [10, 20].map(|chance| self.random.percent(chance));
        (m.prefix_size, m.extensions) = (prefix_size, self.extensions());
        m
    }

    fn rerr(&mut self) -> Rerr {
        let mut m = Rerr::new(Vec::new());
        while m.unreachable.is_empty() || self.random.percent(65) {
            let seq = if self.random.percent(20) {
                SeqNo::new(0)
            } else {
                self.number()
            };
            m.unreachable
                .push(Unreachable::new(self.destination(), seq));
        }
        (m.no_delete, m.extensions) = (self.random.percent(30), self.extensions());
        m
    }

    fn extensions(&mut self) -> Vec<Extension> {
        let mut extensions = Vec::new();
        while self.random.percent(20) {
            let value: u32 = self.random.pick([0, 30, 700, u32::MAX]);
            let data = value.to_be_bytes()[self.random.pick([0, 0, 0, 1])..].to_vec();
            extensions.push(Extension::new(
                self.random.pick([1, 1, 2, 3, 117, 118, 127, 128]),
                data,
            ));
        }
        if self.random.percent(2 * self.costs) {
            let cost = self
                .random
                .pick([0, 700, 800, 1100, 5000, Extension::MAX_COST]);
            let purposes = [
                Purpose::Plain,
                Purpose::Review,
                Purpose::FirstTry,
                Purpose::UrgentReview,
            ];
            extensions.push(Extension::cost(cost, self.random.pick(purposes)));
        }
        if self.random.percent(12) {
            let mut list = DestinationList::default();
            (list.mixed, list.hop_count) = (self.random.percent(50), self.hops());
            let more = self.random.pick([70, 70, 95]);
            while self.random.percent(more) && list.dests.len() < 10 {
                let number = self.random.percent(70).then(|| self.number());
                list.dests.push((self.destination(), number));
            }
            extensions.push(list.to_extension());
        }
        if self.random.percent(self.gateways) {
            let data = vec![self.random.pick([0, 0, 1, 2]); self.random.pick([1, 1, 1, 2])];
            extensions.push(Extension::new(self.random.pick([115, 116]), data));
        }
        extensions
    }

    fn timer(&mut self) -> Timer {
        let (dest, link) = (self.address(), self.link());
        let mark = self.random.pick([
            Mark::Silence,
            Mark::Ack,
            Mark::Reply,
            Mark::Blacklist,
            Mark::Suspect,
            Mark::Watch,
            Mark::Question,
        ]);
        self.random.pick([
            Timer::Route { dest },
            Timer::Discovery { dest },
            Timer::Hello,
            Timer::Challenge { peer: dest },
            Timer::Release,
            Timer::Gateway,
            Timer::request(dest, 0),
            Timer::Mark { mark, link },
        ])
    }

    fn address(&mut self) -> Ipv4Addr {
        Ipv4Addr::new(10, 0, 0, 1 + self.random.index(self.addresses.into()) as u8)
    }

    /// A host, or one of a few networks that nest, touch, and take in nodes.
    fn network(&mut self) -> (Ipv4Addr, u8) {
        if !self.random.percent(self.subnets) {
            return (self.address(), 0);
        }
        let (last, size) = self.random.pick([
            (16, 28),
            (16, 30),
            (20, 30),
            (20, 30),
            (32, 31),
            (4, 30),
            (0, 30),
            (17, 30),
            (19, 0),
        ]);
        let subnet = (Ipv4Addr::new(10, 0, 0, last), size);
        if self.random.percent(20) {
            (Ipv4Addr::UNSPECIFIED, 0)
        } else {
            subnet
        }
    }

    fn destination(&mut self) -> Ipv4Addr {
        let (first, prefix_size) = self.network();
        let offset = if prefix_size == 0 {
            0
        } else {
            self.random.pick([0, 0, 1, 3, 4])
        };
        Ipv4Addr::from_bits(first.to_bits() + offset)
    }

    fn link(&mut self) -> Link {
        Link::new(
            self.address(),
            self.random.index(self.interfaces.into()) as u8,
        )
    }

    fn hops(&mut self) -> u8 {
        self.random
            .pick([0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 3, 4, 9, 40, 254, 255])
    }

    fn number(&mut self) -> SeqNo {
        self.numbers = self.numbers.wrapping_add(self.random.percent(10).into());
        SeqNo::new(self.numbers.wrapping_add(self.random.between(0, 4) as u32))
    }
}
