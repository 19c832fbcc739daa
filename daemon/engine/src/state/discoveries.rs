//! Route discoveries, and the packets that wait for them.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;

use aodv_trace::{Discovery, Packet, Snapshot, Timer};

use super::Network;
use super::deadlines::Deadlines;
use crate::time::Micros;

/// Where a discovery waits to send its RREQ. An earlier queue is served first.
#[derive(Clone, Copy)]
pub(crate) enum Queue {
    /// First attempts. The newest goes first, so that no backlog delays it.
    Waiting,
    /// Those that have only been listed, in a mesh with nodes that read no lists.
    Unasked,
    /// Later attempts, and searches for what was absent the last time.
    Retries,
}

/// The discoveries under way. Each either waits to send a RREQ, or has a deadline for the reply.
#[derive(Clone, Debug, Default)]
pub(crate) struct Discoveries {
    by_dest: BTreeMap<Ipv4Addr, Discovery>,
    waiting: VecDeque<Ipv4Addr>,
    unasked: VecDeque<Ipv4Addr>,
    retries: VecDeque<Ipv4Addr>,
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

    /// Adds a discovery that is not under way.
    pub(crate) fn enqueue(&mut self, dest: Ipv4Addr, discovery: Discovery, queue: Queue) {
        self.held += discovery.packets.len();
        self.by_dest.insert(dest, discovery);
        match queue {
            Queue::Waiting => self.waiting.push_front(dest),
            Queue::Unasked => self.unasked.push_back(dest),
            Queue::Retries => self.retries.push_back(dest),
        }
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
            for queue in [&mut self.waiting, &mut self.unasked, &mut self.retries] {
                queue.retain(|&other| other != dest);
            }
        }
        Some(discovery)
    }

    /// How many have a RREQ to send.
    pub(crate) fn queued(&self) -> usize {
        self.waiting.len() + self.unasked.len() + self.retries.len()
    }

    /// How many of those are among the retries.
    pub(crate) fn retries(&self) -> usize {
        self.retries.len()
    }

    /// Of those past their first attempt, the one that has flooded most often.
    pub(crate) fn least_promising(&self) -> Option<Ipv4Addr> {
        let retried = self.iter().filter(|(_, discovery)| discovery.retried);
        Some(retried.min_by_key(|(_, d)| Reverse(d.floods))?.0)
    }

    /// Takes the next RREQ's own destination out of its queue.
    pub(crate) fn take_next(&mut self) -> Option<Ipv4Addr> {
        let place = self.waiting.iter().position(|&dest| self.is_alone(dest));
        (self.waiting.remove(place.unwrap_or(0)))
            .or_else(|| self.unasked.pop_front())
            .or_else(|| self.retries.pop_front())
    }

    /// Takes up to `count` that may be listed out of their queues.
    pub(crate) fn take_listable(&mut self, count: usize) -> Vec<Ipv4Addr> {
        let (mut taken, mut passed) = (Vec::new(), Vec::new());
        while taken.len() < count
            && let Some(dest) = (self.waiting.pop_front()).or_else(|| self.retries.pop_front())
        {
            if self.is_alone(dest) {
                passed.push(dest);
            } else {
                taken.push(dest);
            }
        }
        // No retry is alone.
        for dest in passed.into_iter().rev() {
            self.waiting.push_front(dest);
        }
        taken
    }

    fn is_alone(&self, dest: Ipv4Addr) -> bool {
        self.get(dest).is_some_and(|discovery| discovery.alone)
    }

    /// Lets `count` note the RREQ of a discovery that was taken, and name its deadline.
    pub(crate) fn sent(&mut self, dest: Ipv4Addr, count: impl FnOnce(&mut Discovery) -> Micros) {
        if let Some(discovery) = self.by_dest.get_mut(&dest) {
            let deadline = count(discovery);
            discovery.deadline_us = Some(deadline);
            self.deadlines.set(dest, deadline);
        }
    }

    pub(crate) fn deadline(&self, dest: Ipv4Addr) -> Option<Micros> {
        self.deadlines.get(dest)
    }

    pub(crate) fn record(&self, snapshot: &mut Snapshot) {
        snapshot.discoveries.clone_from(&self.by_dest);
        snapshot.waiting.extend(&self.waiting);
        snapshot.unasked.extend(&self.unasked);
        snapshot.retries.extend(&self.retries);
    }

    pub(crate) fn next_timer(&self) -> Option<(Micros, Timer)> {
        let (deadline, dest) = self.deadlines.earliest()?;
        Some((deadline, Timer::Discovery { dest }))
    }
}
