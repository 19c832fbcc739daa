//! Matches received messages with sent ones by content, in fixed memory.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem;
use std::net::Ipv4Addr;
use std::ops::RangeInclusive;

use aodv_findings::Error;
use aodv_trace::{HostEvent, Input, Output, Received, Step};
use rustc_hash::FxHashMap;

use crate::files::{Trace, for_each_sending_step};

/// A RREQ that seems to have been under way for longer shows that its sender's clock is behind.
pub(super) const MAX_DELAY_US: i128 = 2_000_000;

/// 4 MiB: with a million different messages, one false answer in 6,000.
const FILTER_BITS: usize = 1 << 25;

/// `Recent` remembers at least this many sends, and at most twice as many.
const GENERATION: usize = 50_000;

/// The extensions that a host adds after the step, and that a receiver with no key leaves in.
const SIGNATURE: RangeInclusive<u8> = 120..=123;

/// The interface and the address, if this output sends a message.
#[deny(clippy::wildcard_enum_match_arm)]
pub(super) fn addressee(output: &Output) -> Option<(u8, Ipv4Addr)> {
    match output {
        Output::Send(sent) => Some((sent.iface, sent.to)),
        Output::Challenge { link, .. } | Output::Respond { link, .. } => {
            Some((link.iface, link.addr))
        }
        Output::Forward { .. }
        | Output::Unreachable { .. }
        | Output::Drop { .. }
        | Output::Ignore { .. }
        | Output::Gateway { .. }
        | Output::Probe { .. } => None,
        _ => None,
    }
}

/// A digest of a message with its sender, addressee and TTL.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key(u64);

impl Key {
    /// One for each message that the step sends.
    #[deny(clippy::wildcard_enum_match_arm)]
    pub(super) fn sent(from: Ipv4Addr, step: &Step) -> impl Iterator<Item = Self> {
        step.out.iter().filter_map(move |output| match output {
            Output::Send(sent) => Some(Self::of((from, sent.to, sent.ttl, &sent.msg))),
            Output::Challenge { link, nonce } => Some(Self::of((from, link.addr, false, nonce))),
            Output::Respond { link, nonce } => Some(Self::of((from, link.addr, true, nonce))),
            Output::Forward { .. }
            | Output::Unreachable { .. }
            | Output::Drop { .. }
            | Output::Ignore { .. }
            | Output::Gateway { .. }
            | Output::Probe { .. } => None,
            _ => None,
        })
    }

    pub(super) fn received(by: Ipv4Addr, received: &Received) -> Self {
        let from = received.from;
        match received.auth.map(|auth| (auth.challenge, auth.response)) {
            Some((Some(nonce), _)) => return Self::of((from, by, false, nonce)),
            Some((_, Some(nonce))) => return Self::of((from, by, true, nonce)),
            _ => {}
        }
        let mut msg = received.msg.clone();
        msg.extensions_mut()
            .retain(|extension| !SIGNATURE.contains(&extension.kind));
        let to = if received.broadcast {
            Ipv4Addr::BROADCAST
        } else {
            by
        };
        Self::of((from, to, received.ttl, &msg))
    }

    fn of(content: impl Hash) -> Self {
        let mut hasher = Batched::default();
        content.hash(&mut hasher);
        Self(hasher.finish())
    }

    fn bits(self) -> impl Iterator<Item = (usize, u64)> {
        let bit = move |i| (self.0 >> (13 * i)) as usize % FILTER_BITS;
        (0..4).map(bit).map(|bit| (bit / 64, 1 << (bit % 64)))
    }
}

/// Gives the hasher many fields at once, since it takes as long for one byte as for eight.
#[derive(Default)]
struct Batched {
    hasher: DefaultHasher,
    bytes: [[u8; 32]; 2],
    len: usize,
}

impl Hasher for Batched {
    #[inline(always)]
    fn write(&mut self, bytes: &[u8]) {
        let buffer = self.bytes.as_flattened_mut();
        if let Some(room) = buffer.get_mut(self.len..self.len + bytes.len()) {
            room.copy_from_slice(bytes);
            self.len += bytes.len();
        } else {
            self.hasher.write(&buffer[..mem::take(&mut self.len)]);
            self.hasher.write(bytes);
        }
    }

    fn finish(&self) -> u64 {
        let mut hasher = self.hasher.clone();
        hasher.write(&self.bytes.as_flattened()[..self.len]);
        hasher.finish()
    }
}

/// A Bloom filter of all that the traces send. It keeps a node from waiting for what never comes.
pub(super) struct AllSent {
    words: Vec<u64>,
    /// For each trace, whether it says that a send failed.
    pub(super) has_failures: Vec<bool>,
}

impl AllSent {
    pub(super) fn read(traces: &[Trace]) -> Result<Self, Error> {
        let mut words = vec![0; FILTER_BITS / 64];
        let mut has_failures = vec![false; traces.len()];
        // A node alone waits for nobody.
        for (i, trace) in traces.iter().enumerate().filter(|_| traces.len() > 1) {
            for_each_sending_step(trace, |step| {
                for (word, mask) in Key::sent(trace.node, step).flat_map(Key::bits) {
                    words[word] |= mask;
                }
                if let Input::Host { event, .. } = &step.input {
                    has_failures[i] |= matches!(event, HostEvent::SendFailed { .. });
                }
            })?;
        }
        Ok(Self {
            words,
            has_failures,
        })
    }

    pub(super) fn may_hold(&self, key: Key) -> bool {
        key.bits().all(|(word, mask)| self.words[word] & mask != 0)
    }
}

/// When a message was last sent, on its sender's clock.
#[derive(Clone, Copy)]
pub(super) struct SentAt {
    pub(super) run: u64,
    pub(super) t_us: u64,
}

/// The latest sends, in two generations so that the oldest can be forgotten at once.
#[derive(Default)]
pub(super) struct Recent {
    young: FxHashMap<Key, SentAt>,
    old: FxHashMap<Key, SentAt>,
}

impl Recent {
    pub(super) fn insert(&mut self, key: Key, sent_at: SentAt) {
        if self.young.len() >= GENERATION {
            mem::swap(&mut self.young, &mut self.old);
            self.young.clear();
        }
        self.young.insert(key, sent_at);
    }

    pub(super) fn get(&self, key: Key) -> Option<SentAt> {
        self.young.get(&key).or_else(|| self.old.get(&key)).copied()
    }
}
