//! What the kernel has seen of the data. Packets refresh the elements of nftables
//! sets, so an element's remaining timeout dates its last packet.

use std::io;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;
use netlink_packet_core::{NLM_F_APPEND, NLM_F_CREATE, NLM_F_DUMP, NLM_F_EXCL};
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
use tracing::warn;

pub(crate) use super::ruleset::Ruleset;
pub(crate) use super::ruleset::loops::LOOP_MEMORY_MS;
use super::ruleset::loops::{RETURNED, SEEN_AGAIN};
use super::ruleset::{ACTIVE, ENTERED, RELAYED, USED};
use super::{errno, netlink::Netlink};

/// Messages in one transaction, which must fit the socket's buffer.
const BATCH: usize = 64;

/// One pass of a relayed packet that looks like an earlier one.
pub(crate) struct Sighting {
    /// The same for each pass of one packet.
    pub(crate) identity: [u8; 16],
    pub(crate) dest: Ipv4Addr,
    pub(crate) ttl: u8,
    pub(crate) age_us: u64,
}

/// Our nftables table.
///
/// The socket owns it (Linux 5.12): `nft flush ruleset` leaves it alone, and the
/// kernel removes it when the process ends, however that happens.
pub(crate) struct Usage {
    socket: Netlink<NetfilterMessage>,
    ruleset: Ruleset,
    /// The destination that last showed the node to be active.
    last_active: [u8; 4],
}

impl Usage {
    /// Creates the table. Fails with `EEXIST` if the name is taken.
    pub(crate) fn create(ruleset: Ruleset) -> io::Result<Self> {
        let socket = Netlink::open(NETLINK_NETFILTER)?;
        let name = TableAttribute::Name(ruleset.table.clone());
        let attributes = vec![name, TableAttribute::Flags(TableFlags::Owner)];
        let mut messages = vec![NfTablesMessage::NewTable(TableMessage { attributes })];
        messages.extend(ruleset.frame());
        let mut usage = Self {
            socket,
            ruleset: ruleset.clone(),
            last_active: [0; 4],
        };
        usage.commit(&messages, NLM_F_EXCL)?;
        usage.fill(Vec::new(), ruleset)?;
        Ok(usage)
    }

    /// Changes the rules if they differ. The sets keep what they hold.
    pub(crate) fn follow(&mut self, ruleset: Ruleset) -> io::Result<()> {
        if ruleset == self.ruleset {
            return Ok(());
        }
        self.fill(vec![ruleset.flush()], ruleset)
    }

    fn fill(&mut self, mut messages: Vec<NfTablesMessage>, ruleset: Ruleset) -> io::Result<()> {
        messages.extend(ruleset.rules());
        for messages in messages.chunks(BATCH) {
            self.commit(messages, NLM_F_APPEND)?;
        }
        // A kernel that cannot track connections has no NAT either.
        if ruleset.router
            && let Err(error) = self.commit(&ruleset.untracked(), NLM_F_APPEND)
            && errno(&error) != Errno::ENOENT
        {
            warn!("behind NAT, a packet that waits for a route may be lost: {error}");
        }
        self.ruleset = ruleset;
        Ok(())
    }

    /// Microseconds since data was last sent to an address in `dest`, or with no `dest`,
    /// since some was sent, relayed or received. `None` if not lately.
    pub(crate) fn idle_us(&mut self, dest: Option<Ipv4Net>) -> io::Result<Option<u64>> {
        let left = match dest {
            None => self.activity_ms()?,
            Some(net) if matches!(net.prefix_len(), 0 | 32) => {
                self.remaining_ms(USED, &net.addr().octets())?
            }
            Some(net) => self.latest_use(net)?.map(|(left, _)| left),
        };
        Ok(left.map(|left| self.age_ms(left) * 1000))
    }

    /// Each destination that data was lately sent to, and the microseconds since.
    pub(crate) fn uses(&mut self) -> io::Result<Vec<(Ipv4Addr, u64)>> {
        self.dump(USED, self.ruleset.timeout_ms(), address_and_age)
    }

    /// The destinations of our own packets that have lately come back, and the microseconds since.
    pub(crate) fn returned(&mut self) -> io::Result<Vec<(Ipv4Addr, u64)>> {
        self.dump(RETURNED, LOOP_MEMORY_MS, address_and_age)
    }

    pub(crate) fn sightings(&mut self) -> io::Result<Vec<Sighting>> {
        self.dump(SEEN_AGAIN, LOOP_MEMORY_MS, |key, age_us| {
            let (&identity, rest) = key.split_first_chunk::<16>()?;
            Some(Sighting {
                dest: Ipv4Addr::from_octets(*identity[4..].first_chunk()?),
                ttl: *rest.first()?,
                identity,
                age_us,
            })
        })
    }

