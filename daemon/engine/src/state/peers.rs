//! The counters and challenges of neighbours that sign.

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;

use aodv_trace::{Auth, Challenge, Peer, Received, Snapshot, Timer};

use super::deadlines::Deadlines;
use crate::Params;
use crate::time::{Micros, millis};

/// Counters remembered for each peer, and so how far its messages may be reordered.
const MAX_RECENT: usize = 64;
/// Messages that wait for one response.
const MAX_HELD: usize = 16;

/// What tells a signed message from its replay, after RFC 8967.
#[derive(Clone, Debug)]
pub(crate) struct Peers {
    limit: usize,
    challenge_timeout: Micros,
    /// How long a challenge stays open: a round trip for ARP, and one for itself, on a slow link.
    challenge_lifetime: Micros,
    peer_timeout: Micros,
    pub(crate) nonce: u64,
    peers: BTreeMap<Ipv4Addr, Peer>,
    challenges: BTreeMap<Ipv4Addr, Challenge>,
    deadlines: Deadlines<Ipv4Addr>,
    released: VecDeque<(Micros, Received)>,
}

impl Peers {
    pub(crate) fn new(params: &Params) -> Self {
        Self {
            limit: params.max_neighbors.into(),
            challenge_timeout: millis(params.challenge_timeout),
            challenge_lifetime: millis(params.challenge_timeout)
                + 4 * millis(params.max_link_delay),
            peer_timeout: millis(params.peer_timeout),
            nonce: 0,
            peers: BTreeMap::new(),
            challenges: BTreeMap::new(),
            deadlines: Deadlines::default(),
            released: VecDeque::new(),
        }
    }

    /// How much older than a peer's latest message another may be.
    fn window(&self) -> Micros {
        2 * self.challenge_timeout
    }

    /// Whether the stamp can be judged without a challenge.
    pub(crate) fn knows(&self, now: Micros, from: Ipv4Addr, auth: Auth) -> bool {
        let Some(peer) = self.peers.get(&from) else {
            return false;
        };
        let silence = now - peer.heard_us;
        // The counter is the sender's clock, which ran on during the silence. A message whose
        // counter is behind that may have been recorded and delivered late.
        let delayed = (1..=silence).contains(&auth.counter.saturating_sub(peer.floor))
            && !peer.recent.contains(&auth.counter);
        peer.index == auth.index && silence < self.peer_timeout && !delayed
    }

    /// Notes a message's counter, and says whether it is fresh.
    pub(crate) fn take_counter(&mut self, now: Micros, from: Ipv4Addr, auth: Auth) -> bool {
        let oldest = auth.counter.saturating_sub(self.window());
        let Some(peer) = self.peers.get_mut(&from) else {
            return false;
        };
        if peer.index != auth.index
            || auth.counter <= peer.floor
            || !peer.recent.insert(auth.counter)
        {
            return false;
        }
        if peer.recent.len() > MAX_RECENT
            && let Some(lowest) = peer.recent.pop_first()
        {
            peer.floor = peer.floor.max(lowest);
        }
        peer.floor = peer.floor.max(oldest);
        peer.heard_us = now;
        true
    }

    /// Whether no challenge to this address is under way, and there is room for one.
    pub(crate) fn may_challenge(&self, from: Ipv4Addr) -> bool {
        !self.challenges.contains_key(&from) && self.challenges.len() < self.limit
    }

    /// The nonce of a challenge that has waited long enough to be repeated.
    pub(crate) fn overdue(&self, now: Micros, from: Ipv4Addr) -> Option<u64> {
        let challenge = self.challenges.get(&from)?;
        (now - challenge.sent_us >= self.challenge_timeout).then_some(challenge.nonce)
    }

    /// Begins a challenge, and gives its nonce.
    pub(crate) fn challenge(&mut self, now: Micros, from: Ipv4Addr) -> u64 {
        self.nonce = self.nonce.wrapping_add(1);
        let challenge = self.challenges.entry(from).or_default();
        (challenge.nonce, challenge.sent_us) = (self.nonce, now);
        self.deadlines.set(from, now + self.challenge_lifetime);
        self.nonce
    }

    /// Keeps a message until its sender responds, and says whether there was room.
    pub(crate) fn hold(&mut self, received: &Received) -> bool {
        let challenge = self.challenges.get_mut(&received.from);
        let with_room = challenge.filter(|challenge| challenge.held.len() < MAX_HELD);
        with_room
            .map(|challenge| challenge.held.push(received.clone()))
            .is_some()
    }

    /// Takes a response, and says whether it was awaited.
    pub(crate) fn verify(&mut self, now: Micros, from: Ipv4Addr, auth: Auth) -> bool {
        if self.challenges.get(&from).map(|challenge| challenge.nonce) != auth.response {
            return false;
        }
        let challenge = self.end_challenge(from);
        self.released
            .extend(challenge.held.into_iter().map(|held| (now, held)));

        let known = self.peers.remove(&from);
        if self.peers.len() >= self.limit {
            self.peers.pop_first();
        }
        let mut peer = known
            .filter(|peer| peer.index == auth.index)
            .unwrap_or_default();
        // The response tells the sender's time, and so the age of each held message. One that is
        // older than this run is refused, since an earlier run may have handled it.
        let slow_link = 2 * (now - challenge.sent_us);
        let max_age = self.window().max(slow_link).min(challenge.sent_us);
        peer.floor = peer.floor.max(auth.counter.saturating_sub(max_age));
        (peer.index, peer.heard_us) = (auth.index, now);
        self.peers.insert(from, peer);
        true
    }

    pub(crate) fn end_challenge(&mut self, from: Ipv4Addr) -> Challenge {
        self.deadlines.remove(from);
        self.challenges.remove(&from).unwrap_or_default()
    }

    pub(crate) fn deadline(&self, from: Ipv4Addr) -> Option<Micros> {
        self.deadlines.get(from)
    }

    /// Takes the first released message, with the time of its release.
    pub(crate) fn next_released(&mut self) -> Option<(Micros, Received)> {
        self.released.pop_front()
    }

    pub(crate) fn next_timer(&self) -> Option<(Micros, Timer)> {
        let release = self.released.front().map(|&(at, _)| (at, Timer::Release));
        let challenge = self.deadlines.earliest();
        let challenge = challenge.map(|(at, peer)| (at, Timer::Challenge { peer }));
        release.into_iter().chain(challenge).min()
    }

    pub(crate) fn record(&self, snapshot: &mut Snapshot) {
        snapshot.nonce = self.nonce;
        snapshot.peers.clone_from(&self.peers);
        snapshot.challenges.clone_from(&self.challenges);
        snapshot.released.extend(self.released.iter().cloned());
    }
}
