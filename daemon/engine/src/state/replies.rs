//! The limits on what a neighbour's messages can draw from this node.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_trace::{ReplyKind, Snapshot};

use crate::time::{Micros, SECOND};

/// Addresses that find no room share one count under this address.
const OTHERS: Ipv4Addr = Ipv4Addr::UNSPECIFIED;

/// How many replies of each kind went to each address in the current second.
#[derive(Clone, Debug)]
pub(crate) struct Replies {
    max_counts: usize,
    counts: BTreeMap<(ReplyKind, Ipv4Addr), u32>,
    until: Micros,
}

impl Replies {
    pub(crate) fn new(max_counts: u16) -> Self {
        Self {
            max_counts: max_counts.into(),
            counts: BTreeMap::new(),
            until: 0,
        }
    }

    /// Counts a reply, unless `limit` of its kind have gone to that address.
    pub(crate) fn pass(&mut self, now: Micros, kind: ReplyKind, to: Ipv4Addr, limit: u32) -> bool {
        if now >= self.until {
            self.counts.clear();
            self.until = now + SECOND;
        }
        let has_room = self.counts.len() < self.max_counts || self.counts.contains_key(&(kind, to));
        let to = if has_room { to } else { OTHERS };
        let count = self.counts.entry((kind, to)).or_default();
        let allowed = *count < limit;
        *count += u32::from(allowed);
        allowed
    }

    pub(crate) fn record(&self, snapshot: &mut Snapshot) {
        let counts = self.counts.iter();
        snapshot
            .replies
            .extend(counts.map(|(&(kind, to), &count)| (kind, to, count)));
        snapshot.replies_until_us = self.until;
    }
}
