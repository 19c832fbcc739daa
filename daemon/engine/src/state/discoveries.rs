//! Route discoveries, and the packets that wait for them.

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;

use aodv_trace::{Discovery, Packet, Snapshot, Timer};

use super::Network;
use super::deadlines::Deadlines;
use crate::time::Micros;

/// The discoveries under way. Each either waits to send a RREQ, or has a deadline for the reply.
#[derive(Clone, Debug, Default)]
pub(crate) struct Discoveries {
    by_dest: BTreeMap<Ipv4Addr, Discovery>,
    waiting: VecDeque<Ipv4Addr>,
    deadlines: Deadlines<Ipv4Addr>,
    held: usize,
}

impl Discoveries {
    pub(crate) fn len(&self) -> usize {
        self.by_dest.len()
    }

    /// The packets in all of them.
    pub(crate) fn held(&self) -> usize {
        self.held
    }

    pub(crate) fn get(&self, dest: Ipv4Addr) -> Option<&Discovery> {
        self.by_dest.get(&dest)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Ipv4Addr, &Discovery)> {
        self.by_dest.iter().map(|(&dest, found)| (dest, found))
    }

    /// The addresses sought in a network.
    pub(crate) fn within(&self, network: Network) -> Vec<Ipv4Addr> {
        self.by_dest
            .range(network.addresses())
            .map(|(&dest, _)| dest)
            .collect()
    }

    /// Adds a discovery that is not under way, as the last to send its RREQ.
    pub(crate) fn enqueue(&mut self, dest: Ipv4Addr, discovery: Discovery) {
        self.held += discovery.packets.len();
        self.by_dest.insert(dest, discovery);
        self.waiting.push_back(dest);
    }

    pub(crate) fn append(&mut self, packet: Packet) {
        if let Some(discovery) = self.by_dest.get_mut(&packet.dest) {
            discovery.packets.push(packet);
            self.held += 1;
        }
    }

    pub(crate) fn remove(&mut self, dest: Ipv4Addr) -> Option<Discovery> {
        let mut discovery = self.by_dest.remove(&dest)?;
        self.held -= discovery.packets.len();
        if discovery.deadline_us.take().is_some() {
            self.deadlines.remove(dest);
        } else {
            self.waiting.retain(|&other| other != dest);
        }
        Some(discovery)
    }

    pub(crate) fn any_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Lets `send` make the RREQ of the discovery that has waited longest, and name its deadline.
    pub(crate) fn send_next<T>(
        &mut self,
        send: impl FnOnce(Ipv4Addr, &mut Discovery) -> (Micros, T),
    ) -> Option<T> {
        let dest = self.waiting.pop_front()?;
        let discovery = self.by_dest.get_mut(&dest)?;
        let (deadline, sent) = send(dest, discovery);
        discovery.deadline_us = Some(deadline);
        self.deadlines.set(dest, deadline);
        Some(sent)
    }

    pub(crate) fn deadline(&self, dest: Ipv4Addr) -> Option<Micros> {
        self.deadlines.get(dest)
    }

    pub(crate) fn record(&self, snapshot: &mut Snapshot) {
        snapshot.discoveries.clone_from(&self.by_dest);
        snapshot.waiting.extend(&self.waiting);
    }

    pub(crate) fn next_timer(&self) -> Option<(Micros, Timer)> {
        let (deadline, dest) = self.deadlines.earliest()?;
        Some((deadline, Timer::Discovery { dest }))
    }
}
