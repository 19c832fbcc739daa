//! One node's part in one survey.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_trace::Link;
use fastrand::Rng;

use crate::collection::Collection;
use crate::joining::{JITTER, Joining};
use crate::output::{Output, Sighting};
use crate::packet::{PIECE_LEN, Packet, Piece, Plan, Report};
use crate::peer::{Peer, next_parent};
use crate::shared::Shared;
use crate::time::{MS, SECOND};
use crate::uplink::Uplink;

/// How many times each node calls. Nothing acknowledges a broadcast.
pub const CALLS: u8 = 6;
/// The first few come quickly, so that neighbours can soon tell a good link from a poor one.
const QUICK_CALLS: u8 = 3;
const QUICK_INTERVAL: u64 = 8 * MS;
const CALL_INTERVAL: u64 = 160 * MS;
/// From joining until the record is made.
const LISTEN: u64 = SECOND;
/// The wait for the first report of a node that has been accepted.
const FIRST_REPORT: u64 = 400 * MS;
/// A child that is silent for this long is not waited for.
const PATIENCE: u64 = 2500 * MS;
/// Unanswered reports before another parent is tried, and before the node gives up.
const TRIES_PER_PARENT: u8 = 8;
const MAX_TRIES: u8 = 24;
/// Nobody is accepted after this. It is so far below the lifetime that no node can join twice.
const OPEN: u64 = 5 * SECOND;
const LIFETIME: u64 = 15 * SECOND;

const MAX_PEERS: usize = 512;

enum Role {
    Joining(Joining),
    Origin(Collection),
    Member(Uplink),
    /// It has the answer, and only acknowledges stragglers.
    Answered,
    Left,
}

pub(crate) struct Survey {
    pub(crate) id: u64,
    pub(crate) since: u64,
    plan: Plan,
    role: Role,
    nonce: u64,
    depth: u8,
    peers: BTreeMap<Link, Peer>,
    /// The number and the time of the next call.
    call: Option<(u8, u64)>,
    describe_at: Option<u64>,
    described: bool,
}

impl Survey {
    pub(crate) fn new(now: u64, id: u64, plan: Plan, rng: &mut Rng) -> Self {
        Self {
            id,
            since: now,
            plan,
            role: Role::Joining(Joining::default()),
            nonce: rng.u64(..),
            depth: 0,
            peers: BTreeMap::new(),
            call: None,
            describe_at: None,
            described: false,
        }
    }

    pub(crate) fn originate(now: u64, plan: Plan, rng: &mut Rng) -> Self {
        let mut survey = Self::new(now, rng.u64(..), plan, rng);
        survey.begin(now, Role::Origin(Collection::default()));
        survey
    }

    fn begin(&mut self, at: u64, role: Role) {
        (self.role, self.call) = (role, Some((0, at)));
        self.describe_at = Some(at + self.plan.stretch(LISTEN));
    }

    pub(crate) fn is_joining(&self) -> bool {
        matches!(self.role, Role::Joining(_))
    }

    pub(crate) fn is_origin(&self) -> bool {
        matches!(self.role, Role::Origin(_))
    }

    /// Whether all that is left is to forget it.
    pub(crate) fn is_idle(&self) -> bool {
        self.deadline() == self.ends_at() && !self.is_origin()
    }

    pub(crate) fn ends_at(&self) -> u64 {
        self.since + self.plan.stretch(LIFETIME)
    }

    fn is_done(&self) -> bool {
        self.described && self.peers.values().all(|peer| peer.awaited.is_none())
    }

    /// Whether this shows that the survey is under way now, since no recording has our nonce.
    pub(crate) fn is_accepted_by(&self, packet: &Packet) -> bool {
        self.is_joining() && matches!(*packet, Packet::Accept { nonce, .. } if nonce == self.nonce)
    }

    /// Takes the sender of an accept as the parent. `room` is the length of the longest report.
    pub(crate) fn join(&mut self, now: u64, parent: Link, depth: u8, room: usize, rng: &mut Rng) {
        self.leave();
        if self.plan.whole {
            self.depth = depth.saturating_add(1);
            self.peers.values_mut().for_each(|peer| peer.tried = 0);
            let at = now + self.plan.stretch(rng.u64(..JITTER));
            self.begin(at, Role::Member(Uplink::new(parent, self.plan, room)));
        }
    }

