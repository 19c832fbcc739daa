//! The format after `$ns use-newtrace`, whose tags come in a fixed order:
//!
//! `f -t 1.5 -Hs 1 -Hd 2 -Ni 1 -Nx 1.00 ... -Nl RTR -Nw --- -Ma 13a ... -Is 0.0 -Id 4.0 -It cbr ...`

use super::fields::{self, BAD_AODV, BAD_FIELD, End};
use crate::cursor::{Cause, Cursor};
use crate::event::{Body, Event, Label, Layer, Link, Payload};
use crate::message::Message;

/// `line` begins at the time.
#[inline(always)]
pub(super) fn parse(mut line: Cursor, frames: bool, event: &mut Event) -> Result<bool, Cause> {
    // Nothing before `-Nl` has that letter.
    let (head, rest) = (line.0).split_at(memchr::memchr(b'l', line.0).ok_or(BAD_FIELD)?);
    let mut head = Cursor(head);
    line.0 = rest;
    let layer = line.at(b"l ").and_then(fields::layer).ok_or(BAD_FIELD)?;
    if !frames && matches!(layer, Layer::Mac | Layer::Phy) {
        return Ok(false);
    }
    (event.layer, event.link) = (layer, Link::default());
    event.time_ns = head.seconds().ok_or(BAD_FIELD)?;
    event.body = body(head, line, event).ok_or(BAD_FIELD)??;
    Ok(true)
}

#[inline(always)]
fn body(mut head: Cursor, mut line: Cursor, event: &mut Event) -> Option<Result<Body, Cause>> {
    event.node = Some(head.at(b" -Hs ")?.number()?);
    let next_hop = head.at(b" -Hd ")?.bits()?;
    event.reason = fields::reason(line.at(b" -Nw ")?);
    if line.eat(b" -Ma ") {
        line.word();
        event.link = fields::link(line.at(b" -Md ")?.hex()?, line.at(b" -Ms ")?.hex()?);
        line.at(b" -Mt ")?.hex()?;
    } else {
        // S-MAC's header is in the old format.
        line.spaces().at(b"[")?.past(b"]")?;
    }
    if !line.eat(b" -Is ") {
        return match line.eat(b" -P arp -Po ") {
            true => arp(line).map(Ok),
            false => line.spaces().0.is_empty().then_some(Ok(Body::Other)),
        };
    }
    let ends = (end(&mut line)?, end(line.at(b" -Id ")?)?);
    let kind = line.at(b" -It ")?.word();
    let bytes = line.at(b" -Il ")?.number()?;
    line.at(b" -If ")?.word();
    let id = line.at(b" -Ii ")?.bits()?;
    let ttl = line.at(b" -Iv ")?.bits()?;
    let payload = match kind {
        b"AODV" => match aodv(&mut line, ends.1.0) {
            Some(message) => Payload::Aodv(message),
            None => return Some(Err(BAD_AODV)),
        },
        _ => Payload::Other(Label::new(kind)),
    };
    let packet = fields::packet(ends, next_hop, (id, bytes, ttl), payload);
    Some(Ok(Body::Ip(packet)))
}

#[inline(always)]
fn end(line: &mut Cursor) -> Option<End> {
    Some((line.bits()?, line.at(b".")?.bits()?))
}

fn arp(mut line: Cursor) -> Option<Body> {
    Some(Body::Arp {
        reply: line.word() == b"REPLY",
        mac: line.at(b" -Pms ")?.bits()?.into(),
        address: line.at(b" -Ps ")?.bits()?.into(),
        target: line.past(b" -Pd ")?.bits()?.into(),
    })
}

#[inline(always)]
fn aodv(line: &mut Cursor, destination: u32) -> Option<Message> {
    let kind = line.at(b" -P aodv -Pt 0x")?.hex()?;
    let hops = line.at(b" -Ph ")?.number()?;
    let id = match kind {
        fields::RREQ => Some(line.at(b" -Pb ")?.bits()?),
        _ => None,
    };
    let (dest, dest_seq) = (line.at(b" -Pd ")?.bits()?, line.at(b" -Pds ")?.bits()?);
    let Some(id) = id else {
        return fields::reply(
            kind,
            hops,
            [dest, dest_seq, destination],
            *line.at(b" -Pl ")?,
        );
    };
    let (orig, orig_seq) = (line.at(b" -Ps ")?.bits()?, line.at(b" -Pss ")?.bits()?);
    line.at(b" -Pc ")?;
    Some(fields::request(hops, [id, dest, dest_seq, orig, orig_seq]))
}
