//! Networks that the node reaches without the mesh: subnets, and a default route (sections 7 and 8).

use std::net::Ipv4Addr;

use aodv_trace::Link;

use crate::Engine;
use crate::state::Network;

const MAX_ATTACHED: usize = 256;

impl Engine {
    pub(crate) fn attach(&mut self, dest: Ipv4Addr, prefix_size: u8, offered: bool) {
        let Some(network) = Network::checked(dest, prefix_size).filter(|&n| self.may_attach(n))
        else {
            return;
        };
        self.attached.insert(dest, (prefix_size, offered));
        let overlapping = self.table.overlapping(network);
        let displaced: Vec<_> = overlapping
            .filter(|(_, e)| e.valid)
            .map(|(n, _)| n.addr)
            .collect();
        self.lose_routes(displaced);
        // From now on the node answers for this network with its own sequence number, which must
        // not be older than one that it has passed on for it.
        if let Some(stored) = self.table.exact(network).and_then(|entry| entry.dest_seq)
            && stored.is_newer_than(self.seq)
        {
            self.seq = stored;
        }
        if !offered {
            self.report_to_everyone(dest);
        }
    }

    fn may_attach(&self, network: Network) -> bool {
        match self.attached_in(network) {
            Some((other, _)) => other == network,
            None => {
                self.attached.len() < MAX_ATTACHED && !network.addresses().contains(&self.address)
            }
        }
    }

    /// Neighbours may still route there through this node. An invalid entry with a newer sequence
    /// number keeps it from taking their route, which would be a loop.
    pub(crate) fn detach(&mut self, addr: Ipv4Addr) {
        let Some((prefix_size, _)) = self.attached.remove(&addr) else {
            return;
        };
        let network = Network { addr, prefix_size };
        self.seq = self.seq.next();
        self.report_to_everyone(addr);
        self.remember(network, None, 0, Link::new(self.address, 0));
        let (seq, until) = (self.seq, self.after(self.params.delete_period));
        if self.table.exact(network).is_some() {
            self.table.modify(addr, |entry| {
                (entry.dest_seq, entry.hop_count, entry.expires) = (Some(seq), 0, until);
            });
        } else {
            self.keep_quiet(until);
        }
    }

    /// The first attached network that overlaps this one, and whether it is offered.
    fn attached_in(&self, network: Network) -> Option<(Network, bool)> {
        let mut found = network.overlapping(&self.attached, |&(size, _)| size);
        found
            .next()
            .map(|(network, &(_, offered))| (network, offered))
    }

    /// If `addr` is the node's own or in an attached network: the destination that a RREP for it
    /// names, and whether that is offered.
    pub(crate) fn own(&self, addr: Ipv4Addr) -> Option<(Network, bool)> {
        let host = Network::host(addr);
        (addr == self.address)
            .then_some((host, true))
            .or_else(|| self.attached_in(host))
    }

    /// Whether `network` overlaps the node's address, an attached network or another entry. Overlaps
    /// would let a packet pass from one route to another on its way, and so loop.
    pub(crate) fn conflicts(&self, network: Network) -> bool {
        network.addresses().contains(&self.address)
            || self.attached_in(network).is_some()
            || self
                .table
                .overlapping(network)
                .any(|(other, _)| other != network)
    }
}
