//! CTL on small graphs, against the textbook's fixed points.

use std::collections::BTreeSet;

use aodv_model::{Report, Verdict};
use proptest::prelude::*;

use crate::{explore, replay, seeded, spec, verdict};

const SIZE: usize = 6;
type Graph = Vec<BTreeSet<usize>>;

/// Checks a formula on a process that walks the graph from vertex 0, and replays any counterexample.
fn check(graph: &[impl std::fmt::Debug], formula: &str) -> Report {
    let walk = "process G(n: Int) = [k in EDGES[n]] G(k)\nnode(ip) = G(0)";
    let text = format!(
        "const EDGES: List<Set<Int>> = {graph:?}\n{walk}\nfun at(): Int = 'a'@n\nctl f = {formula}"
    );
    let spec = spec(&text);
    let report = explore(&spec, "nodes a; steps paper");
    if verdict(&report, "f") == Verdict::Fails {
        replay(&spec, &report, "f");
    }
    report
}

fn graph(edges: &[&[usize]]) -> Graph {
    edges
        .iter()
        .map(|targets| targets.iter().copied().collect())
        .collect()
}

#[test]
fn a_cycle_that_avoids_the_goal_refutes_eventually() {
    let report = check(
        &graph(&[&[1], &[2, 3], &[1], &[]]),
        "AG(EF(at() = 3)) and AF(at() = 3)",
    );
    let trace = report.findings[0].trace.as_ref().unwrap();
    assert!(
        trace.chart.ends_with("Steps 2 to 3 can repeat for ever.\n"),
        "{}",
        trace.chart
    );
}

#[test]
fn a_dead_end_refutes_eventually_and_satisfies_always() {
    let fork = graph(&[&[1, 2], &[], &[3], &[]]);
    let report = check(&fork, "AF(at() = 3)");
    let trace = report.findings[0].trace.as_ref().unwrap();
    assert!(
        trace.steps == 1 && trace.chart.ends_with("The run can end here.\n"),
        "{}",
        trace.chart
    );
    assert_eq!(
        verdict(
            &check(
                &fork,
                "EG(at() < 2) and forall n in {1, 3}: EF(AG(at() = n))"
            ),
            "f"
        ),
        Verdict::Holds
    );
}

#[test]
fn a_run_need_not_use_up_its_link_changes() {
    let spec =
        spec("process P() = stop\nnode(ip) = P()\nctl must = AF(broken())\nctl may = EF(broken())");
    let report = explore(&spec, "links a-b; changes 1");
    assert_eq!(
        [verdict(&report, "must"), verdict(&report, "may")],
        [Verdict::Fails, Verdict::Holds]
    );
    assert_eq!(
        verdict(&explore(&spec, "links a-b; change -a-b"), "must"),
        Verdict::Holds
    );
}

#[derive(Clone, Debug)]
enum Formula {
    In(BTreeSet<usize>),
    Apply(&'static str, Vec<Formula>),
}

impl Formula {
    fn text(&self) -> String {
        match self {
            Formula::In(set) => format!("(at() in {set:?})"),
            Formula::Apply(op @ ("and" | "or" | "implies"), args) => {
                format!("({} {op} {})", args[0].text(), args[1].text())
            }
            Formula::Apply(op, args) => format!(
                "({op}({}))",
                args.iter()
                    .map(Formula::text)
                    .collect::<Vec<_>>()
                    .join(", ")
            ),
        }
    }

    fn truth(&self, graph: &Graph) -> [bool; SIZE] {
        let (op, args) = match self {
            Formula::In(set) => return std::array::from_fn(|n| set.contains(&n)),
            Formula::Apply(op, args) => (*op, args),
        };
        let (a, b) = (args[0].truth(graph), args[args.len() - 1].truth(graph));
        let next = |of: [bool; SIZE], n: usize| match &graph[n] {
            none if none.is_empty() => of[n],
            targets if op.starts_with('A') => targets.iter().all(|k| of[*k]),
            targets => targets.iter().any(|k| of[*k]),
        };
        let step = |z: [bool; SIZE], _| {
            std::array::from_fn(|n| match op {
                "not" => !a[n],
                "and" => a[n] && b[n],
                "or" => a[n] || b[n],
                "implies" => !a[n] || b[n],
                "AX" | "EX" => next(a, n),
                "AG" | "EG" => a[n] && next(z, n),
                "AF" | "EF" => a[n] || next(z, n),
                _ => b[n] || a[n] && next(z, n),
            })
        };
        (0..=SIZE).fold([op.ends_with('G'); SIZE], step)
    }
}

fn formula() -> impl Strategy<Value = Formula> {
    prop::collection::btree_set(0..SIZE, 0..SIZE)
        .prop_map(Formula::In)
        .prop_recursive(4, 12, 2, |inner| {
            let unary = (
                prop::sample::select(&["not", "AX", "EX", "AF", "EF", "AG", "EG"][..]),
                prop::collection::vec(inner.clone(), 1),
            );
            let binary = (
                prop::sample::select(&["and", "or", "implies", "AU", "EU"][..]),
                prop::collection::vec(inner, 2),
            );
            prop_oneof![unary, binary].prop_map(|(op, args)| Formula::Apply(op, args))
        })
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn verdicts_are_those_of_the_fixed_points(
        graph in prop::collection::vec(prop::collection::btree_set(0..SIZE, 0..3), SIZE),
        formula in formula(),
    ) {
        let wanted = if formula.truth(&graph)[0] { Verdict::Holds } else { Verdict::Fails };
        prop_assert_eq!(verdict(&check(&graph, &formula.text()), "f"), wanted);
    }
}
