//! Delays held packets that are to cross a radio: before their search, and after it.
//!
//! A cold node's first search waits for the survey of its links. And a new route's links start at
//! their lowest rate. A whole backlog at once would drown them, and with them every flow nearby.
//! The price is that later packets overtake the backlog.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_trace::{Input, Link};

use super::Node;
use super::ipv4::DataPacket;
use crate::clock::MS;

/// Packets that wait, of either kind. Further ones go on at once.
const MAX_PACED: usize = 2048;
/// Packets leave this many times as far apart as they came, within these bounds.
const STRETCH: u64 = 3;
const BURST_GAP: u64 = 5 * MS;
const LONGEST_GAP: u64 = 120 * MS;

#[derive(Default)]
pub(super) struct Pacing {
    /// Those that the engine has yet to get, and when to look whether it may.
    early: Vec<Input>,
    turn: Option<u64>,
    /// Those that it has released: by when they leave, and then in order.
    waiting: BTreeMap<(u64, u64), (DataPacket, Link)>,
    /// The step's latest packet: its destination, when it came, and when it leaves.
    latest: Option<(Ipv4Addr, u64, u64)>,
}

impl Pacing {
    pub(super) fn begin_step(&mut self) {
        self.latest = None;
    }

    /// Takes the packet numbered `id`, or gives it back if it is to leave now. What came in a burst,
    /// as TCP's packets do, leaves in one.
    pub(super) fn delay(
        &mut self,
        now: u64,
        (id, came_at): (u64, u64),
        packet: DataPacket,
        link: Link,
    ) -> Option<DataPacket> {
        let at = match self.latest {
            Some((dest, before, at)) if dest == packet.dest => {
                let gap = came_at.saturating_sub(before);
                at + if gap < BURST_GAP {
                    0
                } else {
                    (STRETCH * gap).min(LONGEST_GAP)
                }
            }
            _ => now,
        };
        self.latest = Some((packet.dest, came_at, at));
        if at == now || self.waiting.len() >= MAX_PACED {
            return Some(packet);
        }
        self.waiting.insert((at, id), (packet, link));
        None
    }

    pub(super) fn deadline(&self) -> Option<u64> {
        let first = self.waiting.first_key_value().map(|(&(at, _), _)| at);
        first.into_iter().chain(self.turn).min()
    }
}

impl Node {
    /// Takes a packet of this host's, or gives it back if the engine is to have it now.
    pub(super) fn await_survey(&mut self, now: u64, packet: Input) -> Option<Input> {
        let pacing = &mut self.held.pacing;
        pacing.turn = pacing.turn.or_else(|| self.links.seeking(&self.host, now));
        if pacing.turn.is_none() || pacing.early.len() >= MAX_PACED {
            return Some(packet);
        }
        pacing.early.push(packet);
        None
    }

    /// Gives the engine the packets that have waited, if it is their turn or the node `stops`.
    pub(super) fn end_wait_for_survey(&mut self, now: u64, stops: bool) {
        let pacing = &mut self.held.pacing;
        if pacing.turn.is_some_and(|turn| turn <= now) {
            pacing.turn = self.links.seeking(&self.host, now);
        }
        if (pacing.turn.is_none() || stops) && !pacing.early.is_empty() {
            for packet in std::mem::take(&mut pacing.early) {
                self.take(now, packet);
            }
            self.finish(now);
        }
    }

    pub(super) fn send_paced(&mut self, now: u64) {
        while let Some(first) =
            (self.held.pacing.waiting.first_entry()).filter(|first| first.key().0 <= now)
        {
            let (packet, link) = first.remove();
            let name = self.host.mesh.engine_address(packet.dest);
            let link = self.engine.next_hop(name).unwrap_or(link);
            self.send_on(packet, link);
        }
    }
}
