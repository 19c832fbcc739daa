//! Every node's table as its trace records it, and the invariants of the AWN paper on them.
//! For loops, the graph also has what the kernels hold beyond those tables.
//!
//! A step costs its own changes, their neighbours and one walk along each changed route.

mod kernels;
mod loops;
mod table;
mod violation;

use std::net::Ipv4Addr;

use aodv_findings::{Cause, Rule};
use aodv_trace::{RouteChange, Step};
use aodv_wire::{Message, Rrep};
use kernels::{Basis, Edge, Edges};
use rustc_hash::FxHashMap;
use table::{Entry, Record, Table};
pub(crate) use table::{is_newer, is_worse};
pub(crate) use violation::{Doubt, Tenure, Violation};

#[derive(Default)]
pub(crate) struct Graph {
    /// The tables of the daemons that run.
    tables: FxHashMap<Ipv4Addr, Table>,
    /// For a relay and a destination, the nodes whose valid route goes through it.
    upstream: FxHashMap<(Ipv4Addr, Ipv4Addr), Vec<Ipv4Addr>>,
    /// Edges that win over a table's. These and `leftovers` count for loops only.
    overrides: Edges,
    /// Edges that count where a table has none: those of dead daemons and of past snapshots.
    leftovers: Edges,
}

impl Graph {
    /// Whether `change` is to a field that the invariants speak of.
    pub(crate) fn is_changed_by(&self, node: Ipv4Addr, change: &RouteChange) -> bool {
        self.get(node, change.dest()).map(|(entry, _)| entry) != Entry::new(change)
    }

    /// Takes in a route change that a node makes at a time of its own. Gives the first violation
    /// that is certain, and the first that involves an unplaced entry.
    pub(crate) fn change(
        &mut self,
        (node, now_us): (Ipv4Addr, u64),
        change: &RouteChange,
        doubt: Option<Doubt>,
    ) -> Vec<Violation> {
        let (dest, new) = (change.dest(), Entry::new(change));
        let table = self.tables.entry(node).or_default();
        let old = table.entries.get(&dest).copied();
        if old.map(|(entry, _)| entry) == new {
            return Vec::new();
        }
        let overlapped = table.set(dest, new.map(|entry| (entry, Record::new(now_us, doubt))));
        let from = old.and_then(|(entry, _)| entry.relay(dest));
        self.reroute(node, dest, from, new.and_then(|entry| entry.relay(dest)));
        let is_valid = new.is_some_and(|entry| entry.valid);
        if is_valid {
            self.leftovers.remove(node, dest);
        } else if let Some((_, record)) = old.filter(|_| from.is_some())
            && let Some(Doubt::Unplaced) = record.doubt
        {
            let edge = Edge {
                relay: from,
                basis: Basis::PastSnapshot(now_us),
                record,
            };
            self.leftovers.insert(node, dest, edge);
        }
        let Some(new) = new else {
            return Vec::new();
        };
        let mut found = Vec::new();
        if is_valid && self.overrides.get(node, dest).is_none() {
            found.extend(self.find_loop(node, dest));
        }
        found.extend(self.check_neighbors(node, dest));
        found.extend(
            old.and_then(|(old, record)| decreased(dest, (old, record.doubt), (new, doubt))),
        );
        found.extend(overlapped.and_then(|other| self.overlap(node, dest, other)));
        // A loop also breaks the order along the route, so one violation of each sort is enough.
        found.sort_by_key(Violation::is_placed);
        found.dedup_by_key(|violation| violation.is_placed());
        found
    }

    fn reroute(
        &mut self,
        node: Ipv4Addr,
        dest: Ipv4Addr,
        from: Option<Ipv4Addr>,
        to: Option<Ipv4Addr>,
    ) {
        if from == to {
            return;
        }
        if let Some(key) = from.map(|relay| (relay, dest))
            && let Some(nodes) = self.upstream.get_mut(&key)
        {
            nodes.retain(|&other| other != node);
            if nodes.is_empty() {
                self.upstream.remove(&key);
            }
        }
        if let Some(relay) = to {
            self.upstream.entry((relay, dest)).or_default().push(node);
        }
    }

    /// The node's kernel no longer has any route that the audit knows of.
    pub(crate) fn remove(&mut self, node: Ipv4Addr) {
        self.orphan(node);
        self.overrides.remove_node(node);
        self.leftovers.remove_node(node);
    }

    /// The node's daemon is dead. Its kernel goes on forwarding, but nothing keeps its numbers.
    pub(crate) fn orphan(&mut self, node: Ipv4Addr) {
        for (dest, (entry, record)) in self.tables.remove(&node).unwrap_or_default().entries {
            let (relay, basis) = (entry.relay(dest), Basis::DeadDaemon);
            if relay.is_some() {
                self.reroute(node, dest, relay, None);
                let edge = Edge {
                    relay,
                    basis,
                    record,
                };
                self.leftovers.insert(node, dest, edge);
            }
        }
    }

    pub(crate) fn doubt_all(&mut self, node: Ipv4Addr, cause: Cause) {
        for (_, record) in self.tables.entry(node).or_default().entries.values_mut() {
            record.doubt = Some(Doubt::Fault(cause));
        }
    }

