//! Each declaration of a proof, on small protocols: what it proves, and what it must not.

use aodv_model::{ProofVerdict, Spec};

use super::{assert_proved, prove};
use crate::spec;

/// Each node keeps the highest number that it has heard, and node 'a' counts.
const GOSSIP: &str = r#"
enum MSG = tell(n: Int)
node(ip) = P(ip, 0)
process P(ip: IP, n: Int) =
      [ip = 'a'] P(ip, n + 1)
    + broadcast(tell(n)) . P(ip, n)
    + receive(m) . HEARD(m.n, ip, n)
process HEARD(heard: Int, ip: IP, n: Int) = P(ip, larger(n, heard))
fun larger(x: Int, y: Int): Int = max(x, y)
record NODE(ip: IP, n: Int, ghost: Int)
record CAST(from: IP, m: MSG)
record WORLD(now: Int)
"#;

const HONEST: &str = "assume honest(m: MSG, c: CAST) at receive \"No forgery.\" = m = c.m\n";
const BOUNDED: &str = "
inductive behind(x: NODE, a: NODE) = a.ip = 'a' implies 0 <= a.n and x.n <= a.n
inductive told(c: CAST, a: NODE) = a.ip = 'a' implies c.m.n <= a.n
";
const NATURAL: &str = "inductive natural(a: NODE) = a.n >= 0\n";

fn gossip(parts: &[&str]) -> Spec {
    spec(&format!("{GOSSIP}{}", parts.join("\n")))
}

#[track_caller]
fn holds(parts: &[&str]) {
    assert_proved(&prove(&gossip(parts)));
}

#[track_caller]
fn fails(parts: &[&str], words: &str) {
    let proof = prove(&gossip(parts));
    assert_eq!(proof.verdict, ProofVerdict::Fails);
    let report = proof.failures[0].to_string();
    assert!(report.contains(words), "{report}");
}

#[test]
fn an_invariant_must_hold_at_the_start_and_for_every_choice_of_nodes() {
    holds(&[HONEST, BOUNDED]);
    fails(&[BOUNDED], "behind(x: the node, a: another node)");
    fails(&["inductive positive(a: NODE) = a.n > 0"], "for the start");
    fails(&["inductive alike(a: NODE, b: NODE) = a.n = b.n"], "alike");
    fails(&["inductive erring(a: NODE) = a.n / 0 = a.n / 0"], "erring");
}

#[test]
fn premises_that_contradict_each_other_prove_nothing() {
    let zero = "inductive zero(a: NODE) = a.n = 0";
    let words = "the premises contradict each other";
    fails(&[zero, "assume never() \"Absurd.\" = false"], words);
    for absurd in [
        "assume alone(a: NODE, b: NODE) \"Absurd.\" = a.ip = b.ip",
        "assume mute(c: CAST) \"Absurd.\" = false",
        "assume deaf(m: MSG) at receive \"Absurd.\" = m.n < m.n",
        "assume deaf(heard: Int) at HEARD \"Absurd.\" = heard < heard",
        "assume unborn(a: NODE) at start \"Absurd.\" = a.n = 1",
        "theorem empty(a: NODE) = false if a.n < 0",
    ] {
        fails(&[NATURAL, absurd], words);
    }
}

#[test]
fn a_branch_that_the_assumptions_rule_out_is_listed() {
    let claims = [
        NATURAL,
        "assume no_a(a: NODE) \"Nobody counts.\" = a.ip != 'a'",
    ];
    let proof = prove(&gossip(&claims));
    assert_eq!(proof.unreached, ["test.awn:6  [ip = 'a']"]);
    assert_eq!(proof.assumptions[0], "no_a: Nobody counts.");
}

#[test]
fn a_constant_has_its_value_unless_it_is_varied() {
    let claim =
        "const LOW: Int = 0\nconst LOWER: Int = LOW - 1\ninductive above(a: NODE) = a.n > LOWER";
    holds(&[claim]);
    fails(&[claim, "vary LOW"], "LOW = ");
    let fixed = gossip(&[claim, "vary LOW"]).with_constants(&[("LOW", (-5).into())]);
    let proof = prove(&fixed.unwrap());
    assert_proved(&proof);
    assert!(proof.assumptions.contains(&"LOW is -5.".to_owned()));
}

