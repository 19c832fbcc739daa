//! When data last used a route. Packets refresh the elements of nftables
//! sets, so an element's remaining timeout dates its last packet.

use std::io;
use std::net::Ipv4Addr;

use netlink_packet_core::{NLM_F_APPEND, NLM_F_CREATE, NLM_F_EXCL};
use netlink_packet_netfilter::nftables::{
    DataAttribute, ListAttribute, NfTablesMessage, SetElementAttribute, SetElementList,
    SetElementMessage, TableAttribute, TableFlags, TableMessage,
};
use netlink_packet_netfilter::none::ControlMessage;
use netlink_packet_netfilter::{
    NetfilterHeader, NetfilterMessage, NetfilterMessageInner, NetfilterProtoFamily,
};
use netlink_sys::protocols::NETLINK_NETFILTER;
use nix::errno::Errno;
use nix::libc::NFNL_SUBSYS_NFTABLES;

pub(crate) use super::ruleset::Ruleset;
use super::ruleset::{ACTIVE, USED};
use super::{errno, netlink::Netlink};

/// Messages in one transaction, which must fit the socket's buffer.
const BATCH: usize = 64;

/// Our nftables table.
///
/// The socket owns it (Linux 5.12): `nft flush ruleset` passes it by, and the
/// kernel removes it when the process ends, however that happens.
pub(crate) struct Usage {
    socket: Netlink<NetfilterMessage>,
    timeout_ms: u64,
    table: String,
}

impl Usage {
    /// Creates the table. Fails with `EEXIST` if the name is taken.
    pub(crate) fn create(ruleset: &Ruleset) -> io::Result<Self> {
        let mut socket = Netlink::open(NETLINK_NETFILTER)?;
        let name = TableAttribute::Name(ruleset.table.clone());
        let attributes = vec![name, TableAttribute::Flags(TableFlags::Owner)];
        let table = NfTablesMessage::NewTable(TableMessage { attributes });
        commit(&mut socket, &[table], NLM_F_EXCL)?;
        for messages in ruleset.messages().chunks(BATCH) {
            commit(&mut socket, messages, NLM_F_APPEND)?;
        }
        Ok(Self {
            socket,
            timeout_ms: ruleset.timeout_ms,
            table: ruleset.table.clone(),
        })
    }

    /// Microseconds since data was last sent to `dest`, or with no `dest`,
    /// since any was sent, relayed or received. `None` if not lately.
    pub(crate) fn idle_us(&mut self, dest: Option<Ipv4Addr>) -> io::Result<Option<u64>> {
        let (set, key) = dest.map_or((ACTIVE, [0; 4]), |dest| (USED, dest.octets()));
        let key = SetElementAttribute::Key(DataAttribute::Value(key.into()));
        let attributes = vec![
            SetElementList::Table(self.table.clone()),
            SetElementList::Set(set.into()),
            SetElementList::Elements(vec![ListAttribute::Element(vec![key])]),
        ];
        let request = NfTablesMessage::GetSetElement(SetElementMessage { attributes });
        match self.socket.request(wrap(request), 0) {
            Ok(answers) => Ok(answers
                .iter()
                .find_map(remaining_ms)
                .map(|left| self.timeout_ms.saturating_sub(left) * 1000)),
            Err(e) if errno(&e) == Errno::ENOENT => Ok(None),
            Err(e) => Err(e),
        }
    }
}

fn commit(
    socket: &mut Netlink<NetfilterMessage>,
    messages: &[NfTablesMessage],
    flags: u16,
) -> io::Result<()> {
    let mut batch = vec![(delimiter(ControlMessage::BatchBegin), 0)];
    batch.extend(
        messages
            .iter()
            .map(|m| (wrap(m.clone()), NLM_F_CREATE | flags)),
    );
    batch.push((delimiter(ControlMessage::BatchEnd), 0));
    socket.exchange(batch, drop)
}

fn remaining_ms(answer: &NetfilterMessage) -> Option<u64> {
    let NetfilterMessageInner::NfTables(NfTablesMessage::NewSetElement(message)) = &answer.inner
    else {
        return None;
    };
    let element = message.attributes.iter().find_map(|list| match list {
        SetElementList::Elements(elements) => elements.first(),
        _ => None,
    });
    let Some(ListAttribute::Element(attributes)) = element else {
        return None;
    };
    attributes.iter().find_map(|attribute| match attribute {
        SetElementAttribute::Expiration(left) => Some(*left),
        _ => None,
    })
}

fn wrap(message: NfTablesMessage) -> NetfilterMessage {
    let header = NetfilterHeader::new(NetfilterProtoFamily::IPv4, 0, 0);
    NetfilterMessage::new(header, message)
}

fn delimiter(message: ControlMessage) -> NetfilterMessage {
    let subsystem = NFNL_SUBSYS_NFTABLES as u16;
    let header = NetfilterHeader::new(NetfilterProtoFamily::Unspec, 0, subsystem);
    NetfilterMessage::new(header, message)
}
