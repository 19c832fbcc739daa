use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;

use aodv_trace::{Packet, Timer};

use super::deadlines::Deadlines;
use crate::time::Micros;

/// The search for one destination (sections 6.3, 6.4 and 6.12).
#[derive(Clone, Debug)]
pub(crate) struct Discovery {
    /// The IP TTL of the current attempt.
    pub(crate) ttl: u8,
    /// Whether an attempt has timed out.
    pub(crate) retried: bool,
    /// RREQs sent to the whole network.
    pub(crate) floods: u8,
    /// For a repair, the hop count of the lost route.
    pub(crate) lost_hops: Option<u8>,
    /// The packets that wait for the route, oldest first.
    pub(crate) packets: Vec<Packet>,
}

impl Discovery {
    pub(crate) fn new(ttl: u8, first: Packet, lost_hops: Option<u8>) -> Self {
        Self {
            ttl,
            retried: false,
            floods: 0,
            lost_hops,
            packets: vec![first],
        }
    }
}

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
        let discovery = self.by_dest.remove(&dest)?;
        self.held -= discovery.packets.len();
        if self.deadline(dest).is_some() {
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
        let (deadline, sent) = send(dest, self.by_dest.get_mut(&dest)?);
        self.deadlines.set(dest, deadline);
        Some(sent)
    }

    pub(crate) fn deadline(&self, dest: Ipv4Addr) -> Option<Micros> {
        self.deadlines.get(dest)
    }

    pub(crate) fn next_timer(&self) -> Option<(Micros, Timer)> {
        let (deadline, dest) = self.deadlines.earliest()?;
        Some((deadline, Timer::Discovery { dest }))
    }
}
