//! The node under test is 10.0.0.1. Addresses are given by their last byte, times in milliseconds.

use std::net::Ipv4Addr;

use aodv_engine::{Engine, Settings};
use aodv_trace::{
    Boot, IgnoreReason, Input, Link, Output, Packet, Received, Route, RouteChange, Start,
};
use aodv_wire::{Message, Rerr, Rrep, RrepAck, Rreq, SeqNo, Unreachable};

pub const ME: u8 = 1;
pub const ALL: u8 = 255;

pub fn ip(host: u8) -> Ipv4Addr {
    if host == ALL {
        Ipv4Addr::BROADCAST
    } else {
        Ipv4Addr::new(10, 0, 0, host)
    }
}

pub fn link(host: u8) -> Link {
    Link::new(ip(host), 0)
}

pub fn rreq(orig: u8, orig_seq: u32, hops: u8, dest: u8, dest_seq: Option<u32>) -> Rreq {
    let dest_seq = dest_seq.map(SeqNo::new);
    let mut m = Rreq::new(orig_seq, ip(dest), dest_seq, ip(orig), SeqNo::new(orig_seq));
    m.hop_count = hops;
    m
}

pub fn rrep(dest: u8, dest_seq: u32, hops: u8, orig: u8, lifetime: u32) -> Rrep {
    Rrep::new(hops, ip(dest), SeqNo::new(dest_seq), ip(orig), lifetime)
}

pub fn rerr(listed: &[(u8, u32)]) -> Rerr {
    let item = |&(dest, seq): &(u8, u32)| Unreachable::new(ip(dest), SeqNo::new(seq));
    Rerr::new(listed.iter().map(item).collect())
}

pub fn ack() -> Message {
    Message::RrepAck(RrepAck::default())
}

pub fn ignored(reason: IgnoreReason) -> [Output; 1] {
    [Output::Ignore { reason }]
}

/// The messages among `out`, each with its addressee.
pub fn sent(out: &[Output]) -> Vec<(u8, Message)> {
    let message = |output: &Output| match output {
        Output::Send(sent) => Some((sent.to.octets()[3], sent.msg.clone())),
        _ => None,
    };
    out.iter().filter_map(message).collect()
}

pub struct TestNode {
    pub engine: Engine,
    pub now: u64,
    packets: u64,
}

impl TestNode {
    pub fn new(settings: &str) -> Self {
        Self::boot(settings, 1, Start::new(Boot::Clean, 0, SeqNo::new(1), 0))
    }

    pub fn boot(given: &str, interfaces: u8, start: Start) -> Self {
        let mut settings = Settings::default();
        for (key, value) in given.split_whitespace().filter_map(|s| s.split_once('=')) {
            settings.set(key, value).unwrap();
        }
        let engine = Engine::new(settings.resolve().unwrap(), ip(ME), interfaces);
        let mut node = Self {
            engine,
            now: 0,
            packets: 0,
        };
        node.give(Input::Start(start));
        node
    }

    /// A relay between 2 and 3, on the way from 8 (two hops, number 20) to 9 (three hops, number 30).
    pub fn relay(settings: &str) -> Self {
        let mut node = Self::new(settings);
        node.hear_rreq(2, rreq(8, 20, 1, 9, None));
        node.hear_rrep(3, rrep(9, 30, 2, 8, 6000));
        node.give(Input::LinkOk { link: link(2) });
        node
    }

    pub fn give(&mut self, input: Input) -> Vec<Output> {
        let effects = self.engine.step(self.now * 1000, &input);
        assert!(!effects.unhandled, "{input:?}");
        effects.out
    }

    pub fn hear(&mut self, from: Link, broadcast: bool, msg: Message) -> Vec<Output> {
        self.give(Input::Message(Received::new(from, broadcast, 5, msg)))
    }

    pub fn hear_rreq(&mut self, from: u8, m: Rreq) -> Vec<Output> {
        self.hear(link(from), true, Message::Rreq(m))
    }

    pub fn hear_rrep(&mut self, from: u8, m: Rrep) -> Vec<Output> {
        self.hear(link(from), false, Message::Rrep(m))
    }

    pub fn hear_hello(&mut self, from: u8, seq: u32) -> Vec<Output> {
        self.hear(
            link(from),
            true,
            Message::Rrep(rrep(from, seq, 0, from, 2000)),
        )
    }

    pub fn hear_rerr(&mut self, from: u8, m: Rerr) -> Vec<Output> {
        self.hear(link(from), true, Message::Rerr(m))
    }

    /// Packets are numbered from 1.
    pub fn packet(&mut self, src: u8, dest: u8) -> Vec<Output> {
        self.packets += 1;
        self.give(Input::Packet(Packet::new(
            self.packets,
            ip(src),
            ip(dest),
            src == ME,
        )))
    }

    pub fn lose(&mut self, neighbor: u8) -> Vec<Output> {
        self.give(Input::LinkFailed {
            link: link(neighbor),
        })
    }

    pub fn used(&mut self, dest: Option<u8>) {
        self.give(Input::Used {
            dest: dest.map(ip),
            at_us: self.now * 1000,
        });
    }

    /// Fires the timers up to `end`, and gives their outputs with their times.
    pub fn run_until(&mut self, end: u64) -> Vec<(u64, Output)> {
        let mut all = Vec::new();
        while let Some((at, timer)) = self.engine.next_timer().filter(|t| t.0 <= end * 1000) {
            self.now = at.div_ceil(1000);
            let out = self.give(Input::Timer { timer });
            all.extend(out.into_iter().map(|output| (at / 1000, output)));
        }
        self.now = end;
        all
    }

    pub fn entry(&self, dest: u8) -> Option<Route> {
        match self
            .engine
            .routes()
            .find(|route| route.dest() == ip(dest))?
        {
            RouteChange::Valid(route) | RouteChange::Invalid(route) => Some(route),
            _ => None,
        }
    }

    pub fn number(&self, dest: u8) -> Option<u32> {
        Some(self.entry(dest)?.dest_seq?.get())
    }

    /// The next hop, if the route is valid.
    pub fn via(&self, dest: u8) -> Option<u8> {
        Some(self.engine.next_hop(ip(dest))?.addr.octets()[3])
    }
}