#[test]
fn ghosts_steps_and_restarts_must_keep_the_invariants() {
    let ghost = "
        assume first(a: NODE) at start \"Nothing is heard at first.\" = a.ghost = 0
        ghost note(heard: Int) at HEARD = heard
        cut only_here(a: NODE) at P = true
        inductive noted(a: NODE) = a.ghost <= a.n";
    holds(&[ghost]);
    holds(&[ghost, "step fade(a: NODE) \"Memory fades.\" = a.ghost - 1"]);
    fails(
        &[ghost, "step grow(a: NODE) \"It grows.\" = a.ghost + 1"],
        "step grow",
    );
    holds(&[ghost, "restart crash(a: NODE) \"A crash.\" = 0"]);
    fails(
        &[ghost, "restart crash(a: NODE) \"A crash.\" = a.ghost"],
        "restart crash",
    );
    fails(
        &[HONEST, BOUNDED, "restart crash(a: NODE) \"A crash.\" = 0"],
        "restart crash",
    );

    let clock = "
        assume epoch(w: WORLD) at start \"Time starts at 0.\" = w.now = 0
        inductive later(w: WORLD) = w.now >= 0
        step tick(w: WORLD, by: Int) \"Time passes.\" = WORLD(w.now + by)";
    holds(&[clock, "if by > 0"]);
    fails(&[clock], "step tick");
}

#[test]
fn cuts_hints_and_contracts_are_proved_before_they_are_used() {
    fails(
        &[NATURAL, "cut small(heard: Int) at HEARD = heard = 0"],
        "cut small at HEARD",
    );
    let contract = "contract grows(x: Int, result: Int) at larger = result";
    holds(&[NATURAL, contract, ">= x"]);
    fails(&[NATURAL, contract, "= x"], "contract grows");
    fails(&[NATURAL, "contract any() at larger = true"], "natural");

    let fold =
        "override fun larger(x: Int, y: Int): Int = fold best = x for k in [y, x] do max(best, k)";
    let hint = "hint rising(start: Int, best: Int) at larger = best";
    fails(&[NATURAL, fold], "natural");
    holds(&[NATURAL, fold, hint, ">= start"]);
    fails(
        &[NATURAL, fold, hint, "= start"],
        "hint rising after a step",
    );
    fails(
        &[NATURAL, fold, hint, "> start"],
        "hint rising at the start",
    );
}

#[test]
fn a_rank_must_rise_along_every_edge_of_a_cycle() {
    let edge = "acyclic climbs(a: NODE, b: NODE) =";
    holds(&[edge, "a.n < b.n by a.n"]);
    fails(&[edge, "a.n <= b.n by a.n"], "its rank rises");
    fails(
        &[edge, "a.n < b.n if a.n = 0 by a.n"],
        "passes to the next edge",
    );
}

#[test]
fn a_node_that_blocks_must_keep_the_invariants() {
    let blocking =
        "override process HEARD(heard: Int, ip: IP, n: Int) = [[n := -1]] [heard = 0] P(ip, 0)";
    fails(&[NATURAL, blocking], "the node then stops");
}

/// An address made of a negative number is an error, and must not make the axioms contradictory.
#[test]
fn an_error_in_a_branch_that_is_not_taken_proves_nothing() {
    let claim = "theorem natural(n: Int, all: Set<IP>) = n >= 0
        if n < 0 or (exists a in insert(all, ip_of(n)): a = ip_of(n)) = (n > 5)";
    fails(&[claim], "natural");
}

#[test]
fn a_faulty_proof_is_an_error_that_says_why() {
    for (text, words) in [
        ("inductive x(a: NODE) = a.n", "expected Bool"),
        ("inductive x(n: Int) = true", "`vary` a constant"),
        ("assume x() = true", "needs a text"),
        (
            "assume x(k: Int) at HEARD \"A.\" = true",
            "no parameter `k: Int`",
        ),
        ("ghost x(a: NODE) at Q = 0", "no process `Q`"),
        ("ghost x(a: NODE) at P = true", "expected Int"),
        ("cut x() = true", "needs `at`"),
        (
            "hint x() at absent = true",
            "no function or process `absent`",
        ),
        ("acyclic x(a: NODE, b: NODE) = true", "needs `by`"),
        ("theorem x() = true using x", "another cannot use"),
        ("theorem x() = true using y", "`y` is no `inductive`"),
        ("vary N", "no constant `N`"),
    ] {
        let error = Spec::parse("test.awn", &format!("awn 1\n{GOSSIP}{text}")).unwrap_err();
        assert!(error.message().contains(words), "{text}: {error}");
        assert!(error.location().is_some(), "{text}");
    }
    let heard = "override process HEARD(heard: Int, ip: IP, n: Int) =";
    for (text, words) in [
        ("[heard > 0] HEARD(heard - 1, ip, n)", "name it in a `cut`"),
        (
            "[[n := 1]] receive(m) . P(ip, n)",
            "only guards may come before",
        ),
    ] {
        let error = gossip(&[NATURAL, heard, text]).prove(&Default::default());
        assert!(error.unwrap_err().message().contains(words), "{text}");
    }
}

#[test]
fn the_words_of_a_proof_are_still_free_as_names() {
    let old = "fun step(assume: Int, at: Int): Int = assume + at\nconst by: Int = 2\nconst vary: Int = step(by, 1)";
    assert_eq!(spec(old).constant("vary"), Some(&3.into()));
}
