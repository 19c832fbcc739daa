//! The paper's rule tables, its example, and its two theorems on bisimilarity.

use std::cell::Cell;

use aodv_model::{Ip, Lts, Semantics, Spec};
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use crate::terms::{DATA, MESSAGES, term, three_processes};
use crate::{builtin, play, seeded, spec};

fn semantics(spec: &Spec, messages: &[&str], mobile: &[&str]) -> Semantics {
    let mut semantics = Semantics::default();
    semantics.messages = messages
        .iter()
        .map(|message| spec.eval(message).unwrap())
        .collect();
    semantics.mobile = mobile.iter().map(|name| Ip::named(name).unwrap()).collect();
    semantics
}

fn labels(lts: &Lts, state: usize) -> Vec<&str> {
    lts.transitions(state).map(|(label, _)| label).collect()
}

/// The labels of a system that has one run from `state`.
fn only_run(lts: &Lts, mut state: usize) -> Vec<&str> {
    let mut run = Vec::new();
    while let [(label, next)] = lts.transitions(state).collect::<Vec<_>>()[..] {
        run.push(label);
        state = next;
    }
    assert_eq!(labels(lts, state), [""; 0]);
    run
}

#[test]
fn in_range_the_toy_casts_tests_and_delivers() {
    let (toy, rules) = (builtin("toy.awn"), Semantics::default());
    let net = "'a' : X('a', 7, 'b') : {'b'} || 'b' : Y('b') : {'a'}";
    assert_eq!(
        only_run(&toy.lts(net, &rules).unwrap(), 0),
        ["{b}:*cast(mg(7, b))", "tau", "b:deliver(7)"]
    );
    assert_eq!(
        only_run(&toy.lts(&format!("[{net}]"), &rules).unwrap(), 0),
        ["tau", "tau", "b:deliver(7)"]
    );
    let run = play(&toy, "links a-b; start a = X('a', 7, 'b'); steps paper");
    let steps = [
        "a broadcasts mg(7, b)",
        "b passes [m = mg(data, dip) and dip = ip] (line 13)",
        "b delivers 7",
    ];
    assert_eq!(run.steps().collect::<Vec<_>>(), steps);
    assert_eq!(run.tables(), "a  ip = a\nb  ip = b\n");
}

#[test]
fn out_of_range_the_toy_casts_to_nobody() {
    let lts = builtin("toy.awn").lts(
        "'a' : X('a', 7, 'b') : {} || 'b' : Y('b') : {}",
        &Semantics::default(),
    );
    assert_eq!(only_run(&lts.unwrap(), 0), ["{}:*cast(mg(7, b))"]);
}

#[test]
fn two_toy_senders_deadlock_unless_broadcast_is_non_blocking() {
    let (toy, mut rules) = (builtin("toy.awn"), Semantics::default());
    let net = "'a' : X('a', 7, 'b') : {'b'} || 'b' : X('b', 8, 'a') : {'a'}";
    assert_eq!(
        labels(&toy.lts(&format!("[{net}]"), &rules).unwrap(), 0),
        [""; 0]
    );
    rules.non_blocking = true;
    let lts = toy.lts(net, &rules).unwrap();
    assert_eq!(
        labels(&lts, 0),
        ["{a}:*cast(mg(8, a))", "{b}:*cast(mg(7, b))"]
    );
    let (_, after_a) = lts.transitions(0).last().unwrap();
    assert_eq!(
        only_run(&lts, after_a),
        ["{a}:*cast(mg(8, a))", "tau", "a:deliver(8)"]
    );
    let both = "links a-b; start a = X('a', 7, 'b'); start b = X('b', 8, 'a')";
    assert_eq!(play(&toy, both).steps().len(), 0);
    assert_eq!(
        play(&toy, &format!("{both}; non-blocking")).steps().last(),
        Some("a delivers 8")
    );
}

