//! The expressions that our nftables rules are made of. They run in the kernel, and so read packets
//! by offset.

use std::net::Ipv4Addr;

use netlink_packet_core::DefaultNla;
use netlink_packet_netfilter::nftables::{
    Bitwise, ChecksumType, Cmp, DataAttribute, Expressions, Immediate, Lookup, Meta, MetaKey,
    Operator, Payload, Register, Verdict, VerdictAttribute,
};
use nix::libc::{self, NFT_PAYLOAD_NETWORK_HEADER, NFT_PAYLOAD_TRANSPORT_HEADER};

pub(super) const REGISTER: Register = Register::Reg1;

/// Matches UDP for port 654, but for the tunnel, which is data. The port comes first, since nftables has a fast path for that test.
pub(super) fn control_message() -> [Expressions; 6] {
    [
        load(REGISTER, NFT_PAYLOAD_TRANSPORT_HEADER, 2, 2),
        equals(&aodv_wire::PORT.to_be_bytes()),
        meta(MetaKey::L4Proto),
        equals(&[libc::IPPROTO_UDP as u8]),
        load(REGISTER, NFT_PAYLOAD_TRANSPORT_HEADER, 8, 1),
        compare(Operator::NotEqual, &aodv_wire::TUNNEL_HEADER[..1]),
    ]
}

/// The same for a packet with no IP options, where the kernel may not have found the UDP header.
pub(super) fn plain_control_message() -> [Expressions; 6] {
    [
        load(REGISTER, NFT_PAYLOAD_NETWORK_HEADER, 22, 2),
        equals(&aodv_wire::PORT.to_be_bytes()),
        load(REGISTER, NFT_PAYLOAD_NETWORK_HEADER, 9, 1),
        equals(&[libc::IPPROTO_UDP as u8]),
        load(REGISTER, NFT_PAYLOAD_NETWORK_HEADER, 28, 1),
        compare(Operator::NotEqual, &aodv_wire::TUNNEL_HEADER[..1]),
    ]
}

/// The crate has no type for this expression.
pub(super) fn next_hop(address: Ipv4Addr) -> [Expressions; 2] {
    const REGISTER_FIELD: u16 = 1;
    const KEY: u16 = 2;
    const NEXT_HOP: u32 = 1;
    let load = Expressions::Other {
        expression_type: "rt".into(),
        attributes: vec![
            DefaultNla::new(REGISTER_FIELD, u32::from(REGISTER).to_be_bytes().into()),
            DefaultNla::new(KEY, NEXT_HOP.to_be_bytes().into()),
        ],
    };
    [load, equals(&address.octets())]
}

