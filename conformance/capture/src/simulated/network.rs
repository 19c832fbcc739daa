//! One run of a simulator: gives each event to the node at which it was traced.

use std::hash::BuildHasher;
use std::net::Ipv4Addr;

use aodv_ascii::{Action, Event, Format, Layer, Payload};
use aodv_findings::{Error, Rule, Severity};
use aodv_wire::Message;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::dialect::{Dialect, Hop};
use super::file::File;
use crate::feed::Feed;
use crate::judge::{Frame, RecentFrames, Visibility};
use crate::limits::MAX_NODES;
use crate::read::{Control, Envelope, Link, Mac, Packet};
use crate::survey::{Stations, is_first_of_a_run};
use crate::timeline::Captured;

#[derive(Default)]
struct Node {
    recent: RecentFrames,
    /// By file and interface, as its broadcasts show.
    addresses: FxHashMap<(usize, Option<u32>), Ipv4Addr>,
}

pub(super) struct Network {
    format: Format,
    /// A packet is traced at several layers. That of the first message stands for them all.
    layer: Option<Layer>,
    /// Whether the trace begins with the run.
    born: Option<bool>,
    nodes: FxHashMap<u64, Node>,
    stations: Stations,
    dialect: Dialect,
}

/// Where an event was traced.
#[derive(Clone, Copy)]
struct Spot {
    node: u64,
    interface: (usize, Option<u32>),
    /// The node's address there, once that is known.
    address: Option<Ipv4Addr>,
    sent: bool,
}

fn mac(number: u64) -> Mac {
    let [_, _, mac @ ..] = number.to_be_bytes();
    mac
}

impl Network {
    pub(super) fn new(format: Format) -> Self {
        Self {
            format,
            layer: None,
            born: None,
            nodes: FxHashMap::default(),
            stations: Stations::default(),
            dialect: Dialect::default(),
        }
    }

    /// Takes the file's next event.
    pub(super) fn take(
        &mut self,
        file: &mut File,
        t_us: i64,
        feed: &mut Feed,
    ) -> Result<(), Error> {
        let Some(event) = file.event.take() else {
            return Ok(());
        };
        let Some(spot) = self.locate(&event, file) else {
            return Ok(());
        };
        if self.nodes.len() >= MAX_NODES && !self.nodes.contains_key(&spot.node) {
            feed.judge.unfollowed_frames += 1;
            return Ok(());
        }
        let Some((packet, next_hop)) = self.packet(&event, spot) else {
            return Ok(());
        };
        let own_us = (event.time_ns / 1000) as i64;
        let born = *(self.born).get_or_insert_with(|| is_first_of_a_run(own_us, &packet));
        let visibility = Visibility {
            own: true,
            hears: true,
            traffic: true,
            born,
        };
        if !file.is_whole() {
            feed.hearsay.missed(spot.node);
        }
        let lane = file.lane;
        let heard = Captured { lane, t_us, packet };
        if heard.packet.control.is_none() {
            return self.data(&heard, spot, next_hop, visibility, feed);
        }
        file.messages += 1;
        self.control(&heard, spot, next_hop, visibility, feed)
    }

    /// None for an event that is no sending or receiving at the chosen layer.
    fn locate(&mut self, event: &Event, file: &File) -> Option<Spot> {
        let sent = match event.action {
            Action::Send | Action::Forward => true,
            Action::Receive => false,
            _ => return None,
        };
        // ns-3 passes a packet that waits for a route through interface 0, the loopback.
        let looped = event.layer == Layer::Network && event.interface == Some(0);
        if looped || !matches!(event.layer, Layer::Network | Layer::Mac) {
            return None;
        } else if event.message().is_some() {
            self.layer.get_or_insert(event.layer);
        }
        let number = event.node.or(file.node);
        let node = number.map_or(u64::MAX - file.lane as u64, u64::from);
        let interface = (file.lane, event.interface);
        let shown =
            (self.nodes.get(&node)).and_then(|node| node.addresses.get(&interface).copied());
        // Unless NS-2's addresses are hierarchical, they are the nodes' numbers.
        let numbered = number.filter(|_| self.format == Format::Ns2);
        (self.layer == Some(event.layer)).then_some(Spot {
            node,
            interface,
            address: shown.or(numbered.map(Ipv4Addr::from)),
            sent,
        })
    }

