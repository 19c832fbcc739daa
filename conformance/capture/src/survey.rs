//! A first look at a file: whose view it is, who has which link address, and what its clock reads.

mod owner;
mod stations;

use std::hash::BuildHasher;
use std::net::Ipv4Addr;

use aodv_wire::Message;
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::owner::OwnerEvidence;
pub(crate) use self::stations::Stations;
use super::read::{Packet, Packets};
use crate::outcome::SIMULATED_US;

/// The survey ends after this many messages, or this many packets once it has met a message.
const MAX_MESSAGES: usize = 5_000;
const MAX_PACKETS: usize = 200_000;
const MAX_REQUEST_TIMES: usize = 512;

/// A simulator's clock starts at 0, so a file that begins before this holds its nodes' whole lives.
const SIMULATION_START_US: i64 = 1_000_000;

/// Whether a file whose first packet this is begins with its network. Where nodes send no hellos, a
/// simulation is silent up to its first request.
pub(crate) fn is_first_of_a_run(time_us: i64, packet: &Packet) -> bool {
    let is_first = matches!(packet.message(), Some(Message::Rreq(request)) if request.rreq_id == 1);
    time_us < SIMULATION_START_US || time_us < SIMULATED_US && is_first
}

/// Identifies one transmission of a RREQ. It happens only once, so its times in two files give the
/// offset between their clocks.
pub(super) fn request_key(sender: Ipv4Addr, message: &Message) -> Option<u64> {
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
    /// Whether it begins with its network, so that nothing came before.
    pub(super) born: bool,
    pub(super) first_us: Option<i64>,
    pub(super) request_times: FxHashMap<u64, i64>,
    pub(super) stations: Stations,
}

impl Survey {
    pub(super) fn of(mut packets: Packets) -> Self {
        let (mut survey, mut evidence) = (Self::default(), OwnerEvidence::default());
        let mut messages = 0;
        for (count, packet) in packets.by_ref().enumerate() {
            let time_us = packet.time_ns.map(|ns| ns / 1000);
            if let (None, Some(time_us)) = (survey.first_us, time_us) {
                (survey.first_us, survey.born) =
                    (Some(time_us), is_first_of_a_run(time_us, &packet));
            }
            let broadcast = survey.stations.is_broadcast(&packet);
            if let Some(message) = packet.message() {
                messages += 1;
                survey.stations.learn(&packet);
                evidence.add(&packet, message, broadcast);
                if let Some((key, time_us)) = request_key(packet.source, message).zip(time_us)
                    && survey.request_times.len() < MAX_REQUEST_TIMES
                {
                    survey.request_times.entry(key).or_insert(time_us);
                }
            } else if packet.control.is_none() && !broadcast {
                survey.traffic |= packet.link.source.is_some();
                if let Some(sender) = survey.stations.get(packet.link.source) {
                    evidence.add_data(sender, packet.link.destination);
                }
            }
            if messages == MAX_MESSAGES || messages > 0 && count >= MAX_PACKETS {
                break;
            }
        }
        let simulated = survey.first_us.is_some_and(|first| first < SIMULATED_US);
        let station = packets.acks.station().filter(|_| simulated);
        survey.owner = (survey.stations.get(station)).or_else(|| evidence.owner(&survey.stations));
        survey
    }

    /// What to add to this file's clock to get the other's.
    pub(super) fn offset_to(&self, other: &Self) -> Option<i64> {
        let pairs = self.request_times.iter();
        let offsets = pairs.filter_map(|(key, time)| Some(other.request_times.get(key)? - time));
        median(offsets.collect())
    }
}
