//! NS-2's events. Any of the agents', the routers' and the MAC's lines may have been turned off.

use std::net::Ipv4Addr;

use aodv_ascii::{Action, Event, Label, Layer, Packet, Payload};

use super::common::{BROADCASTS, control_of, data_of};
use crate::meter::Meter;
use crate::observation::{At, Data, Kind, NodeId, Reason};

/// Of every routing agent.
const ROUTING_PORT: u16 = 255;

#[derive(Default)]
pub(super) struct Ns2 {
    routers: bool,
    frames: bool,
}

impl Ns2 {
    /// Whether the lines of the MAC layer add nothing.
    #[inline]
    pub fn needs_no_frames(&self, meter: &Meter) -> bool {
        self.routers && meter.view.agents
    }

    #[inline]
    pub fn add(&mut self, meter: &mut Meter, file: u32, event: &Event) {
        let at = meter.at(event.time_ns, file, event.line);
        let node = event.node.and_then(|node| meter.nodes.at(node.into()));
        let Some((node, packet)) = node.zip(event.packet()) else {
            return;
        };
        let (layer, action) = (event.layer, event.action);
        if action != Action::Drop {
            self.routers |= layer == Layer::Network;
            meter.view.agents |= layer == Layer::Agent;
            self.frames |= layer == Layer::Mac;
            meter.view.on_air = self.frames && !self.routers;
            meter.view.no_sinks = !self.frames && !meter.view.agents;
            meter.nodes[node].watched |= layer != Layer::Agent;
        }
        // One layer tells what a node sends and receives.
        let on_link = layer == Layer::Network || layer == Layer::Mac && !self.routers;
        match &packet.payload {
            Payload::Other(kind) if packet.destination_port != ROUTING_PORT => {
                if packet.destination != Ipv4Addr::BROADCAST {
                    data(
                        meter,
                        at,
                        node,
                        event,
                        &data_of(packet, Kind::Named(*kind)),
                        on_link,
                    );
                } else if (layer, action) == (Layer::Agent, Action::Send) {
                    meter.remark(BROADCASTS);
                }
            }
            _ if on_link => control(meter, at, node, action, packet),
            _ => {}
        }
    }
}

#[inline]
fn data(meter: &mut Meter, at: At, node: NodeId, event: &Event, data: &Data, on_link: bool) {
    match (event.action, event.layer) {
        (Action::Send, Layer::Agent) => meter.originate(at, node, data),
        (Action::Receive, Layer::Agent) => meter.deliver(at, node, data),
        // A frame that the MAC loses is tried again, or the router is told.
        (Action::Drop, Layer::Mac | Layer::Phy) => {}
        (Action::Drop, layer) => {
            let is_source = meter.nodes.has(node, data.flow.source);
            meter.drop(
                at,
                node,
                data,
                reason(event.reason, layer, is_source, data.ttl),
            );
        }
        (Action::Receive, layer) => {
            let is = |address| meter.nodes.has(node, address);
            if is(data.flow.destination) {
                if !meter.view.agents {
                    meter.deliver(at, node, data);
                }
            } else if !is(data.flow.source) && on_link {
                meter.arrive(at, node, data);
            } else if !meter.view.agents && layer == Layer::Network {
                meter.hold(at, node, data);
            }
        }
        _ if on_link => meter.transmit(at, node, data, false),
        _ => {}
    }
}

/// Black holes that are written for NS-2 mostly give one of its reasons, where it cannot apply.
fn reason(word: Label, layer: Layer, is_source: bool, ttl: u8) -> Reason {
    match word.as_str() {
        "NRTE" => Reason::NoRoute,
        "CBK" => Reason::LinkFailure,
        "IFQ" => Reason::QueueFull,
        "" if layer == Layer::Queue => Reason::QueueFull,
        "ARP" => Reason::Arp,
        "TOUT" => Reason::Timeout,
        "END" => Reason::RunEnded,
        "TTL" if ttl == 0 => Reason::Ttl,
        // AODV sees a loop only in a packet of its own.
        "LOOP" if is_source => Reason::Loop,
        _ => Reason::Claimed(word),
    }
}

#[inline]
fn control(meter: &mut Meter, at: At, node: NodeId, action: Action, packet: &Packet) {
    let message = control_of(packet);
    match action {
        Action::Send | Action::Forward => {
            meter.send_control(at, node, &message, packet.bytes);
            meter.check_control(at, node, &message);
        }
        Action::Receive => meter.hear_control(at, Some(node), packet.source, &message),
        _ => {}
    }
}
