//! Follows packets from kernel to kernel, to find those that come back.

use std::net::Ipv4Addr;

use aodv_findings::Rule;

use super::Graph;
use super::kernels::{Basis, Edge};
use super::table::Record;
use super::violation::Violation;

/// The most overrides of one node that are followed. Further ones are only reported.
const MAX_OVERRIDES: usize = 1 << 16;

impl Graph {
    /// From `now_us` on, the node's kernel sends packets for `dest` to `next_hop`, or nowhere.
    pub(crate) fn begin_override(
        &mut self,
        (node, now_us): (Ipv4Addr, u64),
        dest: Ipv4Addr,
        next_hop: Option<Ipv4Addr>,
    ) -> Option<Violation> {
        let relay = next_hop.filter(|&hop| hop != dest);
        // The daemon repeats the overrides that stand after each snapshot.
        let is_known = (self.overrides.get(node, dest)).is_some_and(|edge| edge.relay == relay);
        if is_known || self.overrides.count(node) >= MAX_OVERRIDES {
            return None;
        }
        let edge = Edge {
            relay,
            basis: Basis::Override,
            record: Record::new(now_us, None),
        };
        self.overrides.insert(node, dest, edge);
        self.find_loop(node, dest)
    }

    /// The daemon's own route counts again, and may close a loop.
    pub(crate) fn end_override(&mut self, node: Ipv4Addr, dest: Ipv4Addr) -> Option<Violation> {
        self.overrides.remove(node, dest)?;
        self.find_loop(node, dest)
    }

    fn edge(&self, node: Ipv4Addr, dest: Ipv4Addr) -> Option<Edge> {
        let of_table = || {
            let (entry, record) = self.get(node, dest).filter(|(entry, _)| entry.valid)?;
            Some(Edge {
                relay: entry.relay(dest),
                basis: Basis::Table,
                record,
            })
        };
        (self.overrides.get(node, dest))
            .or_else(of_table)
            .or_else(|| self.leftovers.get(node, dest))
    }

    /// The relays after `node` on the way to `dest`. A route that enters a loop is cut short.
    fn path(&self, node: Ipv4Addr, dest: Ipv4Addr) -> impl Iterator<Item = Ipv4Addr> {
        let next = move |&at: &Ipv4Addr| self.edge(at, dest)?.relay;
        let most = self.tables.len() + self.overrides.nodes() + self.leftovers.nodes();
        std::iter::successors(next(&node), next).take(most)
    }

    /// The loop that packets for `dest` take from `node` back to it, if there is one.
    pub(super) fn find_loop(&self, node: Ipv4Addr, dest: Ipv4Addr) -> Option<Violation> {
        if self.overrides.is_empty() && self.leftovers.is_empty() {
            // A loop through the node needs a route into it.
            self.upstream.get(&(node, dest))?;
        }
        let length = self.path(node, dest).position(|at| at == node)? + 1;
        let mut message = format!("the routes to {dest} form a loop: {node}");
        let (mut remarks, mut entries) = (String::new(), Vec::new());
        for at in self.path(node, dest).take(length) {
            let edge = self.edge(at, dest)?;
            message += &format!(" -> {at}");
            let mut tenure = edge.record.tenure(at, edge.relay);
            match edge.basis {
                Basis::Table => {}
                Basis::Override => remarks += &format!("; at {at} another route or a rule wins"),
                Basis::DeadDaemon => {
                    remarks += &format!("; {at} has no stop, so its kernel keeps its route");
                    tenure.until_us = Some(u64::MAX);
                }
                Basis::PastSnapshot(until_us) => tenure.until_us = Some(until_us),
            }
            entries.push((tenure, edge.record.doubt));
        }
        let message = message + &remarks;
        Some(Violation::across(Rule::Loop, dest, message, &entries))
    }
}
