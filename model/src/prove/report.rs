//! What a proof is asked, and what it answers.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use super::obligation::Plan;
use super::solver::Solver;
use crate::lang::program::Rule;
use crate::lang::syntax::ast::RuleKind;
use crate::spec::Spec;

/// How [`Spec::prove`] works.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProofOptions {
    /// By default, the first that is installed.
    pub solver: Option<Solver>,
    /// How many solvers run at once, at most 256. By default, one for each core.
    pub jobs: usize,
    /// For one question to the solver.
    pub timeout: Duration,
    /// A folder that gets each obligation as an SMT-LIB file. It must have no such files yet.
    pub dump: Option<PathBuf>,
    /// Whether to go on after the first failure.
    pub keep_going: bool,
    /// Names of rules and processes. Their obligations come first, which finds a failure there sooner.
    pub first: Vec<String>,
}

impl Default for ProofOptions {
    fn default() -> Self {
        Self {
            solver: None,
            jobs: std::thread::available_parallelism().map_or(1, usize::from),
            timeout: Duration::from_secs(120),
            dump: None,
            keep_going: false,
            first: Vec::new(),
        }
    }
}

/// How far a proof is.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ProofProgress {
    /// Obligations, and checks that their premises are consistent, that have their answer.
    pub done: usize,
    /// How many there are.
    pub total: usize,
}

/// How a proof ended, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ProofVerdict {
    /// Every claim holds in every network that meets the assumptions.
    Proved,
    /// The solver gave no answer to some question.
    Unknown,
    /// An obligation fails, or the assumptions contradict each other. The claim may still be true,
    /// with stronger invariants.
    Fails,
}

/// The outcome of [`Spec::prove`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Proof {
    /// The worst verdict of any failure.
    pub verdict: ProofVerdict,
    /// The solver that was asked.
    pub solver: Solver,
    /// Each theorem and invariant, by name and with its text.
    pub claims: Vec<String>,
    /// What may happen besides the nodes' own steps.
    pub steps: Vec<String>,
    /// All that the proof takes for granted.
    pub assumptions: Vec<String>,
    /// How many formulas the solver must refute.
    pub obligations: usize,
    /// How many it did.
    pub discharged: usize,
    /// How many of those are on paths that cannot be taken. Counted only if none failed.
    pub impossible: usize,
    /// The branches that are only on such paths, each with its file and line.
    pub unreached: Vec<String>,
    /// What was not shown. Without [`ProofOptions::keep_going`], only the first.
    pub failures: Vec<ProofFailure>,
}

/// Something that the solver did not show. It displays as a report of several lines.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProofFailure {
    /// Never [`ProofVerdict::Proved`].
    pub verdict: ProofVerdict,
    /// The name of the invariant or other rule. Empty if premises may contradict each other.
    pub name: String,
    pub(super) report: String,
}

impl fmt::Display for ProofFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.report)
    }
}

impl Proof {
    /// A proof of which nothing is shown yet.
    pub(super) fn new(spec: &Spec, plan: &Plan, solver: Solver) -> Self {
        use RuleKind::*;
        let program = &spec.program;
        let describe = |rule: &Rule| match rule.text.as_str() {
            "" => rule.name.clone(),
            text => format!("{}: {text}", rule.name),
        };
        let listed = |kinds: &[RuleKind]| -> Vec<_> {
            program
                .rules
                .iter()
                .filter(|rule| kinds.contains(&rule.kind))
                .map(describe)
                .collect()
        };
        let constant = |id: usize| &program.names.constants[id].name;
        let mut assumptions = [listed(&[Assume]), plan.assumptions.clone()].concat();
        assumptions.extend(
            spec.settings
                .iter()
                .map(|(id, value)| format!("{} is {}.", constant(*id), spec.show(value))),
        );
        let is_open = |id: &&usize| spec.settings.iter().all(|(set, _)| set != *id);
        let open: Vec<_> = program
            .varied
            .iter()
            .filter(is_open)
            .map(|id| constant(*id).as_str())
            .collect();
        if !program.constants.is_empty() {
            assumptions.push(match &open[..] {
                [] => "Every constant is as the specification defines it.".into(),
                _ => format!(
                    "Every constant is as the specification defines it, but these may have any value, the same at all nodes: {}.",
                    open.join(", ")
                ),
            });
        }
        Self {
            verdict: ProofVerdict::Unknown,
            solver,
            claims: [Acyclic, Theorem, Inductive]
                .map(|kind| listed(&[kind]))
                .concat(),
            steps: listed(&[Step, Restart]),
            assumptions,
            obligations: plan.obligations.len(),
            discharged: 0,
            impossible: 0,
            unreached: Vec::new(),
            failures: Vec::new(),
        }
    }
}
