//! Works out at which node a file was made.
//!
//! Some files mark the frames that the host sent. In the others, the owner is the node that relays
//! the file's first copy of each request, whose addressees are all heard, and that is a neighbour
//! of the other senders. Without a clear lead over the rest, nobody is named.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use aodv_wire::{Message, Rreq};
use rustc_hash::FxHashMap;

use super::stations::Stations;
use crate::read::{Mac, Packet};

/// Nodes that move together hear nearly the same, so a smaller lead in the score is chance.
const LEAD: isize = 4;
/// With this few senders no score gets that high, so any lead will do for a neighbour of them all.
const FEW: usize = 4;

#[derive(Default)]
struct Sender {
    outgoing: bool,
    /// The requests that it began, or relayed from the file's first copy.
    first_copies: usize,
    /// The requests that it relayed, and those of them whose cause is not in the file.
    relayed: usize,
    causeless: usize,
    /// Its replies with a route that the file does not show it learn.
    unlearnt: usize,
    addressees: BTreeSet<Ipv4Addr>,
    next_hops: BTreeSet<Mac>,
    neighbors: BTreeSet<Ipv4Addr>,
}

#[derive(Default)]
pub(super) struct OwnerEvidence {
    senders: BTreeMap<Ipv4Addr, Sender>,
    incoming: bool,
    /// The destinations to which a message gave a route, each with its addressee if it had one.
    offers: BTreeSet<(Ipv4Addr, Option<Ipv4Addr>)>,
    /// By originator and id: each copy's hop count and sender, in order.
    floods: FxHashMap<(Ipv4Addr, u32), Vec<(u8, Ipv4Addr)>>,
}

impl OwnerEvidence {
    pub(super) fn add(&mut self, packet: &Packet, message: &Message, broadcast: bool) {
        let sender = self.senders.entry(packet.source).or_default();
        sender.outgoing |= packet.link.outgoing == Some(true);
        self.incoming |= packet.link.outgoing == Some(false);
        self.offers.insert((packet.source, None));
        if let Message::Rrep(reply) = message {
            let offered = |to| self.offers.contains(&(reply.dest, to));
            let learnt = reply.hop_count == 0 || offered(None) || offered(Some(packet.source));
            sender.unlearnt += usize::from(!learnt);
            self.offers.insert((reply.dest, Some(packet.destination)));
        }
        if let Message::Rreq(request) = message {
            self.offers.insert((request.orig, None));
            let copies = self.floods.entry((request.orig, request.rreq_id));
            let copies = copies.or_default();
            sender.add_request(request, copies);
            copies.push((request.hop_count, packet.source));
        } else if !broadcast {
            sender.addressees.insert(packet.destination);
            sender.neighbors.insert(packet.destination);
        }
    }

    pub(super) fn add_data(&mut self, from: Ipv4Addr, to: Option<Mac>) {
        self.senders.entry(from).or_default().next_hops.extend(to);
    }

    /// None for a sniffer.
    pub(super) fn owner(&self, stations: &Stations) -> Option<Ipv4Addr> {
        if self.incoming {
            let mut marked = self.senders.iter().filter(|(_, sender)| sender.outgoing);
            return Some(*marked.next().filter(|_| marked.next().is_none())?.0);
        }
        self.hub().or_else(|| self.nearest(stations))
    }

    /// A host that does not overhear has only its own unicasts, to and from those that it hears.
    fn hub(&self) -> Option<Ipv4Addr> {
        let unicasts = self
            .senders
            .iter()
            .flat_map(|(from, sender)| (sender.addressees.iter()).map(move |to| [from, to]));
        let unicasts: Vec<_> = unicasts.collect();
        let is_heard = |node: &&Ipv4Addr| self.senders.contains_key(node);
        let ends = unicasts
            .first()
            .filter(|_| unicasts.iter().flatten().all(is_heard))?;
        let mut hubs = ends
            .iter()
            .filter(|node| unicasts.iter().all(|ends| ends.contains(node)));
        hubs.next()
            .filter(|_| hubs.next().is_none())
            .map(|hub| **hub)
    }

    fn nearest(&self, stations: &Stations) -> Option<Ipv4Addr> {
        let (links, unheard) = (self.links(), self.unheard());
        let degree = |node: &Ipv4Addr| links.get(node).map_or(0, BTreeSet::len);
        // Senders that cannot be the owner are scored too: the owner must lead them as well.
        let scores = self.senders.iter().map(|(node, sender)| {
            let against = sender.causeless + sender.unlearnt + unheard.get(node).unwrap_or(&0);
            let score =
                (degree(node) + sender.first_copies).cast_signed() - 2 * against.cast_signed();
            (score, *node, self.is_near(sender, stations))
        });
        let mut scores: BTreeSet<_> = scores.collect();
        let senders = scores.len();
        let far = scores.iter().filter(|(_, _, near)| !near).count();
        let (score, best, near) = scores.pop_last()?;
        let knows_all = degree(&best) == senders - 1;
        let lead = if knows_all && senders <= FEW { 1 } else { LEAD };
        let clear = scores.last().is_none_or(|(next, ..)| score - next >= lead);
        // In a sniffer's file every sender passes `is_near`. So the owner must also be linked to
        // most senders, or many must be out of its range.
        let central =
            knows_all || far > 0 && 2 * degree(&best) >= senders - 1 || 2 * far >= senders;
        (near && clear && central).then_some(best)
    }

    /// For each sender, the requests with a copy that is more than a hop from its own.
    fn unheard(&self) -> BTreeMap<Ipv4Addr, usize> {
        let mut counts = BTreeMap::new();
        for copies in self.floods.values() {
            for (hops, node) in copies {
                let distant = copies.iter().any(|(other, _)| other.abs_diff(*hops) > 1);
                *counts.entry(*node).or_default() += usize::from(distant);
            }
        }
        counts
    }

    fn links(&self) -> BTreeMap<Ipv4Addr, BTreeSet<Ipv4Addr>> {
        let mut links = BTreeMap::<_, BTreeSet<_>>::new();
        for (&node, sender) in &self.senders {
            for &other in &sender.neighbors {
                if self.senders.contains_key(&other) {
                    links.entry(node).or_default().insert(other);
                    links.entry(other).or_default().insert(node);
                }
            }
        }
        links
    }

    /// Whether the file shows what this sender hears, but for a few missed frames.
    fn is_near(&self, sender: &Sender, stations: &Stations) -> bool {
        3 * sender.causeless <= sender.relayed
            && (sender.addressees.iter()).all(|node| self.senders.contains_key(node))
            && (sender.next_hops.iter()).all(|mac| stations.get(Some(*mac)).is_some())
    }
}

impl Sender {
    fn add_request(&mut self, request: &Rreq, copies: &[(u8, Ipv4Addr)]) {
        let Some(before) = request.hop_count.checked_sub(1) else {
            self.first_copies += 1;
            return;
        };
        self.relayed += 1;
        self.first_copies += usize::from(copies.first().is_some_and(|(hops, _)| *hops == before));
        let mut parents = copies.iter().filter(|(hops, _)| *hops == before);
        match (parents.next(), parents.next()) {
            (None, _) => self.causeless += 1,
            (Some((_, only)), None) => _ = self.neighbors.insert(*only),
            _ => {}
        }
    }
}
