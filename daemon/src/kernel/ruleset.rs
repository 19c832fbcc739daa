//! The contents of our nftables table.

use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use netlink_packet_core::DefaultNla;
use netlink_packet_netfilter::nftables::{
    Bitwise, ChainAttribute, ChainMessage, Cmp, DataAttribute, Expressions, Hook, HookNumber,
    Immediate, InetHookNumber, Meta, MetaKey, NfTablesMessage, Operator, Payload, Register,
    RuleAttribute, RuleMessage, SetAttribute, SetDescription, SetFlags, SetMessage, Verdict,
    VerdictAttribute,
};
use nix::libc;

/// Holds each destination that data was sent or relayed to.
pub(super) const USED: &str = "used";
/// Holds 0.0.0.0 alone, refreshed by any data, so that activity is one lookup.
pub(super) const ACTIVE: &str = "active";

const SET_SIZE: u32 = 65_536;
/// After filters and NAT, so that a dropped packet is no use of a route.
const PRIORITY: u32 = 400;
/// nft's number for the type `ipv4_addr`.
const IPV4_ADDR: u32 = 7;
const REGISTER: Register = Register::Reg1;

/// What the table watches.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Ruleset {
    pub(crate) table: String,
    pub(crate) interfaces: Vec<String>,
    pub(crate) prefixes: Vec<Ipv4Net>,
    /// Addresses inside the prefixes that are no node's.
    pub(crate) broadcasts: Vec<Ipv4Addr>,
    /// How long a use is remembered.
    pub(crate) timeout_ms: u64,
}

impl Ruleset {
    /// The messages that fill an empty table.
    pub(super) fn messages(&self) -> Vec<NfTablesMessage> {
        let mut messages = vec![self.set(USED, 1), self.set(ACTIVE, 2)];
        // A masked address, since nft cannot print a constant key.
        let active = [destination(), mask(Ipv4Addr::UNSPECIFIED), update(ACTIVE)];
        let used = [destination(), update(USED)];
        let both = [&used[..], &active].concat();
        messages.extend(self.chain("sent", InetHookNumber::PostRouting, MetaKey::Oifname, &both));
        messages.extend(self.chain(
            "received",
            InetHookNumber::LocalIn,
            MetaKey::Iifname,
            &active,
        ));
        messages
    }

    fn set(&self, name: &str, id: u32) -> NfTablesMessage {
        let attributes = vec![
            SetAttribute::Table(self.table.clone()),
            SetAttribute::Name(name.into()),
            SetAttribute::Id(id),
            SetAttribute::Flags(SetFlags::Timeout | SetFlags::Eval),
            SetAttribute::KeyType(IPV4_ADDR),
            SetAttribute::KeyLen(4),
            SetAttribute::Timeout(self.timeout_ms),
            SetAttribute::Description(vec![SetDescription::Size(SET_SIZE)]),
        ];
        NfTablesMessage::NewSet(SetMessage { attributes })
    }

    /// A chain that runs `record` on unicast data crossing a mesh interface.
    fn chain(
        &self,
        name: &str,
        hook: InetHookNumber,
        device: MetaKey,
        record: &[Expressions],
    ) -> Vec<NfTablesMessage> {
        let mut rules = vec![skip_control_messages()];
        for address in &self.broadcasts {
            rules.push(vec![destination(), equals(&address.octets()), accept()]);
        }
        for interface in &self.interfaces {
            let mut padded = interface.clone().into_bytes();
            padded.resize(libc::IFNAMSIZ, 0);
            for prefix in &self.prefixes {
                let matches = [
                    meta(device),
                    equals(&padded),
                    destination(),
                    mask(prefix.netmask()),
                    equals(&prefix.network().octets()),
                ];
                rules.push([&matches, record].concat());
            }
        }
        let hook = Hook::Number(HookNumber::Inet(hook));
        let attributes = vec![
            ChainAttribute::Table(self.table.clone()),
            ChainAttribute::Name(name.into()),
            ChainAttribute::Type("filter".into()),
            ChainAttribute::Hook(vec![hook, Hook::Priority(PRIORITY)]),
        ];
        let mut messages = vec![NfTablesMessage::NewChain(ChainMessage { attributes })];
        messages.extend(rules.into_iter().map(|rule| self.rule(name, rule)));
        messages
    }

    fn rule(&self, chain: &str, expressions: Vec<Expressions>) -> NfTablesMessage {
        let attributes = vec![
            RuleAttribute::Table(self.table.clone()),
            RuleAttribute::Chain(chain.into()),
            RuleAttribute::Expressions(expressions.into_iter().map(Into::into).collect()),
        ];
        NfTablesMessage::NewRule(RuleMessage { attributes })
    }
}

fn skip_control_messages() -> Vec<Expressions> {
    vec![
        meta(MetaKey::L4Proto),
        equals(&[libc::IPPROTO_UDP as u8]),
        load(libc::NFT_PAYLOAD_TRANSPORT_HEADER, 2, 2),
        equals(&aodv_wire::PORT.to_be_bytes()),
        accept(),
    ]
}

fn destination() -> Expressions {
    load(libc::NFT_PAYLOAD_NETWORK_HEADER, 16, 4)
}

fn load(base: libc::c_int, offset: u32, length: u32) -> Expressions {
    Expressions::Payload(vec![
        Payload::DestinationRegister(REGISTER),
        Payload::Base(base as u32),
        Payload::Offset(offset),
        Payload::Len(length),
    ])
}

fn meta(key: MetaKey) -> Expressions {
    Expressions::Meta(vec![Meta::DestinationRegister(REGISTER), Meta::Key(key)])
}

fn mask(mask: Ipv4Addr) -> Expressions {
    Expressions::Bitwise(vec![
        Bitwise::SourceRegister(REGISTER),
        Bitwise::DestinationRegister(REGISTER),
        Bitwise::Length(4),
        Bitwise::Mask(DataAttribute::Value(mask.octets().into())),
        Bitwise::Xor(DataAttribute::Value(vec![0; 4])),
    ])
}

fn equals(bytes: &[u8]) -> Expressions {
    Expressions::Cmp(vec![
        Cmp::SourceRegister(REGISTER),
        Cmp::Op(Operator::Equal),
        Cmp::Data(DataAttribute::Value(bytes.into())),
    ])
}

fn accept() -> Expressions {
    let code = VerdictAttribute::Code(Verdict::Other(libc::NF_ACCEPT as u32));
    Expressions::Immediate(vec![
        Immediate::DestinationRegister(Register::Verdict),
        Immediate::Data(DataAttribute::Verdict(vec![code])),
    ])
}

/// Adds the register to a set, or restarts its timeout. The crate has no type for `dynset`.
fn update(set: &str) -> Expressions {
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
