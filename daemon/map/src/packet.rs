//! The messages of a survey, as extensions of a RREP-ACK.

use std::net::Ipv4Addr;

use aodv_wire::{Extension, Message, RrepAck};
use bytes::{Buf, BufMut};

/// The type of the extensions that follow the head of a report.
const PIECE: u8 = Extension::MAP + 1;
const PIECE_HEAD: usize = 8;
/// The bytes of a record that one extension holds.
pub(crate) const PIECE_LEN: usize = 255 - PIECE_HEAD;
/// The length of a report with no pieces.
pub(crate) const REPORT_LEN: usize = 2 + 2 + 9 + 5;

/// What the origin asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Plan {
    pub(crate) whole: bool,
    pub(crate) pace: u8,
}

impl Plan {
    /// The most by which a survey can be slowed.
    pub const MAX_PACE: u8 = 10;

    /// A survey of the `whole` mesh, or else of who is in range, in which every wait is `pace` times
    /// as long as usual. `None` unless that is from 1 to [`Self::MAX_PACE`].
    pub fn new(whole: bool, pace: u8) -> Option<Self> {
        let valid = (1..=Self::MAX_PACE).contains(&pace);
        valid.then_some(Self { whole, pace })
    }

    /// Whether it goes beyond the origin's neighbours.
    pub fn is_whole(self) -> bool {
        self.whole
    }

    pub(crate) fn stretch(self, time: u64) -> u64 {
        time * u64::from(self.pace)
    }
}

/// A part of one node's record. Relays pass it on unread.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Piece {
    pub(crate) node: Ipv4Addr,
    /// Keeps apart the records of two nodes with one address.
    pub(crate) tag: u16,
    pub(crate) index: u8,
    pub(crate) count: u8,
    pub(crate) bytes: Vec<u8>,
}

impl Piece {
    pub(crate) fn wire_len(&self) -> usize {
        2 + PIECE_HEAD + self.bytes.len()
    }

    fn encode(&self) -> Extension {
        let mut data = self.node.octets().to_vec();
        data.put_u16(self.tag);
        data.put_slice(&[self.index, self.count]);
        data.put_slice(&self.bytes);
        Extension::new(PIECE, data)
    }

    fn decode(data: &[u8]) -> Option<Self> {
        let (&[a, b, c, d, high, low, index, count], bytes) = data.split_first_chunk()?;
        (index < count).then(|| Self {
            node: Ipv4Addr::new(a, b, c, d),
            tag: u16::from_be_bytes([high, low]),
            index,
            count,
            bytes: bytes.into(),
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Report {
    pub(crate) seq: u32,
    /// The sender and all below it have nothing more to report.
    pub(crate) last: bool,
    pub(crate) pieces: Vec<Piece>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Packet {
    /// `depth` is the sender's in the tree, and `number` counts its calls from 0.
    Call {
        plan: Plan,
        depth: u8,
        number: u8,
    },
    Join {
        nonce: u64,
    },
    Accept {
        nonce: u64,
        depth: u8,
    },
    Report(Report),
    /// A report that is not `taken` has found no room, and must come again.
    Ack {
        seq: u32,
        taken: bool,
    },
}

impl Packet {
    /// `id` names the survey.
    pub(crate) fn encode(&self, id: u64) -> Message {
        let (mut head, mut pieces) = (id.to_be_bytes().to_vec(), &[][..]);
        match *self {
            Self::Call {
                plan,
                depth,
                number,
            } => head.put_slice(&[1, plan.whole.into(), plan.pace, depth, number]),
            Self::Join { nonce } => {
                head.put_u8(2);
                head.put_u64(nonce);
            }
            Self::Accept { nonce, depth } => {
                head.put_u8(3);
                head.put_u64(nonce);
                head.put_u8(depth);
            }
            Self::Report(ref report) => {
                head.put_slice(&[4, report.last.into()]);
                head.put_u32(report.seq);
                pieces = &report.pieces;
            }
            Self::Ack { seq, taken } => {
                head.put_slice(&[5, taken.into()]);
                head.put_u32(seq);
            }
        }
        let mut carrier = RrepAck::default();
        (carrier.extensions).push(Extension::new(Extension::MAP, head));
        carrier.extensions.extend(pieces.iter().map(Piece::encode));
        Message::RrepAck(carrier)
    }

    /// Further bytes, flags and extensions are room for later releases.
    pub(crate) fn decode(message: &Message) -> Option<(u64, Self)> {
        let (head, rest) = message.extensions().split_first()?;
        let mut head = message.is_map().then_some(&head.data[..])?;
        let flag = |head: &mut &[u8]| Some(head.try_get_u8().ok()? & 1 == 1);
        let id = head.try_get_u64().ok()?;
        let packet = match head.try_get_u8().ok()? {
            1 => Self::Call {
                plan: Plan::new(flag(&mut head)?, head.try_get_u8().ok()?)?,
                depth: head.try_get_u8().ok()?,
                number: head.try_get_u8().ok()?,
            },
            2 => Self::Join {
                nonce: head.try_get_u64().ok()?,
            },
            3 => Self::Accept {
                nonce: head.try_get_u64().ok()?,
                depth: head.try_get_u8().ok()?,
            },
            4 => Self::Report(Report {
                last: flag(&mut head)?,
                seq: head.try_get_u32().ok()?,
                pieces: (rest.iter().filter(|item| item.kind == PIECE))
                    .map(|item| Piece::decode(&item.data))
                    .collect::<Option<_>>()?,
            }),
            5 => Self::Ack {
                taken: flag(&mut head)?,
                seq: head.try_get_u32().ok()?,
            },
            _ => return None,
        };
        Some((id, packet))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_message_has_the_documented_layout_and_none_is_read_if_cut_short() {
        let (plan, depth, nonce, seq) = (Plan::new(true, 2).unwrap(), 3, 9, 6);
        let piece = Piece {
            node: Ipv4Addr::new(10, 0, 0, 1),
            tag: 0x0102,
            index: 0,
            count: 1,
            bytes: vec![77],
        };
        let (last, pieces, number) = (true, vec![piece], 4);
        let call = Packet::Call {
            plan,
            depth,
            number,
        };
        let cases: [(_, &[u8], &[u8]); _] = [
            (call, &[1, 1, 2, 3, 4], &[]),
            (Packet::Join { nonce }, &[2, 0, 0, 0, 0, 0, 0, 0, 9], &[]),
            (
                Packet::Accept { nonce, depth },
                &[3, 0, 0, 0, 0, 0, 0, 0, 9, 3],
                &[],
            ),
            (
                Packet::Report(Report { seq, last, pieces }),
                &[4, 1, 0, 0, 0, 6],
                &[201, 9, 10, 0, 0, 1, 1, 2, 0, 1, 77],
            ),
            (Packet::Ack { seq, taken: true }, &[5, 1, 0, 0, 0, 6], &[]),
        ];
        for (packet, head, rest) in cases {
            let mut message = packet.encode(7);
            let start = [4, 0, 200, 8 + head.len() as u8, 0, 0, 0, 0, 0, 0, 0, 7];
            assert_eq!(message.encode().unwrap(), [&start, head, rest].concat());
            assert_eq!(Packet::decode(&message), Some((7, packet)));
            message.extensions_mut()[0].data.pop();
            assert_eq!(Packet::decode(&message), None);
        }
    }
}
