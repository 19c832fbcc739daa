//! Decides what each node did with a packet, once nothing more will be seen of it.

use super::excuses::Excuses;
use super::flows::Flows;
use super::nodes::Nodes;
use super::offers::Offers;
use super::packet::{Packet, Visit};
use crate::observation::{Reason, SECOND, View};

pub(super) struct Books<'a> {
    pub view: View,
    pub now: u64,
    pub excuses: &'a Excuses,
    pub nodes: &'a mut Nodes,
    pub flows: &'a mut Flows,
    pub offers: &'a mut Offers,
}

impl Books<'_> {
    #[inline]
    pub fn settle(&mut self, packet: &Packet) {
        if !packet.delivered {
            self.flows.lose(packet);
        }
        if let Some(source) = &packet.source {
            let went_on = packet.has_moved();
            if let Some(reason) = self.stated(packet, source, went_on) {
                // Only the lack of a route makes ns-3 drop a packet of its own at IP.
                let reason = if reason == Reason::Unexplained {
                    Reason::NoRoute
                } else {
                    reason
                };
                *self.nodes[source.node].dropped.entry(reason).or_default() += 1;
            }
        }
        let lowest = packet.relays.last().map_or(0, |last| last.ttl);
        for visit in &packet.relays {
            let went_on = visit.ttl > lowest || packet.delivered && visit.dropped.is_none();
            self.settle_relay(packet, visit, went_on);
        }
    }

    /// The reason that the node gave, or that the packet's end shows.
    #[inline]
    fn stated(&self, packet: &Packet, visit: &Visit, went_on: bool) -> Option<Reason> {
        match visit.dropped {
            Some((reason, _)) => Some(reason),
            None if went_on => None,
            None if packet.last + SECOND > self.now => Some(Reason::RunEnded),
            None => visit.sent.then_some(Reason::LostAfterSending),
        }
    }

    #[inline]
    fn settle_relay(&mut self, packet: &Packet, visit: &Visit, went_on: bool) {
        let (dest, passed_on) = (packet.destination, visit.sent || went_on);
        let (id, t) = (visit.node, visit.at.t);
        let excuse = (!passed_on)
            .then(|| self.excuses.find(id, dest, t))
            .flatten();
        let silent = excuse.is_none();
        let lured = self
            .offers
            .count_packet(visit.at, id, dest, passed_on, silent);
        // A black hole may well seek the route that it has just offered.
        let repairing =
            || (!lured && self.excuses.is_searching(id, dest, t)).then_some(Reason::NoRoute);
        let excuse = || excuse.or_else(repairing);
        let at_once = visit
            .dropped
            .is_some_and(|(_, t)| t < visit.at.t + SECOND / 10);
        let reason = match self.stated(packet, visit, went_on) {
            // A node with no route owes a RERR.
            Some(Reason::NoRoute) if at_once && visit.arrived && !passed_on => {
                Some(excuse().map_or(Reason::Unexplained, |_| Reason::NoRoute))
            }
            Some(Reason::Unexplained) | None if !passed_on => Some(match visit.ttl {
                0 | 1 => Reason::Ttl,
                _ => excuse().unwrap_or(Reason::Unexplained),
            }),
            stated => stated,
        };
        // A real node may be the way out for an address that no message names.
        let is_meshed = || self.view.simulated || self.offers.knows(visit.node, dest);
        let node = &mut self.nodes[visit.node];
        node.received += 1;
        node.forwarded += u64::from(passed_on);
        if visit.sent && self.view.on_air {
            node.count_relayed(!visit.arrived);
        }
        let Some(reason) = reason else { return };
        *node.dropped.entry(reason).or_default() += 1;
        if let Reason::Claimed(word) = reason {
            node.claimed = Some(word);
        }
        if matches!(reason, Reason::Unexplained | Reason::Claimed(_)) && !passed_on && is_meshed() {
            node.unexplained.add(visit.at, dest);
        }
    }
}
