//! The sums for each flow, and the paths that its packets took.

use std::net::Ipv4Addr;

use rustc_hash::FxHashMap;

use super::mean::Mean;
use super::packet::Packet;
use super::series::Series;
use crate::observation::{Data, FlowKey, Kind, NodeId};

/// Further flows are summed as one.
pub(crate) const MAX_FLOWS: usize = 65_536;
const MAX_PATHS_OF_FLOW: usize = 256;
const MAX_PATHS: usize = 100_000;

/// How a packet's path ended.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum End {
    Delivered,
    /// Its last node did not send it on.
    Dropped,
    /// Its last node sent it, and it was not seen again.
    Sent,
}

#[derive(Clone, Copy)]
pub(crate) struct Usage {
    pub packets: u64,
    pub first: u64,
    pub last: u64,
}

#[derive(Default)]
pub(crate) struct Flow {
    /// `None` for the sum of those beyond [`MAX_FLOWS`].
    pub key: Option<FlowKey>,
    /// Whether the user asked for it.
    pub wanted: bool,
    pub sent: u64,
    pub delivered: u64,
    pub duplicates: u64,
    pub bytes: u64,
    pub first_sent: Option<u64>,
    pub last_delivered: u64,
    pub delay: Mean,
    pub max_delay: u64,
    pub jitter: Mean,
    pub hops: Mean,
    pub route_changes: u64,
    /// How many of the delivered packets were seen at every relay.
    pub whole_paths: u64,
    /// For each [`End`].
    pub paths: [FxHashMap<Vec<NodeId>, Usage>; 3],
    /// Packets whose path is not among those, as a part was not seen or there are too many.
    pub pathless: u64,
    last_delay: Option<u64>,
    last_path: Vec<NodeId>,
}

#[derive(Default)]
pub(crate) struct Flows {
    pub list: Vec<Flow>,
    by_key: FxHashMap<Option<FlowKey>, usize>,
    only: Vec<String>,
    paths: usize,
    path: Vec<NodeId>,
    /// The flow of the latest packet that was delivered between two ends.
    latest: FxHashMap<(Ipv4Addr, Ipv4Addr), usize>,
}

impl Flows {
    pub fn new(only: &[String]) -> Self {
        Self {
            only: only.to_vec(),
            ..Self::default()
        }
    }

    #[inline]
    pub fn index(&mut self, key: &FlowKey) -> usize {
        if let Some(&known) = self.by_key.get(&Some(*key)) {
            return known;
        }
        let key = (self.list.len() < MAX_FLOWS).then_some(*key);
        *self.by_key.entry(key).or_insert_with(|| {
            let names = |key: FlowKey| [key.kind.to_string(), key.ports.1.to_string()];
            let named =
                |name: &String| self.only.iter().any(|only| only.eq_ignore_ascii_case(name));
            let wanted =
                self.only.is_empty() || key.is_some_and(|key| names(key).iter().any(named));
            self.list.push(Flow {
                key,
                wanted,
                ..Flow::default()
            });
            self.list.len() - 1
        })
    }

    #[inline]
    pub fn count_sent(&mut self, flow: usize, t: u64, series: &mut Series) {
        let flow = &mut self.list[flow];
        flow.sent += 1;
        flow.first_sent.get_or_insert(t);
        if flow.wanted {
            series.send(t);
        }
    }

    #[inline]
    pub fn deliver(
        &mut self,
        packet: &Packet,
        node: NodeId,
        t: u64,
        data: &Data,
        delay: Option<u64>,
    ) {
        let flow = &mut self.list[packet.flow];
        flow.delivered += 1;
        flow.bytes += u64::from(data.bytes);
        flow.last_delivered = t;
        if let Some(delay) = delay {
            flow.delay.add(delay);
            flow.max_delay = flow.max_delay.max(delay);
            if let Some(last) = flow.last_delay.replace(delay) {
                flow.jitter.add(last.abs_diff(delay));
            }
        }
        if matches!(data.flow.kind, Kind::Protocol(_)) && flow.key.is_some() {
            self.latest
                .insert((data.flow.source, data.flow.destination), packet.flow);
        }
        let hops = packet.hops(data.ttl);
        hops.inspect(|&hops| flow.hops.add(hops));
        if hops != Some(packet.relays.len() as u64 + 1) {
            flow.pathless += 1;
            return;
        }
        self.path.clear();
        self.path
            .extend(packet.visits().map(|visit| visit.node).chain([node]));
        flow.whole_paths += 1;
        if flow.last_path != self.path {
            flow.route_changes += u64::from(!flow.last_path.is_empty());
            flow.last_path.clone_from(&self.path);
        }
        self.count_path(packet, End::Delivered);
    }

    /// A later fragment has arrived. It has no ports, so it joins the flow of the packet before.
    pub fn deliver_fragment(&mut self, data: &Data) {
        const IP_HEADER: u32 = 20;
        if let Some(&flow) = self.latest.get(&(data.flow.source, data.flow.destination)) {
            self.list[flow].bytes += u64::from(data.bytes.saturating_sub(IP_HEADER));
        }
    }

    /// Notes the path of a packet that was not delivered, unless a node is missing from it.
    pub fn lose(&mut self, packet: &Packet) {
        let ttls = packet.relays.iter().map(|visit| visit.ttl);
        let whole = match packet.source {
            Some(source) => (0..=source.ttl).rev().take(ttls.len()).eq(ttls),
            None => false,
        };
        let Some(last) = packet.visits().next_back().filter(|_| whole) else {
            self.list[packet.flow].pathless += 1;
            return;
        };
        self.path.clear();
        self.path.extend(packet.visits().map(|visit| visit.node));
        let sent = last.sent && last.dropped.is_none();
        self.count_path(packet, if sent { End::Sent } else { End::Dropped });
    }

    #[inline]
    fn count_path(&mut self, packet: &Packet, end: End) {
        let (flow, t) = (&mut self.list[packet.flow], packet.first);
        let paths = &mut flow.paths[end as usize];
        if let Some(usage) = paths.get_mut(&self.path) {
            *usage = Usage {
                packets: usage.packets + 1,
                first: usage.first.min(t),
                last: usage.last.max(t),
            };
        } else if paths.len() < MAX_PATHS_OF_FLOW && self.paths < MAX_PATHS {
            paths.insert(
                self.path.clone(),
                Usage {
                    packets: 1,
                    first: t,
                    last: t,
                },
            );
            self.paths += 1;
        } else {
            flow.pathless += 1;
        }
    }
}
