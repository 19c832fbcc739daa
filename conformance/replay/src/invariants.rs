//! Every node's table as its trace records it, and the invariants of the AWN paper on them.
//! A step costs its own changes, their neighbours and one walk along each changed route.

mod table;

use std::net::Ipv4Addr;

use aodv_findings::{Cause, Rule};
use aodv_trace::{RouteChange, Step};
use aodv_wire::{Message, Rrep};
use rustc_hash::FxHashMap;
pub(crate) use table::is_newer;
use table::{Entry, Table};

use crate::id::NodeId;

/// Why an entry may not be what the node held, or held at that moment.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Doubt {
    Fault(Cause),
    /// It was learnt from a message that this node's trace does not show.
    Unsent(NodeId),
    /// It is from a snapshot, and nothing places that in time.
    Unplaced,
}

pub(crate) struct Violation {
    pub(crate) rule: Rule,
    pub(crate) dest: Ipv4Addr,
    pub(crate) message: String,
    pub(crate) doubt: Option<Doubt>,
}

#[derive(Default)]
pub(crate) struct Graph {
    tables: FxHashMap<Ipv4Addr, Table>,
    /// For a relay and a destination, the nodes whose valid route goes through it.
    upstream: FxHashMap<(Ipv4Addr, Ipv4Addr), Vec<Ipv4Addr>>,
}

