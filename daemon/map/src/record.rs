//! What one node tells of itself, and its bytes.

use std::net::Ipv4Addr;

use bytes::{Buf, BufMut};
use ipnet::Ipv4Net;
use serde::{Deserialize, Serialize};

const NAME: u8 = 1;
const VERSION: u8 = 2;
const INTERFACE: u8 = 3;
const NETWORK: u8 = 4;
const NEIGHBOR: u8 = 5;
const PROBLEM: u8 = 6;
const ABRIDGED: u8 = 7;

const MAX_INTERFACES: usize = 32;
const MAX_NETWORKS: usize = 256;
const MAX_NEIGHBORS: usize = 256;
const MAX_PROBLEMS: usize = 8;

/// One node, in its own words. Its text is not to be trusted.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// Its identity.
    pub address: Ipv4Addr,
    /// Its host name.
    pub name: String,
    /// Its daemon's version.
    pub version: String,
    /// The names of its mesh interfaces.
    pub interfaces: Vec<String>,
    /// What it announces.
    pub networks: Vec<Network>,
    /// Whom it hears, or has heard. If there are too many, the first are kept.
    pub neighbors: Vec<Neighbor>,
    /// What `aodvctl doctor` would name there.
    pub problems: Vec<String>,
    /// Whether a list was too long, and is cut short.
    pub abridged: bool,
}

/// A network that a node announces. 0.0.0.0/0 makes it a gateway.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Network {
    /// Its prefix.
    pub network: Ipv4Net,
    /// Whether the node can reach it now.
    pub offered: bool,
}

impl Network {
    /// From its fields.
    pub fn new(network: Ipv4Net, offered: bool) -> Self {
        Self { network, offered }
    }
}

/// A link, as one end sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Neighbor {
    /// The other end.
    pub address: Ipv4Addr,
    /// An index into the record's interfaces.
    pub interface: u8,
    /// What routes count for the link.
    pub cost_us: u32,
    /// The cost is the link's own, and not its interface's.
    pub measured: bool,
    /// It was heard during the survey.
    pub in_range: bool,
    /// It is the next hop of a valid route.
    pub in_use: bool,
    /// How many of its calls came, of [`CALLS`](crate::CALLS).
    pub calls: u8,
    /// The seconds since it was last heard, or 65,535 for more.
    pub silent_s: u16,
}

impl Neighbor {
    /// A link of which nothing else is known.
    pub fn new(address: Ipv4Addr, interface: u8, cost_us: u32) -> Self {
        Self {
            address,
            interface,
            cost_us,
            measured: false,
            in_range: false,
            in_use: false,
            calls: 0,
            silent_s: u16::MAX,
        }
    }

    fn encode(&self) -> Vec<u8> {
        let flags =
            u8::from(self.measured) | u8::from(self.in_range) << 1 | u8::from(self.in_use) << 2;
        let mut value = self.address.octets().to_vec();
        value.put_slice(&[self.interface, flags, self.calls]);
        value.put_u32(self.cost_us);
        value.put_u16(self.silent_s);
        value
    }

    fn decode(value: &[u8]) -> Option<Self> {
        let (&[a, b, c, d, interface, flags, calls], mut rest) = value.split_first_chunk()?;
        Some(Self {
            address: Ipv4Addr::new(a, b, c, d),
            interface,
            cost_us: rest.try_get_u32().ok()?,
            measured: flags & 1 != 0,
            in_range: flags & 2 != 0,
            in_use: flags & 4 != 0,
            calls,
            silent_s: rest.try_get_u16().ok()?,
        })
    }
}

impl Record {
    /// A record that tells nothing yet.
    pub fn new(address: Ipv4Addr) -> Self {
        Self {
            address,
            name: String::new(),
            version: String::new(),
            interfaces: Vec::new(),
            networks: Vec::new(),
            neighbors: Vec::new(),
            problems: Vec::new(),
            abridged: false,
        }
    }

