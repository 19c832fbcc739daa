//! ns-3's events, of IPv4 or else of the devices.

use std::hash::BuildHasher;
use std::net::Ipv4Addr;

use aodv_ascii::{Action, Body, Event, Layer, Link, Packet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::common::{
    BROADCASTS, FRAGMENTS, ICMP_ERRORS, ROUTING_PORTS, Repeats, control_of, data_of, is_icmp_error,
};
use crate::meter::Meter;
use crate::meter::nodes::MAX_NODES;
use crate::observation::{At, Control, Data, Kind, NodeId, Reason};

/// The most frames in an aggregate.
const MAX_UNACKNOWLEDGED: usize = 1024;

/// What a file's name says of the lines that have no context.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub node: Option<u32>,
    pub loopback: bool,
}

#[derive(Default)]
pub(super) struct Ns3 {
    /// The trace has IPv4's lines, so those of the devices add nothing.
    network: bool,
    macs: FxHashMap<u64, NodeId>,
    /// The last frame that a node received, if it does not show whom it was for.
    unacknowledged: FxHashMap<NodeId, Vec<(At, Body)>>,
    repeats: Repeats<u64>,
    /// The latest destination of a request or a hello.
    broadcast: Option<Ipv4Addr>,
}

impl Ns3 {
    pub fn add(&mut self, meter: &mut Meter, file: u32, place: Place, event: &Event) {
        let at = meter.at(event.time_ns, file, event.line);
        let Some(number) = event.node.or(place.node) else {
            return meter
                .remark("Lines passed over, as neither they nor their file's name show a node");
        };
        let Some(node) = meter.nodes.numbered(number) else {
            return;
        };
        meter.nodes[node].watched = true;
        self.network |= event.layer == Layer::Network;
        meter.view.on_air = !self.network;
        let loopback =
            place.loopback || event.layer == Layer::Network && event.interface == Some(0);
        match (event.action, event.layer, &event.body) {
            (Action::Drop, layer, Body::Ip(packet)) => self.drop(meter, at, node, layer, packet),
            (Action::Send, Layer::Network, Body::Ip(packet)) if loopback => {
                if let Some(data) = self.data(packet) {
                    meter.nodes.bind(node, packet.source);
                    meter.hold(at, node, &data);
                }
            }
            _ if loopback => {}
            (Action::Send, Layer::Network, body) => self.send(meter, at, node, body, false),
            (Action::Receive, Layer::Network, body) => self.receive(meter, at, node, body),
            (Action::Send | Action::Receive, Layer::Mac, _) if !self.network => {
                self.frame(meter, at, node, event);
            }
            _ => {}
        }
    }

    /// A device's trace has all that it overhears. Where the header is not printed, the node's
    /// acknowledgment shows that a frame was meant for it.
    fn frame(&mut self, meter: &mut Meter, at: At, node: NodeId, event: &Event) {
        let waiting = self.unacknowledged.entry(node).or_default();
        let sends = event.action == Action::Send;
        if sends && event.body == Body::Ack {
            for (at, body) in std::mem::take(waiting) {
                self.receive(meter, at, node, &body);
            }
            return;
        }
        waiting.retain(|(other, _)| other.number == at.number);
        let broadcast = self.broadcast;
        let is_broadcast = |packet: &Packet| Some(packet.destination) == broadcast;
        match event.link.to {
            _ if sends => {
                if let Some(mac) = event.link.from.filter(|_| self.macs.len() < MAX_NODES) {
                    self.macs.insert(mac, node);
                }
                self.send(meter, at, node, &event.body, event.link.retry);
            }
            Some(to) if to != Link::BROADCAST && self.macs.get(&to) != Some(&node) => {
                if let Some(data) = event.packet().and_then(|packet| self.data(packet)) {
                    meter.glimpse(at, &data);
                }
            }
            None if event.link.wifi && !event.packet().is_some_and(is_broadcast) => {
                if waiting.len() < MAX_UNACKNOWLEDGED {
                    waiting.push((at, event.body.clone()));
                }
            }
            _ => self.receive(meter, at, node, &event.body),
        }
    }

