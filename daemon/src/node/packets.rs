//! Data packets that found no route in the kernel, and the other things that start a search.

use std::io::{self, Read};
use std::net::Ipv4Addr;

use aodv_trace::{DropReason, Input, Link, Output, Packet};
use tokio::io::Interest;
use tokio::sync::oneshot;
use tracing::debug;

use super::{Node, held::Held, ipv4::DataPacket};
use crate::clock::MS;
use crate::control::api::{Discovery, Event, Reply};
use crate::counters::{Counter, Fault, PacketOutcome};

/// Packets read before a route is installed anyway: more than the TUN holds.
const MAX_DRAINED: usize = 4096;

impl Node {
    pub(super) fn read_packet(&mut self) -> bool {
        let (buffer, counters) = (&mut self.buffer, &self.counters);
        let length = self.host.tun.try_io(Interest::READABLE, |mut tun| {
            tun.read(buffer)
                .map_err(|error| counters.read_failed("the TUN", error))
        });
        if let Some(input) = length
            .as_ref()
            .ok()
            .and_then(|&length| self.hold_data(length))
        {
            self.handle(input);
        }
        length.is_ok()
    }

    /// Adds the TUN's packets to the batch, whatever the runtime last saw of its readiness.
    pub(super) fn drain_tun(&mut self, now: u64) {
        for _ in 0..MAX_DRAINED {
            let Ok(length) = self.host.tun.get_ref().read(&mut self.buffer) else {
                return;
            };
            if let Some(input) = self.hold_data(length) {
                self.take(now, input);
            }
        }
    }

    fn hold_data(&mut self, length: usize) -> Option<Input> {
        let packet = DataPacket::parse(&self.buffer[..length]);
        let Some(mut packet) = packet.filter(|packet| self.host.mesh.target(packet.dest).is_some())
        else {
            self.counters.count(Counter::DroppedOffMesh);
            return None;
        };
        let now = self.clock.now();
        if !self.entered_here(packet.src, packet.dest) {
            return Some(self.hold(Held::Data(packet, now), false));
        }
        packet.connection = self.new_connection(&packet);
        let input = self.enter(Held::Data(packet, now))?;
        self.await_survey(now, input)
    }

    /// Whether the packet came from this host or one behind it, and not from the mesh. In doubt it did
    /// not: a relayed packet that is taken for a local one can loop.
    fn entered_here(&mut self, src: Ipv4Addr, dest: Ipv4Addr) -> bool {
        let entered = match self.host.is_own(src) {
            // Only NAT gives a relayed packet one of our addresses as its source.
            true if !self.host.firewall.nat => return true,
            true => self.host.usage.relayed(src, dest).map(|relayed| !relayed),
            false => self.host.usage.entered_here(src, dest),
        };
        entered.unwrap_or_else(|error| {
            let text = format_args!("cannot read a packet's origin from nftables: {error}");
            self.counters.warn(Fault::Nftables, text);
            false
        })
    }

    pub(super) fn hold(&mut self, held: Held, local: bool) -> Input {
        let mesh = &self.host.mesh;
        let (src, dest) = match &held {
            Held::Data(packet, _) => (
                mesh.engine_address(packet.src),
                mesh.engine_address(packet.dest),
            ),
            Held::Lookup(dest) | Held::Asked(dest, ..) => (mesh.address, self.way_to(*dest)),
        };
        Input::Packet(Packet::new(self.held.insert(held), src, dest, local))
    }

    /// A socket that is bound to a mesh interface never reaches the TUN. All we see is its failed ARP.
    pub(super) fn seek_for_bound_socket(&mut self, dest: Ipv4Addr) {
        let Some(target) = self.host.mesh.target(dest) else {
            return;
        };
        let sought = self
            .engine
            .discoveries()
            .any(|(sought, _)| sought == target);
        if !sought && self.engine.next_hop(target).is_none() {
            let input = self.enter(Held::Lookup(dest));
            self.steps.queued.extend(input);
        }
    }

    pub(crate) fn discover(&mut self, dest: Ipv4Addr, answer: oneshot::Sender<Reply>) {
        let mesh = &self.host.mesh;
        let why = match mesh.target(dest) {
            _ if self.host.is_own(dest) => "it is an address of this host".into(),
            None if mesh.is_unicast(dest) => format!(
                "it is outside the mesh prefixes ({}), and --use-gateway is off",
                crate::text::list(&mesh.prefixes)
            ),
            None => "it is no host's address".into(),
            Some(_) => {
                let input = self.enter(Held::Asked(dest, self.clock.now(), answer));
                self.steps.queued.extend(input);
                return self.finish(self.clock.now());
            }
        };
        // The client may have left.
        let _ = answer.send(Reply::Discovery(Discovery::new(dest, Err(why), 0)));
    }

