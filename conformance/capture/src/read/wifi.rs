//! 802.11 data frames, and the radiotap header before them. `pnet_packet` has neither.

use super::link::{Link, Sink, Unparsed, be16, is_snap, llc, split};

const RADIOTAP_TSFT: u32 = 1 << 0;
const RADIOTAP_FLAGS: u32 = 1 << 1;
const RADIOTAP_SIGNAL: u32 = 1 << 5 | 1 << 12;
const RADIOTAP_TX_FLAGS: u32 = 1 << 15;
const FLAG_PADDED: u8 = 0x20;
const FLAG_BAD_FCS: u8 = 0x40;

const TO_AND_FROM_DS: u8 = 0x03;
const RETRY: u8 = 0x08;
const PROTECTED: u8 = 0x40;
const HT_CONTROL: u8 = 0x80;

pub(super) fn radiotap(link: Link, bytes: &[u8], sink: Sink) -> Result<(), Unparsed> {
    let fixed = split(bytes, 8)?.0;
    let (head, rest) = split(bytes, be16(fixed, 2).swap_bytes().into())?;
    let present = u32::from_le_bytes([fixed[4], fixed[5], fixed[6], fixed[7]]);
    // The top bit of each word of flags announces another.
    let mut at = 8;
    while head.get(at - 1).is_some_and(|byte| byte & 0x80 != 0) {
        at += 4;
    }
    if present & RADIOTAP_TSFT != 0 {
        at = at.next_multiple_of(8) + 8;
    }
    let flags = head.get(at).filter(|_| present & RADIOTAP_FLAGS != 0);
    let flags = flags.copied().unwrap_or(0);
    if flags & FLAG_BAD_FCS != 0 {
        return Err(Unparsed::Corrupt);
    }
    // Only a received frame has a signal strength.
    let sent = present & RADIOTAP_TX_FLAGS != 0 || present & RADIOTAP_SIGNAL == 0;
    let outgoing = link.outgoing.or(Some(sent));
    frame(
        Link { outgoing, ..link },
        rest,
        flags & FLAG_PADDED != 0,
        sink,
    )
}

pub(super) fn frame(link: Link, bytes: &[u8], padded: bool, sink: Sink) -> Result<(), Unparsed> {
    let control = split(bytes, 2)?.0;
    let (kind, flags) = (control[0], control[1]);
    // Version 0, type data, and a subtype that has a body.
    if kind & 0x4f != 0x08 {
        return Ok(());
    } else if flags & PROTECTED != 0 {
        return Err(Unparsed::Encrypted);
    }
    let four_addresses = flags & TO_AND_FROM_DS == TO_AND_FROM_DS;
    let qos_at = if four_addresses { 30 } else { 24 };
    let len = match (kind & 0x80 != 0, flags & HT_CONTROL != 0) {
        (false, _) => qos_at,
        (true, false) => qos_at + 2,
        (true, true) => qos_at + 6,
    };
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
