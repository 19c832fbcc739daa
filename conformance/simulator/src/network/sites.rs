//! Subnets behind nodes, and gateways, which come and go during the storm.

use std::net::Ipv4Addr;

use aodv_trace::Input;

use super::Network;
use crate::address::{address, covers};
use crate::judge::RunResult;
use crate::random::Random;

const WAY_OUT: Ipv4Addr = Ipv4Addr::UNSPECIFIED;
const LANS: [Ipv4Addr; 2] = [Ipv4Addr::new(192, 168, 0, 0), Ipv4Addr::new(192, 168, 1, 0)];

/// A network that one node reaches without the mesh. Several nodes may reach the same.
#[derive(Clone, Copy)]
pub(super) struct Site {
    node: usize,
    /// Its address and prefix size.
    pub(super) network: (Ipv4Addr, u8),
    offered: bool,
    up: bool,
}

impl Site {
    /// A network that overlaps others, or is not offered, must cause no loop, but can hide a path.
    /// So it goes when the storm ends.
    fn is_temporary(self) -> bool {
        self.network.1 == 16 || !self.offered
    }

    fn input(self) -> Input {
        let ((dest, prefix_size), offered) = (self.network, self.offered);
        if self.up {
            Input::Attach {
                dest,
                prefix_size,
                offered,
            }
        } else {
            Input::Detach { dest }
        }
    }
}

/// At most one for each node, and in half of the runs none.
pub(super) fn draw(random: &mut Random, nodes: usize) -> Vec<Site> {
    let count = random.pick([0, 0, 3, 5]).min(nodes);
    let site = |node| {
        let (dest, prefix_size, offered) = random.pick([
            (WAY_OUT, 0, true),
            (WAY_OUT, 0, true),
            (WAY_OUT, 0, true),
            (WAY_OUT, 0, false),
            (LANS[0], 24, true),
            (LANS[1], 24, true),
            (LANS[0], 16, true),
        ]);
        Site {
            node,
            network: (dest, prefix_size),
            offered,
            up: true,
        }
    };
    (0..count).map(site).collect()
}

impl Network<'_> {
    /// Whether a packet for `addr` leaves the mesh at this node.
    pub(super) fn is_home(&self, node: usize, addr: Ipv4Addr) -> bool {
        let site = self.scenario.sites.get(node);
        addr == address(node) || site.is_some_and(|site| site.up && covers(site.network, addr))
    }

    /// Where a flow goes, if not to a node.
    pub(super) fn outside_address(&mut self) -> Option<Ipv4Addr> {
        let lan = self.random.pick(LANS).to_bits() + self.random.pick([1, 255]);
        let addr = self.random.pick([WAY_OUT, lan.into()]);
        (!self.scenario.sites.is_empty() && self.random.percent(70)).then_some(addr)
    }

    pub(super) fn attach_site(&mut self, node: usize) -> RunResult<()> {
        let site = self.scenario.sites.get(node).filter(|site| site.up);
        let input = site.map(|site| site.input());
        input.map_or(Ok(()), |input| self.give(node, input))
    }

    pub(super) fn flip_site(&mut self) -> RunResult<()> {
        let node = self.random.index(self.scenario.sites.len());
        self.set_site(node, !self.scenario.sites[node].up)
    }

    pub(super) fn detach_temporary_sites(&mut self) -> RunResult<()> {
        let temporary: Vec<_> = self
            .scenario
            .sites
            .iter()
            .copied()
            .filter(|site| site.is_temporary())
            .collect();
        temporary
            .into_iter()
            .try_for_each(|site| self.set_site(site.node, false))
    }

    fn set_site(&mut self, node: usize, up: bool) -> RunResult<()> {
        self.scenario.sites[node].up = up;
        self.give(node, self.scenario.sites[node].input())
    }
}
