//! Every node's table as its trace records it, and the invariants of the AWN paper on them.
//! A step costs its own changes, their neighbours and one walk along each changed route.

use std::net::Ipv4Addr;

use aodv_trace::{Output, RouteChange, Step};
use aodv_wire::{Message, Rrep};
use rustc_hash::FxHashMap;

use crate::auditor::NodeId;
use crate::report::{Cause, Rule};

/// RFC 3561 section 6.1.
pub(crate) fn is_newer(a: u32, b: u32) -> bool {
    a.wrapping_sub(b).cast_signed() > 0
}

/// Why an entry may not be what the node held, or held at that moment.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Doubt {
    Fault(Cause),
    /// It was learnt from a message that this node's trace does not show.
    Unsent(NodeId),
}

pub(crate) struct Violation {
    pub(crate) rule: Rule,
    pub(crate) message: String,
    pub(crate) doubt: Option<Doubt>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Entry {
    valid: bool,
    seq: Option<u32>,
    hops: u8,
    next: Ipv4Addr,
}

impl Entry {
    fn new(change: &RouteChange) -> Option<Self> {
        let (RouteChange::Valid(route) | RouteChange::Invalid(route)) = change else {
            return None;
        };
        Some(Self {
            valid: matches!(change, RouteChange::Valid(_)),
            seq: route.dest_seq.map(|seq| seq.get()),
            hops: route.hop_count,
            next: route.next_hop,
        })
    }

    /// The number without the increment of invalidation.
    fn nsqn(self) -> Option<u32> {
        self.seq.map(|seq| seq.wrapping_sub(u32::from(!self.valid)))
    }

    /// Whether (nsqn, −hops) is above `other`'s. An unknown number is below every other.
    fn is_better_than(self, other: Self) -> bool {
        match (self.nsqn(), other.nsqn()) {
            (a, b) if a == b => self.hops < other.hops,
            (Some(a), Some(b)) => is_newer(a, b),
            (a, _) => a.is_some(),
        }
    }

    /// The next hop, if the route is valid and goes on from there.
    fn relay(self, dest: Ipv4Addr) -> Option<Ipv4Addr> {
        (self.valid && self.next != dest).then_some(self.next)
    }
}

impl std::fmt::Display for Entry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let state = if self.valid { "valid" } else { "invalid" };
        let seq = self.seq.map_or("unknown".to_owned(), |seq| seq.to_string());
        write!(f, "({state}, number {seq}, hop count {})", self.hops)
    }
}

type Table = FxHashMap<Ipv4Addr, (Entry, Option<Doubt>)>;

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
        let old = table.get(&dest).copied();
        if old.map(|(entry, _)| entry) == new {
            return None;
        }
        match new {
            Some(entry) => table.insert(dest, (entry, doubt)),
            None => table.remove(&dest),
        };
        let from = old.and_then(|(entry, _)| entry.relay(dest));
        self.reroute(node, dest, from, new.and_then(|entry| entry.relay(dest)));
        let new = new?;
        // A loop also breaks the order along the route, so one violation is enough.
        self.find_loop(node, dest)
            .or_else(|| self.check_neighbors(node, dest))
            .or_else(|| decreased(dest, old?, (new, doubt)))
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
        for (dest, (entry, _)) in self.tables.remove(&node).unwrap_or_default() {
            self.reroute(node, dest, entry.relay(dest), None);
        }
    }

    pub(crate) fn doubt_all(&mut self, node: Ipv4Addr, cause: Cause) {
        for (_, doubt) in self.tables.entry(node).or_default().values_mut() {
            *doubt = Some(Doubt::Fault(cause));
        }
    }

    pub(crate) fn doubt(&mut self, node: Ipv4Addr, dest: Ipv4Addr, cause: Cause) {
        if let Some((_, doubt)) = self.tables.entry(node).or_default().get_mut(&dest) {
            *doubt = Some(Doubt::Fault(cause));
        }
    }

    fn get(&self, node: Ipv4Addr, dest: Ipv4Addr) -> Option<(Entry, Option<Doubt>)> {
        self.tables.get(&node)?.get(&dest).copied()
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
            message: format!(
                "the routes to {dest} form a loop: {node} -> {}",
                names.join(" -> ")
            ),
            doubt: cycle().find_map(|at| self.get(at, dest)?.1),
        })
    }

    fn check_neighbors(&self, node: Ipv4Addr, dest: Ipv4Addr) -> Option<Violation> {
        let upstream = self.upstream.get(&(node, dest)).into_iter().flatten();
        let mut hops = std::iter::once(&node).chain(upstream);
        hops.find_map(|&from| self.check_hop(from, dest))
    }

    /// Along a route the number rises, or it stays and the hop count falls.
    fn check_hop(&self, from: Ipv4Addr, dest: Ipv4Addr) -> Option<Violation> {
        let (here, doubt) = self.get(from, dest)?;
        let relay = here.relay(dest)?;
        let (there, relay_doubt) = self.get(relay, dest)?;
        // Hearing the destination itself gives a route with no number to compare.
        let heard = there.seq.is_none() && there.next == dest;
        (there.valid && !heard && !there.is_better_than(here)).then(|| Violation {
            rule: Rule::RouteOrder,
            message: format!(
                "the route of {from} to {dest} {here} goes through {relay}, \
                 whose own {there} is neither newer nor shorter"
            ),
            doubt: doubt.or(relay_doubt),
        })
    }

    /// Proposition 1: a reply for another node says what the sender's table says.
    pub(crate) fn check_replies(&self, node: Ipv4Addr, step: &Step) -> Option<Violation> {
        step.out.iter().find_map(|output| match output {
            Output::Send(sent) => match &sent.msg {
                Message::Rrep(reply) if reply.dest != node => self.check_reply(node, reply),
                _ => None,
            },
            _ => None,
        })
    }

    fn check_reply(&self, node: Ipv4Addr, reply: &Rrep) -> Option<Violation> {
        let (dest, seq, hops) = (reply.dest, reply.dest_seq.get(), reply.hop_count);
        let held = self.get(node, dest);
        let agrees = |entry: Entry| entry.valid && entry.seq == Some(seq) && entry.hops == hops;
        if held.is_some_and(|(entry, _)| agrees(entry)) {
            return None;
        }
        let entry = held.map_or("no entry".to_owned(), |(entry, _)| entry.to_string());
        Some(Violation {
            rule: Rule::ReplyMismatch,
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
        message: format!("the entry for {dest} went from {old} back to {new}"),
        doubt: doubt.or(old_doubt),
    })
}
