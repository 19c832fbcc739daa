//! The released API of `aodv_auth`. Written by `tools/rust-api`.

use aodv_trace::Auth;
use aodv_wire::DecodeError;
use aodv_wire::EncodeError;
use aodv_wire::Message;
use std::fmt::Debug;
use std::fmt::Display;
use std::net::Ipv4Addr;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;

use aodv_auth::{Envelope, KeyError, Keys, OVERHEAD, OpenError, Signer};

const _: fn(Ipv4Addr, Ipv4Addr, u8) -> Envelope = Envelope::new;
implements!(Envelope: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq);

const _: KeyError = KeyError::Utf16;
const _: fn(usize) -> KeyError = KeyError::NotHex;
const _: fn(usize) -> KeyError = KeyError::Length;
const _: KeyError = KeyError::Empty;
const _: KeyError = KeyError::TooMany;
implements!(KeyError: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + std::error::Error + Display);

const _: fn(&[u8]) -> Result<Keys, KeyError> = Keys::parse;
const _: fn(&Keys) -> usize = Keys::count;
const _: fn(&Keys, Envelope, &Message, Auth) -> Result<Vec<u8>, EncodeError> = Keys::seal;
const _: fn(&Keys, Envelope, &[u8]) -> Result<(Message, Auth), OpenError> = Keys::open;
implements!(Keys: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);

const _: usize = OVERHEAD;

const _: OpenError = OpenError::Unsigned;
const _: OpenError = OpenError::BadMac;
const _: fn(DecodeError) -> OpenError = OpenError::Malformed;
const _: OpenError = OpenError::BadStamp;
implements!(OpenError: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + std::error::Error + Display + From<DecodeError>);

const _: fn(u64) -> Signer = Signer::new;
const _: fn(&mut Signer, u64) -> Auth = Signer::stamp;
implements!(Signer: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
