//! The packets of captures. One transmission may be in many files, and in each more than once.

use std::net::Ipv4Addr;

use aodv_capture::{CaptureSet, Flags, Inputs, Sighting};
use aodv_findings::Error;
use aodv_wire::{DestinationList, Message};
use rustc_hash::FxHashMap;

use super::common::{BROADCASTS, FRAGMENTS, ICMP_ERRORS, ROUTING_PORTS, Repeats, is_icmp_error};
use super::owners::{DAY_US, is_simulated, owners};
use crate::meter::Meter;
use crate::meter::nodes::MAX_NODES;
use crate::observation::{At, Control, Data, FlowKey, Kind, NodeId};
use crate::read::{Origin, Read};

const PROGRESS_PACKETS: usize = 1 << 16;

#[derive(Default)]
struct Captures {
    owners: Vec<Option<NodeId>>,
    /// Learnt from all files, as one may not hear both ends of a hop.
    macs: FxHashMap<[u8; 6], NodeId>,
    repeats: Repeats<(u64, u8, Option<NodeId>)>,
    unreachable: Vec<(Ipv4Addr, Option<u32>)>,
}

pub(crate) fn read_captures(
    inputs: &Inputs,
    flags: &Flags,
    mut meter: Meter,
    progress: &dyn Fn(&str),
) -> Result<Read, Error> {
    let mut set = CaptureSet::open(inputs, flags)?;
    let mut known = Vec::from_iter(set.files().iter().map(|file| file.owner));
    if known.len() > 1 && (known.contains(&None) || is_simulated(&set)) && !flags.has_views() {
        known = owners(std::mem::replace(
            &mut set,
            CaptureSet::open(inputs, flags)?,
        ))?;
    }
    let mut captures = Captures::default();
    for owner in known {
        let node = owner.and_then(|owner| meter.nodes.at(owner));
        node.inspect(|&node| meter.nodes[node].watched = true);
        captures.owners.push(node);
    }
    meter.view.on_air = true;
    meter.view.guessed = captures.owners.len() == 1 && !flags.has_views();
    let origin_us = set.origin_us().cast_unsigned().min(DAY_US);
    let time = |t_us: u64| {
        t_us.saturating_add(origin_us)
            .saturating_mul(1000)
            .min(u64::MAX / 2)
    };
    for count in 0usize.. {
        let Some(packet) = set.next().transpose()? else {
            break;
        };
        let at = meter.at(time(packet.t_us), packet.file as u32, packet.frame);
        captures.add(&mut meter, at, &packet);
        for arp in set.take_arp(packet.file) {
            let (asker, neighbor) = if arp.reply {
                (arp.target, arp.sender)
            } else {
                (arp.sender, arp.target)
            };
            let owner = captures.owners[packet.file];
            if let Some(node) = meter
                .nodes
                .find(asker)
                .filter(|&node| owner.is_none_or(|owner| owner == node))
            {
                meter.arp(
                    time(arp.t_us.max(0).cast_unsigned()),
                    node,
                    neighbor,
                    arp.reply,
                );
            }
        }
        if count.is_multiple_of(PROGRESS_PACKETS) {
            progress(&format!("packet {count}"));
        }
    }
    meter.finish();
    let files = set.files();
    let unread = files.iter().flat_map(|file| {
        file.unread
            .iter()
            .map(|what| format!("{}: {what}", file.name))
    });
    Ok(Read {
        origin: Origin::Captures,
        meter,
        unread: unread.collect(),
        files: files.into_iter().map(|file| file.name).collect(),
        clock: if origin_us == DAY_US {
            DAY_US * 1000
        } else {
            0
        },
    })
}

