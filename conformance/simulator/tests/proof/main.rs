//! Evaluates the invariants of `loop-freedom.awn` on the engine's runs in the simulator.
//!
//! The solver and the simulator share no code, so this would show a proof that is of the wrong thing.
//! `history` puts a run's steps on one clock, and `monitor.awn` follows them for one destination.

mod history;

use std::collections::BTreeMap;

use aodv_engine::Settings;
use aodv_model::{Spec, Value};
use aodv_replay::Options;
use aodv_simulator::Batch;
use clap::Parser;
use history::History;

const MONITOR: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/proof/monitor.awn");

/// The kinds of fault that break no assumption by themselves.
const WITHIN: &str = "kill,lost-numbers,slow-links,replayed-challenges";

#[derive(Parser)]
struct Command {
    #[command(flatten)]
    batch: Batch,
}

/// For each `Note` of the monitor, how often it was made.
type Tally = BTreeMap<String, i64>;

fn follow(seeds: impl Iterator<Item = u64>, nodes: u16, faults: &str) -> Tally {
    let spec = Spec::load(MONITOR).unwrap_or_else(|e| panic!("{}", e.render()));
    let mut tally = Tally::new();
    for seed in seeds {
        let folder = tempfile::tempdir().unwrap();
        let line =
            format!("simulate --runs 1 --seed {seed} --nodes {nodes} --faults {faults} --traces");
        let words = line.split(' ').chain(folder.path().to_str());
        Command::parse_from(words)
            .batch
            .simulate(&Options::default())
            .unwrap();
        let history = History::read(folder.path(), &spec);
        for &(dest, prefix) in &history.destinations {
            let settings = history
                .settings
                .iter()
                .map(|(name, value)| (name.as_str(), value.clone()));
            let network = [("DEST", dest.into()), ("PREFIX", i64::from(prefix).into())];
            let spec = spec
                .with_constants(&Vec::from_iter(settings.chain(network)))
                .unwrap();
            let (observe, mut mesh) = (
                spec.function("observe").unwrap(),
                spec.eval("EMPTY").unwrap(),
            );
            for event in &history.events {
                let next = spec.call(&observe, &[mesh, event.clone()]);
                mesh = next.unwrap_or_else(|e| panic!("seed {seed}: {}", e.render()));
            }
            let notes = spec
                .call(&spec.function("notes").unwrap(), &[mesh])
                .unwrap();
            for (note, count) in notes.entries() {
                let (note, count) = (spec.brief(note), Value::as_int(count).unwrap());
                if note.starts_with(['b', 'o']) {
                    println!("seed {seed}, {dest}/{prefix}: {note}");
                }
                *tally.entry(note).or_default() += count;
            }
        }
    }
    println!("{tally:?}");
    tally
}

fn count(tally: &Tally, start: &str) -> i64 {
    let matching = tally.iter().filter(|(note, _)| note.starts_with(start));
    matching.map(|(_, count)| count).sum()
}

/// No invariant is false, in runs that mostly meet the assumptions and reach each of these cases.
#[track_caller]
fn assert_holds(tally: &Tally, cases: &[&str]) {
    assert_eq!(count(tally, "broken"), 0, "{tally:?}");
    assert!(
        count(tally, "held") > 4 * count(tally, "skipped"),
        "{tally:?}"
    );
    for case in cases {
        assert!(count(tally, case) > 0, "{case}: {tally:?}");
    }
}

#[test]
fn the_proved_invariants_hold_in_a_simulated_network() {
    let tally = follow(1..=2, 4, WITHIN);
    assert_holds(&tally, &["via_valid", "via_invalid"]);
}

#[test]
#[ignore = "many runs"]
fn the_proved_invariants_hold_in_many_simulated_networks() {
    let mut tally = follow(1..=20, 5, "kill,lost-numbers");
    for (note, count) in follow(1..=6, 5, WITHIN) {
        *tally.entry(note).or_default() += count;
    }
    let cases = [
        "via_valid",
        "via_invalid",
        "via_quiet",
        "via_down",
        "via_gateway",
    ];
    assert_holds(&tally, &cases);
}

#[test]
#[ignore = "many runs"]
fn a_node_that_forgets_its_routes_and_is_not_quiet_breaks_one() {
    assert!(count(&follow(1..=5, 4, "lost-state"), "broken") > 0);
}

#[test]
fn the_monitor_evaluates_every_invariant() {
    let monitor = std::fs::read_to_string(MONITOR).unwrap();
    let proof = Spec::builtin_text("loop-freedom.awn").unwrap();
    let invariants = proof
        .lines()
        .filter_map(|line| line.strip_prefix("inductive "));
    let names: Vec<_> = invariants
        .filter_map(|rest| rest.split('(').next())
        .collect();
    assert!(names.len() > 5);
    for name in names {
        assert!(
            monitor.contains(&format!("-> {name}(")) || monitor.contains(&format!(": {name}(")),
            "{name}"
        );
    }
}

#[test]
fn the_proof_is_for_any_value_of_every_setting() {
    let proof = Spec::builtin_text("loop-freedom.awn").unwrap();
    let lists = proof
        .split("\nvary ")
        .skip(1)
        .filter_map(|rest| rest.split("\n\n").next());
    let varied: Vec<_> = lists
        .flat_map(|list| list.split([',', ' ', '\n']))
        .collect();
    for name in Settings::keys().map(str::to_uppercase) {
        assert!(
            varied.contains(&name.as_str()),
            "add {name} to `vary` in loop-freedom.awn"
        );
    }
}
