//! Headers whose timers do not fit together.

use std::collections::BTreeMap;

use aodv_findings::{Findings, Place, Rule};
use rustc_hash::FxHashSet;

use crate::lifetimes::Lifetimes;

/// A run's header, as far as it matters here.
#[derive(Clone)]
pub(super) struct Timers {
    pub(super) place: Place,
    pub(super) lifetimes: Lifetimes,
}

/// Reports each node at most once for the same timers.
#[derive(Default)]
pub(super) struct UnlikeTimers(FxHashSet<(std::net::Ipv4Addr, Lifetimes)>);

impl UnlikeTimers {
    /// Checks runs that were in one mesh at one time.
    pub(super) fn check_together<'a>(
        &mut self,
        runs: impl Iterator<Item = &'a Timers> + Clone,
        found: &mut Findings,
    ) {
        if let Some(shortest) = runs.clone().min_by_key(|run| run.lifetimes.longest) {
            runs.for_each(|run| self.check_pair(run, shortest, found));
        }
    }

    /// Checks whole traces, each given by its runs. Where no run of one node fits any run of
    /// another, it does not matter which of them met.
    pub(super) fn check_traces<'a>(
        &mut self,
        traces: impl Iterator<Item = &'a [Timers]> + Clone,
        found: &mut Findings,
    ) {
        let most_patient = |runs: &'a [Timers]| runs.iter().max_by_key(|run| run.lifetimes.longest);
        let by_longest: BTreeMap<_, _> = (traces.clone().filter_map(most_patient))
            .map(|run| ((run.lifetimes.longest, run.place.node), run))
            .collect();
        for runs in traces {
            if let Some(briefest) = runs.iter().min_by_key(|run| run.lifetimes.granted)
                && let Some(shortest) =
                    (by_longest.values()).find(|run| run.place.node != briefest.place.node)
            {
                self.check_pair(briefest, shortest, found);
            }
        }
    }

    fn check_pair(&mut self, run: &Timers, other: &Timers, found: &mut Findings) {
        let (ours, theirs) = (run.lifetimes, other.lifetimes);
        // Timers that do not even fit themselves are a `parameters` finding already.
        let are_sound = !ours.outlasts(ours) && !theirs.outlasts(theirs);
        if ours.outlasts(theirs) && are_sound && self.0.insert((run.place.node, ours)) {
            let message = format!(
                "its routes live for {} ms, but the delete_period of {} allows only {} ms",
                ours.granted, other.place.node, theirs.longest
            );
            let finding = run.place.finding(Rule::UnlikeTimers, message);
            found.deviations.push(finding);
        }
    }
}
