//! What a neighbour's unsigned messages may use up: a rate, and half of the routing table.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_engine::Engine;
use aodv_trace::RouteChange;
use aodv_wire::Message;

use super::limits::{Limits, Rates};
use super::rejection::Rejection;
use crate::clock::MS;
use crate::config::Settings;

/// Messages that would add a route, between two counts of the routes through each neighbour.
const RECOUNT_AFTER: u32 = 1024;
/// For how long a neighbour found with too many routes stays refused before the next count.
const PENALTY: u64 = 1000 * MS;

#[derive(Default)]
pub(crate) struct Quotas {
    limits: Limits,
    since_count: u32,
    /// The neighbour through which over half of `max_routes` lead, and when to count again.
    over_share: Option<(Ipv4Addr, u64)>,
}

impl Quotas {
    /// Charges a message to its sender. The engine is only read.
    pub(crate) fn charge(
        &mut self,
        settings: &Settings,
        engine: &Engine,
        now: u64,
        from: Ipv4Addr,
        message: &Message,
    ) -> Result<(), Rejection> {
        let rates = Rates {
            neighbor: settings.neighbor_ratelimit,
            own: engine.params().rreq_ratelimit().into(),
        };
        let (orig, offered) = match message {
            _ if rates.neighbor == 0 => return Ok(()),
            Message::Rreq(rreq) => (Some(rreq.orig), Some(rreq.orig)),
            Message::Rrep(rrep) => (None, Some(rrep.dest)),
            Message::Rerr(_) | Message::RrepAck(_) => (None, None),
            _ => return Err(Rejection::Unhandled),
        };
        if !self.limits.allow(now, from, orig, rates) {
            return Err(Rejection::RateLimited);
        }
        let adds_route = offered.is_some_and(|dest| engine.covering(dest).is_none());
        if adds_route && self.neighbor_over_share(engine, now) == Some(from) {
            return Err(Rejection::TableShare);
        }
        Ok(())
    }

    /// A neighbour that filled the table would leave no room for routes through the others.
    fn neighbor_over_share(&mut self, engine: &Engine, now: u64) -> Option<Ipv4Addr> {
        self.since_count += 1;
        if self.since_count >= RECOUNT_AFTER
            || self.over_share.is_some_and(|(_, until)| until <= now)
        {
            let mut counts = BTreeMap::<Ipv4Addr, u32>::new();
            for entry in engine.routes() {
                if let RouteChange::Valid(route) | RouteChange::Invalid(route) = entry {
                    *counts.entry(route.next_hop).or_default() += 1;
                }
            }
            let share = u32::from(engine.params().max_routes()) / 2;
            let over = counts.into_iter().find(|&(_, count)| count > share);
            self.over_share = over.map(|(neighbor, _)| (neighbor, now + PENALTY));
            self.since_count = 0;
        }
        self.over_share.map(|(neighbor, _)| neighbor)
    }
}
