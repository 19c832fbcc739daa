//! Subnets behind nodes, and gateways, which come and go during the storm.

use std::net::Ipv4Addr;

use aodv_trace::Input;

use super::{Network, address};
use crate::dice::Dice;
use crate::judge::Outcome;

const WAY_OUT: Ipv4Addr = Ipv4Addr::UNSPECIFIED;
const LANS: [Ipv4Addr; 2] = [Ipv4Addr::new(192, 168, 0, 0), Ipv4Addr::new(192, 168, 1, 0)];

/// A network that one node reaches without the mesh. Several nodes may reach the same.
#[derive(Clone, Copy)]
pub(super) struct Site {
    node: usize,
    dest: Ipv4Addr,
    prefix_size: u8,
    offered: bool,
    up: bool,
}

impl Site {
    fn holds(self, addr: Ipv4Addr) -> bool {
        let host_bits = (32 - u32::from(self.prefix_size)) % 32;
        addr.to_bits() >> host_bits == self.dest.to_bits() >> host_bits
    }

    /// A network that overlaps others, or is not offered, must cause no loop, but can hide a path.
    fn is_passing(self) -> bool {
        self.prefix_size == 16 || !self.offered
    }

    fn input(self) -> Input {
        let Self {
            dest,
            prefix_size,
            offered,
            ..
        } = self;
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
pub(super) fn sites(dice: &mut Dice, nodes: usize) -> Vec<Site> {
    let count = dice.pick([0, 0, 3, 5]).min(nodes);
    let site = |node| {
        let (dest, prefix_size, offered) = dice.pick([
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
            dest,
            prefix_size,
            offered,
            up: true,
        }
    };
    (0..count).map(site).collect()
}

impl Network<'_> {
    /// Whether a packet for `addr` leaves the mesh at this node.
    pub(super) fn is_home(&self, node: usize, addr: Ipv4Addr) -> bool {
        let site = self.sites.get(node);
        addr == address(node) || site.is_some_and(|site| site.up && site.holds(addr))
    }

    /// Where a flow goes, if not to a node.
    pub(super) fn outside_address(&mut self) -> Option<Ipv4Addr> {
        let lan = self.dice.pick(LANS).to_bits() + self.dice.pick([1, 255]);
        let addr = self.dice.pick([WAY_OUT, lan.into()]);
        (!self.sites.is_empty() && self.dice.percent(70)).then_some(addr)
    }

    pub(super) fn attach_sites(&mut self, node: usize) -> Outcome<()> {
        let site = self.sites.get(node).filter(|site| site.up);
        self.run(node, site.map(|site| site.input()))
    }

    pub(super) fn flip_site(&mut self) -> Outcome<()> {
        let node = self.dice.index(self.sites.len());
        self.set_site(node, !self.sites[node].up)
    }

    pub(super) fn drop_passing_sites(&mut self) -> Outcome<()> {
        let passing: Vec<_> = self
            .sites
            .iter()
            .copied()
            .filter(|site| site.is_passing())
            .collect();
        passing
            .into_iter()
            .try_for_each(|site| self.set_site(site.node, false))
    }

    fn set_site(&mut self, node: usize, up: bool) -> Outcome<()> {
        self.sites[node].up = up;
        self.run(node, Some(self.sites[node].input()))
    }
}
