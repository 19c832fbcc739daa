//! Type codes, flag bits and sizes from section 5.

pub(crate) const RREQ: u8 = 1;
pub(crate) const RREP: u8 = 2;
pub(crate) const RERR: u8 = 3;
pub(crate) const RREP_ACK: u8 = 4;

pub(crate) const RREQ_J: u8 = 0x80;
pub(crate) const RREQ_R: u8 = 0x40;
pub(crate) const RREQ_G: u8 = 0x20;
pub(crate) const RREQ_D: u8 = 0x10;
pub(crate) const RREQ_U: u8 = 0x08;
pub(crate) const RREP_R: u8 = 0x80;
pub(crate) const RREP_A: u8 = 0x40;
pub(crate) const RERR_N: u8 = 0x80;
pub(crate) const PREFIX_SIZE_MASK: u8 = 0x1f;

pub(crate) const RREQ_LEN: usize = 24;
pub(crate) const RREP_LEN: usize = 20;
pub(crate) const RERR_HEAD_LEN: usize = 4;
pub(crate) const RERR_DEST_LEN: usize = 8;
pub(crate) const RREP_ACK_LEN: usize = 2;

/// The longest message: the largest 802.11 frame body, which also holds a RERR of 255 destinations.
pub const MAX_MESSAGE_LEN: usize = 2304;