    fn leave(&mut self) {
        (self.role, self.call, self.describe_at) = (Role::Left, None, None);
    }

    /// The links whose calls have come.
    pub(crate) fn callers(&self) -> impl Iterator<Item = Link> {
        self.peers.keys().copied()
    }

    pub(crate) fn receive(&mut self, now: u64, from: Link, packet: Packet, shared: &mut Shared) {
        let is_full = self.peers.len() >= MAX_PEERS && !self.peers.contains_key(&from);
        let answer = match (packet, &mut self.role) {
            (_, Role::Left) => None,
            _ if is_full => None,
            (Packet::Call { depth, number, .. }, _) => {
                self.called(now, from, depth, number, &mut shared.rng);
                None
            }
            (Packet::Ack { seq, taken }, Role::Member(uplink)) => {
                let is_above = |peer: &Peer| peer.tried > 0;
                if from == uplink.parent || self.peers.get(&from).is_some_and(is_above) {
                    uplink.acknowledged(now, from, seq, taken);
                }
                None
            }
            (_, Role::Joining(_)) | (Packet::Accept { .. } | Packet::Ack { .. }, _) => None,
            (Packet::Join { nonce }, _) => self.accept(now, from, nonce),
            (Packet::Report(report), _) => Some(self.take(now, from, report)),
        };
        let send = |answer: Packet| Output::Send(from, answer.encode(self.id));
        let answer = answer.filter(|_| shared.answers.spend(now));
        shared.out.extend(answer.map(send));
    }

    fn called(&mut self, now: u64, from: Link, depth: u8, number: u8, rng: &mut Rng) {
        let peer = self.peers.entry(from).or_default();
        if number >= CALLS || peer.calls & 1 << number != 0 {
            return;
        }
        (peer.calls, peer.depth) = (peer.calls | 1 << number, Some(depth));
        if let Role::Joining(joining) = &mut self.role {
            joining.called(now, peer.calls.count_ones(), self.plan, rng);
        }
        // A neighbour that joined late is heard out, or its link would look poor.
        let rest = u64::from(CALLS - number.max(QUICK_CALLS - 1)) * CALL_INTERVAL;
        self.listen_until(now + self.plan.stretch(rest));
    }

    fn listen_until(&mut self, time: u64) {
        let latest = self.since + self.plan.stretch(OPEN);
        self.describe_at = self.describe_at.map(|at| at.max(time.min(latest)));
    }

    fn accept(&mut self, now: u64, from: Link, nonce: u64) -> Option<Packet> {
        if now >= self.since + self.plan.stretch(OPEN) || self.depth == u8::MAX {
            return None;
        }
        self.peers.entry(from).or_default();
        self.listen_until(now + self.plan.stretch(FIRST_REPORT));
        let depth = self.depth;
        Some(Packet::Accept { nonce, depth })
    }

    fn take(&mut self, now: u64, from: Link, report: Report) -> Packet {
        let (peer, seq) = (self.peers.entry(from).or_default(), report.seq);
        let patience = Some(now + self.plan.stretch(PATIENCE));
        if seq <= peer.seq {
            peer.awaited = peer.awaited.and(patience);
            return Packet::Ack { seq, taken: true };
        }
        match &mut self.role {
            Role::Member(uplink) if uplink.is_full() => {
                peer.awaited = patience;
                return Packet::Ack { seq, taken: false };
            }
            Role::Member(uplink) => uplink.push(report.pieces),
            Role::Origin(collection) => collection.add(report.pieces, false),
            Role::Joining(_) | Role::Answered | Role::Left => {}
        }
        (peer.seq, peer.awaited) = (seq, patience.filter(|_| !report.last));
        Packet::Ack { seq, taken: true }
    }

