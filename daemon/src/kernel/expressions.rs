//! The expressions that our nftables rules are made of. They run in the kernel, and so read packets
//! by offset.

use std::net::Ipv4Addr;

use netlink_packet_core::DefaultNla;
use netlink_packet_netfilter::nftables::{
    Bitwise, Cmp, DataAttribute, Expressions, Immediate, Meta, MetaKey, Operator, Payload,
    Register, Verdict, VerdictAttribute,
};
use nix::libc::{self, NFT_PAYLOAD_NETWORK_HEADER, NFT_PAYLOAD_TRANSPORT_HEADER};

const REGISTER: Register = Register::Reg1;

/// Matches UDP for port 654. The port comes first, since nftables has a fast path for that test.
pub(super) fn control_message() -> [Expressions; 4] {
    [
        load(REGISTER, NFT_PAYLOAD_TRANSPORT_HEADER, 2, 2),
        equals(&aodv_wire::PORT.to_be_bytes()),
        meta(MetaKey::L4Proto),
        equals(&[libc::IPPROTO_UDP as u8]),
    ]
}

/// Quicker than `device`, but only right for as long as the device exists.
pub(super) fn device_index(side: MetaKey, index: u32) -> [Expressions; 2] {
    [meta(side), equals(&index.to_ne_bytes())]
}

pub(super) fn device(side: MetaKey, name: &str) -> [Expressions; 2] {
    let mut padded = name.as_bytes().to_vec();
    padded.resize(libc::IFNAMSIZ, 0);
    [meta(side), equals(&padded)]
}

/// The destination is below the multicast addresses.
pub(super) fn unicast() -> [Expressions; 2] {
    [destination(), compare(Operator::LessThan, &[224, 0, 0, 0])]
}

pub(super) fn destination() -> Expressions {
    load(REGISTER, NFT_PAYLOAD_NETWORK_HEADER, 16, 4)
}

/// Loads the source, and the destination into the register's second word.
pub(super) fn address_pair() -> [Expressions; 2] {
    [
        load(REGISTER, NFT_PAYLOAD_NETWORK_HEADER, 12, 4),
        load(Register::Reg32_01, NFT_PAYLOAD_NETWORK_HEADER, 16, 4),
    ]
}

fn load(register: Register, base: libc::c_int, offset: u32, length: u32) -> Expressions {
    Expressions::Payload(vec![
        Payload::DestinationRegister(register),
        Payload::Base(base as u32),
        Payload::Offset(offset),
        Payload::Len(length),
    ])
}

pub(super) fn equals(bytes: &[u8]) -> Expressions {
    compare(Operator::Equal, bytes)
}

pub(super) fn notrack() -> Expressions {
    Expressions::Other {
        expression_type: "notrack".into(),
        attributes: Vec::new(),
    }
}

pub(super) fn meta(key: MetaKey) -> Expressions {
    Expressions::Meta(vec![Meta::DestinationRegister(REGISTER), Meta::Key(key)])
}

pub(super) fn mask(mask: Ipv4Addr) -> Expressions {
    Expressions::Bitwise(vec![
        Bitwise::SourceRegister(REGISTER),
        Bitwise::DestinationRegister(REGISTER),
        Bitwise::Length(4),
        Bitwise::Mask(DataAttribute::Value(mask.octets().into())),
        Bitwise::Xor(DataAttribute::Value(vec![0; 4])),
    ])
}

fn compare(operator: Operator, bytes: &[u8]) -> Expressions {
    Expressions::Cmp(vec![
        Cmp::SourceRegister(REGISTER),
        Cmp::Op(operator),
        Cmp::Data(DataAttribute::Value(bytes.into())),
    ])
}

pub(super) fn accept() -> Expressions {
    let code = VerdictAttribute::Code(Verdict::Other(libc::NF_ACCEPT as u32));
    Expressions::Immediate(vec![
        Immediate::DestinationRegister(Register::Verdict),
        Immediate::Data(DataAttribute::Verdict(vec![code])),
    ])
}

/// Adds the register to a set, or restarts its timeout. The crate has no type for `dynset`.
pub(super) fn update(set: &str) -> Expressions {
    const SET_NAME: u16 = 1;
    const OPERATION: u16 = 3;
    const KEY_REGISTER: u16 = 4;
    Expressions::Other {
        expression_type: "dynset".into(),
        attributes: vec![
            DefaultNla::new(SET_NAME, format!("{set}\0").into()),
            DefaultNla::new(OPERATION, libc::NFT_DYNSET_OP_UPDATE.to_be_bytes().into()),
            DefaultNla::new(KEY_REGISTER, u32::from(REGISTER).to_be_bytes().into()),
        ],
    }
}
