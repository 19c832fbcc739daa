//! One node among neighbours that say anything at all. This reaches what a network of our own
//! engines never does: other implementations' quirks, nonsense, and every limit.

use std::net::Ipv4Addr;

use aodv_trace::{Boot, Input, Link, Mark, Packet, Received, SavedRoute, Start, Timer};
use aodv_wire::{Extension, Message, Rerr, Rrep, RrepAck, Rreq, SeqNo, Unreachable};

use super::dice::Dice;
use super::host::Host;
use super::judge::{Judge, Outcome};
use super::settings;

const INPUTS: u64 = 1500;
const ME: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 1);

pub(super) fn run(mut dice: Dice, judge: &mut Judge) -> Outcome<()> {
    let params = settings::cramped(&mut dice);
    let mut strangers = Strangers {
        addresses: dice.between(3, 9) as u8,
        interfaces: dice.pick([1, 1, 2, 3]),
        numbers: dice.number(),
        dice,
    };
    let node = (ME, strangers.interfaces);
    let mut host = Host::start(judge, 0, &params, node, strangers.start())?;
    let mut now = 0;
    for id in 0..INPUTS {
        now = strangers.later(now, &host);
        host.run(judge, now, None)?;
        // A timer that is not due must change nothing. The model is not told, and so would differ.
        host.engine.step(
            now,
            &Input::Timer {
                timer: strangers.timer(),
            },
        );
        host.run(judge, now, Some(strangers.input(id, now)))?;
    }
    host.run(judge, now, Some(Input::Stop))?;
    Ok(())
}

/// Draws from few addresses and few numbers, so that messages often meet on one entry.
struct Strangers {
    dice: Dice,
    addresses: u8,
    interfaces: u8,
    /// Where the numbers in use lie. It creeps up.
    numbers: u32,
}

impl Strangers {
    fn start(&mut self) -> Start {
        let boot = self
            .dice
            .pick([Boot::Clean, Boot::Clean, Boot::Fresh, Boot::Crash]);
        let uptime = self.dice.between(0, 20) * 1_000_000;
        let mut start = Start::new(boot, uptime, self.number(), self.dice.number());
        while boot == Boot::Clean && self.dice.percent(80) {
            let dest_seq = self.dice.percent(80).then(|| self.number());
            let saved =
                SavedRoute::new(self.address(), dest_seq, self.hops().max(1), self.address());
            start.saved.push(saved);
        }
        start
    }

    fn later(&mut self, now: u64, host: &Host) -> u64 {
        let aim = match self.dice.between(0, 99) {
            0..35 => now,
            35..70 => now + 10_000 * self.dice.between(1, 10),
            70..92 => host.next_deadline().unwrap_or(now),
            92..94 => host.next_deadline().unwrap_or(now).saturating_sub(1),
            94..96 => host.engine.quiet_until(),
            96..99 => now + 100_000 * self.dice.between(1, 20),
            _ => now + 1_000_000 * self.dice.between(1, 20),
        };
        aim.max(now)
    }

    fn input(&mut self, id: u64, now: u64) -> Input {
        match self.dice.between(0, 99) {
            0..62 => Input::Message(self.received()),
            62..84 => {
                let local = self.dice.percent(50);
                let src = if local { ME } else { self.address() };
                Input::Packet(Packet::new(id, src, self.address(), local))
            }
            84..90 => Input::Used {
                dest: self.dice.percent(70).then(|| self.address()),
                at_us: (now + 100_000).saturating_sub(100_000 * self.dice.between(0, 5)),
            },
            90..94 => Input::LinkFailed { link: self.link() },
            _ => Input::LinkOk { link: self.link() },
        }
    }

    fn received(&mut self) -> Received {
        let link = self.link();
        let (broadcast, msg) = match self.dice.between(0, 99) {
            0..40 => (true, Message::Rreq(self.rreq())),
            40..70 => (self.dice.percent(5), Message::Rrep(self.rrep(None))),
            70..82 => (true, Message::Rrep(self.rrep(Some(link.addr)))),
            82..94 => (self.dice.percent(50), Message::Rerr(self.rerr())),
            _ => (false, Message::RrepAck(RrepAck::default())),
        };
        Received::new(
            link,
            broadcast,
            self.dice.pick([0, 1, 2, 2, 35, 35, 255]),
            msg,
        )
    }

    fn rreq(&mut self) -> Rreq {
        let id = self.dice.between(0, 5) as u32;
        let mut m = Rreq::new(
            id,
            self.address(),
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
        ] = [10, 10, 50, 20, 30].map(|chance| self.dice.percent(chance));
        (m.hop_count, m.extensions) = (self.hops(), self.extensions());
        m
    }

    fn rrep(&mut self, dest: Option<Ipv4Addr>) -> Rrep {
        let dest = dest.unwrap_or_else(|| self.address());
        let lifetime = self.dice.pick([0, 10, 500, 2000, 6000, 6000, u32::MAX]);
        let mut m = Rrep::new(self.hops(), dest, self.number(), self.address(), lifetime);
        [m.repair, m.ack_required] = [10, 20].map(|chance| self.dice.percent(chance));
        (m.prefix_size, m.extensions) = (self.dice.pick([0, 0, 0, 24]), self.extensions());
        m
    }

    fn rerr(&mut self) -> Rerr {
        let mut m = Rerr::new(Vec::new());
        while m.unreachable.is_empty() || self.dice.percent(65) {
            let seq = if self.dice.percent(20) {
                SeqNo::new(0)
            } else {
                self.number()
            };
            m.unreachable.push(Unreachable::new(self.address(), seq));
        }
        (m.no_delete, m.extensions) = (self.dice.percent(30), self.extensions());
        m
    }

    fn extensions(&mut self) -> Vec<Extension> {
        let mut extensions = Vec::new();
        while self.dice.percent(20) {
            let value: u32 = self.dice.pick([0, 30, 700, u32::MAX]);
            let data = value.to_be_bytes()[self.dice.pick([0, 0, 0, 1])..].to_vec();
            extensions.push(Extension::new(self.dice.pick([1, 1, 2, 3, 127, 128]), data));
        }
        extensions
    }

    fn timer(&mut self) -> Timer {
        let (dest, link) = (self.address(), self.link());
        let mark = self.dice.pick([
            Mark::Silence,
            Mark::Ack,
            Mark::Reply,
            Mark::Blacklist,
            Mark::Suspect,
        ]);
        self.dice.pick([
            Timer::Route { dest },
            Timer::Discovery { dest },
            Timer::Hello,
            Timer::Mark { mark, link },
        ])
    }

    fn address(&mut self) -> Ipv4Addr {
        Ipv4Addr::new(10, 0, 0, 1 + self.dice.index(self.addresses.into()) as u8)
    }

    fn link(&mut self) -> Link {
        Link::new(
            self.address(),
            self.dice.index(self.interfaces.into()) as u8,
        )
    }

    fn hops(&mut self) -> u8 {
        self.dice
            .pick([0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 3, 4, 9, 40, 254, 255])
    }

    fn number(&mut self) -> SeqNo {
        self.numbers = self.numbers.wrapping_add(self.dice.percent(10).into());
        SeqNo::new(self.numbers.wrapping_add(self.dice.between(0, 4) as u32))
    }
}
