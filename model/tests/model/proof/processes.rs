//! The prover's paths against the paper's rules, on generated processes.

use std::collections::BTreeSet;

use aodv_model::{ProofVerdict, Semantics};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestRunner;

use super::{assert_proved, prove_with};
use crate::{seeded, spec};

const PREFIXES: &[&str] = &[
    "[[x := (x + m.n) mod 5]] ",
    "[[x := 4 - x]] ",
    "[[x := (2 * x + 1) mod 5]] ",
    "broadcast(mg(x)) . ",
    "groupcast({'b'}, mg(x + 5)) . ",
    "send(mg(x + 20)) . ",
];
const GUARDS: &[&str] = &[
    "x = m.n",
    "x < 2",
    "m = mg(1)",
    "m = mg(x)",
    "x > 4",
    "exists y in {x, 3}: y = m.n",
];

/// What follows a `receive`. It never blocks.
fn handler(leaves: &'static [&'static str]) -> impl Strategy<Value = String> {
    let leaf = select(leaves).prop_map(str::to_owned);
    leaf.prop_recursive(4, 12, 3, |inner| {
        let (two, guard) = ((inner.clone(), inner.clone()), select(GUARDS));
        prop_oneof![
            4 => (select(PREFIXES), inner.clone()).prop_map(|(prefix, p)| format!("{prefix}{p}")),
            1 => two.clone().prop_map(|(p, q)| format!("({p} + {q})")),
            1 => two.clone().prop_map(|(p, q)| format!("(unicast('b', mg(x + 10)) . {p} |> {q})")),
            2 => (guard.clone(), guard, two, inner).prop_map(|(g, h, (p, q), r)| {
                format!("([{g}] {p} + [{h}] {q} + [else] {r})")
            }),
        ]
    })
}

/// `deliver` shows each state in which the node waits.
fn program() -> impl Strategy<Value = String> {
    const ENDS: &[&str] = &["P(ip, x)", "P(ip, m.n)", "P(ip, (x + 2) mod 5)"];
    const CALLS: &[&str] = &[
        "P(ip, x)",
        "Q(m, x, ip)",
        "Q(mg(x), m.n, ip)",
        "([y in {x, 3} and y > 0] P(ip, y))",
    ];
    (handler(CALLS), handler(ENDS)).prop_map(|(p, q)| {
        format!(
            "type DATA = Int
            enum MSG = mg(n: Int)
            node(ip) = P(ip, 0)
            process P(ip: IP, x: Int) = deliver(x) . P(ip, x) + receive(m) . {p}
            process Q(m: MSG, x: Int, ip: IP) = {q}
            record NODE(ip: IP, x: Int)
            record CAST(from: IP, m: MSG)
            assume inputs(m: MSG) at receive \"Only these arrive.\" = m.n in 0 .. 1\n"
        )
    })
}

/// The numbers in the labels that start with one of these words.
fn numbers(labels: &BTreeSet<String>, actions: &[&str]) -> BTreeSet<u32> {
    let is_wanted = |label: &&String| actions.iter().any(|action| label.starts_with(action));
    let number = |label: &String| {
        label
            .replace(|c: char| !c.is_ascii_digit(), "")
            .parse()
            .unwrap()
    };
    labels.iter().filter(is_wanted).map(number).collect()
}

/// The states and casts that the rules reach are an invariant, and no smaller set is.
#[test]
fn the_prover_reaches_just_what_the_rules_reach() {
    let mut runner = TestRunner::new(seeded(20));
    let outcome = runner.run(&program(), |text| {
        let (concrete, mut semantics) = (spec(&text), Semantics::default());
        semantics.messages = ["mg(0)", "mg(1)"].map(|m| concrete.eval(m).unwrap()).into();
        let lts = concrete.lts("P('a', 0)", &semantics).unwrap();
        let transitions = (0..lts.states()).flat_map(|state| lts.transitions(state));
        let labels = transitions.map(|(label, _)| label.to_owned()).collect();
        let states = numbers(&labels, &["deliver"]);
        let casts = numbers(&labels, &["broadcast", "groupcast", "unicast"]);
        let prove = |states: &BTreeSet<u32>, casts: &BTreeSet<u32>| {
            let claims = format!(
                "inductive states(a: NODE) = a.x in {states:?}
                inductive casts(c: CAST) = c.m.n in {casts:?}"
            );
            prove_with(&spec(&(text.clone() + &claims)), |options| options.jobs = 1)
        };
        let exact = prove(&states, &casts);
        // The one objection to a true claim: the text has a cast, but none can happen.
        let is_silent = casts.is_empty()
            && exact
                .failures
                .iter()
                .any(|f| f.to_string().ends_with("for a cast\n"));
        if !is_silent {
            assert_proved(&exact);
        }
        let without = |all: &BTreeSet<u32>, one| all - &BTreeSet::from([one]);
        let fewer_states = states
            .last()
            .map(|x| (prove(&without(&states, *x), &casts), "states"));
        let fewer_casts = casts
            .last()
            .map(|n| (prove(&states, &without(&casts, *n)), "casts"));
        for (proof, name) in fewer_states.into_iter().chain(fewer_casts) {
            prop_assert_eq!(proof.verdict, ProofVerdict::Fails);
            prop_assert_eq!(&proof.failures[0].name, name);
        }
        Ok(())
    });
    outcome.unwrap();
}
