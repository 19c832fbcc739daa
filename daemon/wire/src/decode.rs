//! From bytes to messages. Any input gives a message or an error, never a panic.

use std::net::Ipv4Addr;

use bytes::Buf;

use crate::layout::*;
use crate::{Extension, Message, Rerr, Rrep, RrepAck, Rreq, SeqNo, Unreachable};

/// Why a datagram is not an AODV message.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// It has no bytes.
    #[error("the datagram is empty")]
    Empty,
    /// It has this many bytes, more than [`MAX_MESSAGE_LEN`].
    #[error("the datagram has {0} bytes; the limit is {MAX_MESSAGE_LEN}")]
    TooLong(usize),
    /// Its first byte is not from 1 to 4.
    #[error("message type {0} is not in RFC 3561")]
    UnknownType(u8),
    /// It ends inside the message.
    #[error("this {message} needs {needed} bytes, but the datagram has {found}")]
    Truncated {
        /// The name of the message.
        message: &'static str,
        /// Its length.
        needed: usize,
        /// The datagram's length.
        found: usize,
    },
    /// It is a RERR with a count of 0.
    #[error("the RERR lists no destination")]
    NoDestinations,
    /// It ends inside an extension of this type.
    #[error("the datagram ends inside an extension of type {0}")]
    TruncatedExtension(u8),
    /// Something other than padding follows an extension type of 0.
    #[error("extension type 0 does not exist")]
    ZeroExtensionType,
}

impl Message {
    /// Reads a UDP payload. Reserved bits, and zero bytes that pad the end, are ignored.
    pub fn decode(datagram: &[u8]) -> Result<Self, DecodeError> {
        if datagram.len() > MAX_MESSAGE_LEN {
            return Err(DecodeError::TooLong(datagram.len()));
        }
        match *datagram.first().ok_or(DecodeError::Empty)? {
            RREQ => rreq(datagram).map(Self::Rreq),
            RREP => rrep(datagram).map(Self::Rrep),
            RERR => rerr(datagram).map(Self::Rerr),
            RREP_ACK => rrep_ack(datagram).map(Self::RrepAck),
            other => Err(DecodeError::UnknownType(other)),
        }
    }
}

/// What follows the type byte. The reads after this check stay within `needed`, so cannot fail.
fn body<'a>(
    datagram: &'a [u8],
    message: &'static str,
    needed: usize,
) -> Result<&'a [u8], DecodeError> {
    let found = datagram.len();
    match datagram {
        [_, rest @ ..] if found >= needed => Ok(rest),
        _ => Err(DecodeError::Truncated {
            message,
            needed,
            found,
        }),
    }
}

fn rreq(datagram: &[u8]) -> Result<Rreq, DecodeError> {
    let mut buf = body(datagram, "RREQ", RREQ_LEN)?;
    let (flags, _reserved) = (buf.get_u8(), buf.get_u8());
    Ok(Rreq {
        join: flags & RREQ_J != 0,
        repair: flags & RREQ_R != 0,
        gratuitous: flags & RREQ_G != 0,
        destination_only: flags & RREQ_D != 0,
        unknown_seq: flags & RREQ_U != 0,
        hop_count: buf.get_u8(),
        rreq_id: buf.get_u32(),
        dest: Ipv4Addr::from(buf.get_u32()),
        dest_seq: SeqNo::new(buf.get_u32()),
        orig: Ipv4Addr::from(buf.get_u32()),
        orig_seq: SeqNo::new(buf.get_u32()),
        extensions: extensions(buf)?,
    })
}

fn rrep(datagram: &[u8]) -> Result<Rrep, DecodeError> {
    let mut buf = body(datagram, "RREP", RREP_LEN)?;
    let flags = buf.get_u8();
    Ok(Rrep {
        repair: flags & RREP_R != 0,
        ack_required: flags & RREP_A != 0,
        prefix_size: buf.get_u8() & PREFIX_SIZE_MASK,
        hop_count: buf.get_u8(),
        dest: Ipv4Addr::from(buf.get_u32()),
        dest_seq: SeqNo::new(buf.get_u32()),
        orig: Ipv4Addr::from(buf.get_u32()),
        lifetime_ms: buf.get_u32(),
        extensions: extensions(buf)?,
    })
}

fn rerr(datagram: &[u8]) -> Result<Rerr, DecodeError> {
    let mut buf = body(datagram, "RERR", RERR_HEAD_LEN)?;
    let (flags, _reserved, count) = (buf.get_u8(), buf.get_u8(), buf.get_u8());
    if count == 0 {
        return Err(DecodeError::NoDestinations);
    }
    let len = RERR_HEAD_LEN + usize::from(count) * RERR_DEST_LEN;
    body(datagram, "RERR", len)?;
    Ok(Rerr {
        no_delete: flags & RERR_N != 0,
        unreachable: (0..count)
            .map(|_| Unreachable::new(buf.get_u32().into(), SeqNo::new(buf.get_u32())))
            .collect(),
        extensions: extensions(buf)?,
    })
}

fn rrep_ack(datagram: &[u8]) -> Result<RrepAck, DecodeError> {
    let mut buf = body(datagram, "RREP-ACK", RREP_ACK_LEN)?;
    let _reserved = buf.get_u8();
    Ok(RrepAck {
        extensions: extensions(buf)?,
    })
}

fn extensions(mut buf: &[u8]) -> Result<Vec<Extension>, DecodeError> {
    let mut found = Vec::new();
    // AODV-UU pads its RREP-ACK to 50 bytes.
    while buf.iter().any(|&byte| byte != 0) {
        let kind = buf.get_u8();
        if kind == 0 {
            return Err(DecodeError::ZeroExtensionType);
        }
        let (data, rest) = buf
            .split_first()
            .and_then(|(&len, rest)| rest.split_at_checked(len.into()))
            .ok_or(DecodeError::TruncatedExtension(kind))?;
        found.push(Extension::new(kind, data.to_vec()));
        buf = rest;
    }
    Ok(found)
}
