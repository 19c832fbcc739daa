//! The headers below AODV.

use crate::cursor::Cursor;
use crate::event::{Body, Event, Label, Link, Packet, Payload};

/// Adds what a header says to `event`. `line` begins after its opening bracket.
pub(super) fn read(name: &[u8], line: &mut Cursor, event: &mut Event) -> Option<()> {
    match (name, &mut event.body) {
        (b"WifiMacHeader", _) => wifi(line, event)?,
        (b"EthernetHeader", _) => {
            event.link.from = line.past(b"source=")?.mac();
            event.link.to = line.past(b"destination=")?.mac();
        }
        (b"ArpHeader", _) => event.body = arp(line)?,
        (b"Ipv4Header", _) => event.body = Body::Ip(ipv4(line)?),
        (b"UdpHeader" | b"TcpHeader", Body::Ip(packet)) => {
            if line.eat(b"length: ") {
                line.word();
            }
            packet.source_port = line.spaces().number()?;
            packet.destination_port = line.at(b" > ")?.number()?;
        }
        (b"Icmpv4Header", Body::Ip(packet)) => packet.icmp_type = line.at(b"type=")?.number(),
        _ => {}
    }
    Some(())
}

fn wifi(line: &mut Cursor, event: &mut Event) -> Option<()> {
    let (inside, rest) = line.0.split_at(memchr::memchr(b')', line.0)?);
    line.0 = rest;
    if inside.starts_with(b"CTL_ACK") || inside.starts_with(b"CTL_BACKRESP") {
        event.body = Body::Ack;
    }
    let link = &mut event.link;
    *link = Link {
        wifi: true,
        ..Link::default()
    };
    for equals in memchr::memchr_iter(b'=', inside) {
        let mut value = Cursor(&inside[equals + 1..]);
        match &inside[..equals] {
            [.., b'R', b'A'] => link.to = value.mac(),
            [.., b'T', b'A'] => link.from = value.mac(),
            [.., b'D', b'A'] => link.to = link.to.or(value.mac()),
            [.., b'S', b'A'] => link.from = link.from.or(value.mac()),
            key if key.ends_with(b"Retry") => link.retry = value.flag()?,
            key if key.ends_with(b"SeqNumber") => link.sequence = value.number(),
            _ => {}
        }
    }
    Some(())
}

fn arp(line: &mut Cursor) -> Option<Body> {
    let reply = line.word() == b"reply";
    // The address follows its type and its length, as in 00-06-00:00:00:00:00:04.
    line.past(b"mac: ")?.past(b"-")?.past(b"-")?;
    Some(Body::Arp {
        reply,
        mac: line.mac()?,
        address: line.past(b"source ipv4: ")?.dotted()?,
        target: line.past(b"dest ipv4: ")?.dotted()?,
    })
}

fn ipv4(line: &mut Cursor) -> Option<Packet> {
    let packet = Packet {
        ttl: line.past(b"ttl ")?.number()?,
        id: line.at(b" id ")?.number()?,
        protocol: Some(line.at(b" protocol ")?.number()?),
        fragment_offset: line.at(b" offset ")?.past(b") ")?.number()?,
        bytes: line.past(b"] length: ")?.number()?,
        source: line.at(b" ")?.dotted()?,
        destination: line.at(b" > ")?.dotted()?,
        icmp_type: None,
        source_port: 0,
        destination_port: 0,
        next_hop: None,
        payload: Payload::Other(Label::default()),
    };
    line.at(b")").map(|_| packet)
}
