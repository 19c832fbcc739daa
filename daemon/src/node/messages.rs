//! Control messages on their way in.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::time::Duration;

use aodv_auth::Envelope;
use aodv_trace::{Input, Link, Param, Received, RouteChange};
use aodv_wire::Message;
use tokio::io::Interest;

use super::Node;
use crate::admission::{
    self, Rejection,
    limits::{Limits, Rates},
};
use crate::clock::MS;
use crate::counters::kind;
use crate::kernel::udp::{self, Datagram};

/// A message that has waited for longer than this and than `net_traversal_time`, which is
/// all the delay that lifetimes allow for, tells of a mesh that may be gone.
const SHORT_WAIT: Duration = Duration::from_secs(1);

/// Unsigned messages between two counts of the routes through each neighbour.
const CENSUS: u32 = 1024;
/// For how long a neighbour found with too many routes stays refused before the next count.
const PENALTY: u64 = 1000 * MS;

/// The type of the extension that holds a MAC.
const MAC: u8 = 123;

/// What the node has heard lately.
#[derive(Default)]
pub(super) struct Hearing {
    limits: Limits,
    since_census: u32,
    /// The neighbour through which over half of `max_routes` lead, and when to count again.
    crowding: Option<(Ipv4Addr, u64)>,
    pub(super) anyone: bool,
    /// RREQs sent since another node was last heard.
    pub(super) unanswered: u32,
    /// When a message came with a signature that was not checked.
    pub(super) unchecked_at: Option<u64>,
}

impl Node {
    pub(super) fn read_message(&mut self, iface: u8) -> bool {
        let (buffer, counters) = (&mut self.buffer, &self.counters);
        let Some(socket) = &self.host.interface(iface).socket else {
            return false;
        };
        let Ok(datagram) = socket.try_io(Interest::READABLE, |socket| {
            udp::receive(socket, buffer).map_err(|error| counters.read_failed("UDP", error))
        }) else {
            return false;
        };
        if self.host.is_own(datagram.from) {
            self.counters.count("rejected", "looped_back");
        } else if !self.host.interface(iface).link.up {
            self.counters.count("rejected", "interface_down");
        } else {
            (self.hearing.anyone, self.hearing.unanswered) = (true, 0);
            match self.admit(Link::new(datagram.from, iface), datagram) {
                Ok(received) => self.receive(received),
                Err(rejection) => {
                    let (from, name) = (datagram.from, &self.host.interface(iface).link.name);
                    let text = format_args!("dropped a message from {from} on {name}: {rejection}");
                    self.counters.warn("rejected", rejection.name(), text);
                }
            }
        }
        true
    }

    fn admit(&mut self, link: Link, datagram: Datagram) -> Result<Received, Rejection> {
        let now = self.clock.now();
        let allowed =
            Duration::from_millis(self.param("net_traversal_time").into()).max(SHORT_WAIT);
        // A wait longer than our life is a jump of the wall clock.
        if (allowed..=Duration::from_micros(now)).contains(&datagram.waited) {
            return Err(Rejection::Late);
        }
        let envelope = Envelope::new(datagram.from, datagram.to, datagram.ttl);
        let (message, auth) = admission::open(
            &self.host.settings,
            envelope,
            &self.buffer[..datagram.length],
        )?;
        let broadcast = !self.host.is_own(datagram.to);
        admission::check(&self.host.mesh, link.addr, broadcast, &message)?;
        // Not for signed ones, or a stranger could spend a member's allowance with replays.
        if auth.is_none() {
            self.limit(now, link.addr, &message)?;
        }
        let mut received = Received::new(link, broadcast, datagram.ttl, message);
        received.auth = auth;
        Ok(received)
    }

    fn receive(&mut self, received: Received) {
        let Received {
            broadcast,
            auth,
            ref msg,
            ..
        } = received;
        if self.radio_refuses(received.link(), broadcast, msg) {
            return;
        }
        self.counters.count("received", kind(msg, broadcast, auth));
        if auth.is_none() && self.host.settings.keys.is_some() {
            self.counters.count("received", "unsigned");
        }
        if auth.is_none() && msg.extensions().last().is_some_and(|last| last.kind == MAC) {
            self.hearing.unchecked_at = Some(self.clock.now());
        }
        self.handle(Input::Message(received));
    }

    fn limit(&mut self, now: u64, from: Ipv4Addr, message: &Message) -> Result<(), Rejection> {
        let neighbour = self.host.settings.neighbor_ratelimit;
        let (orig, named) = match message {
            _ if neighbour == 0 => return Ok(()),
            Message::Rreq(rreq) => (Some(rreq.orig), Some(rreq.orig)),
            Message::Rrep(rrep) => (None, Some(rrep.dest)),
            _ => (None, None),
        };
        let own = self.param("rreq_ratelimit");
        if !self
            .hearing
            .limits
            .allow(now, from, orig, Rates { neighbour, own })
        {
            return Err(Rejection::RateLimited);
        }
        let adds_route = named.is_some_and(|dest| self.engine.covering(dest).is_none());
        if adds_route && self.crowding_neighbour(now) == Some(from) {
            return Err(Rejection::TableShare);
        }
        Ok(())
    }

    fn param(&self, key: &str) -> u32 {
        match self.header.params.get(key) {
            Some(&Param::Number(number)) => number,
            _ => unreachable!("the engine has no number {key}"),
        }
    }

    /// A neighbour that filled the table would leave no room for routes through the others.
    fn crowding_neighbour(&mut self, now: u64) -> Option<Ipv4Addr> {
        let (share, hearing) = (self.param("max_routes") / 2, &mut self.hearing);
        hearing.since_census += 1;
        if hearing.since_census >= CENSUS || hearing.crowding.is_some_and(|(_, until)| until <= now)
        {
            let mut counts = BTreeMap::<Ipv4Addr, u32>::new();
            for entry in self.engine.routes() {
                if let RouteChange::Valid(route) | RouteChange::Invalid(route) = entry {
                    *counts.entry(route.next_hop).or_default() += 1;
                }
            }
            let crowding = counts.into_iter().find(|&(_, count)| count > share);
            hearing.crowding = crowding.map(|(neighbour, _)| (neighbour, now + PENALTY));
            hearing.since_census = 0;
        }
        hearing.crowding.map(|(neighbour, _)| neighbour)
    }
}
