//! One routing table entry, and when an offered route replaces it.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use aodv_trace::{Link, Price, Route, RouteChange};
use aodv_wire::SeqNo;

use crate::time::Micros;

/// What the node knows of one destination.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) prefix_size: u8,
    pub(crate) dest_seq: Option<SeqNo>,
    pub(crate) valid: bool,
    pub(crate) hop_count: u8,
    pub(crate) next_hop: Link,
    pub(crate) precursors: BTreeSet<Link>,
    /// When a valid entry turns invalid, or an invalid one is deleted.
    pub(crate) expires: Micros,
    /// Keeps a stream of packets from starting one repair after another.
    pub(crate) repair_after: Micros,
    /// It means something only while the entry is valid.
    pub(crate) price: Price,
}

/// A route that a message offers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offer {
    pub(crate) dest_seq: Option<SeqNo>,
    pub(crate) hop_count: u8,
    pub(crate) next_hop: Link,
    pub(crate) expires: Micros,
}

impl Entry {
    pub(crate) fn new(prefix_size: u8, offer: Offer) -> Self {
        Self {
            prefix_size,
            dest_seq: offer.dest_seq,
            valid: true,
            hop_count: offer.hop_count,
            next_hop: offer.next_hop,
            precursors: BTreeSet::new(),
            expires: offer.expires,
            repair_after: 0,
            price: Price::default(),
        }
    }

    /// Whether the offer is fresher, or as fresh and shorter (sections 6.2 and 6.7).
    pub(crate) fn is_improved_by(&self, offer: Offer) -> bool {
        match (self.dest_seq, offer.dest_seq) {
            (Some(stored), Some(offered)) if stored != offered => offered.is_newer_than(stored),
            (Some(_), _) => !self.valid || offer.hop_count < self.hop_count,
            (None, _) => true,
        }
    }

    /// Takes an offer that is better, or the same route heard again.
    pub(crate) fn update(&mut self, offer: Offer) {
        let same = (offer.dest_seq, offer.hop_count, offer.next_hop)
            == (self.dest_seq, self.hop_count, self.next_hop);
        if same || self.is_improved_by(offer) {
            self.take(offer);
        }
    }

    /// Makes this the direct route to a neighbour that was just heard.
    pub(crate) fn make_direct(&mut self, mut offer: Offer) {
        let (old, new) = (self.next_hop, offer.next_hop);
        // A neighbour on two interfaces would otherwise flip with each broadcast.
        if self.valid && old.addr == new.addr && old.iface != new.iface {
            return;
        }
        // Invalidation raised the sequence number to one that the neighbour never issued. Kept in a
        // valid entry, it would make the neighbour's own messages look stale. A hop count of 0 marks
        // a number that this node issued itself, on detaching.
        offer.dest_seq = if self.valid || self.hop_count == 0 {
            self.dest_seq
        } else {
            self.dest_seq.map(SeqNo::previous)
        };
        self.take(offer);
    }

    fn take(&mut self, offer: Offer) {
        if self.valid {
            self.extend(offer.expires);
        } else {
            self.expires = offer.expires;
        }
        self.valid = true;
        self.dest_seq = offer.dest_seq;
        self.hop_count = offer.hop_count;
        self.next_hop = offer.next_hop;
    }

    pub(crate) fn extend(&mut self, until: Micros) {
        self.expires = self.expires.max(until);
    }

    /// The increment keeps the node from accepting its own old route back from upstream.
    pub(crate) fn invalidate(&mut self, delete_at: Micros) {
        self.valid = false;
        self.dest_seq = self.dest_seq.map(SeqNo::next);
        self.expires = delete_at;
    }

    /// Whether `seq` is newer than the stored number, or there is none.
    pub(crate) fn is_behind(&self, seq: SeqNo) -> bool {
        self.dest_seq.is_none_or(|stored| seq.is_newer_than(stored))
    }

    /// Whether a trace would show the two alike. It does not show the price.
    pub(crate) fn looks_like(&self, other: &Self) -> bool {
        let plain = |e: &Self| {
            let route = (e.prefix_size, e.dest_seq, e.valid, e.hop_count, e.next_hop);
            (route, e.expires, e.repair_after)
        };
        plain(self) == plain(other) && self.precursors == other.precursors
    }

    pub(crate) fn describe(&self, dest: Ipv4Addr) -> RouteChange {
        let mut route = Route::new(
            dest,
            self.dest_seq,
            self.hop_count,
            self.next_hop,
            self.expires,
        );
        route.prefix_size = self.prefix_size;
        route.precursors.extend(&self.precursors);
        route.repair_after_us = self.repair_after;
        if self.valid {
            RouteChange::Valid(route)
        } else {
            RouteChange::Invalid(route)
        }
    }
}
