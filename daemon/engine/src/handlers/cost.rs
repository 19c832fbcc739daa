//! What links and routes cost, and how messages state it. The RFC has no costs.
//!
//! Costs only choose among offers. A route is still taken by its sequence number and hop count,
//! which is what keeps it free of loops, also beside nodes that know no costs.

use std::net::Ipv4Addr;

use aodv_trace::Link;
use aodv_wire::{Extension, Purpose, Rreq};

use crate::Engine;
use crate::state::{CABLE, Entry};

/// Two good radio links cost less than this, so a dearer link gives no route without a search.
const WEAK: u32 = 1700;
/// A link that is measured as dearer than this loses data.
const POOR: u32 = 7000;

/// What a message says of the path that it has come along, up to its sender.
#[derive(Clone, Copy)]
pub(crate) struct Stated {
    pub(crate) cost: u32,
    pub(crate) purpose: Purpose,
}

impl Engine {
    pub(crate) fn cost(&mut self, link: Link, cost: u32) {
        if !self.params.least_airtime {
            return;
        }
        let old = self.costs.of(link);
        self.costs.set(link, cost);
        if has_risen(old, self.costs.of(link)) {
            let over_it = self.table.through(link.addr);
            let over_it = over_it.filter(|(_, entry)| entry.next_hop == link);
            for dest in over_it.map(|(dest, _)| dest).collect::<Vec<_>>() {
                self.review_at_once(dest);
            }
        }
    }

    pub(crate) fn cost_of(&self, entry: &Entry) -> u32 {
        entry.price.beyond_us + self.costs.of(entry.next_hop)
    }

    /// A cost that the whole interface has says nothing of one link.
    pub(super) fn is_poor(&self, link: Link) -> bool {
        let cost = self.costs.of(link);
        cost > POOR && cost != self.costs.of_interface(link.iface)
    }

    /// The host gives a radio such a cost, for the links that it has not measured.
    pub(super) fn is_on_the_air(&self) -> bool {
        (0..self.interfaces).any(|iface| self.costs.of_interface(iface) > POOR)
    }

    /// A sender that states no cost is taken to have come over links like the interface's.
    pub(crate) fn stated(&self, link: Link, hop_count: u8, extensions: &[Extension]) -> Stated {
        let given = extensions.iter().find_map(Extension::as_cost);
        let assumed = u32::from(hop_count) * self.costs.of_interface(link.iface);
        let given = given.filter(|_| self.params.least_airtime);
        let (cost, purpose) = given.unwrap_or((assumed, Purpose::Plain));
        Stated { cost, purpose }
    }

    /// Nothing is stated that a receiver would assume, so a mesh of cables speaks the bare RFC.
    pub(crate) fn statement(
        &self,
        hop_count: u8,
        cost: u32,
        purpose: Purpose,
    ) -> Option<Extension> {
        let assumed = |iface| cost == u32::from(hop_count) * self.costs.of_interface(iface);
        let is_news = purpose != Purpose::Plain || !(0..self.interfaces).all(assumed);
        is_news.then(|| Extension::cost(cost, purpose))
    }

    /// What to state in a RREQ that goes on, having come over `link`.
    pub(super) fn restated(&self, link: Link, rreq: &Rreq) -> Option<Extension> {
        let Stated { cost, purpose } = self.stated(link, rreq.hop_count, &rreq.extensions);
        self.statement(rreq.hop_count + 1, cost + self.costs.of(link), purpose)
    }

    /// Whether the neighbour's entry goes another way, and this link is not clearly cheaper; or,
    /// with no valid entry, whether a search would most likely find such a way.
    pub(super) fn has_better_way(&self, link: Link) -> bool {
        let direct = self.costs.of(link);
        self.table.valid(link.addr).map_or(direct > WEAK, |entry| {
            entry.next_hop != link && direct > favoured(self.cost_of(entry)).clamp(CABLE, WEAK)
        })
    }

    /// Notes the cost of an offer, if the entry now has it. A new route is reviewed soon.
    pub(super) fn price(&mut self, dest: Ipv4Addr, way: (Link, u8), beyond: u32, is_new: bool) {
        let entry = self.table.valid(dest);
        if entry.is_none_or(|entry| (entry.next_hop, entry.hop_count) != way) {
            return;
        }
        self.table
            .modify(dest, |entry| entry.price.beyond_us = beyond);
        if is_new {
            self.review_soon(dest);
        } else {
            self.hasten_review(dest);
        }
    }
}

/// What a route in use counts as beside a rival. Without this margin, routes would flap.
pub(super) fn favoured(cost: u32) -> u32 {
    cost * 3 / 4
}

fn has_risen(old: u32, new: u32) -> bool {
    4 * new > 5 * old
}