    fn is_broadcast(&self, address: Ipv4Addr) -> bool {
        address.is_broadcast() || address.is_multicast() || self.broadcast == Some(address)
    }

    /// The packet as data, if it is the first fragment of a unicast that is measured.
    fn data(&self, packet: &Packet) -> Option<Data> {
        let measured = !is_control(packet) && packet.fragment_offset == 0;
        (measured && !self.is_broadcast(packet.destination) && !is_icmp_error(packet.icmp_type))
            .then(|| any_data(packet))
    }

    fn send(&mut self, meter: &mut Meter, at: At, node: NodeId, body: &Body, retry: bool) {
        let packet = match body {
            Body::Ip(packet) => packet,
            &Body::Arp {
                address,
                target,
                reply,
                ..
            } => {
                meter.nodes.bind(node, address);
                if !reply {
                    meter.arp(at.t, node, target, false);
                }
                return;
            }
            _ => return,
        };
        if let Some(data) = self.data(packet) {
            return meter.transmit(at, node, &data, self.network);
        }
        let key = FxBuildHasher.hash_one((any_data(packet).key, node, packet.fragment_offset));
        if !self.network && !self.repeats.is_new(at.t, key, retry) {
            return;
        }
        if is_control(packet) {
            let message = control_of(packet);
            if matches!(
                message,
                Control::Request { .. } | Control::Hello(_) | Control::Other
            ) {
                self.broadcast = Some(packet.destination);
            }
            meter.nodes.bind(node, packet.source);
            meter.send_control(at, node, &message, packet.bytes);
            meter.check_control(at, node, &message);
        } else if meter.nodes.has(node, packet.source) {
            meter.remark(match packet.fragment_offset {
                0 if is_icmp_error(packet.icmp_type) => ICMP_ERRORS,
                0 => BROADCASTS,
                _ => FRAGMENTS,
            });
        }
    }

    fn receive(&mut self, meter: &mut Meter, at: At, node: NodeId, body: &Body) {
        match body {
            &Body::Arp {
                address,
                reply: true,
                ..
            } => meter.arp(at.t, node, address, true),
            Body::Ip(packet) if is_control(packet) => {
                meter.heard_from(packet.source);
                meter.hear_control(at, Some(node), packet.source, &control_of(packet));
            }
            Body::Ip(packet) => match self.data(packet) {
                Some(data) => meter.arrive(at, node, &data),
                None if packet.fragment_offset > 0 && meter.nodes.has(node, packet.destination) => {
                    meter.flows.deliver_fragment(&any_data(packet));
                }
                None => {}
            },
            _ => {}
        }
    }

    fn drop(&self, meter: &mut Meter, at: At, node: NodeId, layer: Layer, packet: &Packet) {
        let reason = match layer {
            Layer::Network => Reason::Unexplained,
            Layer::Arp => Reason::Arp,
            Layer::Queue => Reason::QueueFull,
            // A frame that a receiver could not read.
            _ => return,
        };
        if let Some(data) = self.data(packet) {
            meter.drop(at, node, &data, reason);
        }
    }
}

fn is_control(packet: &Packet) -> bool {
    packet.protocol == Some(17) && ROUTING_PORTS.contains(&packet.destination_port)
}

fn any_data(packet: &Packet) -> Data {
    let mut data = data_of(packet, Kind::Protocol(packet.protocol.unwrap_or_default()));
    // ns-3 counts identifications for each pair of addresses and protocol.
    let ends = u64::from(packet.source.to_bits()) << 32 | u64::from(packet.destination.to_bits());
    data.key = FxBuildHasher.hash_one((ends, packet.protocol, packet.id));
    data
}
