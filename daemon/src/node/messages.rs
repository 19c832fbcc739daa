//! Control messages on their way in.

use std::time::Duration;

use aodv_auth::Envelope;
use aodv_trace::{Input, Link, Received};
use tokio::io::Interest;
use tracing::debug;

use super::Node;
use crate::admission::{self, Rejection};
use crate::counters::{Counter, MessageKind, Rejected};
use crate::kernel::udp::{self, Datagram};

/// A message is too old to trust once it has waited in the socket for `net_traversal_time`, which
/// is all the delay that route lifetimes allow for. A wait below this one is always accepted.
const SHORT_WAIT: Duration = Duration::from_secs(1);

/// The type of the extension that holds a signature's MAC.
const MAC_EXTENSION: u8 = 123;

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
            self.counters.count(Rejected::LoopedBack);
        } else if !self.host.interface(iface).device.up {
            self.counters.count(Rejected::InterfaceDown);
            self.host_events
                .message_refused(datagram.from, Rejected::InterfaceDown);
        } else if self.buffer[..datagram.length].starts_with(&aodv_wire::TUNNEL_HEADER) {
            self.refuse_tunneled(datagram.from);
        } else {
            if self.reception.heard() {
                self.diagnosis.host_changed();
            }
            match self.admit(Link::new(datagram.from, iface), datagram) {
                Ok(received) => self.receive(received),
                Err(rejection) => {
                    let (from, name) = (datagram.from, &self.host.interface(iface).device.name);
                    let text = format_args!("dropped a message from {from} on {name}: {rejection}");
                    self.counters.warn(rejection.counter(), text);
                    self.host_events.message_refused(from, rejection.counter());
                    let (neighbors, now) = (&mut self.diagnosis.neighbors, self.clock.now());
                    neighbors.rejected(&self.host, now, from, &rejection);
                }
            }
        }
        true
    }

    fn admit(&mut self, link: Link, datagram: Datagram) -> Result<Received, Rejection> {
        let now = self.clock.now();
        let allowed =
            Duration::from_millis(self.engine.params().net_traversal_time().into()).max(SHORT_WAIT);
        // A wait longer than this run has lasted can only be a jump of the wall clock.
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
            self.quotas
                .charge(&self.host.settings, &self.engine, now, link.addr, &message)?;
        }
        let mut received = Received::new(link, broadcast, datagram.ttl, message);
        received.auth = auth;
        Ok(received)
    }

    fn receive(&mut self, received: Received) {
        if let Some(signal) = self.links.too_weak(&self.host, &received) {
            debug!("{} is too weak, at {signal} dBm", received.from);
            self.host_events
                .message_refused(received.from, Rejected::WeakSignal);
            let neighbors = &mut self.diagnosis.neighbors;
            neighbors.too_weak(self.clock.now(), received.from);
            return self.counters.count(Rejected::WeakSignal);
        }
        let (msg, auth) = (&received.msg, received.auth);
        self.counters.count(Counter::Received(MessageKind::of(
            msg,
            received.broadcast,
            auth,
        )));
        if auth.is_none() && self.host.settings.keys.is_some() {
            self.counters.count(Counter::ReceivedUnsigned);
        }
        if msg.is_map() {
            return self.receive_map(&received);
        }
        self.maps.mapper.heard(self.clock.now(), received.link());
        let last = msg.extensions().last();
        let unchecked = auth.is_none() && last.is_some_and(|last| last.kind == MAC_EXTENSION);
        let neighbors = &mut self.diagnosis.neighbors;
        neighbors.admitted(self.clock.now(), received.from, unchecked);
        let timers = self.engine.params().timers();
        self.unlike_timers
            .heard(self.clock.now(), timers, &received);
        let now = self.clock.now();
        if let Some(verdict) = self.links.heard(&mut self.host, now, &received) {
            self.queue_verdicts([verdict]);
            self.finish(now);
        }
        self.handle(Input::Message(received));
    }
}