const SMALL: &str = "const M: MSG = newpkt(1, 'a')
    process IN() = receive(m) . deliver(m.n) . stop
    process OUT() = send(M) . stop
    process UNI() = unicast('b', M) . deliver(1) . stop |> deliver(0) . stop
    process GROUP() = groupcast({'b', 'c'}, M) . stop
    process PICK() = [n in {1, 2}] deliver(n) . stop + [false] stop
    process NIL() = stop";

#[test]
fn each_rule_gives_its_labels() {
    let spec = spec(&format!("{DATA}{SMALL}"));
    let rules = semantics(&spec, &["M"], &[]);
    for (term, wanted) in [
        ("UNI()", &["not unicast(b)", "unicast(b, newpkt(1, a))"][..]),
        ("PICK()", &["tau", "tau"]),
        ("IN() << OUT()", &["tau"]),
        (
            "OUT() << IN()",
            &["receive(newpkt(1, a))", "send(newpkt(1, a))"],
        ),
        ("'a' : OUT() : {}", &["{} not {a}:arrive(newpkt(1, a))"]),
        (
            "'a' : IN() : {}",
            &[
                "{a} not {}:arrive(newpkt(1, a))",
                "{} not {a}:arrive(newpkt(1, a))",
            ],
        ),
        (
            "'a' : UNI() : {'b', 'c'}",
            &["{b}:*cast(newpkt(1, a))", "{} not {a}:arrive(newpkt(1, a))"],
        ),
        (
            "'a' : UNI() : {'c'}",
            &["tau", "{} not {a}:arrive(newpkt(1, a))"],
        ),
        (
            "'a' : GROUP() : {'b', 'd'}",
            &["{b}:*cast(newpkt(1, a))", "{} not {a}:arrive(newpkt(1, a))"],
        ),
        (
            "['a' : IN() : {} || 'b' : IN() : {}]",
            &["a:newpkt(1, a)", "b:newpkt(1, a)"],
        ),
        ("['a' : GROUP() : {'b'} || 'b' : NIL() : {}]", &[]),
    ] {
        assert_eq!(
            labels(&spec.lts(term, &rules).unwrap(), 0),
            wanted,
            "{term}"
        );
    }
}

#[test]
fn a_connect_opens_the_way_back_only_if_links_are_symmetric() {
    let spec = spec(&format!("{DATA}{SMALL}"));
    for symmetric in [true, false] {
        let mut rules = semantics(&spec, &[], &["a", "b"]);
        rules.symmetric = symmetric;
        let lts = spec
            .lts("'a' : UNI() : {} || 'b' : IN() : {}", &rules)
            .unwrap();
        let can_cast_after = |wanted: &str| {
            let (_, next) = lts
                .transitions(0)
                .find(|(label, _)| *label == wanted)
                .unwrap();
            labels(&lts, next).contains(&"{b}:*cast(newpkt(1, a))")
        };
        assert_eq!(
            ["connect(a, b)", "connect(b, a)", "disconnect(a, b)"].map(can_cast_after),
            [true, symmetric, false]
        );
    }
}

#[test]
fn bisimilarity_sees_the_moment_of_choice_but_not_the_number_of_states() {
    let spec = spec(&format!(
        "{DATA}
        process LATE() = deliver(0) . (deliver(1) . stop + deliver(2) . stop)
        process EARLY() = deliver(0) . deliver(1) . stop + deliver(0) . deliver(2) . stop
        process ONCE() = deliver(0) . ONCE()
        process TWICE() = deliver(0) . deliver(0) . TWICE()
        process LONG(n: Int) = deliver(n / 50) . LONG(min(n + 1, 50))"
    ));
    let same = |a, b| {
        spec.lts(a, &Semantics::default())
            .unwrap()
            .bisimilar(&spec.lts(b, &Semantics::default()).unwrap())
    };
    assert_eq!(
        [
            same("LATE()", "EARLY()"),
            same("ONCE()", "TWICE()"),
            same("ONCE()", "LONG(0)")
        ],
        [false, true, false]
    );
}

