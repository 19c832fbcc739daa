//! The way out: tells the engine what the host can do, and carries out its choice of a gateway.

use std::mem;
use std::net::Ipv4Addr;

use aodv_trace::{DropReason, GatewayReason, Input};
use tracing::info;

use super::{Node, held::Held};
use crate::clock::MS;
use crate::control::api::Event;
use crate::control::gateway::{Gateway, Offer, Reason};
use crate::counters::{Counter, Rejected};
use crate::prefix::OUTSIDE;
use crate::problem::{Kind, Problem};

/// The least time between two withdrawals. Each is a flood, and any sender can ask for one.
const WITHDRAWAL_INTERVAL: u64 = 1000 * MS;

/// The input `gateway_role`.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Role {
    preference: u8,
    tunnel: bool,
    wanted: Option<Ipv4Addr>,
}

#[derive(Default)]
pub(super) struct WayOut {
    role: Role,
    /// The engine's last word, and when it gave it.
    choice: Option<(GatewayReason, u64)>,
    /// What waits for a choice, up to `queue_per_dest`.
    pub(super) waiting: Vec<Held>,
    /// The latest search for the way out has failed.
    pub(super) is_missing: bool,
    has_offered: bool,
    withdraw_after: u64,
}

impl Node {
    pub(super) fn queue_gateway_role(&mut self) {
        let (settings, tunnel) = (&self.host.settings.gateways, self.host.tunnel.is_usable());
        self.take_role(Role {
            preference: u8::from(self.host.ends_tunnels()) * settings.preference,
            tunnel,
            wanted: settings.wanted.filter(|_| tunnel),
        });
    }

    fn take_role(&mut self, role: Role) {
        self.way_out.has_offered |= role.preference > 0;
        if mem::replace(&mut self.way_out.role, role) != role {
            let input = Input::gateway_role(role.preference, role.tunnel, role.wanted);
            self.steps.queued.push_back(input);
        }
    }

    /// Forgets the gateway in use, and seeks the best one.
    pub(crate) fn choose_gateway_again(&mut self) {
        let role = self.way_out.role;
        let tunnel = false;
        self.take_role(Role { tunnel, ..role });
        self.take_role(role);
        self.steps.queued.push_back(Input::GatewayNeeded);
        self.finish(self.clock.now());
    }

    /// The address whose route takes this host's own packets for `dest`.
    pub(super) fn way_to(&self, dest: Ipv4Addr) -> Ipv4Addr {
        match self.host.mesh.engine_address(dest) {
            Ipv4Addr::UNSPECIFIED => self.host.tunnel.gateway.unwrap_or(Ipv4Addr::UNSPECIFIED),
            inside => inside,
        }
    }

    /// For what enters the mesh here. Returns what the engine must hear of it.
    pub(super) fn enter(&mut self, held: Held) -> Option<Input> {
        let tunnel = &self.host.tunnel;
        if !self.way_out.role.tunnel || self.host.mesh.holds(held.dest().into()) {
            return Some(self.hold(held, true));
        }
        match (tunnel.gateway, held) {
            (None, held) => {
                if self.way_out.waiting.len() < self.engine.params().queue_per_dest().into() {
                    self.way_out.waiting.push(held);
                } else {
                    self.discard(held, DropReason::QueueFull);
                }
                Some(Input::GatewayNeeded)
            }
            (Some(gateway), Held::Data(packet, came_at)) if !gateway.is_unspecified() => {
                match tunnel.entrance() {
                    Some(link) => self.send_on(packet, link),
                    None => self.discard(Held::Data(packet, came_at), DropReason::NoRoute),
                }
                self.translate_afresh();
                None
            }
            (Some(_), held) => Some(self.hold(held, true)),
        }
    }

    pub(super) fn follow_choice(&mut self, chosen: Option<Ipv4Addr>, reason: GatewayReason) {
        let before = self.host.tunnel.gateway;
        self.way_out.choice = Some((reason, self.clock.now()));
        self.host.use_gateway(chosen);
        for held in mem::take(&mut self.way_out.waiting) {
            let input = self.enter(held);
            self.steps.queued.extend(input);
        }
        if chosen != before {
            let Gateway {
                address, reason, ..
            } = self.gateway();
            info!("gateway: {}", reason.describe(address));
            self.monitor.publish(Event::Gateway { address, reason });
        }
    }

    pub(super) fn discard_waiting(&mut self) {
        for held in mem::take(&mut self.way_out.waiting) {
            self.discard(held, DropReason::Stopping);
        }
    }

    /// A packet of a tunnel has reached our own socket, so the rules have not let it out.
    pub(super) fn refuse_tunneled(&mut self, from: Ipv4Addr) {
        self.counters.count(Counter::from(Rejected::Tunneled));
        let (way_out, now) = (&mut self.way_out, self.clock.now());
        let has_users = way_out.has_offered || self.host.settings.is_gateway();
        if has_users && self.host.mesh.is_node(from) && now >= way_out.withdraw_after {
            way_out.withdraw_after = now + WITHDRAWAL_INTERVAL;
            self.handle(Input::GatewayRefused);
        }
    }

    /// Forgets a failed search once there is a way out, or none is wanted.
    pub(super) fn look_for_way_out(&mut self) {
        if self.way_out.is_missing {
            let is_wanted = !matches!(self.gateway().reason, Reason::Off | Reason::OwnRoute);
            let way = self.host.tunnel.gateway.unwrap_or(Ipv4Addr::UNSPECIFIED);
            self.way_out.is_missing = is_wanted && self.engine.next_hop(way).is_none();
        }
    }

    pub(super) fn missing_gateway(&self) -> Option<Problem> {
        let text =
            "no gateway answered the last search, so nothing outside the mesh can be reached";
        let cure = "run `sudo aodvctl map` to see the gateways' problems, and give every relay use_gateway";
        (self.way_out.is_missing).then(|| Problem::new(Kind::NoGateway, text).cure(cure))
    }

    pub(crate) fn gateway(&self) -> Gateway {
        let (host, choice) = (&self.host, self.way_out.choice);
        let known = self.engine.gateways();
        let reason = match choice.map(|(reason, _)| reason) {
            _ if !host.settings.use_gateway => Reason::Off,
            _ if host.outside.attached.contains_key(&OUTSIDE) => Reason::OwnRoute,
            _ if !self.way_out.role.tunnel => Reason::NoTunnel,
            _ if host.tunnel.gateway.is_none() && known.deadline_us.is_some() => Reason::Searching,
            Some(GatewayReason::Named) => Reason::Named,
            Some(GatewayReason::UsedBefore) => Reason::UsedBefore,
            Some(GatewayReason::Preferred) => Reason::Preferred,
            Some(GatewayReason::Cheapest) => Reason::Cheapest,
            Some(GatewayReason::NoOffer) => Reason::NoOffer,
            Some(GatewayReason::Withdrawn) => Reason::Withdrawn,
            Some(GatewayReason::Unanswered) => Reason::Unanswered,
            _ => Reason::NotNeeded,
        };
        let address = host.tunnel.gateway.filter(|a| !a.is_unspecified());
        let offer = |(&address, &(preference, cost_us))| Offer {
            address,
            preference,
            cost_us,
        };
        let since = address.and(choice).map(|(_, at)| at);
        Gateway {
            address,
            reason,
            chosen_for_ms: since.map(|at| (self.clock.now() - at) / MS),
            wanted: host.settings.gateways.wanted,
            offers: known.offers.iter().map(offer).collect(),
        }
    }
}