impl Captures {
    fn add(&mut self, meter: &mut Meter, at: At, packet: &Sighting) {
        let envelope = &packet.envelope;
        let to_router = envelope
            .ports
            .is_some_and(|(_, port)| ROUTING_PORTS.contains(&port));
        let is_control = packet.is_aodv || envelope.protocol == 17 && to_router;
        let (from, to) = self.ends(meter, packet, is_control);
        let owner = self.owners[packet.file];
        if let (None, Some(from)) = (owner, from) {
            meter.nodes[from].sniffed = true;
        }
        // A sniffer's word counts for the nodes that have no file of their own.
        let shows =
            |node: &NodeId| owner.map_or(!meter.nodes[*node].watched, |owner| owner == *node);
        let (sender, receiver) = (from.filter(shows), to.filter(shows));
        let unmeasured = match envelope.fragment_offset {
            _ if is_control => None,
            1.. => Some(FRAGMENTS),
            0 if packet.broadcast => Some(BROADCASTS),
            0 => is_icmp_error(envelope.icmp_type).then_some(ICMP_ERRORS),
        };
        let data = data_of(packet);
        if let Some(remark) = unmeasured {
            let arrives = receiver.filter(|node| meter.nodes.has(*node, packet.destination));
            if self
                .repeats
                .is_new(at.t, (packet.identity, 0, None), packet.retry)
            {
                meter.remark(remark);
            }
            if arrives.is_some() && remark == FRAGMENTS && !packet.retry {
                meter.flows.deliver_fragment(&data);
            }
        } else if is_control {
            let Some(from) = from else { return };
            let message = control_of(packet, &mut self.unreachable);
            if self.repeats.is_new(
                at.t,
                (packet.identity, packet.ttl, Some(from)),
                packet.retry,
            ) {
                meter.send_control(at, from, &message, envelope.len);
            }
            if sender.is_some() && !packet.retry {
                meter.check_control(at, from, &message);
            }
            if packet.broadcast && owner != Some(from) {
                meter.hear_control(at, owner, packet.source, &message);
            } else if receiver.is_some() {
                meter.hear_control(at, receiver, packet.source, &message);
            }
        } else {
            match from {
                Some(from) => meter.transmit(at, from, &data, owner == Some(from) && !packet.retry),
                None => meter.glimpse(at, &data),
            }
            if let Some(to) = receiver {
                meter.arrive(at, to, &data);
            }
        }
    }

    /// The nodes at the two ends of this hop.
    fn ends(
        &mut self,
        meter: &mut Meter,
        packet: &Sighting,
        is_control: bool,
    ) -> (Option<NodeId>, Option<NodeId>) {
        if is_control
            && let Some(mac) = packet.link_source.filter(|_| self.macs.len() < MAX_NODES)
            && (packet.broadcast || !self.macs.contains_key(&mac))
            && let Some(node) = meter.nodes.at(packet.source)
        {
            self.macs.insert(mac, node);
        }
        let mut end = |mac: Option<[u8; 6]>, address: Option<Ipv4Addr>| {
            let by_mac = mac.and_then(|mac| self.macs.get(&mac).copied());
            by_mac.or_else(|| meter.nodes.at(address?))
        };
        let from = end(
            packet.link_source,
            packet.from.or(is_control.then_some(packet.source)),
        );
        (from, end(packet.link_destination, packet.to))
    }
}

fn data_of(packet: &Sighting) -> Data {
    Data {
        key: packet.identity,
        flow: FlowKey {
            source: packet.source,
            destination: packet.destination,
            kind: Kind::Protocol(packet.envelope.protocol),
            ports: packet.envelope.ports.unwrap_or_default(),
        },
        ttl: packet.ttl,
        bytes: packet.envelope.len,
    }
}

fn control_of<'a>(packet: &Sighting, dests: &'a mut Vec<(Ipv4Addr, Option<u32>)>) -> Control<'a> {
    match &packet.message {
        Some(Message::Rreq(m)) => {
            let listed = DestinationList::find(&m.extensions).unwrap_or_default();
            dests.clear();
            dests
                .extend((listed.dests.iter()).map(|&(dest, seq)| (dest, seq.map(|seq| seq.get()))));
            Control::Request {
                orig: (m.orig, m.orig_seq.get()),
                dest: (m.dest, m.dest_seq.get()),
                listed: dests,
            }
        }
        Some(Message::Rrep(m)) if packet.broadcast || m.dest == m.orig => {
            Control::Hello((m.dest, m.dest_seq.get()))
        }
        Some(Message::Rrep(m)) => Control::Reply {
            orig: m.orig,
            dest: (m.dest, m.dest_seq.get()),
            own: m.hop_count == 0
                && (m.prefix_size > 0 || m.dest.is_unspecified() || !m.extensions.is_empty()),
            prefix_size: m.prefix_size,
        },
        Some(Message::Rerr(m)) => {
            dests.clear();
            dests.extend(
                m.unreachable
                    .iter()
                    .map(|lost| (lost.dest, Some(lost.dest_seq.get()))),
            );
            Control::Error { dests, whole: true }
        }
        Some(ack @ Message::RrepAck(_)) if !ack.is_map() => Control::Ack,
        _ => Control::Other,
    }
}