    pub(crate) fn doubt(&mut self, node: Ipv4Addr, dest: Ipv4Addr, cause: Cause) {
        if let Some((_, record)) = self.tables.entry(node).or_default().entries.get_mut(&dest) {
            record.doubt = Some(Doubt::Fault(cause));
        }
    }

    /// If the entry that covers `address` is valid: its destination, and since when it is as it is.
    pub(crate) fn valid_since(&self, node: Ipv4Addr, address: Ipv4Addr) -> Option<(Ipv4Addr, u64)> {
        let dest = self.tables.get(&node)?.cover(address);
        let (entry, record) = self.get(node, dest)?;
        entry.valid.then_some((dest, record.since_us))
    }

    pub(crate) fn number(&self, node: Ipv4Addr, dest: Ipv4Addr) -> Option<u32> {
        self.get(node, dest)?.0.seq
    }

    fn get(&self, node: Ipv4Addr, dest: Ipv4Addr) -> Option<(Entry, Record)> {
        self.tables.get(&node)?.entries.get(&dest).copied()
    }

    /// Checks the hop that leaves the node, and those that enter it.
    fn check_neighbors(&self, node: Ipv4Addr, dest: Ipv4Addr) -> impl Iterator<Item = Violation> {
        let upstream = self.upstream.get(&(node, dest)).into_iter().flatten();
        let senders = std::iter::once(node).chain(upstream.copied());
        senders.filter_map(move |from| self.check_hop(from, dest))
    }

    /// Along a route the number rises, or it stays and the hop count falls.
    fn check_hop(&self, from: Ipv4Addr, dest: Ipv4Addr) -> Option<Violation> {
        let (here, record) = self.get(from, dest)?;
        let relay = here.relay(dest)?;
        let cover = self.tables.get(&relay)?.cover(dest);
        let (there, relay_record) = self.get(relay, cover).filter(|(there, _)| there.valid)?;
        // Hearing the destination itself gives a route with no number to compare.
        let heard = there.seq.is_none() && there.next == dest;
        let (rule, fault) = if (cover, there.prefix) != (dest, here.prefix) {
            (Rule::PrefixMismatch, "is for another network")
        } else if !heard && !there.is_better_than(here) {
            (Rule::RouteOrder, "is neither newer nor shorter")
        } else {
            return None;
        };
        let message = format!(
            "the route of {from} to {dest} {here} goes through {relay}, whose own {there} {fault}"
        );
        let entries = [
            (record.tenure(from, Some(relay)), record.doubt),
            (relay_record.tenure(relay, None), relay_record.doubt),
        ];
        Some(Violation::across(rule, dest, message, &entries))
    }

    fn overlap(&self, node: Ipv4Addr, dest: Ipv4Addr, other: Ipv4Addr) -> Option<Violation> {
        let ((new, record), (old, old_record)) = (self.get(node, dest)?, self.get(node, other)?);
        let message = format!("the entry for {dest} {new} overlaps that for {other} {old}");
        let doubt = record.doubt.or(old_record.doubt);
        Some(Violation::local(Rule::Overlap, dest, message, doubt))
    }

    /// The paper's Proposition 1: a RREP agrees with its sender's table, unless it is for the sender.
    pub(crate) fn check_replies(
        &self,
        node: Ipv4Addr,
        step: &Step,
        offers: impl Fn(Ipv4Addr) -> bool,
    ) -> Option<Violation> {
        step.sends().find_map(|sent| match &sent.msg {
            Message::Rrep(reply) if reply.dest == node => None,
            Message::Rrep(reply) if reply.hop_count == 0 && offers(reply.dest) => None,
            Message::Rrep(reply) => self.check_reply(node, reply),
            _ => None,
        })
    }

    fn check_reply(&self, node: Ipv4Addr, reply: &Rrep) -> Option<Violation> {
        let (dest, seq, hops) = (reply.dest, reply.dest_seq.get(), reply.hop_count);
        let held = self.get(node, dest);
        let agrees = |entry: Entry| {
            entry.valid
                && (entry.seq, entry.hops, entry.prefix) == (Some(seq), hops, reply.prefix_size)
        };
        if held.is_some_and(|(entry, _)| agrees(entry)) {
            return None;
        }
        let entry = held.map_or("no entry".to_owned(), |(entry, _)| entry.to_string());
        let message = format!(
            "a RREP offers {dest} with number {seq} and hop count {hops}, but the table has {entry}"
        );
        let doubt = held.and_then(|(_, record)| record.doubt);
        Some(Violation::local(Rule::ReplyMismatch, dest, message, doubt))
    }
}

/// While an entry exists, its (nsqn, −hops) never decreases.
fn decreased(
    dest: Ipv4Addr,
    (old, old_doubt): (Entry, Option<Doubt>),
    (new, doubt): (Entry, Option<Doubt>),
) -> Option<Violation> {
    old.is_better_than(new).then(|| {
        let message = format!("the entry for {dest} went from {old} back to {new}");
        Violation::local(Rule::EntryDecreased, dest, message, doubt.or(old_doubt))
    })
}
