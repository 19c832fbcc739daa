//! Signatures on AODV control messages, after the design of RFC 8967.
//!
//! This crate shows who sent a message, and that nobody changed it. Whether it is a replay is for
//! the engine to say, from the [`Auth`](aodv_trace::Auth) that [`Keys::open`] gives.
//! `docs/reference/protocol.md` has the format, and `examples/key_rollover.rs` shows a change of key.
//!
//! ```
//! use aodv_auth::{Envelope, Keys, Signer};
//! use aodv_wire::{Message, RrepAck};
//!
//! let keys = Keys::parse(b"000102030405060708090a0b0c0d0e0f\n")?;
//! let envelope = Envelope::new([10, 0, 0, 1].into(), [10, 0, 0, 2].into(), 1);
//! let message = Message::RrepAck(RrepAck::default());
//!
//! let datagram = keys.seal(envelope, &message, Signer::new(7).stamp(1000))?;
//! let (opened, auth) = keys.open(envelope, &datagram)?;
//! assert_eq!((opened, auth.index, auth.counter), (message, 7, 1000));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod keys;
mod seal;
mod stamp;

pub use keys::{KeyError, Keys};
pub use seal::{Envelope, OVERHEAD, OpenError};
pub use stamp::Signer;
