//! AODV's headers, as `src/aodv/model/aodv-packet.cc` prints them: without hop counts.

use std::net::Ipv4Addr;

use crate::cursor::Cursor;
use crate::message::{Message, Rerr, Rrep, Rreq};

/// The message of a header, if it is one that holds a message. `None` if it is malformed.
pub(super) fn header(name: &[u8], line: &mut Cursor) -> Option<Option<Message>> {
    Some(Some(match name {
        b"RreqHeader" => Message::Rreq(request(line)?),
        b"RrepHeader" => Message::Rrep(reply(line)?),
        b"RerrHeader" => Message::Rerr(error(line)?),
        b"RrepAckHeader" => Message::RrepAck,
        _ => return Some(None),
    }))
}

fn request(line: &mut Cursor) -> Option<Rreq> {
    Some(Rreq {
        hop_count: None,
        rreq_id: line.at(b"RREQ ID ")?.number()?,
        dest: line.at(b" destination: ipv4 ")?.dotted()?,
        dest_seq: sequence_number(line)?,
        orig: line.at(b" source: ipv4 ")?.dotted()?,
        orig_seq: sequence_number(line)?,
        gratuitous: Some(line.at(b" flags: Gratuitous RREP ")?.flag()?),
        destination_only: Some(line.at(b" Destination only ")?.flag()?),
        unknown_seq: Some(line.at(b" Unknown sequence number ")?.flag()?),
    })
}

fn reply(line: &mut Cursor) -> Option<Rrep> {
    Some(Rrep {
        hop_count: None,
        dest: line.at(b"destination: ipv4 ")?.dotted()?,
        dest_seq: sequence_number(line)?,
        prefix_size: match line.eat(b" prefix size ") {
            // It is printed as a character.
            true => {
                let size;
                (size, line.0) = line.0.split_first()?;
                *size
            }
            false => 0,
        },
        orig: line.at(b" source ipv4 ")?.dotted()?,
        lifetime_ms: line.at(b" lifetime ")?.number()?,
        ack_required: Some(line.at(b" acknowledgment required flag ")?.flag()?),
    })
}

fn sequence_number(line: &mut Cursor) -> Option<u32> {
    line.at(b" sequence number ")?.number()
}

fn error(line: &mut Cursor) -> Option<Rerr> {
    line.at(b"Unreachable destination (ipv4 address, seq. number):")?;
    let mut unreachable = Vec::new();
    let mut next = match line.0.first()? {
        b'N' => None,
        _ => Some(line.dotted()?),
    };
    while let Some(dest) = next {
        line.at(b", ")?;
        let digits;
        (digits, line.0) = (line.0).split_at(line.0.iter().position(|b| !b.is_ascii_digit())?);
        let number;
        (number, next) = if line.0.starts_with(b".") {
            let (number, first) = part(digits, dest)?;
            (number, Some(line.dotted_after(first)?))
        } else {
            (Cursor(digits).number()?, None)
        };
        unreachable.push((dest, Some(number)));
    }
    Some(Rerr {
        count: unreachable.len().try_into().ok()?,
        unreachable,
        no_delete: Some(line.at(b"No delete flag ")?.flag()?),
    })
}

/// Nothing stands between one destination's number and the next address, as in `10.0.0.4, 710.0.0.5`.
/// Addresses ascend, so this takes the least first byte that is not below that of the one `before`.
fn part(digits: &[u8], before: Ipv4Addr) -> Option<(u32, u8)> {
    let plain = |digits: &[u8]| digits.len() == 1 || !digits.starts_with(b"0");
    (1..=3).find_map(|length| {
        let (number, first) = digits.split_at(digits.len().checked_sub(length)?);
        let both: (u32, u8) = (Cursor(number).number()?, Cursor(first).number()?);
        (plain(number) && plain(first) && both.1 >= before.octets()[0]).then_some(both)
    })
}
