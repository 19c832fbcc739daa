//! `awn prove`: the built-in proofs, and the reasons to trust them.

mod cli;
mod expressions;
mod mutants;
mod processes;
mod rules;

use aodv_model::{Proof, ProofOptions, ProofVerdict, Solver, Spec, Value};

use crate::builtin;

fn prove_with(spec: &Spec, change: impl FnOnce(&mut ProofOptions)) -> Proof {
    let mut options = ProofOptions::default();
    // Other tests run beside this one, so an answer may take long.
    options.timeout *= 5;
    change(&mut options);
    spec.prove(&options)
        .unwrap_or_else(|e| panic!("{}", e.render()))
}

fn prove(spec: &Spec) -> Proof {
    prove_with(spec, |_| {})
}

#[track_caller]
fn assert_proved(proof: &Proof) {
    let failures: Vec<_> = proof.failures.iter().map(ToString::to_string).collect();
    assert!(
        proof.verdict == ProofVerdict::Proved && proof.discharged == proof.obligations,
        "{}",
        failures.join("\n")
    );
}

/// aodv.awn's proof, with one constant set.
fn published(name: &str, value: &str) -> Proof {
    let spec = builtin("aodv-loop-freedom.awn");
    let value: Value = spec.eval(value).unwrap();
    prove(&spec.with_constants(&[(name, value)]).unwrap())
}

/// If this fails after a change of timed.awn, see docs/development/protocol-changes.md.
#[test]
fn the_daemons_specification_is_free_of_loops() {
    let proof = prove(&builtin("loop-freedom.awn"));
    assert_proved(&proof);
    assert_eq!(proof.unreached, [""; 0], "the assumptions rule these out");
}

#[test]
fn the_published_model_and_its_variants_are_free_of_loops() {
    assert_proved(&prove(&builtin("aodv-loop-freedom.awn")));
    assert_proved(&published("VARIANT_E", "true"));
}

#[test]
#[ignore = "one proof for each"]
fn so_are_each_variant_alone_and_the_readings_that_the_daemon_takes() {
    for variant in ["VARIANT_A", "VARIANT_B", "VARIANT_C", "VARIANT_D"] {
        assert_proved(&published(variant, "true"));
    }
    for (name, reading) in [
        ("PREVIOUS_HOP", "r2e"),
        ("SELF_ENTRY", "r5b"),
        ("RERR_NUMBER", "r8d"),
        ("NO_ENTRY", "r9b"),
    ] {
        assert_proved(&published(name, reading));
    }
}

#[test]
#[ignore = "cvc5 takes minutes"]
fn a_second_solver_agrees() {
    for name in ["tree.awn", "aodv-loop-freedom.awn", "loop-freedom.awn"] {
        let cvc5 = |options: &mut ProofOptions| options.solver = Some(Solver::Cvc5);
        assert_proved(&prove_with(&builtin(name), cvc5));
    }
}
