//! What routing costs: its messages, and the time that discoveries take.

use std::net::Ipv4Addr;

use rustc_hash::FxHashMap;

use super::mean::Mean;
use crate::observation::{At, Control, SECOND};

/// Beyond this, messages count only in the totals, and discoveries are not timed.
pub(crate) const MAX_PAIRS: usize = 100_000;
/// A request that follows the last by more begins a new discovery. The RFC's longest wait is 11.2 s.
const GIVE_UP_AFTER: u64 = 12 * SECOND;

pub(crate) const KINDS: [&str; 6] = ["rreq", "rrep", "rerr", "rrep_ack", "hello", "other"];

#[derive(Clone, Copy, Default)]
pub(crate) struct Cost {
    pub packets: u64,
    pub bytes: u64,
}

impl Cost {
    #[inline]
    fn add(&mut self, bytes: u32) {
        (self.packets, self.bytes) = (self.packets + 1, self.bytes + u64::from(bytes));
    }
}

/// The requests of one node for another, and the replies to them.
#[derive(Default)]
pub(crate) struct Pair {
    pub cost: Cost,
    pub discoveries: u64,
    /// Of those that found a route.
    pub time: Mean,
    pub first: Option<At>,
    /// The first and the latest request of the discovery in progress.
    open: Option<(u64, u64)>,
}

#[derive(Default)]
pub(crate) struct Overhead {
    /// For each of [`KINDS`].
    pub kinds: [Cost; KINDS.len()],
    /// By originator and destination.
    pub pairs: FxHashMap<(Ipv4Addr, Ipv4Addr), Pair>,
}

impl Overhead {
    #[inline]
    pub fn count(&mut self, message: &Control, bytes: u32) {
        let (kind, pair) = match *message {
            Control::Request { orig, dest, .. } => (0, Some((orig.0, dest.0))),
            Control::Reply { orig, dest, .. } => (1, Some((orig, dest.0))),
            Control::Error { .. } => (2, None),
            Control::Ack => (3, None),
            Control::Hello(_) => (4, None),
            Control::Other => (5, None),
        };
        self.kinds[kind].add(bytes);
        if let Some(pair) = pair.and_then(|pair| self.pair(pair)) {
            pair.cost.add(bytes);
        }
    }

    #[inline]
    fn pair(&mut self, ends: (Ipv4Addr, Ipv4Addr)) -> Option<&mut Pair> {
        let has_room = self.pairs.len() < MAX_PAIRS || self.pairs.contains_key(&ends);
        has_room.then(|| self.pairs.entry(ends).or_default())
    }

    /// `orig` has sent a request that names or lists `dest`.
    pub fn seek(&mut self, at: At, orig: Ipv4Addr, dest: Ipv4Addr) {
        let Some(pair) = self.pair((orig, dest)) else {
            return;
        };
        pair.first.get_or_insert(at);
        let open = pair
            .open
            .filter(|(_, latest)| at.t <= latest + GIVE_UP_AFTER);
        pair.discoveries += u64::from(open.is_none());
        pair.open = Some((open.map_or(at.t, |(first, _)| first), at.t));
    }

    /// `orig` has a route: a reply has come, or its data leaves.
    #[inline]
    pub fn found(&mut self, t: u64, orig: Ipv4Addr, dest: Ipv4Addr) {
        if let Some(pair) = self.pairs.get_mut(&(orig, dest))
            && let Some((first, latest)) = pair.open.take()
            && t <= latest + GIVE_UP_AFTER
        {
            pair.time.add(t.saturating_sub(first));
        }
    }
}
