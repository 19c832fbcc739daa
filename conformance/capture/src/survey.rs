//! A first look at a file: whose view it is, who has which link address, and what its clock reads.

use std::hash::BuildHasher;
use std::net::Ipv4Addr;

use aodv_wire::Message;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::owner::Clues;
use super::read::{Mac, Packet, Packets};
use crate::limits::MAX_NODES;

/// The survey ends after this many messages, or this many packets once it has met a message.
const MAX_MESSAGES: usize = 5_000;
const MAX_PACKETS: usize = 200_000;
const MAX_LANDMARKS: usize = 512;

/// A simulator's first frame comes sooner than this after the epoch.
const BIRTH_US: i64 = 1_000_000;

/// Who has which link address, as their messages show.
#[derive(Default)]
pub(super) struct Stations {
    by_mac: FxHashMap<Mac, Ipv4Addr>,
    senders: FxHashSet<Ipv4Addr>,
    /// The subnet's broadcast address, as last used.
    broadcast: Option<Ipv4Addr>,
}

impl Stations {
    pub(super) fn learn(&mut self, packet: &Packet) {
        if self.by_mac.len().max(self.senders.len()) >= 4 * MAX_NODES {
            *self = Self::default();
        }
        self.senders.insert(packet.source);
        let broadcast = self.is_broadcast(packet);
        if broadcast && !packet.destination.is_broadcast() {
            self.broadcast = Some(packet.destination);
        }
        // A unicast may come through a relay, which puts its own link address on it.
        if let Some(mac) = packet.link.source
            && (broadcast || !self.by_mac.contains_key(&mac))
        {
            self.by_mac.insert(mac, packet.source);
        }
    }

    pub(super) fn get(&self, mac: Option<Mac>) -> Option<Ipv4Addr> {
        self.by_mac.get(&mac?).copied()
    }

    /// Where the link layer does not say, a subnet's broadcast address is told by its form.
    pub(super) fn is_broadcast(&self, packet: &Packet) -> bool {
        let to = packet.destination;
        let host_bits = match packet.message() {
            Some(Message::Rreq(_)) => 2,
            Some(Message::Rrep(reply)) if reply.dest == reply.orig => 2,
            _ if self.broadcast == Some(to) => 2,
            _ => 8,
        };
        let by_form = || to.to_bits().trailing_ones() >= host_bits && !self.senders.contains(&to);
        to.is_broadcast() || to.is_multicast() || packet.link.group.unwrap_or_else(by_form)
    }
}

/// Names one transmission of a RREQ, which happens once and so relates two clocks.
pub(super) fn landmark(sender: Ipv4Addr, message: &Message) -> Option<u64> {
    let Message::Rreq(m) = message else {
        return None;
    };
    Some(FxBuildHasher.hash_one((sender, m.orig, m.rreq_id, m.orig_seq, m.dest, m.hop_count)))
}

pub(super) fn median(mut values: Vec<i64>) -> Option<i64> {
    values.sort_unstable();
    values.get(values.len() / 2).copied()
}

#[derive(Default)]
pub(super) struct Survey {
    /// The node at which the file was made; none for a sniffer.
    pub(super) owner: Option<Ipv4Addr>,
    /// Whether it shows data packets, and who sent them.
    pub(super) traffic: bool,
    pub(super) first_us: Option<i64>,
    pub(super) landmarks: FxHashMap<u64, i64>,
    pub(super) stations: Stations,
}

impl Survey {
    pub(super) fn of(packets: Packets) -> Self {
        let (mut survey, mut clues) = (Self::default(), Clues::default());
        let mut messages = 0;
        for (count, packet) in packets.enumerate() {
            let time_us = packet.time_ns.map(|ns| ns / 1000);
            survey.first_us = survey.first_us.or(time_us);
            let broadcast = survey.stations.is_broadcast(&packet);
            if let Some(message) = packet.message() {
                messages += 1;
                survey.stations.learn(&packet);
                clues.add(&packet, message, broadcast);
                if let Some((key, time_us)) = landmark(packet.source, message).zip(time_us)
                    && survey.landmarks.len() < MAX_LANDMARKS
                {
                    survey.landmarks.entry(key).or_insert(time_us);
                }
            } else if packet.control.is_none() && !broadcast {
                survey.traffic |= packet.link.source.is_some();
                if let Some(sender) = survey.stations.get(packet.link.source) {
                    clues.add_data(sender, packet.link.destination);
                }
            }
            if messages == MAX_MESSAGES || messages > 0 && count >= MAX_PACKETS {
                break;
            }
        }
        survey.owner = clues.owner(&survey.stations);
        survey
    }

    pub(super) fn is_born(&self) -> bool {
        self.first_us.is_some_and(|first| first < BIRTH_US)
    }

    /// What to add to this file's clock to get the other's.
    pub(super) fn offset_to(&self, other: &Self) -> Option<i64> {
        let pairs = self.landmarks.iter();
        let offsets = pairs.filter_map(|(key, time)| Some(other.landmarks.get(key)? - time));
        median(offsets.collect())
    }
}
