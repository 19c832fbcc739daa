//! Proofs by induction, for every network at once.
//!
//! `network` says what must be proved, and `paths` finds the ways through the processes for it. Both
//! read the checked program that also runs, through `encoder`, which evaluates it on unknown values
//! to `term`s. `discharge` sends those as `smt` text to a `solver`, and `counterexample` turns its
//! values back into the language's. `docs/research/prover.md` states the rule of proof.

mod counterexample;
mod discharge;
mod encoder;
mod network;
mod obligation;
mod paths;
mod report;
mod smt;
mod solver;
mod term;

use crate::error::{Error, Result};
use crate::lang::syntax::ast::RuleKind;
use crate::lang::syntax::with_deep_stack;
use crate::spec::Spec;
use encoder::Encoder;
use network::Network;
pub use report::{Proof, ProofFailure, ProofOptions, ProofProgress, ProofVerdict};
pub use solver::Solver;

impl Spec {
    /// Proves the `inductive`, `theorem` and `acyclic` declarations for every network, with an SMT
    /// solver that must be installed.
    ///
    /// ```
    /// use aodv_model::{ProofOptions, ProofVerdict, Spec};
    ///
    /// let proof = Spec::builtin("tree.awn")?.prove(&ProofOptions::default())?;
    /// assert_eq!(proof.verdict, ProofVerdict::Proved);
    /// # Ok::<(), aodv_model::Error>(())
    /// ```
    pub fn prove(&self, options: &ProofOptions) -> Result<Proof> {
        self.prove_with(options, |_| {})
    }

    /// As [`Spec::prove`], and tells `progress` of each answer.
    pub fn prove_with(
        &self,
        options: &ProofOptions,
        progress: impl FnMut(&ProofProgress),
    ) -> Result<Proof> {
        let is_claim = |kind| {
            matches!(
                kind,
                RuleKind::Inductive | RuleKind::Theorem | RuleKind::Acyclic
            )
        };
        if !self.program.rules.iter().any(|rule| is_claim(rule.kind)) {
            return Err(Error::new(format!(
                "{} has nothing to prove: no `inductive`, `theorem` or `acyclic`. \
                 The built-in proofs are loop-freedom.awn, aodv-loop-freedom.awn and tree.awn",
                self.name()
            )));
        }
        let is_known = |name: &String| {
            self.program.names.process_ids.contains_key(name)
                || self.program.rules.iter().any(|rule| rule.name == *name)
        };
        if let Some(name) = options.first.iter().find(|name| !is_known(name)) {
            return Err(self.not_found("process or part of a proof named", name, &[]));
        }
        with_deep_stack(|| {
            let mut network = Network::new(Encoder::new(self));
            let collected = paths::follow_all(&mut network).and_then(|()| network.finish());
            let (encoder, plan) = collected.map_err(|fault| fault.locate(&self.program.sources))?;
            let proof = Proof::new(self, &plan, Solver::find(options.solver)?);
            discharge::discharge(encoder, &plan, proof, options, progress)
        })
    }
}
