//! RFC 3561 messages and sequence numbers. Section numbers in this crate are the RFC's.
//!
//! `examples/relay.rs` reads a RREQ and passes it on.
//!
//! ```
//! use aodv_wire::{Message, RrepAck};
//!
//! let ack = Message::RrepAck(RrepAck::default());
//! assert_eq!(ack.encode()?, [4, 0]);
//! assert_eq!(Message::decode(&[4, 0])?, ack);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod decode;
mod encode;
mod extension;
mod layout;
mod list;
mod map;
mod message;
mod seq;

pub use decode::DecodeError;
pub use encode::EncodeError;
pub use extension::{Extension, Purpose};
pub use layout::MAX_MESSAGE_LEN;
pub use list::DestinationList;
pub use message::{Message, Rerr, Rrep, RrepAck, Rreq, Unreachable};
pub use seq::SeqNo;

/// The UDP port of AODV (section 6).
pub const PORT: u16 = 654;

/// How a datagram for [`PORT`] begins that is no message, but data in a tunnel to a gateway: VXLAN's
/// header (RFC 7348), with the port as network identifier. The first byte is no message's type.
pub const TUNNEL_HEADER: [u8; 8] = [8, 0, 0, 0, 0, (PORT >> 8) as u8, PORT as u8, 0];
