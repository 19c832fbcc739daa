//! Whether a proof rests on premises that contradict each other.

use std::collections::BTreeSet;

use super::Run;
use crate::lang::program::{Site, TermKind};
use crate::prove::obligation::Plan;
use crate::prove::report::{ProofProgress, ProofVerdict};

/// Something that at least one case with consistent premises should have.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Need(usize),
    Obligation(usize),
    Site(Site),
}

/// What the cases that can happen have covered so far.
pub(super) struct Possible {
    /// By case.
    parts: Vec<Vec<Part>>,
    open: BTreeSet<Part>,
}

impl Possible {
    pub fn new(plan: &Plan) -> Self {
        let mut parts = Vec::new();
        for case in &plan.cases {
            let needs = case.meets.iter().copied().map(Part::Need);
            parts.push(Vec::from_iter(
                needs.chain(case.path.iter().copied().map(Part::Site)),
            ));
        }
        for (index, obligation) in plan.obligations.iter().enumerate() {
            for used in &obligation.uses {
                parts[used.case].push(Part::Obligation(index));
            }
        }
        let needs = (0..plan.needs.len()).map(Part::Need);
        let open = parts.iter().flatten().copied().chain(needs).collect();
        Self { parts, open }
    }

    /// Whether it no longer matters if this case can happen.
    pub fn covers(&self, case: usize) -> bool {
        !self.parts[case].iter().any(|part| self.open.contains(part))
    }

    pub fn add(&mut self, case: usize) {
        for part in &self.parts[case] {
            self.open.remove(part);
        }
    }
}

impl<F: FnMut(&ProofProgress)> Run<'_, '_, F> {
    /// A single path may be impossible, as when its guards exclude each other. That is counted. But
    /// it is a failure if none of the paths that could meet a need is possible.
    pub(super) fn judge_premises(&mut self) {
        for part in std::mem::take(&mut self.possible.open) {
            match part {
                Part::Need(need) if self.options.keep_going || self.proof.failures.is_empty() => {
                    let why = "the premises contradict each other, so they prove nothing";
                    let report = format!("FAILS: {why}\n  for {}\n", self.plan.needs[need]);
                    self.fail(ProofVerdict::Fails, "", report);
                }
                Part::Obligation(_) => self.proof.impossible += 1,
                Part::Site(site)
                    if matches!(self.encoder.program.term(site).kind, TermKind::Guard(..)) =>
                {
                    self.proof.unreached.push(self.line(site));
                }
                Part::Need(_) | Part::Site(_) => {}
            }
        }
    }
}