    /// Cuts each list to its limit.
    fn abridge(&mut self) {
        fn cut<T>(list: &mut Vec<T>, limit: usize) -> bool {
            let too_long = list.len() > limit;
            list.truncate(limit);
            too_long
        }
        self.abridged |= cut(&mut self.interfaces, MAX_INTERFACES)
            | cut(&mut self.networks, MAX_NETWORKS)
            | cut(&mut self.neighbors, MAX_NEIGHBORS)
            | cut(&mut self.problems, MAX_PROBLEMS);
    }

    /// All but the address, as items with a type and a length.
    pub fn encode(mut self) -> Vec<u8> {
        self.abridge();
        let mut bytes = Vec::new();
        let mut put = |kind, value: &[u8]| {
            bytes.put_slice(&[kind, value.len() as u8]);
            bytes.put_slice(value);
        };
        put(NAME, &shortened(&self.name));
        put(VERSION, &shortened(&self.version));
        for name in &self.interfaces {
            put(INTERFACE, &shortened(name));
        }
        for &Network { network, offered } in &self.networks {
            let [a, b, c, d] = network.addr().octets();
            put(NETWORK, &[a, b, c, d, network.prefix_len(), offered.into()]);
        }
        for neighbor in &self.neighbors {
            put(NEIGHBOR, &neighbor.encode());
        }
        for problem in &self.problems {
            put(PROBLEM, &shortened(problem));
        }
        if self.abridged {
            put(ABRIDGED, &[]);
        }
        bytes
    }

    /// `None` if an item is malformed. Those of unknown types are skipped.
    pub fn decode(address: Ipv4Addr, mut bytes: &[u8]) -> Option<Self> {
        let mut record = Self::new(address);
        while !bytes.is_empty() {
            let (&[kind, len], rest) = bytes.split_first_chunk()?;
            let (value, rest) = rest.split_at_checked(len.into())?;
            let text = || String::from_utf8_lossy(value).into_owned();
            match kind {
                NAME => record.name = text(),
                VERSION => record.version = text(),
                INTERFACE => record.interfaces.push(text()),
                NETWORK => {
                    let &[a, b, c, d, len, flags] = value.first_chunk()?;
                    let network = Ipv4Net::new(Ipv4Addr::new(a, b, c, d), len).ok()?;
                    record.networks.push(Network::new(network, flags & 1 != 0));
                }
                NEIGHBOR => record.neighbors.push(Neighbor::decode(value)?),
                PROBLEM => record.problems.push(text()),
                ABRIDGED => record.abridged = true,
                _ => {}
            }
            bytes = rest;
        }
        record.abridge();
        Some(record)
    }
}

/// At most the 255 bytes that an item holds.
fn shortened(text: &str) -> Vec<u8> {
    match text.len() {
        ..=255 => text.into(),
        _ => [&text.as_bytes()[..text.floor_char_boundary(252)], b"..."].concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NODE: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 1);

    #[test]
    fn what_exceeds_a_limit_is_cut_and_the_record_says_so() {
        let mut record = Record::new(NODE);
        record.problems = vec![format!("a{}", "é".repeat(200)); MAX_PROBLEMS + 1];
        let read = Record::decode(NODE, &record.encode()).unwrap();
        assert!(read.abridged);
        let expected = format!("a{}...", "é".repeat(125));
        assert_eq!(read.problems, vec![expected; MAX_PROBLEMS]);
    }

    #[test]
    fn an_item_of_a_later_release_is_skipped_and_a_broken_one_refused() {
        let read = |bytes| Record::decode(NODE, bytes).map(|record| record.name);
        assert_eq!(read(&[99, 1, 0, NAME, 2, b'a', 0xff]).unwrap(), "a\u{fffd}");
        assert_eq!(read(&[NAME, 2, b'a']), None);
        assert_eq!(read(&[NETWORK, 6, 10, 0, 0, 0, 33, 1]), None);
    }
}
