//! The choice of a gateway. The RFC has none: its way out is whichever router answers (section 8).
//!
//! The host tunnels to the chosen gateway along the ordinary route to its address. So no relay has a
//! say, and nothing here changes how a route is taken.

use std::cmp::Reverse;
use std::net::Ipv4Addr;

use aodv_trace::{GatewayReason, Gateways, Link, Output, Received};
use aodv_wire::{Extension, Rreq};

use crate::Engine;
use crate::send::RREP_TTL;
use crate::state::Network;
use crate::time::{Micros, millis};

/// Whichever gateway the route to the way out leads to.
const ANY: Ipv4Addr = Ipv4Addr::UNSPECIFIED;

/// The topics of a request about gateways.
const SOLICITATION: u8 = 0;
const WITHDRAWAL: u8 = 1;

const MAX_OFFERS: usize = 64;
/// Solicitations that the chosen gateway may leave unanswered.
const CHECKS: u8 = 6;

impl Engine {
    pub(crate) fn gateway_role(&mut self, preference: u8, tunnel: bool, wanted: Option<Ipv4Addr>) {
        if (self.gateways.tunnel, self.gateways.wanted) != (tunnel, wanted) {
            self.gateways = Gateways::default();
            (self.gateways.tunnel, self.gateways.wanted) = (tunnel, wanted);
            self.choose(None, GatewayReason::Reset);
        }
        self.gateways.preference = preference;
    }

    pub(crate) fn gateway_needed(&mut self) {
        let gateways = &mut self.gateways;
        if gateways.tunnel && gateways.chosen.is_none() && gateways.deadline_us.is_none() {
            gateways.offers.clear();
            gateways.deadline_us = Some(self.now);
        }
    }

    /// Only a gateway that is in use withdraws, so one that is away for a moment keeps its idle users.
    pub(crate) fn gateway_refused(&mut self) {
        if self.gateways.preference == 0 && !self.quiet() && self.rreq_gate.pass(self.now) {
            self.ask_gateways(self.address, WITHDRAWAL);
        }
    }

    pub(crate) fn gateway_timer(&mut self) {
        let gateway = self.gateways.chosen.filter(|&chosen| chosen != ANY);
        if gateway.is_some() && self.gateways.asked >= CHECKS {
            self.choose(None, GatewayReason::Unanswered);
        } else if gateway.is_none() && self.has_heard_enough() {
            self.choose_gateway();
        } else if self.quiet() || !self.rreq_gate.pass(self.now) {
            self.gateways.deadline_us = Some(self.rreq_gate.opens_at().max(self.quiet_until));
        } else {
            self.gateways.asked += 1;
            let wait = 4 * millis(self.params.node_traversal_time);
            self.gateways.deadline_us = Some(self.now + Micros::from(self.gateways.asked) * wait);
            self.ask_gateways(gateway.unwrap_or(self.address), SOLICITATION);
        }
    }

    /// Floods get lost, and a choice lasts. So there are two, and a third if an answer is missing.
    fn has_heard_enough(&self) -> bool {
        let Gateways { offers, wanted, .. } = &self.gateways;
        let complete = wanted.map_or(!offers.is_empty(), |wanted| offers.contains_key(&wanted));
        self.gateways.asked >= if complete { 2 } else { 3 }
    }

    fn choose_gateway(&mut self) {
        self.gateways.check_at_us = self.next_check();
        if let Some((best, reason)) = best_offer(&self.gateways) {
            self.gateways.last = Some(best);
            return self.choose(Some(best), reason);
        }
        // There may be no gateway at all. One that comes must be asked as soon as it is used.
        if self.table.valid(ANY).is_none() {
            self.gateways.check_at_us = self.now;
        }
        match self.gateways.chosen {
            None => self.choose(Some(ANY), GatewayReason::NoOffer),
            Some(_) => self.end_search(),
        }
    }

    fn choose(&mut self, chosen: Option<Ipv4Addr>, reason: GatewayReason) {
        self.gateways.chosen = chosen;
        self.end_search();
        self.out.push(Output::gateway(chosen, reason));
    }

    fn end_search(&mut self) {
        (self.gateways.asked, self.gateways.deadline_us) = (0, None);
    }

    fn next_check(&self) -> Micros {
        self.now + 10 * millis(self.params.active_route_timeout())
    }

