//! Tables corrupted at will. Forged messages do it, so the engine and the model stay in step.

use std::net::Ipv4Addr;

use aodv_trace::{Link, Received};
use aodv_wire::{Message, Rrep, SeqNo};

use super::Network;
use super::event::Hops;
use crate::address::{address, covers, node_at};
use crate::judge::RunResult;

/// The most nodes that one corruption touches.
const MAX_VICTIMS: u64 = 5;

impl Network<'_> {
    /// Points the routes for some flow's destination along a random walk from `node`. Where the walk
    /// turns back, that makes a loop; where it ends, perhaps a black hole.
    pub(super) fn corrupt(&mut self, mut node: usize) -> RunResult<()> {
        let dest = self.flows[self.random.index(self.flows.len())].dest;
        let number = self.forged_number(dest)?;
        for _ in 0..self.random.between(1, MAX_VICTIMS) {
            let Some(hop) = self.hop_from(node, None) else {
                break;
            };
            let from = address(hop.to);
            let received = if self.random.percent(10) {
                self.excuse_dest(from);
                let hello = Rrep::new(0, from, self.forged_number(from)?, from, 2000);
                Received::new(Link::new(from, hop.channel), true, 1, Message::Rrep(hello))
            } else {
                self.excuse_dest(dest);
                // A RREP for another originator is passed on, perhaps into a loop.
                let other = self.flows[self.random.index(self.flows.len())].dest;
                let orig = self.random.pick([address(node), address(node), other]);
                let (hops, lifetime) = (
                    self.random.pick([0, 1, 3]),
                    self.random.pick([6000, u32::MAX]),
                );
                let reply = Rrep::new(hops, dest, number, orig, lifetime);
                Received::new(
                    Link::new(from, hop.channel),
                    false,
                    255,
                    Message::Rrep(reply),
                )
            };
            self.receive(node, received, Hops::default())?;
            node = hop.to;
        }
        Ok(())
    }

    /// Mostly a little newer than the destination's own number; else any.
    fn forged_number(&mut self, dest: Ipv4Addr) -> RunResult<SeqNo> {
        let owner = self.nodes.get(node_at(dest)).unwrap_or(&self.nodes[0]);
        let own = match &owner.daemon {
            Some(daemon) => daemon.router.numbers()?.0.get(),
            None => 0,
        };
        let lead = if self.random.percent(90) {
            self.random.between(1, 1000)
        } else {
            self.judge.excuses.unordered_numbers = true;
            self.random.between(0, u32::MAX.into())
        };
        Ok(SeqNo::new(own.wrapping_add(lead as u32)))
    }

    /// Loop freedom no longer holds for this address, nor for any network that has it.
    pub(super) fn excuse_dest(&mut self, dest: Ipv4Addr) {
        let networks = self.scenario.sites.iter().map(|site| site.network);
        let covering = networks.filter(|&network| covers(network, dest));
        let dests = &mut self.judge.excuses.dests;
        dests.extend(covering.map(|(network, _)| network).chain([dest]));
    }
}
