//! What the kernel has seen of the data. Packets refresh the elements of nftables
//! sets, so an element's remaining timeout dates its last packet.

use std::collections::BTreeMap;
use std::io;
use std::net::Ipv4Addr;
use std::time::Instant;

use ipnet::Ipv4Net;
use netlink_packet_core::NLM_F_DUMP;
use netlink_packet_netfilter::NetfilterProtoFamily as Family;
use netlink_packet_netfilter::nftables::{
    DataAttribute, ListAttribute, NfTablesMessage, SetElementAttribute, SetElementList,
    SetElementMessage,
};
use nix::errno::Errno;

use super::errno;
pub(crate) use super::ruleset::Ruleset;
pub(crate) use super::ruleset::loops::LOOP_MEMORY_MS;
use super::ruleset::loops::{CAME_BACK, DEPARTED, RETURNED, SEEN_AGAIN};
pub(crate) use super::ruleset::tunnel::Tunnel;
use super::ruleset::{ACTIVE, ENTERED, RELAYED, USED};
use super::tables::{Tables, wrap};
use super::unparsed::{Attributes, Unparsed};

/// One pass of a relayed packet that looks like an earlier one.
pub(crate) struct Sighting {
    /// The same for each pass of one packet.
    pub(crate) identity: [u8; 16],
    pub(crate) dest: Ipv4Addr,
    pub(crate) ttl: u8,
    pub(crate) age_us: u64,
}

/// A packet of our own that came back, with the microseconds since it left and since it returned.
pub(crate) struct RoundTrip {
    pub(crate) dest: Ipv4Addr,
    pub(crate) left_us: u64,
    pub(crate) returned_us: u64,
}

/// Our nftables tables, as a source of news.
pub(crate) struct Usage {
    tables: Tables,
    /// The destination that last showed the node to be active.
    last_active: [u8; 4],
    /// When `uses` last answered, and what: all that is left if someone flushes the ruleset.
    last_uses: (Instant, Vec<(Ipv4Addr, u64)>),
}

impl Usage {
    /// Creates the tables. Fails with `EEXIST` if the name is taken.
    pub(crate) fn create(ruleset: Ruleset) -> io::Result<Self> {
        Ok(Self {
            tables: Tables::create(ruleset)?,
            last_active: [0; 4],
            last_uses: (Instant::now(), Vec::new()),
        })
    }

    /// The netlink port that changes the tables.
    pub(crate) fn port(&self) -> u32 {
        self.tables.socket.port()
    }

    /// Changes the rules if they differ.
    pub(crate) fn follow(&mut self, ruleset: Ruleset) -> io::Result<()> {
        if ruleset == self.tables.ruleset {
            return Ok(());
        }
        self.tables.fill(ruleset)
    }

    /// Why the kernel has refused the rules for the tunnel.
    pub(crate) fn tunnel_error(&self) -> Option<&io::Error> {
        self.tables.tunnel_error.as_ref()
    }

    /// Makes the tables anew after another program has changed them, with the uses last seen.
    pub(crate) fn restore(&mut self) -> io::Result<()> {
        self.tables.rebuild()?;
        let (at, uses) = &self.last_uses;
        let since_ms = at.elapsed().as_millis() as u64;
        let left_ms = self.tables.ruleset.timeout_ms().saturating_sub(since_ms);
        let element = |&(address, age_us): &(Ipv4Addr, u64)| {
            let left_ms = left_ms.checked_sub(age_us / 1000).filter(|&ms| ms > 0)?;
            let element = vec![
                key(&address.octets()),
                SetElementAttribute::Expiration(left_ms),
            ];
            Some(NfTablesMessage::NewSetElement(
                self.message(USED, Some(element)),
            ))
        };
        let elements: Vec<_> = uses.iter().filter_map(element).collect();
        self.tables.commit(Family::IPv4, &elements)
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
        let uses = self.dump(USED, self.tables.ruleset.timeout_ms(), address_and_age)?;
        self.last_uses = (Instant::now(), uses.clone());
        Ok(uses)
    }

    /// The destinations of our own packets that have lately come back, and the microseconds since.
    pub(crate) fn returned(&mut self) -> io::Result<Vec<(Ipv4Addr, u64)>> {
        self.dump(RETURNED, LOOP_MEMORY_MS, address_and_age)
    }

    /// Those of the packets behind `returned` that were sampled as they left.
    pub(crate) fn round_trips(&mut self) -> io::Result<Vec<RoundTrip>> {
        let back = self.dump(CAME_BACK, LOOP_MEMORY_MS, |key, age_us| {
            Some((*key.first_chunk::<16>()?, age_us))
        })?;
        let back = BTreeMap::from_iter(back);
        self.dump(DEPARTED, LOOP_MEMORY_MS, |key, left_us| {
            Some(RoundTrip {
                returned_us: *back.get(key.first_chunk::<16>()?)?,
                dest: Ipv4Addr::from_octets(*key[4..].first_chunk()?),
                left_us,
            })
        })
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
        self.read(set, None, |key, left| {
            all.extend(parse(key, timeout_ms.saturating_sub(left) * 1000));
        })?;
        Ok(all)
    }

