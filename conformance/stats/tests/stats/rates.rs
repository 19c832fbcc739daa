//! How often the accusations are right, over seeded runs with movement and congestion.
//! The rules were tuned on seeds below 100. `--nocapture` prints the table of `docs/research/stats.md`.

use std::collections::BTreeMap;

use aodv_ascii::scenarios::Run;
use aodv_stats::Options;
use serde_json::Value;

use crate::{accused, captures, list, report, run_in, views};

const SEEDS: std::ops::Range<usize> = 101..151;
const NODES: usize = 14;
const FLOWS: usize = 4;
const ENOUGH: u64 = 20;

#[derive(Default, Debug)]
struct Score {
    runs: u32,
    named: u32,
    /// The runs in which a flooder flooded, or a hole was given `ENOUGH` packets; and those that named it.
    active: (u32, u32),
    innocents: u32,
}

/// Speeds and loads take turns. The heaviest load is more than the channel carries.
fn conditions(seed: usize) -> [(&'static str, usize); 6] {
    let (speed, rate) = ([1, 10, 20][seed % 3], [4, 12, 12, 50][seed % 4]);
    [
        ("nodes", NODES),
        ("flows", FLOWS),
        ("side", 650),
        ("seconds", 15),
        ("speed", speed),
        ("rate", rate),
    ]
}

/// The node that relays most in an honest run, as a fault is of no account in one that relays nothing.
fn busiest(run: &Value) -> usize {
    let nodes = list(&run["nodes"]).iter().enumerate();
    nodes
        .max_by_key(|(_, node)| node["forwarded"].as_u64())
        .unwrap()
        .0
}

fn score(
    table: &mut BTreeMap<(String, &'static str), Score>,
    run: &Value,
    fault: &'static str,
    node: &str,
) {
    let score = table
        .entry((run["format"].as_str().unwrap().to_owned(), fault))
        .or_default();
    let accused = accused(run);
    let innocents = accused
        .iter()
        .filter(|one| one.split(' ').nth(1) != Some(node));
    score.runs += 1;
    let named = u32::from(accused.contains(&format!("{fault} {node}")));
    score.named += named;
    let is_busy =
        |one: &Value| one["node"] == node && one["received_to_relay"].as_u64() >= Some(ENOUGH);
    if fault == "flooder" || list(&run["nodes"]).iter().any(is_busy) {
        score.active = (score.active.0 + 1, score.active.1 + named);
    }
    score.innocents += innocents.count() as u32;
}

#[test]
#[ignore = "200 runs of two simulators take minutes"]
fn planted_faults_are_named_and_honest_nodes_never() {
    let mut table = BTreeMap::new();
    for seed in SEEDS {
        let options =
            String::from_iter(conditions(seed).map(|(name, value)| format!("{name} {value} ")));
        let ns2 = |fault: &str| {
            let run = Run::ns2(&format!(
                "shape field mac OFF seed {seed} {options} {fault}"
            ));
            run_in(&[run.file("run.tr")])
        };
        let honest = ns2("");
        score(&mut table, &honest, "honest", "");
        let (fault, node) = (["grey_hole", "flooder"][seed % 2], busiest(&honest));
        score(
            &mut table,
            &ns2(&format!("{} {node}", fault.replace('_', ""))),
            fault,
            &node.to_string(),
        );

        let options =
            String::from_iter(conditions(seed).map(|(name, value)| format!("--{name}={value} ")));
        let ns3 =
            |fault: &str| Run::ns3(&format!("--shape=field --RngRun={seed} {options} {fault}"));
        let (run, mut each) = (ns3(""), Options::default());
        each.each = true;
        let mut alone = report(&captures(run.folder()), &each);
        for capture in alone["runs"].as_array_mut().unwrap() {
            capture["format"] = "one node's capture".into();
            score(&mut table, capture, "honest", "");
        }
        let honest = views(&run);
        honest
            .iter()
            .for_each(|view| score(&mut table, view, "honest", ""));
        let (fault, node) = (
            [
                "black_hole",
                "grey_hole",
                "black_hole",
                "grey_hole",
                "flooder",
            ][seed % 5],
            busiest(&honest[0]),
        );
        for view in views(&ns3(&format!("--{}={node}", fault.replace('_', "")))) {
            score(&mut table, &view, fault, &format!("10.0.0.{}", node + 1));
        }
    }
    table.iter().for_each(|row| println!("{row:?}"));
    for ((format, fault), score) in &table {
        assert_eq!(score.innocents, 0, "{format}, {fault}");
        assert!(
            *fault == "honest" || score.active.1 * 4 > score.active.0 * 3,
            "{format}, {fault}: {score:?}"
        );
    }
}
