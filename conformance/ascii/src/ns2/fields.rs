//! What NS-2's two formats share.

use std::net::Ipv4Addr;

use crate::cursor::{Cause, Cursor};
use crate::event::{Label, Layer, Link, Packet, Payload};
use crate::message::{Message, Rerr, Rrep, Rreq};

pub(super) const NOT_WIRELESS: Cause = "the form of a wired link, or the tagged format";
pub(super) const BAD_FIELD: Cause = "a field that is missing or malformed";
pub(super) const BAD_AODV: Cause = "AODV fields that are not NS-2's";
pub(super) const RREQ: u64 = 0x2;

#[inline(always)]
pub(super) fn layer(line: &mut Cursor) -> Option<Layer> {
    let (name, rest) = line.0.split_first_chunk()?;
    line.0 = rest;
    Some(match name {
        b"MAC" => Layer::Mac,
        b"RTR" | b"TRP" => Layer::Network,
        b"AGT" => Layer::Agent,
        b"IFQ" => Layer::Queue,
        b"PHY" => Layer::Phy,
        _ => return None,
    })
}

#[inline(always)]
pub(super) fn reason(line: &mut Cursor) -> Label {
    if line.eat(b"---") {
        Label::default()
    } else {
        Label::new(line.word())
    }
}

#[inline(always)]
pub(super) fn link(to: u64, from: u64) -> Link {
    Link {
        from: Some(from),
        to: Some(if to == 0xffff_ffff {
            Link::BROADCAST
        } else {
            to
        }),
        ..Link::default()
    }
}

/// An address and a port.
pub(super) type End = (u32, u32);

#[inline(always)]
pub(super) fn packet(
    (source, destination): (End, End),
    next_hop: u32,
    (id, bytes, ttl): (u32, u32, u32),
    payload: Payload,
) -> Packet {
    let unicast = destination.0 != u32::MAX && next_hop.cast_signed() >= 0;
    Packet {
        source: source.0.into(),
        destination: destination.0.into(),
        source_port: source.1 as u16,
        destination_port: destination.1 as u16,
        protocol: None,
        icmp_type: None,
        ttl: ttl.cast_signed().clamp(0, 255) as u8,
        next_hop: unicast.then_some(next_hop.into()),
        id,
        fragment_offset: 0,
        bytes,
        payload,
    }
}

#[inline(always)]
pub(super) fn request(
    hop_count: u8,
    [rreq_id, dest, dest_seq, orig, orig_seq]: [u32; 5],
) -> Message {
    Message::Rreq(Rreq {
        hop_count: Some(hop_count),
        rreq_id,
        dest: dest.into(),
        dest_seq,
        orig: orig.into(),
        orig_seq,
        gratuitous: None,
        destination_only: None,
        unknown_seq: None,
    })
}

/// A message that is printed as a reply, whatever its type. `rest` begins with the lifetime.
pub(super) fn reply(
    kind: u64,
    hop_count: u8,
    [dest, dest_seq, orig]: [u32; 3],
    rest: Cursor,
) -> Option<Message> {
    let reply = || {
        // Forged replies have lifetimes of any size.
        let seconds: f64 = str::from_utf8(rest.0.split(|b| b" ]".contains(b)).next()?)
            .ok()?
            .parse()
            .ok()?;
        Some(Rrep {
            hop_count: Some(hop_count),
            dest: dest.into(),
            dest_seq,
            orig: orig.into(),
            lifetime_ms: (seconds * 1e3).round() as u32,
            prefix_size: 0,
            ack_required: None,
        })
    };
    match kind {
        0x1 => reply().map(Message::Hello),
        0x4 => reply().map(Message::Rrep),
        // An error's count and its first two destinations lie where a reply has these fields.
        0x8 => Some(Message::Rerr(Rerr {
            count: hop_count,
            unreachable: ([dest, dest_seq].into_iter().take(hop_count.into()))
                .map(|dest| (Ipv4Addr::from(dest), None))
                .collect(),
            no_delete: None,
        })),
        _ => None,
    }
}
