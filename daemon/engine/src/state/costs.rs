//! What each link costs: the airtime of a full-size frame, in microseconds.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_trace::{Link, Snapshot};

/// The cost of a link that the host has said nothing about. No link counts as cheaper.
pub(crate) const CABLE: u32 = 100;

/// No link counts as dearer.
const DEAREST: u32 = 60_000;

/// The costs that the host has given.
#[derive(Clone, Debug)]
pub(crate) struct Costs {
    limit: usize,
    /// The broadcast address stands for all other links of its interface.
    given: BTreeMap<Link, u32>,
}

impl Costs {
    pub(crate) fn new(limit: u16) -> Self {
        Self {
            limit: limit.into(),
            given: BTreeMap::new(),
        }
    }

    pub(crate) fn of(&self, link: Link) -> u32 {
        let own = self.given.get(&link).copied();
        own.unwrap_or_else(|| self.of_interface(link.iface))
    }

    pub(crate) fn of_interface(&self, iface: u8) -> u32 {
        let all = Link::new(Ipv4Addr::BROADCAST, iface);
        self.given.get(&all).copied().unwrap_or(CABLE)
    }

    /// 0 forgets the cost. An interface's own always finds room.
    pub(crate) fn set(&mut self, link: Link, cost: u32) {
        if cost == 0 {
            self.given.remove(&link);
        } else if self.given.len() < self.limit
            || self.given.contains_key(&link)
            || link.addr.is_broadcast()
        {
            self.given.insert(link, cost.clamp(CABLE, DEAREST));
        }
    }

    pub(crate) fn record(&self, snapshot: &mut Snapshot) {
        snapshot.link_costs.extend(self.given.clone());
    }
}
