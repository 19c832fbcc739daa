//! Writes packets and captures. Node N has the address 10.0.0.N.

use std::net::Ipv4Addr;

use aodv_wire::{Message, Rerr, Rrep, Rreq, SeqNo, Unreachable};

pub const ALL: u8 = 255;

/// Some day in 2023, so that no capture looks like a simulator's.
pub const EPOCH_US: u64 = 1_700_000_000_000_000;

pub fn address(node: u8) -> Ipv4Addr {
    Ipv4Addr::new(10, 0, 0, node)
}

pub fn mac(node: u8) -> [u8; 6] {
    if node == ALL {
        [ALL; 6]
    } else {
        [2, 0, 0, 0, 0, node]
    }
}

/// A request whose id is its originator's number.
pub fn rreq(hops: u8, (orig, osn): (u8, u32), dest: u8, dsn: Option<u32>) -> Vec<u8> {
    let (dsn, orig_seq) = (dsn.map(SeqNo::new), SeqNo::new(osn));
    let mut request = Rreq::new(osn, address(dest), dsn, address(orig), orig_seq);
    request.hop_count = hops;
    Message::Rreq(request).encode().unwrap()
}

pub fn rrep(hops: u8, (dest, dsn): (u8, u32), orig: u8) -> Vec<u8> {
    let reply = Rrep::new(hops, address(dest), SeqNo::new(dsn), address(orig), 6000);
    Message::Rrep(reply).encode().unwrap()
}

pub fn rerr(lost: &[(u8, u32)]) -> Vec<u8> {
    let lost = lost.iter();
    let lost = lost.map(|&(dest, dsn)| Unreachable::new(address(dest), SeqNo::new(dsn)));
    Message::Rerr(Rerr::new(lost.collect())).encode().unwrap()
}

/// The message with one byte changed.
pub fn with(mut message: Vec<u8>, at: usize, byte: u8) -> Vec<u8> {
    message[at] = byte;
    message
}

#[derive(Clone)]
pub struct Sent {
    pub t_us: u64,
    pub from: u8,
    pub to: u8,
    pub ip: Vec<u8>,
}

fn udp(from: u8, to: u8, ttl: u8, port: u16, payload: &[u8]) -> Vec<u8> {
    let len = |head: usize| ((head + payload.len()) as u16).to_be_bytes();
    let (from, to) = (address(from).octets(), address(to).octets());
    let port = port.to_be_bytes();
    let ip = [
        &[0x45, 0][..],
        &len(28),
        &[0, 0, 0, 0, ttl, 17, 0, 0],
        &from,
        &to,
    ];
    [&ip.concat()[..], &port, &port, &len(8), &[0, 0], payload].concat()
}

pub fn send(ms: u64, from: u8, to: u8, ttl: u8, message: Vec<u8>) -> Sent {
    let (t_us, ip) = (EPOCH_US + 1000 * ms, udp(from, to, ttl, 654, &message));
    Sent { t_us, from, to, ip }
}

pub fn hello(ms: u64, from: u8, seq: u32) -> Sent {
    send(ms, from, ALL, 1, rrep(0, (from, seq), from))
}

/// A data packet from node 1.
pub fn data(ms: u64, from: u8, to: u8, ttl: u8, dest: u8) -> Sent {
    let (t_us, ip) = (EPOCH_US + 1000 * ms, udp(1, dest, ttl, 9, b"data"));
    Sent { t_us, from, to, ip }
}

impl Sent {
    pub fn ethernet(&self) -> Vec<u8> {
        [&mac(self.to)[..], &mac(self.from), &[8, 0], &self.ip].concat()
    }
}

pub type Frames = Vec<(u64, Vec<u8>)>;

pub fn framed(script: &[Sent], link: impl Fn(&Sent) -> Vec<u8>) -> Frames {
    script.iter().map(|sent| (sent.t_us, link(sent))).collect()
}

/// How a file is written.
#[derive(Clone, Copy, Default)]
pub struct Style {
    pub big_endian: bool,
    pub nanoseconds: bool,
    pub snap: Option<usize>,
}

impl Style {
    /// Numbers, each with its length in bytes.
    fn numbers(self, numbers: &[(u64, usize)]) -> Vec<u8> {
        let bytes = |&(number, len): &(u64, usize)| match self.big_endian {
            true => number.to_be_bytes()[8 - len..].to_vec(),
            false => number.to_le_bytes()[..len].to_vec(),
        };
        numbers.iter().flat_map(bytes).collect()
    }

    fn record(self, time: [u64; 2], frame: &[u8]) -> Vec<u8> {
        let kept = &frame[..frame.len().min(self.snap.unwrap_or(usize::MAX))];
        let head = [time[0], time[1], kept.len() as u64, frame.len() as u64];
        [&self.numbers(&head.map(|number| (number, 4))), kept].concat()
    }

    fn ticks_per_us(self) -> u64 {
        if self.nanoseconds { 1000 } else { 1 }
    }

    pub fn pcap(self, link_type: u64, frames: &Frames) -> Vec<u8> {
        let magic = if self.nanoseconds {
            0xa1b2_3c4d
        } else {
            0xa1b2_c3d4
        };
        let head = [
            (magic, 4),
            (2, 2),
            (4, 2),
            (0, 8),
            (65535, 4),
            (link_type, 4),
        ];
        let mut file = self.numbers(&head);
        for (t_us, frame) in frames {
            let time = [t_us / 1_000_000, t_us % 1_000_000 * self.ticks_per_us()];
            file.extend(self.record(time, frame));
        }
        file
    }

    pub fn block(self, kind: u64, mut body: Vec<u8>) -> Vec<u8> {
        body.resize(body.len().next_multiple_of(4), 0);
        let len = (body.len() as u64 + 12, 4);
        [self.numbers(&[(kind, 4), len]), body, self.numbers(&[len])].concat()
    }

    pub fn pcapng(self, link_type: u64, frames: &Frames) -> Vec<u8> {
        let section = self.numbers(&[(0x1a2b_3c4d, 4), (1, 2), (0, 2), (u64::MAX, 8)]);
        let mut interface = vec![(link_type, 2), (0, 2), (0, 4)];
        if self.nanoseconds {
            interface.extend([(9, 2), (1, 2), (9, 1), (0, 3), (0, 4)]);
        }
        let mut file = self.block(0x0a0d_0d0a, section);
        file.extend(self.block(1, self.numbers(&interface)));
        for (t_us, frame) in frames {
            let ticks = t_us * self.ticks_per_us();
            let record = self.record([ticks >> 32, ticks & 0xffff_ffff], frame);
            file.extend(self.block(6, [vec![0; 4], record].concat()));
        }
        file
    }
}

pub fn capture(script: &[Sent]) -> Vec<u8> {
    Style::default().pcap(1, &framed(script, Sent::ethernet))
}

/// At node 2 of a chain: 1 finds 5, and sends it data. Then 2 loses 3, and lists 5 with this number.
pub fn break_at_relay(listed: u32) -> Vec<Sent> {
    vec![
        send(0, 1, ALL, 7, rreq(0, (1, 4), 5, None)),
        send(1, 2, ALL, 6, rreq(1, (1, 4), 5, None)),
        send(2, 3, ALL, 5, rreq(2, (1, 4), 5, None)),
        send(5, 3, 2, 9, rrep(2, (5, 8), 1)),
        send(6, 2, 1, 9, rrep(3, (5, 8), 1)),
        data(4000, 2, 3, 63, 5),
        send(8000, 2, 1, 1, rerr(&[(3, 0), (5, listed)])),
    ]
}
