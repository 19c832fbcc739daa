//! The rules that notice packets which come back. They only take notes: `node::loops` judges them.
//!
//! A packet of our own comes back once, and the kernel drops it. One that we relay circles until its
//! TTL runs out. A relayed packet pays a comparison for each case, and one of our own also a lookup.

use netlink_packet_netfilter::nftables::{InetHookNumber, MetaKey, NfTablesMessage};

use super::{ADDRESS, EARLY, Ruleset, SENT};
use crate::kernel::expressions::{
    add, destination, device_index, equals, far_traveled, for_this_host, in_set, jump,
    lasting_identity, not_in_set, packet_identity, packet_identity_and_ttl, source, update,
};

/// Holds the destinations of packets that came from the mesh with one of our addresses as source.
pub(in crate::kernel) const RETURNED: &str = "returned";
/// Holds the identities of some packets of our own, and so tells when they left.
pub(in crate::kernel) const DEPARTED: &str = "departed";
/// Holds those of them that came back.
pub(in crate::kernel) const CAME_BACK: &str = "came_back";
/// Is to `DEPARTED` what `SAMPLED` is to `SEEN`.
const SAMPLED_OWN: &str = "sampled_own";
/// Holds the destinations for which a packet has just been added to `SEEN`. So a fast flow can
/// neither fill that set nor crowd out a slow one.
const SAMPLED: &str = "sampled";
/// Holds the identities of some relayed packets that have come a long way.
const SEEN: &str = "seen";
/// Holds the identity and the TTL of each packet that was in `SEEN` already.
pub(in crate::kernel) const SEEN_AGAIN: &str = "seen_again";

const SAMPLE_INTERVAL_MS: u64 = 250;
/// For how long the other sets remember.
pub(crate) const LOOP_MEMORY_MS: u64 = 4000;
const SET_SIZE: u32 = 4096;

const ARRIVED: &str = "arrived";
const OWN_SOURCE: &str = "own_source";
const DEPARTING: &str = "departing";
const FAR_TRAVELED: &str = "far_traveled";

/// nft's numbers for four and five times `ipv4_addr`, and their lengths.
const IDENTITY: (u32, u32) = (((7 << 6 | 7) << 6 | 7) << 6 | 7, 16);
const IDENTITY_AND_TTL: (u32, u32) = (IDENTITY.0 << 6 | 7, 20);

impl Ruleset {
    pub(super) fn loop_frame(&self) -> [NfTablesMessage; 11] {
        [
            self.sized_set(RETURNED, 11, ADDRESS, LOOP_MEMORY_MS, SET_SIZE),
            self.sized_set(SAMPLED, 12, ADDRESS, SAMPLE_INTERVAL_MS, SET_SIZE),
            self.sized_set(SEEN, 13, IDENTITY, LOOP_MEMORY_MS, SET_SIZE),
            self.sized_set(SEEN_AGAIN, 14, IDENTITY_AND_TTL, LOOP_MEMORY_MS, SET_SIZE),
            self.sized_set(DEPARTED, 15, IDENTITY, LOOP_MEMORY_MS, SET_SIZE),
            self.sized_set(CAME_BACK, 16, IDENTITY, LOOP_MEMORY_MS, SET_SIZE),
            self.sized_set(SAMPLED_OWN, 17, ADDRESS, SAMPLE_INTERVAL_MS, SET_SIZE),
            self.chain(ARRIVED, InetHookNumber::PreRouting, EARLY),
            self.inner_chain(OWN_SOURCE),
            self.inner_chain(DEPARTING),
            self.inner_chain(FAR_TRAVELED),
        ]
    }

    /// These must come before the other rules of `SENT`, which end the chain.
    pub(super) fn loop_rules(&self) -> Vec<NfTablesMessage> {
        let mut rules = Vec::new();
        for address in &self.own {
            for (hook, chain) in [(ARRIVED, OWN_SOURCE), (SENT, DEPARTING)] {
                let rule = vec![source(), equals(&address.octets()), jump(chain)];
                rules.push(self.rule(hook, rule));
            }
        }
        for &index in &self.ifindexes {
            let from_mesh = device_index(MetaKey::Iif, index);
            let note = [destination(), update(RETURNED)];
            let identity = lasting_identity();
            let known = [
                &identity[..],
                &[in_set(DEPARTED)],
                &identity,
                &[update(CAME_BACK)],
            ]
            .concat();
            for note in [&note[..], &known] {
                let rule = [&from_mesh[..], &for_this_host(), note].concat();
                rules.push(self.rule(OWN_SOURCE, rule));
            }
            let to_mesh = device_index(MetaKey::Oif, index);
            let sample = [destination(), not_in_set(SAMPLED_OWN)];
            let sampled = [update(DEPARTED), destination(), add(SAMPLED_OWN)];
            let rule = [&to_mesh[..], &sample, &identity, &sampled].concat();
            rules.push(self.rule(DEPARTING, rule));
            let rule = [&far_traveled()[..], &from_mesh, &[jump(FAR_TRAVELED)]].concat();
            rules.push(self.rule(SENT, rule));
        }
        let identity = packet_identity();
        let again = [packet_identity_and_ttl(), vec![add(SEEN_AGAIN)]].concat();
        let again = [&identity[..], &[in_set(SEEN)], &again].concat();
        let sample = [destination(), not_in_set(SAMPLED)];
        let sampled = [add(SEEN), destination(), add(SAMPLED)];
        let first = [&sample[..], &identity, &sampled].concat();
        rules.extend([again, first].map(|rule| self.rule(FAR_TRAVELED, rule)));
        rules
    }
}