    pub(crate) fn describe(&mut self, node: Ipv4Addr, record: &[u8]) {
        let count = u8::try_from(record.len().div_ceil(PIECE_LEN)).unwrap_or(u8::MAX);
        let piece = |(index, bytes): (u8, &[u8])| Piece {
            node,
            tag: self.nonce as u16,
            index,
            count,
            bytes: bytes.into(),
        };
        let pieces = (0..count).zip(record.chunks(PIECE_LEN)).map(piece);
        match &mut self.role {
            Role::Member(uplink) => uplink.push(pieces.collect()),
            Role::Origin(collection) => collection.add(pieces.collect(), true),
            Role::Joining(_) | Role::Answered | Role::Left => {}
        }
        self.described = true;
    }

    pub(crate) fn deadline(&self) -> u64 {
        let own = match &self.role {
            Role::Joining(joining) => joining.due(),
            Role::Origin(_) => self.is_done().then_some(0),
            Role::Member(uplink) => uplink.due(self.is_done()),
            Role::Answered | Role::Left => None,
        };
        let call = self.call.map(|(_, at)| at);
        let times = [own, call, self.describe_at].into_iter();
        let children = self.peers.values().map(|peer| peer.awaited);
        (times.chain(children).flatten()).fold(self.ends_at(), u64::min)
    }

    pub(crate) fn run_timers(&mut self, now: u64, shared: &mut Shared) {
        for peer in self.peers.values_mut() {
            peer.awaited.take_if(|until| *until <= now);
        }
        self.call_if_due(now, shared);
        self.describe_if_due(now, shared);
        let done = self.is_done();
        match &mut self.role {
            Role::Joining(joining) if joining.due().is_some_and(|at| at <= now) => {
                joining.sent(now, self.plan);
                let join = Packet::Join { nonce: self.nonce }.encode(self.id);
                let parent = next_parent(&mut self.peers, |_, _| true);
                shared.out.extend(parent.map(|to| Output::Send(to, join)));
            }
            Role::Member(uplink) if uplink.due(done).is_some_and(|at| at <= now) => {
                if uplink.unanswered >= MAX_TRIES {
                    return self.leave();
                }
                if uplink.unanswered > 0 && uplink.unanswered % TRIES_PER_PARENT == 0 {
                    let old = self.peers.entry(uplink.parent).or_default();
                    old.tried = old.tried.max(1);
                    // Reports only go down in this order, and so never in a circle.
                    let own = (self.depth, shared.address);
                    let other = next_parent(&mut self.peers, |depth, node| (depth, node) < own);
                    uplink.parent = other.unwrap_or(uplink.parent);
                }
                let report = Packet::Report(uplink.send(now, done, &mut shared.rng));
                (shared.out).push(Output::Send(uplink.parent, report.encode(self.id)));
            }
            Role::Origin(collection) if done || self.since + self.plan.stretch(LIFETIME) <= now => {
                let outcome = std::mem::take(collection).finish(self.plan);
                shared.out.push(Output::Finished(outcome));
                self.role = Role::Answered;
            }
            _ => {}
        }
    }

    fn call_if_due(&mut self, now: u64, shared: &mut Shared) {
        let Some((number, _)) = self.call.take_if(|(_, at)| *at <= now) else {
            return;
        };
        let (plan, depth) = (self.plan, self.depth);
        let call = Packet::Call {
            plan,
            depth,
            number,
        };
        shared.out.push(Output::Broadcast(call.encode(self.id)));
        if number >= QUICK_CALLS {
            shared.probe_the_silent(self.since);
        }
        let mean = match number + 1 {
            ..QUICK_CALLS => QUICK_INTERVAL,
            _ => CALL_INTERVAL,
        };
        let wait = plan.stretch(shared.rng.u64(mean / 2..mean * 3 / 2));
        self.call = (number + 1 < CALLS).then_some((number + 1, now + wait));
        // A node that is held up still gives its last call time to be answered.
        self.listen_until(now + plan.stretch(FIRST_REPORT));
    }

    fn describe_if_due(&mut self, now: u64, shared: &mut Shared) {
        if self.describe_at.take_if(|at| *at <= now).is_some() {
            let sighting = |(&link, &at)| {
                let calls = self
                    .peers
                    .get(&link)
                    .map_or(0, |p| p.calls.count_ones() as u8);
                (link, Sighting { at, calls })
            };
            shared.out.push(Output::Describe {
                id: self.id,
                since: self.since,
                sightings: shared.heard.iter().map(sighting).collect(),
            });
        }
    }
}
