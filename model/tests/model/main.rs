//! The crate's tests, as one program.

mod algebra;
mod cli;
mod ctl;
mod deadlock;
mod errors;
mod explorer;
mod language;
mod printing;
mod proof;
mod published;
mod replay;
mod revisions;
mod scenarios;
mod scripts;
mod sharing;
mod statements;
mod study;
mod subnets;
mod terms;
mod timed;
mod timed_loops;
mod values;
mod warnings;

use aodv_model::{Options, Report, Run, Scenario, Spec, Verdict};
use proptest::test_runner::{Config, RngSeed};

/// A specification from the text after its version line.
fn spec(text: &str) -> Spec {
    Spec::parse("test.awn", &format!("awn 1\n{text}")).unwrap_or_else(|e| panic!("{}", e.render()))
}

fn builtin(name: &str) -> Spec {
    Spec::builtin(name).unwrap()
}

fn scenario(lines: &str) -> Scenario {
    Scenario::default().with(lines).unwrap()
}

fn play(spec: &Spec, lines: &str) -> Run {
    spec.play(&scenario(lines))
        .unwrap_or_else(|e| panic!("{}", e.render()))
}

fn explore(spec: &Spec, lines: &str) -> Report {
    explore_outcomes(spec, lines, None)
}

/// A search that must be complete.
fn explore_outcomes(spec: &Spec, lines: &str, view: Option<&str>) -> Report {
    let mut options = Options::default();
    options.outcomes = view.map(str::to_owned);
    options.max_memory = usize::MAX;
    let report = spec
        .explore(&scenario(lines), &options)
        .unwrap_or_else(|e| panic!("{lines}\n{}", e.render()));
    assert_eq!(report.limit, None, "{lines}");
    report
}

fn verdict(report: &Report, property: &str) -> Verdict {
    report.finding(property).unwrap().verdict
}

/// Plays the run that a search saved for a property.
fn replay(spec: &Spec, report: &Report, property: &str) -> Run {
    let trace = report.finding(property).unwrap().trace.as_ref().unwrap();
    let run = spec
        .play(&Scenario::parse("saved", &trace.scenario).unwrap())
        .unwrap();
    assert!(
        trace.chart.contains(&run.chart()),
        "{}\n{}",
        trace.chart,
        run.chart()
    );
    let fails = verdict(report, property) == Verdict::Fails;
    let shown = run.violations().any(|(name, _)| name == property);
    assert_eq!(shown, fails, "{}\n{}", trace.scenario, run.remarks());
    run
}

/// Every invariant holds in each search, and each `reachable` is reached in at least one.
fn assert_all_hold(spec: &Spec, searches: impl IntoIterator<Item = String>) {
    let mut reached = std::collections::BTreeMap::new();
    for lines in searches {
        let report = explore(spec, &lines);
        println!("{:>9} states: {lines}", report.states);
        for finding in report.findings {
            match finding.verdict {
                Verdict::Holds => {}
                Verdict::Fails => panic!(
                    "{} fails:\n{}",
                    finding.property,
                    finding.trace.unwrap().scenario
                ),
                other => {
                    *reached.entry(finding.property).or_insert(false) |= other == Verdict::Reached
                }
            }
        }
    }
    assert!(
        !reached.is_empty() && reached.values().all(|reached| *reached),
        "{reached:?}"
    );
}

/// Every connected topology of so many nodes with every two packets, up to renaming the nodes.
fn two_packets(nodes: usize) -> impl Iterator<Item = String> {
    let (names, seconds) = match nodes {
        2 => ("a b", &["a b", "b a"][..]),
        3 => ("a b c", &["a b", "b a", "a c", "c a", "b c", "c b"][..]),
        _ => (
            "a b c d",
            &["a b", "b a", "a c", "c a", "b c", "c b", "c d"][..],
        ),
    };
    seconds
        .iter()
        .map(move |second| format!("nodes {names}; links any; packet a b; packet {second}"))
}

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(3561),
        failure_persistence: None,
        ..Config::default()
    }
}
