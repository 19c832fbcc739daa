//! Leaves out the 802.11 frames whose checksum (FCS) is wrong.
//!
//! Not every file has real ones: ns-3 writes zeros, and some drivers and editors leave any four bytes.
//! So a wrong one counts only in a file that also has a right one, and its frame waits to see that.

use std::collections::VecDeque;

use super::packet::Packet;
use super::unread::{Content, Loss, Unread};

/// How many packets are held back while no checksum has been right.
const MAX_HELD: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fcs {
    Absent,
    Right,
    Wrong,
    /// The radio itself says that it is wrong.
    Flagged,
}

impl Fcs {
    /// Of a frame in two parts, between which a capture may have padding.
    pub(super) fn of(head: &[u8], rest: &[u8]) -> Self {
        let Some((body, stated)) = rest.split_last_chunk().filter(|(_, fcs)| **fcs != [0; 4])
        else {
            return Self::Absent;
        };
        let mut crc = crc32fast::Hasher::new();
        crc.update(head);
        crc.update(body);
        match crc.finalize() == u32::from_le_bytes(*stated) {
            true => Self::Right,
            false => Self::Wrong,
        }
    }
}

/// The packets that wait to be given out, each with whether its checksum was wrong.
#[derive(Default)]
pub(super) struct Queue {
    packets: VecDeque<(Packet, bool)>,
    real: bool,
}

impl Queue {
    /// Takes note of a frame's checksum, and says whether the frame is known to be corrupt.
    pub(super) fn condemns(&mut self, fcs: Fcs) -> bool {
        self.real |= fcs == Fcs::Right;
        fcs == Fcs::Flagged || fcs == Fcs::Wrong && self.real
    }

    pub(super) fn push(&mut self, packet: Packet, fcs: Fcs) {
        self.packets.push_back((packet, fcs == Fcs::Wrong));
    }

    pub(super) fn pop(&mut self, ended: bool, unread: &mut Unread) -> Option<Packet> {
        while let Some((packet, true)) = self.packets.front() {
            if self.real {
                unread.add(Loss::Corrupt, packet.frame, packet.content());
                self.packets.pop_front();
            } else if ended || self.packets.len() > MAX_HELD {
                break;
            } else {
                return None;
            }
        }
        Some(self.packets.pop_front()?.0)
    }
}

impl Packet {
    pub(super) fn content(&self) -> Content {
        match self.control {
            Some(_) => Content::Message,
            None => Content::Other,
        }
    }
}
