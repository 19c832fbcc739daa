//! 802.11 data frames, which `pnet_packet` lacks.

use super::link::{Link, Sink, Unparsed, be16, is_snap, llc, split};

const TO_AND_FROM_DS: u8 = 0x03;
const RETRY: u8 = 0x08;
const PROTECTED: u8 = 0x40;
const HT_CONTROL: u8 = 0x80;

/// The length of a data frame's header without its QoS and HT fields, and with them.
pub(super) fn header_lens(kind: u8, flags: u8) -> (usize, usize) {
    let four_addresses = flags & TO_AND_FROM_DS == TO_AND_FROM_DS;
    let qos_at = if four_addresses { 30 } else { 24 };
    match (kind & 0x80 != 0, flags & HT_CONTROL != 0) {
        (false, _) => (qos_at, qos_at),
        (true, false) => (qos_at, qos_at + 2),
        (true, true) => (qos_at, qos_at + 6),
    }
}

/// Version 0, type data, and a subtype that has a body.
pub(super) fn has_data(kind: u8) -> bool {
    kind & 0x4f == 0x08
}

pub(super) fn frame(link: Link, bytes: &[u8], padded: bool, sink: Sink) -> Result<(), Unparsed> {
    let control = split(bytes, 2)?.0;
    let (kind, flags) = (control[0], control[1]);
    if kind & 0x03 != 0 {
        return Err(Unparsed::Garbled);
    } else if !has_data(kind) {
        return Ok(());
    } else if flags & PROTECTED != 0 {
        return Err(Unparsed::Encrypted);
    }
    let (qos_at, len) = header_lens(kind, flags);
    let (head, body) = split(bytes, if padded { len + len % 4 } else { len })?;
    // An access point or an 802.11s node may relay the frame: these are the ends of the IP hop.
    let (source, destination) = match flags & TO_AND_FROM_DS {
        0 => (10, 4),
        1 => (10, 16),
        2 => (16, 4),
        _ => (24, 16),
    };
    let link = Link {
        retry: flags & RETRY != 0,
        ..link.between(&head[source..], &head[destination..])
    };
    if len > qos_at && head[qos_at] & 0x80 != 0 {
        aggregate(link, body, sink)
    } else {
        llc(link, past_mesh_header(body), sink)
    }
}

/// The QoS field's mesh bit means something else outside a mesh, so the body itself must tell.
fn past_mesh_header(body: &[u8]) -> &[u8] {
    let rest = match body.first() {
        Some(&addresses @ 0..=2) => body.get(6 + 6 * usize::from(addresses)..),
        _ => None,
    };
    rest.filter(|rest| is_snap(rest)).unwrap_or(body)
}

/// An A-MSDU.
fn aggregate(link: Link, mut body: &[u8], sink: Sink) -> Result<(), Unparsed> {
    while let Some((head, rest)) = body.split_at_checked(14) {
        let len = usize::from(be16(head, 12));
        let part = past_mesh_header(rest.get(..len).unwrap_or(rest));
        llc(link.between(&head[6..], head), part, sink)?;
        body = (body.get((14 + len).next_multiple_of(4)..)).unwrap_or_default();
    }
    Ok(())
}