    /// What `parse` makes of each element's key and its age in microseconds.
    fn dump<T>(
        &mut self,
        set: &str,
        timeout_ms: u64,
        parse: impl Fn(&[u8], u64) -> Option<T>,
    ) -> io::Result<Vec<T>> {
        let mut all = Vec::new();
        self.socket
            .exchange([(self.query(set, None), NLM_F_DUMP)], |answer| {
                let aged = |(key, left)| parse(key, timeout_ms.saturating_sub(left) * 1000);
                all.extend(elements(&answer).filter_map(aged));
            })?;
        Ok(all)
    }

    fn age_ms(&self, remaining_ms: u64) -> u64 {
        self.ruleset.timeout_ms().saturating_sub(remaining_ms)
    }

    /// Whether the packets between these addresses that are in the TUN all came from off the mesh.
    pub(crate) fn entered_here(&mut self, src: Ipv4Addr, dest: Ipv4Addr) -> io::Result<bool> {
        let key = [src.octets(), dest.octets()].concat();
        Ok(self.remaining_ms(ENTERED, &key)?.is_some()
            && self.remaining_ms(RELAYED, &key)?.is_none())
    }

    fn remaining_ms(&mut self, set: &str, key: &[u8]) -> io::Result<Option<u64>> {
        match self.socket.request(self.query(set, Some(key)), 0) {
            Ok(answers) => Ok(answers
                .iter()
                .flat_map(elements)
                .map(|(_, left)| left)
                .next()),
            Err(e) if errno(&e) == Errno::ENOENT => Ok(None),
            Err(e) => Err(e),
        }
    }

    /// The remaining timeout of some recent use. It need not be the latest, which spares a busy node
    /// a dump of the whole set.
    fn activity_ms(&mut self) -> io::Result<Option<u64>> {
        let last_active = self.last_active;
        let known = self
            .remaining_ms(ACTIVE, &[0; 4])?
            .max(self.remaining_ms(USED, &last_active)?);
        if known.is_some_and(|left| self.age_ms(left) < self.ruleset.active_ms / 2) {
            return Ok(known);
        }
        let Some((left, last_active)) = self.latest_use(Ipv4Net::default())? else {
            return Ok(known);
        };
        self.last_active = last_active;
        Ok(known.max(Some(left)))
    }

    /// The most remaining milliseconds of any destination in `net`, and that destination.
    fn latest_use(&mut self, net: Ipv4Net) -> io::Result<Option<(u64, [u8; 4])>> {
        let within = |(key, left): (&[u8], u64)| {
            let &address = key.first_chunk()?;
            net.contains(&Ipv4Addr::from_octets(address))
                .then_some((left, address))
        };
        let mut most = None;
        self.socket
            .exchange([(self.query(USED, None), NLM_F_DUMP)], |answer| {
                most = most.max(elements(&answer).filter_map(within).max());
            })?;
        Ok(most)
    }

    fn query(&self, set: &str, key: Option<&[u8]>) -> NetfilterMessage {
        let mut attributes = vec![
            SetElementList::Table(self.ruleset.table.clone()),
            SetElementList::Set(set.into()),
        ];
        attributes.extend(key.map(|key| {
            let key = SetElementAttribute::Key(DataAttribute::Value(key.into()));
            SetElementList::Elements(vec![ListAttribute::Element(vec![key])])
        }));
        wrap(NfTablesMessage::GetSetElement(SetElementMessage {
            attributes,
        }))
    }

    fn commit(&mut self, messages: &[NfTablesMessage], flags: u16) -> io::Result<()> {
        let mut batch = vec![(delimiter(ControlMessage::BatchBegin), 0)];
        batch.extend(messages.iter().map(|message| match message {
            // On a deletion, the bits of `flags` mean other things.
            NfTablesMessage::DeleteRule(_) => (wrap(message.clone()), 0),
            _ => (wrap(message.clone()), NLM_F_CREATE | flags),
        }));
        batch.push((delimiter(ControlMessage::BatchEnd), 0));
        self.socket.exchange(batch, drop)
    }
}

fn address_and_age(key: &[u8], age_us: u64) -> Option<(Ipv4Addr, u64)> {
    Some((Ipv4Addr::from_octets(*key.first_chunk()?), age_us))
}

/// The key and the remaining milliseconds of each element in an answer.
fn elements(answer: &NetfilterMessage) -> impl Iterator<Item = (&[u8], u64)> {
    let lists = match &answer.inner {
        NetfilterMessageInner::NfTables(NfTablesMessage::NewSetElement(m)) => &m.attributes[..],
        _ => &[],
    };
    let elements = lists.iter().flat_map(|list| match list {
        SetElementList::Elements(elements) => &elements[..],
        _ => &[],
    });
    elements.filter_map(|element| {
        let ListAttribute::Element(attributes) = element else {
            return None;
        };
        let (mut key, mut left) = (None, None);
        for attribute in attributes {
            match attribute {
                SetElementAttribute::Key(DataAttribute::Value(bytes)) => key = Some(&bytes[..]),
                SetElementAttribute::Expiration(ms) => left = Some(*ms),
                _ => {}
            }
        }
        key.zip(left)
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
