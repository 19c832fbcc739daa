//! The promise that a loop which carries traffic ends, whatever made it.

use std::net::Ipv4Addr;

use super::Network;
use crate::address::{address, node_at};
use crate::daemon::{NEW_ROUTE_GRACE, UNWATCHED_HOPS};
use crate::promise::Promise;
use crate::time::{SECOND, seconds};

/// Including the grace of a new route.
const LOOP_LIFE: u64 = 5 * SECOND;

impl Network<'_> {
    /// The nodes that the kernels' routes lead through from `from`, until they end or would repeat.
    pub(super) fn path(&self, from: usize, dest: Ipv4Addr) -> Vec<usize> {
        let mut path = vec![from];
        while let Some(next) = path.last().and_then(|&at| self.next_hop(at, dest))
            && !path.contains(&next)
        {
            path.push(next);
        }
        path
    }

    fn next_hop(&self, node: usize, dest: Ipv4Addr) -> Option<usize> {
        let (_, route) = self.nodes[node].kernel.lookup(dest)?;
        Some(node_at(route.link.addr)).filter(|_| !self.is_home(node, dest))
    }

    /// A packet has come back to this node.
    pub(super) fn check_loop_ends(&mut self, node: usize, dest: Ipv4Addr) {
        let (now, members) = (self.events.now, self.path(node, dest));
        let closes = members.last().and_then(|&last| self.next_hop(last, dest)) == Some(node);
        let is_bound =
            |&member: &usize| self.nodes[member].is_running() && self.is_under_test(member);
        if !closes || !members.iter().all(is_bound) {
            return;
        }
        let joined = |&member: &usize| {
            let node = &self.nodes[member];
            Some(node.kernel.lookup(dest)?.1.since.max(node.since))
        };
        let formed = members.iter().filter_map(joined).max().unwrap_or(now);
        if now < formed + NEW_ROUTE_GRACE {
            return;
        }
        let lowest = members.iter().copied().min().unwrap_or(node);
        let known = self.loops.entry((dest, lowest)).or_insert((formed, now));
        if known.0 != formed {
            *known = (formed, now);
        }
        let carried = NEW_ROUTE_GRACE + now - known.1;
        let slow = members
            .iter()
            .map(|&member| self.radio.slow_delay(member, member));
        let limit =
            LOOP_LIFE + slow.max().unwrap_or(0) * (UNWATCHED_HOPS + 2 * members.len()) as u64;
        self.judge
            .check_limit(Promise::LoopsEnd, (carried, limit), || {
                let members =
                    Vec::from_iter(members.iter().map(|&member| address(member).to_string()));
                let (members, at, carried) = (members.join(", "), seconds(now), seconds(carried));
                format!("at {at}, packets for {dest} have circled through {members} for {carried}")
            });
    }

    /// A link has lost a packet, perhaps before any daemon could see it come back.
    pub(super) fn restart_loop_clocks(&mut self, dest: Ipv4Addr) {
        self.loops.retain(|&(other, _), _| other != dest);
    }
}
