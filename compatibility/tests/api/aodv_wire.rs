//! The released API of `aodv_wire`. Written by `tools/rust-api`.

use serde::Serialize;
use std::fmt::Debug;
use std::fmt::Display;
use std::hash::Hash;
use std::net::Ipv4Addr;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;

use aodv_wire::{
    DecodeError, EncodeError, Extension, MAX_MESSAGE_LEN, Message, PORT, Rerr, Rrep, RrepAck, Rreq,
    SeqNo, Unreachable,
};

const _: DecodeError = DecodeError::Empty;
const _: fn(usize) -> DecodeError = DecodeError::TooLong;
const _: fn(u8) -> DecodeError = DecodeError::UnknownType;
literal!(DecodeError, DecodeError::Truncated { message: &'static str, needed: usize, found: usize });
const _: DecodeError = DecodeError::NoDestinations;
const _: fn(u8) -> DecodeError = DecodeError::TruncatedExtension;
const _: DecodeError = DecodeError::ZeroExtensionType;
implements!(DecodeError: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + std::error::Error + Display);

const _: fn(u8) -> EncodeError = EncodeError::PrefixSize;
const _: fn(usize) -> EncodeError = EncodeError::DestinationCount;
const _: EncodeError = EncodeError::ZeroExtensionType;
const _: fn(usize) -> EncodeError = EncodeError::ExtensionLength;
const _: fn(usize) -> EncodeError = EncodeError::TooLong;
implements!(EncodeError: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + std::error::Error + Display);

fields!(Extension, Extension { kind: u8, data: Vec<u8> });
const _: fn(u8, Vec<u8>) -> Extension = Extension::new;
const _: fn(u32) -> Extension = Extension::hello_interval;
const _: fn(&Extension) -> Option<u32> = Extension::as_hello_interval;
const _: fn(&Extension) -> bool = Extension::is_skippable;
implements!(Extension: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Hash + Serialize + serde::de::DeserializeOwned);

const _: usize = MAX_MESSAGE_LEN;

const _: fn(Rreq) -> Message = Message::Rreq;
const _: fn(Rrep) -> Message = Message::Rrep;
const _: fn(Rerr) -> Message = Message::Rerr;
const _: fn(RrepAck) -> Message = Message::RrepAck;
const _: fn(&[u8]) -> Result<Message, DecodeError> = Message::decode;
const _: fn(&Message) -> Result<Vec<u8>, EncodeError> = Message::encode;
const _: fn(&Message) -> &[Extension] = Message::extensions;
const _: fn(&mut Message) -> &mut Vec<Extension> = Message::extensions_mut;
implements!(Message: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Hash + Serialize + serde::de::DeserializeOwned);

const _: u16 = PORT;

fields!(Rerr, Rerr { no_delete: bool, unreachable: Vec<Unreachable>, extensions: Vec<Extension> });
const _: fn(Vec<Unreachable>) -> Rerr = Rerr::new;
const _: fn(usize) -> u8 = Rerr::capacity;
implements!(Rerr: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Hash + Serialize + serde::de::DeserializeOwned);

fields!(Rrep, Rrep { repair: bool, ack_required: bool, prefix_size: u8, hop_count: u8, dest: Ipv4Addr, dest_seq: SeqNo, orig: Ipv4Addr, lifetime_ms: u32, extensions: Vec<Extension> });
const _: fn(u8, Ipv4Addr, SeqNo, Ipv4Addr, u32) -> Rrep = Rrep::new;
implements!(Rrep: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Hash + Serialize + serde::de::DeserializeOwned);

fields!(RrepAck, RrepAck { extensions: Vec<Extension> });
implements!(RrepAck: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default + PartialEq + Eq + Hash + Serialize + serde::de::DeserializeOwned);

fields!(Rreq, Rreq { join: bool, repair: bool, gratuitous: bool, destination_only: bool, unknown_seq: bool, hop_count: u8, rreq_id: u32, dest: Ipv4Addr, dest_seq: SeqNo, orig: Ipv4Addr, orig_seq: SeqNo, extensions: Vec<Extension> });
const _: fn(u32, Ipv4Addr, Option<SeqNo>, Ipv4Addr, SeqNo) -> Rreq = Rreq::new;
implements!(Rreq: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq + Hash + Serialize + serde::de::DeserializeOwned);

const fn use_seq_no_new(value: u32) -> SeqNo {
    SeqNo::new(value)
}
const fn use_seq_no_get(this: SeqNo) -> u32 {
    SeqNo::get(this)
}
const fn use_seq_no_next(this: SeqNo) -> SeqNo {
    SeqNo::next(this)
}
const fn use_seq_no_previous(this: SeqNo) -> SeqNo {
    SeqNo::previous(this)
}
const fn use_seq_no_is_newer_than(this: SeqNo, other: SeqNo) -> bool {
    SeqNo::is_newer_than(this, other)
}
implements!(SeqNo: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + Default + PartialEq + Eq + Hash + Serialize + serde::de::DeserializeOwned + Display);

fields!(
    Unreachable,
    Unreachable {
        dest: Ipv4Addr,
        dest_seq: SeqNo
    }
);
const _: fn(Ipv4Addr, SeqNo) -> Unreachable = Unreachable::new;
implements!(Unreachable: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq + Eq + Hash + Serialize + serde::de::DeserializeOwned);