    fn age_ms(&self, remaining_ms: u64) -> u64 {
        self.tables
            .ruleset
            .timeout_ms()
            .saturating_sub(remaining_ms)
    }

    /// Whether the packets between these addresses that are in the TUN all came from off the mesh.
    pub(crate) fn entered_here(&mut self, src: Ipv4Addr, dest: Ipv4Addr) -> io::Result<bool> {
        let key = [src.octets(), dest.octets()].concat();
        Ok(self.remaining_ms(ENTERED, &key)?.is_some() && !self.relayed(src, dest)?)
    }

    /// Whether any of them came from the mesh.
    pub(crate) fn relayed(&mut self, src: Ipv4Addr, dest: Ipv4Addr) -> io::Result<bool> {
        let key = [src.octets(), dest.octets()].concat();
        Ok(self.remaining_ms(RELAYED, &key)?.is_some())
    }

    fn remaining_ms(&mut self, set: &str, key: &[u8]) -> io::Result<Option<u64>> {
        let mut most = None;
        self.read(set, Some(key), |_, left| most = most.max(Some(left)))?;
        Ok(most)
    }

    /// The remaining timeout of some recent use. It need not be the latest, which spares a busy node
    /// a dump of the whole set.
    fn activity_ms(&mut self) -> io::Result<Option<u64>> {
        let last_active = self.last_active;
        let known = self
            .remaining_ms(ACTIVE, &[0; 4])?
            .max(self.remaining_ms(USED, &last_active)?);
        if known.is_some_and(|left| self.age_ms(left) < self.tables.ruleset.active_ms / 2) {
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
        let within = |key: &[u8], left: u64| {
            let &address = key.first_chunk()?;
            net.contains(&Ipv4Addr::from_octets(address))
                .then_some((left, address))
        };
        let mut most = None;
        self.read(USED, None, |key, left| most = most.max(within(key, left)))?;
        Ok(most)
    }

    /// Gives `each` the key and the remaining milliseconds of the `only` element of a set, or of all.
    fn read(
        &mut self,
        set: &str,
        only: Option<&[u8]>,
        mut each: impl FnMut(&[u8], u64),
    ) -> io::Result<()> {
        let get =
            NfTablesMessage::GetSetElement(self.message(set, only.map(|only| vec![key(only)])));
        let flags = if only.is_some() { 0 } else { NLM_F_DUMP };
        let egress = (set == USED && self.tables.egress).then_some(Family::NetDev);
        let broadcasts = &self.tables.ruleset.broadcasts;
        let mut each = |key: &[u8], left| {
            if set != USED || !broadcasts.iter().any(|address| address.octets() == key) {
                each(key, left);
            }
        };
        for family in [Family::IPv4].into_iter().chain(egress) {
            let answer = |answer| elements(&answer).for_each(|(key, left)| each(key, left));
            match self
                .tables
                .socket
                .exchange([(wrap(family, get.clone()), flags)], answer)
            {
                // There is no such element, or the table is gone and about to be restored.
                Err(error) if errno(&error) == Errno::ENOENT => {}
                result => result?,
            }
        }
        Ok(())
    }

    fn message(&self, set: &str, element: Option<Vec<SetElementAttribute>>) -> SetElementMessage {
        let mut attributes = vec![
            SetElementList::Table(self.tables.ruleset.table.clone()),
            SetElementList::Set(set.into()),
        ];
        let list = |element| SetElementList::Elements(vec![ListAttribute::Element(element)]);
        attributes.extend(element.map(list));
        SetElementMessage { attributes }
    }
}

fn key(bytes: &[u8]) -> SetElementAttribute {
    SetElementAttribute::Key(DataAttribute::Value(bytes.into()))
}

fn address_and_age(key: &[u8], age_us: u64) -> Option<(Ipv4Addr, u64)> {
    Some((Ipv4Addr::from_octets(*key.first_chunk()?), age_us))
}

/// The key and the remaining milliseconds of each element in an answer.
fn elements(answer: &Unparsed) -> impl Iterator<Item = (&[u8], u64)> {
    const ELEMENTS: u16 = 3;
    const ELEMENT: u16 = 1;
    const KEY: u16 = 1;
    const VALUE: u16 = 1;
    const EXPIRATION: u16 = 5;
    let attributes = answer.split::<4>().into_iter();
    let lists = attributes.flat_map(|(_, attributes)| attributes.all(ELEMENTS));
    let elements = lists.flat_map(|list| Attributes(list).all(ELEMENT));
    elements.map(Attributes).filter_map(|element| {
        let left = u64::from_be_bytes(element.array(EXPIRATION)?);
        Some((element.nested(KEY)?.bytes(VALUE)?, left))
    })
}