fn same(spec: &Spec, (symmetric, non_blocking): (bool, bool), left: &str, right: &str) -> bool {
    let mut rules = semantics(spec, &MESSAGES, &["a", "b"]);
    (rules.symmetric, rules.non_blocking) = (symmetric, non_blocking);
    spec.lts(left, &rules)
        .unwrap()
        .bisimilar(&spec.lts(right, &rules).unwrap())
}

#[test]
fn theorem_1_bisimilarity_is_a_congruence() {
    // The second of each pair is rewritten by a law of choice or by unfolding, or is unrelated.
    let pair = (term(&["SELF(x)", "stop"]), term(&["SELF(x)", "stop"]), 0..4).prop_map(
        |(p, other, law)| {
            let q = match law {
                0 => format!("stop + {p} + {p}"),
                1 => p.replace("SELF(x)", &format!("({p})")),
                2 => format!("[x = 2] {other} + {p}"),
                _ => other,
            };
            format!(
                "process P(x: Int) = {}\nprocess Q(x: Int) = {}\n",
                p.replace("SELF", "P"),
                q.replace("SELF", "Q")
            )
        },
    );
    let (related, told_apart) = (Cell::new(0), Cell::new(0));
    let inputs = (
        pair,
        term(&["HOLE(x)", "HOLE(x)", "AROUND(x)"]),
        term(&["R(x)"]),
        any::<(bool, bool)>(),
    );
    let result = TestRunner::new(seeded(150)).run(&inputs, |(pair, context, other, rules)| {
        let around = |hole: &str| {
            format!(
                "process C{hole}(x: Int) = {}\n",
                context
                    .replace("HOLE", hole)
                    .replace("AROUND", &format!("C{hole}"))
            )
        };
        let spec = spec(&format!(
            "{DATA}{pair}{}{}process R(x: Int) = {other}",
            around("P"),
            around("Q")
        ));
        let contexts = [
            "C_(0)",
            "C_(1) << R(0)",
            "R(0) << _(0)",
            "'a' : _(1) : {'b'}",
            "'a' : _(0) : {'b'} || 'b' : R(0) : {'a'}",
            "['a' : C_(0) : {'b'} || 'b' : R(1) : {}]",
        ];
        let agree = contexts
            .iter()
            .all(|c| same(&spec, rules, &c.replace('_', "P"), &c.replace('_', "Q")));
        if same(&spec, rules, "P(0)", "Q(0)") && same(&spec, rules, "P(1)", "Q(1)") {
            related.set(related.get() + 1);
            prop_assert!(agree);
        } else {
            told_apart.set(told_apart.get() + u32::from(!agree));
        }
        Ok(())
    });
    result.unwrap();
    assert!(
        related.get() > 100 && told_apart.get() > 15,
        "{related:?} {told_apart:?}"
    );
}

#[test]
fn theorem_2_feeding_is_associative_and_networks_are_also_commutative() {
    let order_matters = Cell::new(0);
    let result = TestRunner::new(seeded(100)).run(
        &(three_processes(), any::<(bool, bool)>()),
        |(text, rules)| {
            let spec = spec(&text);
            let (a, b, c) = (
                "'a' : P(0) : {'b', 'c'}",
                "'b' : Q(0) : {'a'}",
                "'c' : R(1) : {'a', 'b'}",
            );
            prop_assert!(same(
                &spec,
                rules,
                "(P(0) << Q(0)) << R(1)",
                "P(0) << (Q(0) << R(1))"
            ));
            prop_assert!(
                same(
                    &spec,
                    rules,
                    &format!("({a} || {b}) || {c}"),
                    &format!("{a} || ({b} || {c})")
                ),
                "associative"
            );
            prop_assert!(
                same(&spec, rules, &format!("{a} || {b}"), &format!("{b} || {a}")),
                "commutative"
            );
            order_matters.set(
                order_matters.get()
                    + u32::from(!same(&spec, rules, "P(0) << Q(0)", "Q(0) << P(0)")),
            );
            Ok(())
        },
    );
    result.unwrap();
    assert!(
        order_matters.get() > 30,
        "`<<` is not commutative, and the check must see that"
    );
}
