//! Which of the audit's findings the faults of a run explain. Each excuse is a limit that `docs/research/proof.md`
//! states. None explains a step that is not the model's, nor lifts a promise of progress.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use aodv_findings::{Finding, Rule};

#[derive(Default)]
pub(crate) struct Excuses {
    /// An assumption of loop freedom is broken for every destination.
    pub(crate) all_dests: bool,
    /// One is broken for these.
    pub(crate) dests: BTreeSet<Ipv4Addr>,
    /// The destination and next hop of each route, by stalled or suspended node. Such a route cannot
    /// expire, so the next hop may delete its entry and learn a worse one. That must still make no loop.
    pub(crate) frozen: BTreeMap<Ipv4Addr, Vec<(Ipv4Addr, Ipv4Addr)>>,
    /// Tables are corrupted with numbers 2^31 apart, which have no order.
    pub(crate) unordered_numbers: bool,
    /// The host makes up `looped` inputs.
    pub(crate) reported_loops: bool,
    /// Some nodes' timers do not fit together.
    pub(crate) unlike_timers: bool,
    /// Some nodes run revision 1, where `used` revives a route after a stall.
    pub(crate) older_nodes: bool,
}

/// Whether the rule is an invariant of the routing tables, and not about how a node took a step.
pub(crate) fn is_about_tables(rule: &Rule) -> bool {
    matches!(
        rule,
        Rule::Loop
            | Rule::RouteOrder
            | Rule::PrefixMismatch
            | Rule::EntryDecreased
            | Rule::RevivedRoute
    )
}

impl Excuses {
    pub(crate) fn cover(&self, finding: &Finding) -> bool {
        let about = finding.about;
        let unsafe_dest = self.all_dests || about.is_some_and(|dest| self.dests.contains(&dest));
        match finding.rule {
            Rule::Loop => unsafe_dest || self.reported_loops,
            Rule::RouteOrder | Rule::PrefixMismatch => {
                let route = about.zip(finding.node);
                unsafe_dest
                    || self
                        .frozen
                        .values()
                        .flatten()
                        .any(|&frozen| Some(frozen) == route)
            }
            Rule::EntryDecreased => unsafe_dest && self.unordered_numbers,
            Rule::UnlikeTimers => self.unlike_timers,
            Rule::RevivedRoute => self.older_nodes && unsafe_dest,
            _ => false,
        }
    }
}
