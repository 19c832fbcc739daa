//! Violations that involve an entry of a snapshot.
//!
//! Traces that begin with snapshots may begin at different times, yet all snapshots are read first.
//! So such a violation is held back, with the time for which each node held its entry. It is
//! judged at the end, when messages have related as many of the clocks as they ever will.

use std::net::Ipv4Addr;

use aodv_findings::{Cause, Finding, Findings, MAX_FINDINGS, Rule};
use aodv_trace::RouteChange;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::invariants::Tenure;
use crate::observer::Clock;

/// How far a link's delay and drift may put two related clocks apart.
const MARGIN_US: i128 = 500_000;

/// One node's part in a violation.
struct Part {
    tenure: Tenure,
    /// Its run has ended, so the node's present clock is another.
    run_is_over: bool,
    /// The node has since had a valid route there through another neighbour.
    rerouted: bool,
}

struct Pending {
    finding: Finding,
    cause: Option<Cause>,
    parts: Vec<Part>,
    /// What to add to each part's times for a common clock, once there is one.
    offsets: Option<Vec<i128>>,
}

#[derive(Default)]
pub(crate) struct Placement {
    pending: Vec<Pending>,
    /// For a node and a destination, the indices of the violations and of the node's part in each.
    involved: FxHashMap<(Ipv4Addr, Ipv4Addr), Vec<(usize, usize)>>,
    /// Pairs of a receiver and a sender, both of whose traces show one message.
    heard: FxHashSet<(Ipv4Addr, Ipv4Addr)>,
    /// A violation has come since the last `relate`.
    pub(crate) has_new: bool,
}

impl Placement {
    pub(super) fn hold(&mut self, finding: Finding, cause: Option<Cause>, tenures: Vec<Tenure>) {
        // Loops have room of their own, so that lesser violations cannot crowd them out.
        let room = MAX_FINDINGS * if finding.rule == Rule::Loop { 2 } else { 1 };
        let Some(dest) = finding.about.filter(|_| self.pending.len() < room) else {
            return;
        };
        for (part, tenure) in tenures.iter().enumerate() {
            let involved = self.involved.entry((tenure.node, dest)).or_default();
            involved.push((self.pending.len(), part));
        }
        let part = |tenure| Part {
            tenure,
            run_is_over: false,
            rerouted: false,
        };
        self.has_new = true;
        self.pending.push(Pending {
            finding,
            cause,
            parts: tenures.into_iter().map(part).collect(),
            offsets: None,
        });
    }

    pub(super) fn is_empty(&self) -> bool {
        self.pending.is_empty()
    }

    /// The node's entry gets another number, hop count, next hop or state.
    pub(super) fn entry_changed(&mut self, node: Ipv4Addr, now_us: u64, change: &RouteChange) {
        for &(index, part) in self
            .involved
            .get(&(node, change.dest()))
            .into_iter()
            .flatten()
        {
            let part = &mut self.pending[index].parts[part];
            part.tenure.until_us.get_or_insert(now_us);
            if let RouteChange::Valid(route) = change {
                part.rerouted |= Some(route.next_hop) != part.tenure.next_hop;
            }
        }
    }

    /// The node's run has no step after `last_us`.
    pub(super) fn run_ended(&mut self, node: Ipv4Addr, last_us: u64) {
        for part in self.parts_of(node) {
            part.tenure.until_us.get_or_insert(last_us);
        }
    }

    pub(super) fn run_began(&mut self, node: Ipv4Addr) {
        self.parts_of(node).for_each(|part| part.run_is_over = true);
    }

    fn parts_of(&mut self, node: Ipv4Addr) -> impl Iterator<Item = &mut Part> {
        let parts = self.pending.iter_mut().flat_map(|held| &mut held.parts);
        parts.filter(move |part| part.tenure.node == node)
    }

    pub(crate) fn note_heard(&mut self, receiver: Ipv4Addr, sender: Ipv4Addr) {
        self.heard.insert((receiver, sender));
    }

    /// Notes the clocks of each violation whose nodes now share one.
    pub(crate) fn relate(&mut self, clock_of: impl Fn(Ipv4Addr) -> Option<Clock>) {
        self.has_new = false;
        for held in self.pending.iter_mut().filter(|p| p.offsets.is_none()) {
            let clock = |part: &Part| clock_of(part.tenure.node).filter(|_| !part.run_is_over);
            let clocks: Option<Vec<_>> = held.parts.iter().map(clock).collect();
            held.offsets = clocks
                .filter(|all| all.windows(2).all(|pair| pair[0].group == pair[1].group))
                .map(|all| all.iter().map(|clock| clock.offset_us).collect());
        }
    }

    /// Files the violations that were real, and warns of the loops that may have been.
    pub(super) fn conclude(self, found: &mut Findings) {
        let (mut real, mut unsure) = (Vec::new(), Vec::new());
        for held in self.pending {
            // If one entry is from after another had gone, a trace shows the route in between.
            let may_be_loop =
                held.finding.rule == Rule::Loop && held.parts.iter().all(|part| !part.rerouted);
            match held.overlap_us() {
                Some(overlap) if overlap > MARGIN_US => real.push(held),
                Some(overlap) if overlap < -MARGIN_US => {}
                _ if may_be_loop && held.nodes_hear_each_other(&self.heard) => real.push(held),
                _ if may_be_loop => unsure.push(held),
                _ => {}
            }
        }
        // A loop also breaks the order along the route, and is met again at each change to it.
        real.sort_by_key(|held| held.finding.rule != Rule::Loop);
        let mut reported = FxHashSet::default();
        let mut is_new = |held: &Pending| {
            let new = |part: &&Part| reported.insert((held.finding.about, part.tenure.node));
            held.parts.iter().filter(new).count() > 0
        };
        for held in real.into_iter().filter(&mut is_new) {
            found.deviations.push_under(held.cause, held.finding);
        }
        for Pending { mut finding, .. } in unsure.into_iter().filter(is_new) {
            finding.message += "; but the traces may be of different times";
            found.warnings.push(finding);
        }
    }
}

impl Pending {
    /// For how long all parts held at once; below 0, by how much they missed each other.
    fn overlap_us(&self) -> Option<i128> {
        let (mut from, mut until) = (i128::MIN, i128::MAX);
        for (Part { tenure, .. }, offset) in self.parts.iter().zip(self.offsets.as_ref()?) {
            from = from.max(offset + i128::from(tenure.from_us));
            until = until.min(offset + i128::from(tenure.until_us.unwrap_or(u64::MAX)));
        }
        Some(until.saturating_sub(from))
    }

    /// A loop that carries data needs no RREQ, so its clocks may never be related. But each of its
    /// nodes hears the hellos of the next, which shows that their traces are of one time.
    fn nodes_hear_each_other(&self, heard: &FxHashSet<(Ipv4Addr, Ipv4Addr)>) -> bool {
        self.parts.iter().all(|Part { tenure, .. }| {
            (tenure.next_hop).is_some_and(|next_hop| heard.contains(&(tenure.node, next_hop)))
        })
    }
}
