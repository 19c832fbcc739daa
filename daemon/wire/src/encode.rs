//! From messages to bytes.

use bytes::BufMut;

use crate::layout::*;
use crate::{Extension, Message, Rerr, Rrep, Rreq};

/// Why a message has no form on the wire.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// The prefix size does not fit in five bits.
    #[error("prefix size {0} is above 31")]
    PrefixSize(u8),
    /// A RERR has this many destinations.
    #[error("a RERR lists from 1 to 255 destinations, not {0}")]
    DestinationCount(usize),
    /// An extension has type 0.
    #[error("extension type 0 does not exist")]
    ZeroExtensionType,
    /// An extension has this many bytes.
    #[error("an extension holds at most 255 bytes, not {0}")]
    ExtensionLength(usize),
    /// The message has this many bytes, more than [`MAX_MESSAGE_LEN`].
    #[error("the message has {0} bytes; the limit is {MAX_MESSAGE_LEN}")]
    TooLong(usize),
}

impl Message {
    /// The UDP payload.
    pub fn encode(&self) -> Result<Vec<u8>, EncodeError> {
        let mut buf = Vec::with_capacity(RREQ_LEN);
        match self {
            Self::Rreq(m) => rreq(m, &mut buf),
            Self::Rrep(m) => rrep(m, &mut buf)?,
            Self::Rerr(m) => rerr(m, &mut buf)?,
            Self::RrepAck(_) => buf.put_slice(&[RREP_ACK, 0]),
        }
        for item in self.extensions() {
            extension(item, &mut buf)?;
        }
        if buf.len() > MAX_MESSAGE_LEN {
            return Err(EncodeError::TooLong(buf.len()));
        }
        Ok(buf)
    }
}

fn flag(set: bool, bit: u8) -> u8 {
    if set { bit } else { 0 }
}

fn rreq(m: &Rreq, buf: &mut Vec<u8>) {
    let flags = flag(m.join, RREQ_J)
        | flag(m.repair, RREQ_R)
        | flag(m.gratuitous, RREQ_G)
        | flag(m.destination_only, RREQ_D)
        | flag(m.unknown_seq, RREQ_U);
    buf.put_slice(&[RREQ, flags, 0, m.hop_count]);
    buf.put_u32(m.rreq_id);
    buf.put_u32(m.dest.into());
    buf.put_u32(m.dest_seq.get());
    buf.put_u32(m.orig.into());
    buf.put_u32(m.orig_seq.get());
}

fn rrep(m: &Rrep, buf: &mut Vec<u8>) -> Result<(), EncodeError> {
    if m.prefix_size > PREFIX_SIZE_MASK {
        return Err(EncodeError::PrefixSize(m.prefix_size));
    }
    let flags = flag(m.repair, RREP_R) | flag(m.ack_required, RREP_A);
    buf.put_slice(&[RREP, flags, m.prefix_size, m.hop_count]);
    buf.put_u32(m.dest.into());
    buf.put_u32(m.dest_seq.get());
    buf.put_u32(m.orig.into());
    buf.put_u32(m.lifetime_ms);
    Ok(())
}

fn rerr(m: &Rerr, buf: &mut Vec<u8>) -> Result<(), EncodeError> {
    let Ok(count @ 1..) = u8::try_from(m.unreachable.len()) else {
        return Err(EncodeError::DestinationCount(m.unreachable.len()));
    };
    buf.put_slice(&[RERR, flag(m.no_delete, RERR_N), 0, count]);
    for item in &m.unreachable {
        buf.put_u32(item.dest.into());
        buf.put_u32(item.dest_seq.get());
    }
    Ok(())
}

fn extension(item: &Extension, buf: &mut Vec<u8>) -> Result<(), EncodeError> {
    if item.kind == 0 {
        return Err(EncodeError::ZeroExtensionType);
    }
    let len = item.data.len();
    let len = u8::try_from(len).map_err(|_| EncodeError::ExtensionLength(len))?;
    buf.put_slice(&[item.kind, len]);
    buf.put_slice(&item.data);
    Ok(())
}
