//! What radios and simulators put before an 802.11 frame.

use super::checksum::Fcs;
use super::link::{Unparsed, be16, split};
use super::wifi;

const RADIOTAP_TSFT: u32 = 1 << 0;
const RADIOTAP_FLAGS: u32 = 1 << 1;
const RADIOTAP_SIGNAL: u32 = 1 << 5 | 1 << 12;
const RADIOTAP_TX_FLAGS: u32 = 1 << 15;
const FLAG_FCS: u8 = 0x10;
const FLAG_PADDED: u8 = 0x20;
const FLAG_BAD_FCS: u8 = 0x40;

/// The last byte of an A-MPDU delimiter.
const DELIMITER_SIGNATURE: u8 = 0x4e;

pub(super) struct Radio<'a> {
    pub(super) frame: &'a [u8],
    /// Whether the capturing host sent it, if that is known.
    pub(super) sent: Option<bool>,
    /// Radiotap's. Without them, a frame may or may not end in a checksum.
    flags: Option<u8>,
}

impl<'a> Radio<'a> {
    pub(super) fn bare(frame: &'a [u8]) -> Self {
        Self {
            frame,
            sent: None,
            flags: None,
        }
    }

    /// From 802.11n on, ns-3 leaves the A-MPDU delimiter before a frame, and padding after it. The
    /// delimiter has the frame's length, which tells it from a header.
    pub(super) fn delimited(bytes: &'a [u8], missing: usize) -> Self {
        if let [low, high, _, DELIMITER_SIGNATURE, ref rest @ ..] = *bytes
            && let len = usize::from(u16::from_le_bytes([low, high]) & 0x3fff)
            && (len..len + 4).contains(&rest.len().saturating_add(missing))
        {
            return Self::bare(rest.get(..len).unwrap_or(rest));
        }
        Self::bare(bytes)
    }

    pub(super) fn radiotap(bytes: &'a [u8]) -> Result<Self, Unparsed> {
        let fixed = split(bytes, 8)?.0;
        let (head, frame) = split(bytes, be16(fixed, 2).swap_bytes().into())?;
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
        Ok(Self {
            frame,
            // Only a received frame has a signal strength.
            sent: Some(present & RADIOTAP_TX_FLAGS != 0 || present & RADIOTAP_SIGNAL == 0),
            flags: Some(flags.copied().unwrap_or(0)),
        })
    }

    /// The Prism and AVS headers, whose second word is their length in either byte order.
    pub(super) fn prism(bytes: &'a [u8]) -> Result<Self, Unparsed> {
        let head = split(bytes, 8)?.0;
        let len = u32::from_le_bytes([head[4], head[5], head[6], head[7]]);
        Ok(Self::bare(
            split(bytes, len.min(len.swap_bytes()) as usize)?.1,
        ))
    }

    fn has(&self, flag: u8) -> bool {
        self.flags.is_some_and(|flags| flags & flag != 0)
    }

    pub(super) fn is_padded(&self) -> bool {
        self.has(FLAG_PADDED)
    }

    pub(super) fn fcs(&self, missing: usize) -> Fcs {
        if self.has(FLAG_BAD_FCS) {
            return Fcs::Flagged;
        } else if missing > 0 || self.flags.is_some() && !self.has(FLAG_FCS) {
            return Fcs::Absent;
        }
        let (len, padding) = match *self.frame {
            [kind, flags, ..] if self.is_padded() && wifi::has_data(kind) => {
                let len = wifi::header_lens(kind, flags).1;
                (len, len % 4)
            }
            _ => (0, 0),
        };
        match self.frame.get(..len).zip(self.frame.get(len + padding..)) {
            Some((head, rest)) => Fcs::of(head, rest),
            None => Fcs::Absent,
        }
    }

    /// Whether a header says that the frame ends in a checksum.
    pub(super) fn states_fcs(&self) -> bool {
        self.has(FLAG_FCS | FLAG_BAD_FCS)
    }
}
