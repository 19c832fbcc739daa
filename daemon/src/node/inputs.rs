//! From the kernel to the engine: control messages, packets with no route, and events.

use std::collections::BTreeSet;
use std::io::Read;
use std::task::{Context, Poll};

use aodv_trace::{Input, Link, Packet, Received, RouteChange};
use tokio::io::Interest;

use super::Node;
use crate::admission::admit;
use crate::counters::kind;
use crate::kernel::events::{self, Event};
use crate::kernel::udp::{self, Datagram};
use crate::packet::DataPacket;

/// Reads from one source before the others get their turn.
const TURN: usize = 64;

/// Packets read before a route is installed anyway: more than the TUN holds.
const DRAIN: usize = 4096;

impl Node {
    pub(crate) fn poll_readable(&self, context: &mut Context<'_>) -> Poll<()> {
        let host = &self.host;
        let mut sockets = host.interfaces.iter().map(|interface| &interface.socket);
        let ready = host.events.poll_read_ready(context).is_ready()
            || host.tun.poll_read_ready(context).is_ready()
            || sockets.any(|socket| socket.poll_read_ready(context).is_ready());
        if ready {
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    }

    /// Gives each source a turn. Returns whether one of them has more.
    pub(crate) fn read(&mut self) -> bool {
        let mut host_changed = false;
        let mut more = (0..TURN).all(|_| self.read_events(&mut host_changed));
        if host_changed {
            self.follow_host();
        }
        for iface in 0..self.host.interfaces.len() as u8 {
            more |= (0..TURN).all(|_| self.read_message(iface));
        }
        more | (0..TURN).all(|_| self.read_packet())
    }

    fn read_events(&mut self, host_changed: &mut bool) -> bool {
        let (port, counters) = (self.host.route_port(), &mut self.counters);
        let events = self.host.events.try_io_mut(Interest::READABLE, |socket| {
            events::read(socket, port).map_err(|error| counters.read_failed("netlink", error))
        });
        let Ok(events) = events else {
            return false;
        };
        for event in events {
            match event {
                Event::HostChanged => *host_changed = true,
                Event::Neighbour(neighbour, state) => self.neighbour_changed(neighbour, state),
            }
        }
        self.finish(self.clock.now());
        true
    }

    /// Repairs the kernel's state, and breaks the links of interfaces that are down.
    fn follow_host(&mut self) {
        if let Err(error) = self.host.converge() {
            self.counters
                .warn("errors", "host", format_args!("{error:#}"));
        }
        let next_hops = self.engine.routes().filter_map(|entry| match entry {
            RouteChange::Valid(route) => Some(route.link()),
            _ => None,
        });
        let down = next_hops.filter(|link| !self.host.interface(link.iface).link.up);
        for link in down.collect::<BTreeSet<_>>() {
            self.judge(link, false);
        }
        self.finish(self.clock.now());
    }

    fn read_message(&mut self, iface: u8) -> bool {
        let (buffer, counters) = (&mut self.buffer, &mut self.counters);
        let socket = &self.host.interface(iface).socket;
        let datagram = socket.try_io(Interest::READABLE, |socket| {
            udp::receive(socket, buffer).map_err(|error| counters.read_failed("UDP", error))
        });
        if let Some(received) = datagram.as_ref().ok().and_then(|d| self.admit(iface, *d)) {
            self.handle(Input::Message(received));
        }
        datagram.is_ok()
    }

    fn admit(&mut self, iface: u8, datagram: Datagram) -> Option<Received> {
        let Datagram {
            from,
            to,
            ttl,
            length,
        } = datagram;
        if self.host.is_own(from) {
            self.counters.count("rejected", "looped_back");
            return None;
        }
        let broadcast = !self.host.is_own(to);
        match admit(&self.host.mesh, from, broadcast, &self.buffer[..length]) {
            Ok(m) if self.radio_refuses(Link::new(from, iface), broadcast, &m) => None,
            Ok(message) => {
                self.counters.count("received", kind(&message, broadcast));
                Some(Received::new(
                    Link::new(from, iface),
                    broadcast,
                    ttl,
                    message,
                ))
            }
            Err(rejection) => {
                let name = &self.host.interface(iface).link.name;
                let text = format_args!("dropped a message from {from} on {name}: {rejection}");
                self.counters.warn("rejected", rejection.name(), text);
                None
            }
        }
    }

    fn read_packet(&mut self) -> bool {
        let (buffer, counters) = (&mut self.buffer, &mut self.counters);
        let length = self.host.tun.try_io(Interest::READABLE, |mut tun| {
            tun.read(buffer)
                .map_err(|error| counters.read_failed("the TUN", error))
        });
        if let Some(packet) = length.as_ref().ok().and_then(|&length| self.hold(length)) {
            self.handle(Input::Packet(packet));
        }
        length.is_ok()
    }

    /// Adds the TUN's packets to the batch, whatever the runtime last saw of its readiness.
    pub(super) fn drain_tun(&mut self, now: u64) {
        for _ in 0..DRAIN {
            let Ok(length) = self.host.tun.get_ref().read(&mut self.buffer) else {
                return;
            };
            if let Some(packet) = self.hold(length) {
                self.take(now, Input::Packet(packet));
            }
        }
    }

    /// Keeps the packet in the buffer, and describes it for the engine.
    fn hold(&mut self, length: usize) -> Option<Packet> {
        let packet = DataPacket::parse(&self.buffer[..length]);
        let Some(packet) = packet.filter(|packet| self.host.mesh.is_node(packet.dest)) else {
            self.counters.count("dropped", "off_mesh");
            return None;
        };
        self.packets += 1;
        let local = self.host.is_own(packet.src);
        let description = Packet::new(self.packets, packet.src, packet.dest, local);
        self.held.insert(self.packets, packet);
        Some(description)
    }
}