impl Graph {
    /// Takes in a step's route changes, and gives the invariants that they break.
    pub(crate) fn change(
        &mut self,
        node: Ipv4Addr,
        change: &RouteChange,
        doubt: Option<Doubt>,
    ) -> Option<Violation> {
        let (dest, new) = (change.dest(), Entry::new(change));
        let table = self.tables.entry(node).or_default();
        let old = table.entries.get(&dest).copied();
        if old.map(|(entry, _)| entry) == new {
            return None;
        }
        let overlapped = table.set(dest, new.map(|entry| (entry, doubt)));
        let from = old.and_then(|(entry, _)| entry.relay(dest));
        self.reroute(node, dest, from, new.and_then(|entry| entry.relay(dest)));
        let new = new?;
        // A loop also breaks the order along the route, so one violation is enough.
        self.find_loop(node, dest)
            .filter(is_placed)
            .or_else(|| self.check_neighbors(node, dest))
            .or_else(|| decreased(dest, old?, (new, doubt)))
            .or_else(|| self.overlap(node, dest, overlapped?))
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

    /// The node's run is over, and its routes with it.
    pub(crate) fn remove(&mut self, node: Ipv4Addr) {
        for (dest, (entry, _)) in self.tables.remove(&node).unwrap_or_default().entries {
            self.reroute(node, dest, entry.relay(dest), None);
        }
    }

    pub(crate) fn doubt_all(&mut self, node: Ipv4Addr, cause: Cause) {
        for (_, doubt) in self.tables.entry(node).or_default().entries.values_mut() {
            *doubt = Some(Doubt::Fault(cause));
        }
    }

    pub(crate) fn doubt(&mut self, node: Ipv4Addr, dest: Ipv4Addr, cause: Cause) {
        if let Some((_, doubt)) = self.tables.entry(node).or_default().entries.get_mut(&dest) {
            *doubt = Some(Doubt::Fault(cause));
        }
    }

    fn get(&self, node: Ipv4Addr, dest: Ipv4Addr) -> Option<(Entry, Option<Doubt>)> {
        self.tables.get(&node)?.entries.get(&dest).copied()
    }

    /// The relays after `node` on the way to `dest`. A route that enters a loop is cut short.
    fn path(&self, node: Ipv4Addr, dest: Ipv4Addr) -> impl Iterator<Item = Ipv4Addr> {
        let next = move |&at: &Ipv4Addr| self.get(at, dest)?.0.relay(dest);
        std::iter::successors(next(&node), next).take(self.tables.len())
    }

    fn find_loop(&self, node: Ipv4Addr, dest: Ipv4Addr) -> Option<Violation> {
        // A loop through the node needs a route into it.
        self.upstream.get(&(node, dest))?;
        let length = self.path(node, dest).position(|at| at == node)? + 1;
        let cycle = || self.path(node, dest).take(length);
        let names: Vec<_> = cycle().map(|at| at.to_string()).collect();
        Some(Violation {
            rule: Rule::Loop,
            dest,
            message: format!(
                "the routes to {dest} form a loop: {node} -> {}",
                names.join(" -> ")
            ),
            doubt: gravest(cycle().map(|at| self.get(at, dest)?.1)),
        })
    }

    fn check_neighbors(&self, node: Ipv4Addr, dest: Ipv4Addr) -> Option<Violation> {
        let upstream = self.upstream.get(&(node, dest)).into_iter().flatten();
        let mut hops = std::iter::once(&node).chain(upstream);
        hops.find_map(|&from| self.check_hop(from, dest).filter(is_placed))
    }

    /// Along a route the number rises, or it stays and the hop count falls.
    fn check_hop(&self, from: Ipv4Addr, dest: Ipv4Addr) -> Option<Violation> {
        let (here, doubt) = self.get(from, dest)?;
        let relay = here.relay(dest)?;
        let cover = self.tables.get(&relay)?.cover(dest);
        let (there, relay_doubt) = self.get(relay, cover).filter(|(there, _)| there.valid)?;
        // Hearing the destination itself gives a route with no number to compare.
        let heard = there.seq.is_none() && there.next == dest;
        let (rule, fault) = if (cover, there.prefix) != (dest, here.prefix) {
            (Rule::PrefixMismatch, "is for another network")
        } else if !heard && !there.is_better_than(here) {
            (Rule::RouteOrder, "is neither newer nor shorter")
        } else {
            return None;
        };
        Some(Violation {
            rule,
            dest,
            message: format!(
                "the route of {from} to {dest} {here} goes through {relay}, whose own {there} {fault}"
            ),
            doubt: gravest([doubt, relay_doubt]),
        })
    }

    fn overlap(&self, node: Ipv4Addr, dest: Ipv4Addr, other: Ipv4Addr) -> Option<Violation> {
        let ((new, doubt), (old, old_doubt)) = (self.get(node, dest)?, self.get(node, other)?);
        Some(Violation {
            rule: Rule::Overlap,
            dest,
            message: format!("the entry for {dest} {new} overlaps that for {other} {old}"),
            doubt: doubt.or(old_doubt),
        })
    }

    /// Proposition 1: a reply says what the sender's table says, unless the sender is its end.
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
        Some(Violation {
            rule: Rule::ReplyMismatch,
            dest,
            message: format!(
                "a RREP offers {dest} with number {seq} and hop count {hops}, \
                 but the table has {entry}"
            ),
            doubt: held.and_then(|(_, doubt)| doubt),
        })
    }
}

/// While an entry exists, its (nsqn, −hops) never decreases.
fn decreased(
    dest: Ipv4Addr,
    (old, old_doubt): (Entry, Option<Doubt>),
    (new, doubt): (Entry, Option<Doubt>),
) -> Option<Violation> {
    old.is_better_than(new).then(|| Violation {
        rule: Rule::EntryDecreased,
        dest,
        message: format!("the entry for {dest} went from {old} back to {new}"),
        doubt: doubt.or(old_doubt),
    })
}

/// Whether the entries of different nodes that make up a violation were held at one time.
fn is_placed(violation: &Violation) -> bool {
    !matches!(violation.doubt, Some(Doubt::Unplaced))
}

fn gravest(doubts: impl IntoIterator<Item = Option<Doubt>>) -> Option<Doubt> {
    doubts
        .into_iter()
        .flatten()
        .min_by_key(|doubt| !matches!(doubt, Doubt::Unplaced))
}