/// Quicker than `device`, but only right for as long as the device exists.
///
/// nft would list the plain index as a name, and then fail to load it while the device is missing.
/// With a high bit set on both sides, it stays a number.
pub(super) fn device_index(side: MetaKey, index: u32) -> [Expressions; 3] {
    const BIT: u32 = 1 << 30;
    let set_bit = bitwise((!BIT).to_ne_bytes(), BIT.to_ne_bytes());
    [meta(side), set_bit, equals(&(index | BIT).to_ne_bytes())]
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

pub(super) fn source() -> Expressions {
    load(REGISTER, NFT_PAYLOAD_NETWORK_HEADER, 12, 4)
}

/// The frame was addressed to this host, and is no broadcast that came back.
pub(super) fn for_this_host() -> [Expressions; 2] {
    [meta(MetaKey::PacketType), equals(&[libc::PACKET_HOST])]
}

/// The TTL is not within 8 hops of the usual first values 64, 128 and 255. The three bits that tell
/// are masked in a whole word, since nftables has a fast path for that.
pub(super) fn far_traveled() -> [Expressions; 3] {
    const BITS: [u8; 4] = [0x38, 0, 0, 0];
    [
        load(REGISTER, NFT_PAYLOAD_NETWORK_HEADER, 8, 4),
        mask(BITS.into()),
        compare(Operator::NotEqual, &BITS),
    ]
}

/// Loads four words that tell one packet from another: its source, its destination, its ID and
/// fragment offset, and the word that holds TCP's or ICMP's sequence number or UDP's checksum.
pub(super) fn packet_identity() -> Vec<Expressions> {
    use Register::{Reg32_01, Reg32_02, Reg32_03};
    [
        as_address(Reg32_02, Reg32_03, NFT_PAYLOAD_TRANSPORT_HEADER, 4),
        as_address(Reg32_01, Reg32_02, NFT_PAYLOAD_NETWORK_HEADER, 4),
        address_pair(),
    ]
    .concat()
}

/// The same, and a fifth word that starts with the TTL.
pub(super) fn packet_identity_and_ttl() -> Vec<Expressions> {
    use Register::{Reg32_03, Reg32_04};
    let ttl = as_address(Reg32_03, Reg32_04, NFT_PAYLOAD_NETWORK_HEADER, 8);
    [ttl.into(), packet_identity()].concat()
}

/// Loads four words that a packet still has after the kernel has fragmented it and filled in its
/// checksum: its source, its destination, its ID, and its ports or ICMP's type and checksum.
pub(super) fn lasting_identity() -> Vec<Expressions> {
    use Register::{Reg32_01, Reg32_02, Reg32_03};
    // The kernel pads a load of six bytes with zeros, where the fragment offset would be.
    let [as_address_too, _] = as_address(Reg32_01, Reg32_02, NFT_PAYLOAD_NETWORK_HEADER, 4);
    let id = load(Reg32_01, NFT_PAYLOAD_NETWORK_HEADER, 0, 6);
    [
        as_address(Reg32_02, Reg32_03, NFT_PAYLOAD_NETWORK_HEADER, 20),
        [as_address_too, id],
        address_pair(),
    ]
    .concat()
}

/// Loads the word at `offset` into `register`, and spoils the one `before` it.
///
/// nft cannot load a saved rule that has a plain number in a key of several parts. It lists a register
/// by the last load that started there, so this one reads as `ip saddr`.
fn as_address(
    before: Register,
    register: Register,
    base: libc::c_int,
    offset: u32,
) -> [Expressions; 2] {
    [
        load(register, NFT_PAYLOAD_NETWORK_HEADER, 12, 4),
        load(before, base, offset - 4, 8),
    ]
}

/// Loads the source, and the destination into the register's second word.
pub(super) fn address_pair() -> [Expressions; 2] {
    [
        load(REGISTER, NFT_PAYLOAD_NETWORK_HEADER, 12, 4),
        load(Register::Reg32_01, NFT_PAYLOAD_NETWORK_HEADER, 16, 4),
    ]
}

pub(super) fn load(register: Register, base: libc::c_int, offset: u32, length: u32) -> Expressions {
    Expressions::Payload(vec![
        Payload::DestinationRegister(register),
        Payload::Base(base as u32),
        Payload::Offset(offset),
        Payload::Len(length),
    ])
}

/// Overwrites bytes of a UDP datagram that has no checksum. Its source port makes up for the change,
/// so that a sum which the driver has taken of the whole packet stays right.
pub(super) fn store(offset: u32, bytes: &[u8]) -> [Expressions; 2] {
    [
        Expressions::Immediate(vec![
            Immediate::DestinationRegister(REGISTER),
            Immediate::Data(DataAttribute::Value(bytes.into())),
        ]),
        Expressions::Payload(vec![
            Payload::SourceRegister(REGISTER),
            Payload::Base(NFT_PAYLOAD_TRANSPORT_HEADER as u32),
            Payload::Offset(offset),
            Payload::Len(bytes.len() as u32),
            Payload::CsumType(ChecksumType::Inet),
            Payload::CsumOffset(0),
        ]),
    ]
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
    bitwise(mask.octets(), [0; 4])
}

fn bitwise(mask: [u8; 4], xor: [u8; 4]) -> Expressions {
    Expressions::Bitwise(vec![
        Bitwise::SourceRegister(REGISTER),
        Bitwise::DestinationRegister(REGISTER),
        Bitwise::Length(4),
        Bitwise::Mask(DataAttribute::Value(mask.into())),
        Bitwise::Xor(DataAttribute::Value(xor.into())),
    ])
}

pub(super) fn compare(operator: Operator, bytes: &[u8]) -> Expressions {
    Expressions::Cmp(vec![
        Cmp::SourceRegister(REGISTER),
        Cmp::Op(operator),
        Cmp::Data(DataAttribute::Value(bytes.into())),
    ])
}

pub(super) fn accept() -> Expressions {
    verdict_code(libc::NF_ACCEPT)
}

pub(super) fn verdict_code(code: libc::c_int) -> Expressions {
    verdict(vec![VerdictAttribute::Code(Verdict::Other(code as u32))])
}

pub(super) fn jump(chain: &str) -> Expressions {
    verdict(vec![
        VerdictAttribute::Code(Verdict::Jump),
        VerdictAttribute::Chain(chain.into()),
    ])
}

pub(super) fn verdict(attributes: Vec<VerdictAttribute>) -> Expressions {
    Expressions::Immediate(vec![
        Immediate::DestinationRegister(Register::Verdict),
        Immediate::Data(DataAttribute::Verdict(attributes)),
    ])
}

pub(super) fn in_set(set: &str) -> Expressions {
    lookup(set, 0)
}

pub(super) fn not_in_set(set: &str) -> Expressions {
    lookup(set, libc::NFT_LOOKUP_F_INV as u32)
}

fn lookup(set: &str, flags: u32) -> Expressions {
    Expressions::Lookup(vec![
        Lookup::Set(set.into()),
        Lookup::SourceRegister(REGISTER),
        Lookup::Flags(flags),
    ])
}

/// Adds the register to a set, or restarts its timeout.
pub(super) fn update(set: &str) -> Expressions {
    dynset(set, libc::NFT_DYNSET_OP_UPDATE)
}

/// Adds the register to a set, unless it is there.
pub(super) fn add(set: &str) -> Expressions {
    dynset(set, libc::NFT_DYNSET_OP_ADD)
}

/// The crate has no type for this expression.
fn dynset(set: &str, operation: libc::c_int) -> Expressions {
    const SET_NAME: u16 = 1;
    const OPERATION: u16 = 3;
    const KEY_REGISTER: u16 = 4;
    Expressions::Other {
        expression_type: "dynset".into(),
        attributes: vec![
            DefaultNla::new(SET_NAME, format!("{set}\0").into()),
            DefaultNla::new(OPERATION, operation.to_be_bytes().into()),
            DefaultNla::new(KEY_REGISTER, u32::from(REGISTER).to_be_bytes().into()),
        ],
    }
}