    /// Whether data to `dest` would make the node ask if that is still a gateway.
    pub(crate) fn gateway_check_due(&self, dest: Ipv4Addr, now: Micros) -> bool {
        let gateways = &self.gateways;
        gateways.chosen == Some(dest)
            && gateways.deadline_us.is_none()
            && now >= gateways.check_at_us
    }

    /// If `dest` is the chosen gateway, it must show that it still is one.
    pub(crate) fn doubt(&mut self, dest: Ipv4Addr) {
        if self.gateways.chosen == Some(dest) {
            self.gateways.deadline_us.get_or_insert(self.now);
        }
    }

    fn ask_gateways(&mut self, dest: Ipv4Addr, topic: u8) {
        self.seq = self.seq.next();
        self.rreq_id = self.rreq_id.wrapping_add(1);
        let mut rreq = Rreq::new(self.rreq_id, dest, None, self.address, self.seq);
        rreq.destination_only = true;
        rreq.extensions.push(Extension::gateway_topic(topic));
        self.flood(self.next_hop(dest), self.params.net_diameter, rreq);
    }

    /// A new request about gateways, whose originator is reached by `back`. Gateways relay it too,
    /// since a better one may lie behind them.
    pub(super) fn gateway_rreq(
        &mut self,
        (received, rreq): (&Received, &Rreq),
        topic: u8,
        back: Link,
        leads_back: bool,
    ) {
        if topic == WITHDRAWAL {
            self.withdrawn(rreq.orig);
        }
        let for_us = rreq.dest == self.address;
        if !for_us && self.relaying && received.ttl > 1 {
            let (link, mut relayed) = (received.link(), rreq.clone());
            relayed.hop_count += 1;
            let cost = self.restated(link, rreq);
            let topic = Extension::gateway_topic(topic);
            relayed.extensions = cost.into_iter().chain([topic]).collect();
            let along = self.next_hop(rreq.dest);
            let along = along.filter(|_| !received.broadcast && !leads_back);
            self.flood(along, received.ttl - 1, relayed);
        }
        let preference = self.gateways.preference;
        if topic == SOLICITATION && (preference > 0 || for_us) {
            // The request named no number, and entries on the way back may have expired with this one.
            self.seq = self.seq.next();
            let mut rrep = self.own_reply(Network::host(self.address), rreq.orig);
            rrep.extensions.push(Extension::gateway_offer(preference));
            self.reply(back, RREP_TTL, rrep);
        }
    }

    /// A gateway's reply has reached its originator, and the route to the gateway is valid.
    pub(super) fn gateway_rrep(&mut self, gateway: Ipv4Addr, preference: u8) {
        if !self.gateways.tunnel || gateway == ANY {
            return;
        }
        if preference == 0 {
            return self.withdrawn(gateway);
        }
        let cost = self.route_cost(gateway).unwrap_or_default();
        let offers = &mut self.gateways.offers;
        if offers.len() < MAX_OFFERS || offers.contains_key(&gateway) {
            offers.insert(gateway, (preference, cost));
        }
        if self.gateways.chosen == Some(gateway) {
            self.gateways.check_at_us = self.next_check();
            self.end_search();
        }
    }

    fn withdrawn(&mut self, gateway: Ipv4Addr) {
        self.gateways.offers.remove(&gateway);
        if self.gateways.chosen == Some(gateway) {
            self.choose(None, GatewayReason::Withdrawn);
        }
    }
}

fn best_offer(gateways: &Gateways) -> Option<(Ipv4Addr, GatewayReason)> {
    let offers = &gateways.offers;
    let offered = |gateway: Option<Ipv4Addr>| gateway.filter(|g| offers.contains_key(g));
    if let Some(wanted) = offered(gateways.wanted) {
        return Some((wanted, GatewayReason::Named));
    }
    // Its connections may have outlived whatever came between.
    if let Some(last) = offered(gateways.last) {
        return Some((last, GatewayReason::UsedBefore));
    }
    let ranks = offers.iter().map(|(&g, &(p, cost))| (Reverse(p), cost, g));
    let (Reverse(highest), _, best) = ranks.min()?;
    let alike = offers.values().filter(|&&(p, _)| p == highest).count();
    let reason = if alike == 1 && offers.len() > 1 {
        GatewayReason::Preferred
    } else {
        GatewayReason::Cheapest
    };
    Some((best, reason))
}
