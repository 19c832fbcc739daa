//! The format that NS-2 writes unless told otherwise:
//!
//! `f 1.5 _1_ RTR  --- 7 cbr 532 [13a 1 0 800] ------- [0:0 4:0 29 2] [7] 1 0`

use super::fields::{self, BAD_AODV, BAD_FIELD, End, NOT_WIRELESS};
use crate::cursor::{Cause, Cursor};
use crate::event::{Body, Event, Label, Layer, Link, Payload};
use crate::message::Message;

/// `line` begins at the time. `packet` is the text of the packet that `event` has, or empty.
#[inline(always)]
pub(super) fn parse(
    mut line: Cursor,
    frames: bool,
    event: &mut Event,
    packet: &mut Vec<u8>,
) -> Result<bool, Cause> {
    // The time is read only if the line is wanted.
    let mut time = line;
    line.word();
    let node = node(&mut line).ok_or(NOT_WIRELESS)?;
    let layer = fields::layer(&mut line).ok_or(BAD_FIELD)?;
    if !frames && matches!(layer, Layer::Mac | Layer::Phy) {
        return Ok(false);
    }
    (event.node, event.layer) = (Some(node), layer);
    event.time_ns = time.seconds().ok_or(BAD_FIELD)?;
    event.reason = fields::reason(line.spaces());
    // Each node that hears a broadcast prints it alike.
    if packet.is_empty() || packet[..] != *line.0 {
        packet.clear();
        body(line, event).ok_or(BAD_FIELD)??;
        if event.packet().is_some() {
            packet.extend_from_slice(line.0);
        }
    }
    Ok(true)
}

#[inline(always)]
fn node(line: &mut Cursor) -> Option<u32> {
    if line.eat(b" _") {
        let node = line.number()?;
        return line.at(b"_ ").map(|_| node);
    }
    // A build with LOG_POSITION.
    let node = line.spaces().number()?;
    line.at(b" (")?.past(b") ").map(|_| node)
}

#[inline(always)]
fn body(mut line: Cursor, event: &mut Event) -> Option<Result<(), Cause>> {
    let line = &mut line;
    event.link = Link::default();
    let id = line.spaces().bits()?;
    let kind = line.at(b" ")?.word();
    let bytes = line.at(b" ")?.number()?;
    if event.layer != Layer::Phy {
        line.spaces().at(b"[")?.word();
        let to = line.at(b" ")?.hex();
        match (to, line.at(b" ").and_then(Cursor::hex)) {
            (Some(to), Some(from)) if line.eat(b" ") => event.link = fields::link(to, from),
            // S-MAC's header has another form.
            _ => {}
        }
        if !line.eat(b"800]") {
            line.past(b"]")?;
        }
    }
    if line.spaces().eat(b"[energy") {
        line.past(b"]")?.spaces();
    }
    if !line.eat(b"------- [") {
        let of_the_mac = matches!(event.layer, Layer::Mac | Layer::Phy | Layer::Queue);
        event.body = if kind == b"ACK" {
            Body::Ack
        } else {
            Body::Other
        };
        return (of_the_mac && line.0.is_empty()).then_some(Ok(()));
    }
    if kind == b"ARP" {
        event.body = arp(*line)?;
        return Some(Ok(()));
    }
    let ends = (end(line)?, end(line)?);
    let ttl = line.bits()?;
    let next_hop = line.at(b" ")?.bits()?;
    line.at(b"]")?;
    let payload = match kind {
        b"AODV" => match aodv(line, ends.1.0) {
            Some(message) => Payload::Aodv(message),
            None => return Some(Err(BAD_AODV)),
        },
        _ => Payload::Other(Label::new(kind)),
    };
    event.body = Body::Ip(fields::packet(ends, next_hop, (id, bytes, ttl), payload));
    Some(Ok(()))
}

#[inline(always)]
fn end(line: &mut Cursor) -> Option<End> {
    let end = (line.bits()?, line.at(b":")?.bits()?);
    line.at(b" ").map(|_| end)
}

fn arp(mut line: Cursor) -> Option<Body> {
    Some(Body::Arp {
        reply: line.word() == b"REPLY",
        mac: line.at(b" ")?.bits()?.into(),
        address: line.at(b"/")?.bits()?.into(),
        target: line.past(b"/")?.bits()?.into(),
    })
}

#[inline(always)]
fn pair(line: &mut Cursor) -> Option<(u32, u32)> {
    let pair = (line.at(b" [")?.bits()?, line.at(b" ")?.bits()?);
    line.at(b"]").map(|_| pair)
}

#[inline(always)]
fn aodv(line: &mut Cursor, destination: u32) -> Option<Message> {
    let kind = line.at(b" [0x")?.hex()?;
    let hops = line.at(b" ")?.number()?;
    if kind == fields::RREQ {
        let id = line.at(b" ")?.bits()?;
        let (dest, orig) = (pair(line)?, pair(line)?);
        return Some(fields::request(hops, [id, dest.0, dest.1, orig.0, orig.1]));
    }
    let (dest, dest_seq) = pair(line)?;
    fields::reply(kind, hops, [dest, dest_seq, destination], *line.at(b" ")?)
}