    /// Sends a step's packets on. They go straight to their next hop, so need no route.
    pub(super) fn release_packets(&mut self, now: u64, outputs: &[Output]) {
        self.held.pacing.begin_step();
        for output in outputs {
            if let &Output::Forward { id, link } = output {
                match self.held.remove(id) {
                    Some(Held::Data(packet, came_at)) => {
                        self.forward(now, (id, came_at), packet, link)
                    }
                    Some(held) => self.conclude(held, None),
                    None => {}
                }
            }
        }
    }

    fn forward(&mut self, now: u64, turn: (u64, u64), packet: DataPacket, link: Link) {
        let name = self.host.mesh.engine_address(packet.dest);
        // The kernel's route is that of the entry, which may be a whole subnet's.
        let dest = self.engine.covering(name).unwrap_or(name);
        self.steps.releasing |= !self.host.has_route(dest, link);
        // A packet that NAT has yet to settle keeps its place among the others of its connection.
        let packet = if self.host.interface(link.iface).is_on_air && packet.connection.is_none() {
            self.held.pacing.delay(now, turn, packet, link)
        } else {
            Some(packet)
        };
        if let Some(packet) = packet {
            self.send_on(packet, link);
        }
    }

    pub(super) fn send_on(&mut self, packet: DataPacket, link: Link) {
        if matches!(&packet.connection, Some(new) if new.apparent != Some(link.iface)) {
            return self.held.mistranslated.push((packet, link));
        }
        let sent = self.host.forward(link, &packet.bytes);
        self.count_forwarded(&packet, sent);
    }

    pub(super) fn count_forwarded(&self, packet: &DataPacket, sent: io::Result<()>) {
        match sent {
            Ok(()) => self.counters.count(PacketOutcome::Forwarded),
            Err(error) => {
                let text = format_args!("cannot send a packet for {}: {error}", packet.dest);
                self.counters.warn(Fault::Forward, text);
            }
        }
    }

    pub(super) fn drop_packet(&mut self, id: u64, reason: DropReason) {
        if let Some(held) = self.held.remove(id) {
            self.discard(held, reason);
        }
    }

    pub(super) fn discard(&mut self, held: Held, reason: DropReason) {
        let why = match reason {
            DropReason::OwnAddress => "this host reaches it without the mesh",
            DropReason::QueueFull => "too many searches or packets are waiting",
            DropReason::Stopping => "the node stopped",
            DropReason::NoRoute | DropReason::RepairFailed => "the search was given up",
            _ => {
                self.counters.unhandled(&reason);
                "the search was given up"
            }
        };
        match held {
            Held::Data(..) => self.counters.count(Counter::Dropped(reason)),
            Held::Lookup(_) | Held::Asked(..) => self.conclude(held, Some(why.into())),
        }
    }

    pub(super) fn answer_unreachable(&mut self, id: u64) {
        let packet = match self.held.remove(id) {
            Some(Held::Data(packet, _)) => packet,
            Some(held) => {
                let why = self
                    .reception
                    .silence_hint()
                    .unwrap_or("no node answered".into());
                return self.conclude(held, Some(why));
            }
            None => return,
        };
        self.counters.count(PacketOutcome::Unreachable);
        let icmp = packet.host_unreachable(&self.host.mesh);
        if let Some(Err(error)) = icmp.map(|icmp| self.host.tracked.send(packet.src, &icmp)) {
            let text = format_args!("cannot send an ICMP error to {}: {error}", packet.src);
            self.counters.warn(Fault::Icmp, text);
        }
    }

    pub(super) fn report_search(&self, dest: Ipv4Addr, ttl: Option<u8>) {
        let state = if ttl.is_some() { "searching" } else { "failed" };
        debug!("the search for {dest}: {state}");
        self.monitor.publish(Event::Discovery {
            dest,
            state: state.into(),
            ttl,
        });
    }

    /// Tells whoever asked for the search how it ended.
    fn conclude(&mut self, held: Held, failure: Option<String>) {
        let Held::Asked(dest, since, answer) = held else {
            return;
        };
        let name = self.way_to(dest);
        let outcome = match failure {
            Some(why) => Err(why),
            None => self
                .route_to(self.engine.covering(name))
                .ok_or("the route was lost at once".into()),
        };
        let elapsed_ms = (self.clock.now() - since) / MS;
        let discovery = Discovery::new(dest, outcome, elapsed_ms);
        if discovery.found {
            self.waiting.found.push((discovery, answer));
        } else {
            let _ = answer.send(Reply::Discovery(discovery));
        }
    }
}
