//! The expressions that only the checkpoints' rules need.

use std::net::Ipv4Addr;

use netlink_packet_core::DefaultNla;
use netlink_packet_netfilter::nftables::{
    DataAttribute, Expressions, Immediate, Meta, MetaKey, Operator, Verdict, VerdictAttribute,
};
use nix::libc::{self, NFT_PAYLOAD_LL_HEADER, NFT_PAYLOAD_NETWORK_HEADER};

use crate::kernel::expressions::{REGISTER, compare, equals, load, mask, meta, verdict};

/// Packets a second that each rule logs or traces.
pub(super) const SAMPLES: u32 = 20;

pub(super) fn counter() -> Expressions {
    other("counter", &[])
}

pub(super) fn go_to(chain: &str) -> Expressions {
    verdict(vec![
        VerdictAttribute::Code(Verdict::Goto),
        VerdictAttribute::Chain(chain.into()),
    ])
}

pub(super) fn last_hop() -> [Expressions; 2] {
    let ttl = load(REGISTER, NFT_PAYLOAD_NETWORK_HEADER, 8, 1);
    [ttl, compare(Operator::LessThan, &[2])]
}

pub(super) fn not_for_this_host() -> [Expressions; 2] {
    let other = compare(Operator::NotEqual, &[libc::PACKET_HOST]);
    [meta(MetaKey::PacketType), other]
}

pub(super) fn back() -> Expressions {
    verdict(vec![VerdictAttribute::Code(Verdict::Return)])
}

/// It came in an Ethernet frame, which our own broadcasts do not when they loop back.
pub(super) fn framed() -> [Expressions; 2] {
    let ether_type = load(REGISTER, NFT_PAYLOAD_LL_HEADER, 12, 2);
    [ether_type, equals(&(libc::ETH_P_IP as u16).to_be_bytes())]
}

/// Fragments may be joined between two checkpoints, so only the first is counted.
pub(super) fn later_fragment() -> [Expressions; 3] {
    [
        load(REGISTER, NFT_PAYLOAD_NETWORK_HEADER, 4, 4),
        mask(Ipv4Addr::from_bits(0x1fff)),
        compare(Operator::NotEqual, &[0; 4]),
    ]
}

pub(super) fn not_icmp() -> [Expressions; 2] {
    let icmp = [libc::IPPROTO_ICMP as u8];
    [meta(MetaKey::L4Proto), compare(Operator::NotEqual, &icmp)]
}

pub(super) fn trace() -> [Expressions; 3] {
    let one = Immediate::Data(DataAttribute::Value(vec![1]));
    let flag = Meta::Key(MetaKey::NftraceBit);
    [
        limit(SAMPLES),
        Expressions::Immediate(vec![Immediate::DestinationRegister(REGISTER), one]),
        Expressions::Meta(vec![flag, Meta::SourceRegister(REGISTER)]),
    ]
}

pub(super) fn state(bit: u32) -> [Expressions; 3] {
    let (register, key) = (u32::from(REGISTER), libc::NFT_CT_STATE as u32);
    [
        other(
            "ct",
            &[(1, &register.to_be_bytes()), (2, &key.to_be_bytes())],
        ),
        mask(bit.to_ne_bytes().into()),
        compare(Operator::NotEqual, &[0; 4]),
    ]
}

pub(super) fn limit(per_second: u32) -> Expressions {
    let (rate, unit_s) = (u64::from(per_second).to_be_bytes(), 1u64.to_be_bytes());
    let burst = per_second.to_be_bytes();
    other("limit", &[(1, &rate), (2, &unit_s), (3, &burst)])
}

pub(super) fn log(group: u16) -> Expressions {
    let queue_threshold = 1u16.to_be_bytes();
    other("log", &[(1, &group.to_be_bytes()), (4, &queue_threshold)])
}

/// An expression that the crate has no type for. The numbers are those of linux/netfilter/nf_tables.h.
fn other(name: &str, attributes: &[(u16, &[u8])]) -> Expressions {
    let attribute = |&(kind, value): &(u16, &[u8])| DefaultNla::new(kind, value.into());
    Expressions::Other {
        expression_type: name.into(),
        attributes: attributes.iter().map(attribute).collect(),
    }
}
