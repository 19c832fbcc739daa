//! What the host's other nftables tables hook into, and the notifications of their changes.
//! No rule is read.

use std::{fs, io};

use netlink_packet_netfilter::nftables::{ChainMessage, NfTablesMessage};
use netlink_packet_netfilter::{NetfilterHeader, NetfilterMessage, NetfilterProtoFamily};
use netlink_sys::protocols::NETLINK_NETFILTER;
use nix::errno::Errno;
use nix::libc::{
    NF_INET_FORWARD, NF_INET_POST_ROUTING, NF_NETDEV_INGRESS, NFNLGRP_NFTABLES, NFPROTO_INET,
    NFPROTO_IPV4, NFPROTO_NETDEV, NFT_MSG_DELCHAIN, NFT_MSG_DELTABLE, NFT_MSG_NEWCHAIN,
    NFT_MSG_NEWGEN,
};

use super::unparsed::{self, Attributes, Unparsed};
use super::{errno, netlink::Netlink};

pub(crate) type Socket = Netlink<NetfilterMessage>;

const NFT_MSG_NEWFLOWTABLE: i32 = 22;
const NFT_MSG_DELFLOWTABLE: i32 = 24;
/// Every message about a table or its contents names it in this attribute.
const TABLE: u16 = 1;
const CHAIN_HOOK: u16 = 4;
const CHAIN_TYPE: u16 = 7;
const HOOK_NUMBER: u16 = 1;
const HOOK_DEVICE: u16 = 3;
const HOOK_DEVICES: u16 = 4;
const FLOWTABLE_HOOK: u16 = 3;
const FLOWTABLE_DEVICES: u16 = 3;
const DEVICE_NAME: u16 = 1;

/// What a firewall may do to packets.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Hooks {
    pub(crate) source_nat: bool,
    pub(crate) forward: bool,
    /// The devices of flowtables and ingress chains, which can forward past the hooks of IP.
    pub(crate) fast_paths: Vec<String>,
}

pub(crate) fn connect() -> io::Result<Socket> {
    Socket::open(NETLINK_NETFILTER)
}

/// The name of the table that watches the host's firewall, for the daemon whose other tables are `own`.
pub(super) fn checkpoints_table(own: &str) -> String {
    format!("{own}_doctor")
}

/// The hooks of all tables but ours, which are named after `own`.
pub(crate) fn hooks(own: &str) -> io::Result<Hooks> {
    let (mut socket, mut hooks) = (connect()?, Hooks::default());
    let request = |message| {
        let header = NetfilterHeader::new(NetfilterProtoFamily::Unspec, 0, 0);
        NetfilterMessage::new(header, message)
    };
    let attributes = Vec::new();
    let chains = request(NfTablesMessage::GetChain(ChainMessage { attributes }));
    socket.dump_as(chains, |chain| hooks.add_chain(&chain, own))?;
    let flowtables = request(NfTablesMessage::GetFlowTable(Vec::new()));
    socket.dump_as(flowtables, |flowtable: Unparsed| {
        let hook = flowtable.split::<4>()?.1.nested(FLOWTABLE_HOOK)?;
        hooks.add_devices(hook, FLOWTABLE_DEVICES)
    })?;
    Ok(hooks)
}

impl Hooks {
    fn add_chain(&mut self, chain: &Unparsed, own: &str) -> Option<()> {
        let (&[family, ..], attributes) = chain.split::<4>()?;
        let hook = attributes.nested(CHAIN_HOOK)?;
        match (family.into(), i32::from_be_bytes(hook.array(HOOK_NUMBER)?)) {
            _ if [own, &checkpoints_table(own)].contains(&&*attributes.text(TABLE)?) => {}
            (NFPROTO_IPV4 | NFPROTO_INET, NF_INET_FORWARD) => self.forward = true,
            (NFPROTO_IPV4 | NFPROTO_INET, NF_INET_POST_ROUTING) => {
                self.source_nat |= attributes.text(CHAIN_TYPE)? == "nat";
            }
            (NFPROTO_NETDEV, NF_NETDEV_INGRESS) => {
                self.fast_paths.extend(hook.text(HOOK_DEVICE));
                self.add_devices(hook, HOOK_DEVICES);
            }
            _ => {}
        }
        None
    }

    fn add_devices(&mut self, hook: Attributes<'_>, list: u16) -> Option<()> {
        let names = hook.nested(list)?.all(DEVICE_NAME);
        self.fast_paths.extend(names.map(unparsed::text));
        None
    }
}

/// The same for legacy iptables, which sends no notifications. `None` if only root may know.
pub(crate) fn legacy_hooks() -> Option<Hooks> {
    let tables = match fs::read_to_string("/proc/net/ip_tables_names") {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => return None,
        tables => tables.unwrap_or_default(),
    };
    let has = |name| tables.lines().any(|table| table == name);
    Some(Hooks {
        source_nat: has("nat"),
        forward: has("filter"),
        fast_paths: Vec::new(),
    })
}

/// What others have done to the ruleset.
#[derive(Clone, Copy, Default)]
pub(crate) struct Changed {
    pub(crate) our_tables: bool,
    pub(crate) hooks: bool,
}

pub(crate) fn subscribe() -> io::Result<Socket> {
    let socket = connect()?;
    socket.subscribe(NFNLGRP_NFTABLES as u32)?;
    Ok(socket)
}

/// Adds one datagram of notifications to `changed`, but for the echoes of what `own_port` did.
pub(crate) fn read(
    socket: &mut Socket,
    (own, own_port): (&str, u32),
    changed: &mut Changed,
) -> io::Result<()> {
    let batch = match socket.receive() {
        Err(error) if errno(&error) == Errno::ENOBUFS => {
            (changed.our_tables, changed.hooks) = (true, true);
            return Ok(());
        }
        batch => batch?,
    };
    for message in batch {
        if message.header.port_number != own_port
            && let netlink_packet_core::NetlinkPayload::InnerMessage(message) = message.payload
            && let Some((_, attributes)) = message.split::<4>()
            && attributes.text(TABLE) != Some(checkpoints_table(own))
        {
            let kind = i32::from(message.kind & 0xff);
            changed.our_tables |=
                kind != NFT_MSG_NEWGEN && attributes.text(TABLE).is_some_and(|name| name == own);
            changed.hooks |= matches!(
                kind,
                NFT_MSG_NEWCHAIN
                    | NFT_MSG_DELCHAIN
                    | NFT_MSG_DELTABLE
                    | NFT_MSG_NEWFLOWTABLE
                    | NFT_MSG_DELFLOWTABLE
            );
        }
    }
    Ok(())
}