    /// The event's packet as a capture would have it, and its addressee if the trace names one.
    fn packet(&mut self, event: &Event, spot: Spot) -> Option<(Packet, Option<Ipv4Addr>)> {
        let (ip, ns2) = (event.packet()?, self.format == Format::Ns2);
        // Above NS-2's MAC layer, the link header is that of the frame that brought the packet.
        let mut link = Link::default();
        if !spot.sent || event.layer == Layer::Mac {
            (link.source, link.destination) = (event.link.from.map(mac), event.link.to.map(mac));
            link.group = (event.link.to).map(|to| to == aodv_ascii::Link::BROADCAST);
        }
        if ns2 {
            link.group = Some(ip.destination.is_broadcast());
        }
        // ns-3 does not print the retry bit of every kind of frame.
        link.retry = event.layer == Layer::Mac && (event.link.retry || link.group.is_none());
        let mut packet = Packet {
            frame: event.line,
            time_ns: None,
            link,
            source: ip.source,
            destination: ip.destination,
            ttl: ip.ttl,
            envelope: Envelope::default(),
            identity: FxBuildHasher.hash_one((
                ip.id,
                ip.fragment_offset,
                ip.source,
                ip.destination,
            )),
            control: None,
        };
        let Payload::Aodv(printed) = &ip.payload else {
            return Some((packet, ip.next_hop.or(self.stations.get(link.destination))));
        };
        // NS-2 forwards a reply like data, from its first sender to the node that asked.
        if ns2 && link.group == Some(false) {
            let by_number = || Some(Ipv4Addr::from(u32::try_from(event.link.from?).ok()?));
            let sender = self.stations.get(link.source).or_else(by_number);
            let (sender, addressee) = match spot.sent {
                true => (spot.address, ip.next_hop),
                false => (sender, spot.address),
            };
            (packet.source, packet.destination) = (sender?, addressee?);
        }
        let hop = Hop {
            listener: spot.node,
            sender: packet.source,
            sent: spot.sent,
            ttl: ip.ttl,
        };
        let message = self.dialect.message(printed, &hop)?;
        packet.identity = FxBuildHasher.hash_one((ip.id, packet.source, &message));
        packet.control = Some(Control {
            message: Ok(message),
            reserved: false,
            partial: false,
        });
        self.stations.learn(&packet);
        let to = (!self.stations.is_broadcast(&packet)).then_some(packet.destination);
        Some((packet, to))
    }

    fn control(
        &mut self,
        heard: &Captured,
        spot: Spot,
        to: Option<Ipv4Addr>,
        visibility: Visibility,
        feed: &mut Feed,
    ) -> Result<(), Error> {
        let packet = &heard.packet;
        if self.layer == Some(Layer::Mac) && feed.is_echo((spot.node, to), heard) {
            return Ok(());
        }
        let node = self.nodes.entry(spot.node).or_default();
        let frame = feed.judge.message(heard, to);
        if !spot.sent {
            feed.hearsay.heard(spot.node, packet);
            if let Some(address) = spot.address.filter(|&address| to == Some(address)) {
                (feed.judge).addressed(address, visibility, &frame, &mut feed.found)?;
            }
        } else if to.is_some() && spot.address.is_some_and(|own| own != packet.source) {
            // ns-3 has routed another node's message as if it were data.
            return Ok(());
        } else {
            if node.addresses.len() < MAX_NODES {
                node.addresses.insert(spot.interface, packet.source);
            }
            feed.hearsay.knows(spot.node, packet.source);
            feed.sent(heard, &frame, visibility, &node.recent)?;
            feed.check_grounds(spot.node, heard, &frame, visibility);
            check_distance(self.format, packet, &frame, feed);
        }
        node.recent.add(heard, frame);
        Ok(())
    }

    fn data(
        &self,
        heard: &Captured,
        spot: Spot,
        to: Option<Ipv4Addr>,
        visibility: Visibility,
        feed: &mut Feed,
    ) -> Result<(), Error> {
        let packet = &heard.packet;
        let Some(node) = spot.address.filter(|_| !self.stations.is_broadcast(packet)) else {
            return Ok(());
        };
        if !visibility.born {
            feed.hearsay.data(spot.node, packet);
        }
        if spot.sent {
            feed.data_from(heard, (node, to), || Some(visibility))
        } else if to.is_none_or(|to| to == node) {
            let from = self.stations.get(packet.link.source);
            feed.data_to(heard, (from, node), || Some(visibility))
        } else {
            Ok(())
        }
    }
}

/// The specification lets a node answer for another address of its own. A node of NS-2 has none.
fn check_distance(format: Format, packet: &Packet, frame: &Frame, feed: &mut Feed) {
    if format == Format::Ns2
        && let Some(Message::Rrep(reply)) = packet.message()
        && reply.hop_count == 0
        && reply.dest != packet.source
    {
        let rule = Rule::Declared("rrep_hop_count".to_owned());
        feed.accuse(rule, Severity::Must, reply.dest, frame);
    }
}
