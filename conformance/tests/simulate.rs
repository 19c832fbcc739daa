//! The engine against the model, through `aodv-audit simulate`.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

const NO_INCREMENT: &str = "awn 1 include \"timed.awn\" override fun expire(r: Route, now: Int): Route = \
                            invalidate(r, now) with { dsn: r.dsn }";

/// The exit code and the JSON report. The words of `command` run in `folder`.
fn run(folder: &Path, command: &str) -> (i32, Value) {
    let output = Command::new(env!("CARGO_BIN_EXE_aodv-audit"))
        .args(command.split(' '))
        .arg("--json")
        .current_dir(folder)
        .output()
        .unwrap();
    let report = serde_json::from_slice(&output.stdout).unwrap();
    (output.status.code().unwrap(), report)
}

fn simulate(flags: &str) -> Value {
    let (code, report) = run(Path::new("."), &format!("simulate {flags}"));
    assert_eq!(code, 0, "{report:#}");
    assert!(report["delivered"].as_u64().unwrap() > 0);
    report
}

#[test]
fn a_seeded_batch_conforms_and_takes_every_branch_of_the_specification() {
    let report = simulate("--runs 29 --seed 32");
    assert_eq!(report["coverage"]["missed"], serde_json::json!([]));
}

#[test]
fn a_failure_names_its_seed_and_leaves_traces_that_show_it() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("other.awn"), NO_INCREMENT).unwrap();

    let (code, report) = run(
        folder.path(),
        "simulate --seed 7 --spec other.awn --traces failed",
    );
    assert_eq!((code, &report["failure"]["seed"]), (1, &7.into()));
    let found = &report["findings"][0];
    assert_eq!(found["input"]["timer"]["name"], "route");

    let (code, audited) = run(folder.path(), "--spec other.awn failed");
    assert_eq!(code, 1);
    for field in ["rule", "node", "at"] {
        assert_eq!(audited["findings"][0][field], found[field]);
    }
    assert_eq!(run(folder.path(), "failed").0, 0);
}

#[test]
fn a_seed_always_gives_the_same_traces_and_none_is_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let record = |name: &str| {
        let command = format!("simulate --seed 3 --runs 1 --nodes 3 --traces {name}");
        let (code, _) = run(folder.path(), &command);
        (
            code,
            fs::read(folder.path().join(name).join("10.0.0.1.jsonl")).unwrap(),
        )
    };
    let (code, first) = record("a");
    assert_eq!((code, record("b")), (0, (0, first.clone())));
    assert_eq!(record("a"), (2, first));
}

#[test]
#[ignore = "long tier"]
fn a_thousand_nodes_conform() {
    simulate("--nodes 1000 --seed 2 --runs 1");
}

#[test]
fn a_network_signs_when_asked_to() {
    let folder = tempfile::tempdir().unwrap();
    let signs = |flags: &str| {
        let command = format!("simulate --seed 5 --runs 1 --nodes 3 --traces {flags}");
        let (code, report) = run(folder.path(), &command);
        assert_eq!(code, 0, "{report:#}");
        let traces = folder.path().join(report["traces"].as_str().unwrap());
        let trace = fs::read_to_string(traces.join("10.0.0.1.jsonl")).unwrap();
        trace.contains(r#""name":"release""#)
    };
    assert_eq!((signs("a"), signs("b --signed")), (false, true));
}

/// The figures for the one size that `flags` names.
fn scale(flags: &str, verdict: &str) -> Value {
    let (code, report) = run(Path::new("."), &format!("simulate --scale {flags}"));
    assert_eq!(
        (code, &report["verdict"]),
        (0, &verdict.into()),
        "{report:#}"
    );
    report["sizes"][0].clone()
}

#[test]
fn a_discovery_costs_a_request_from_each_node_and_a_reply_on_each_hop() {
    // With their IP and UDP headers, a RREQ has 52 bytes and a RREP 48 (sections 5.1 and 5.2).
    let two = scale("2 --conversations 1 --audit", "conforms");
    assert_eq!(two["bytes_per_discovery"], 52.0 + 48.0);
    assert_eq!(
        (&two["answered"], &two["most_routes"]),
        (&10.into(), &1.into())
    );
    let round_trip = two["discovery_ms"]["median"].as_f64().unwrap();
    assert!((2.0..=6.0).contains(&round_trip), "{two:#}");

    // The destination does not relay, and here it cuts nobody off.
    let forty = scale(
        "40 --conversations 1 --set ttl_start=35 --audit",
        "conforms",
    );
    assert_eq!(forty["bytes"]["rreq"], 39 * 52);
    let hops = forty["hops"]["max"].as_f64().unwrap();
    assert!(forty["bytes"]["rrep"].as_f64().unwrap() >= 48.0 * hops);
}

#[test]
fn only_pairs_beyond_the_network_diameter_fail() {
    let study = |flags| scale(&format!("100 --conversations 10 {flags}"), "measured");
    assert_eq!(study("--traffic pairs")["failed"], 0);
    let (far, near) = (
        study("--set net_diameter=4"),
        study("--set net_diameter=4 --traffic local"),
    );
    assert!(far["hops"]["max"].as_f64() > Some(4.0) && far["failed"].as_u64() > Some(0));
    assert_eq!(
        (&near["failed"], &near["answered"]),
        (&0.into(), &100.into())
    );
}

#[test]
fn a_study_follows_from_its_seed_and_the_audit_changes_no_figure() {
    let flags = "10 --conversations 3 --traffic gateway --seed";
    let first = scale(&format!("{flags} 4"), "measured");
    assert_eq!(scale(&format!("{flags} 4 --audit"), "conforms"), first);
    assert_ne!(scale(&format!("{flags} 5"), "measured"), first);
}

#[test]
fn a_study_fails_on_a_deviation_or_a_bad_setting() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("other.awn"), NO_INCREMENT).unwrap();
    let (code, report) = run(folder.path(), "simulate --scale 5 --spec other.awn");
    assert_eq!(
        (code, &report["findings"][0]["input"]["timer"]["name"]),
        (1, &"route".into())
    );

    let (code, report) = run(folder.path(), "simulate --scale 5 --set net_diameter=150");
    assert_eq!(code, 2);
    assert!(report["error"].as_str().unwrap().contains("delete_period"));
}

/// Under revision 1, the network of this seed must break the promise, or have a finding of the rule,
/// that `expected` names. Under today's revision it must keep every promise.
///
/// A change to what the simulator draws under revision 1 gives other runs. Then try the seeds from 1 on.
fn only_revision_1_fails(fault: &str, nodes: u16, seed: u64, expected: &str) {
    let folder = tempfile::tempdir().unwrap();
    let flags = format!("--nodes {nodes} --faults {fault} --seed {seed} --runs 1");
    let command = format!("simulate {flags} --revision 1 --traces failed");
    let (code, report) = run(folder.path(), &command);
    assert_eq!(code, 1, "{report:#}");
    let breaches = report["failure"]["breaches"].as_array().unwrap();
    let findings = report["findings"].as_array().unwrap();
    assert!(
        breaches.iter().any(|breach| breach["promise"] == expected)
            || findings.iter().any(|finding| finding["rule"] == expected),
        "{:#}",
        report["failure"]
    );
    let (code, report) = run(folder.path(), &format!("simulate {flags}"));
    assert_eq!(code, 0, "{report:#}");
}

macro_rules! faults_of_revision_1 {
    ($($name:ident: $fault:literal, $nodes:literal, $seed:literal, $expected:literal;)*) => {
        $(#[test]
        fn $name() {
            only_revision_1_fails($fault, $nodes, $seed, $expected);
        })*
    };
}

// The fault, the nodes, the seed, and what revision 1 breaks.
faults_of_revision_1! {
    a_dead_relay_is_given_up: "kill", 7, 68, "detour";
    a_dead_relays_routes_make_no_loop: "kill", 4, 47, "loop";
    a_stall_makes_no_loop: "stall", 3, 47, "loops_end";
    a_suspend_makes_no_loop: "suspend", 3, 20, "loops_end";
    a_loop_from_unlike_timers_ends: "unlike-timers", 4, 6, "loops_end";
    a_loop_from_lost_state_ends: "lost-state", 3, 14, "loops_end";
    a_forgotten_number_makes_no_loop: "lost-numbers", 3, 8, "loops_end";
    a_loop_from_lost_data_ends: "lost-data", 3, 50, "loops_end";
    a_loop_from_corrupt_tables_ends: "corruption", 3, 6, "loops_end";
    no_reply_circles_for_ever: "corruption", 4, 1, "messages_end";
    slow_links_deliver: "slow-links", 3, 2, "delivery";
    replayed_challenges_draw_few_responses: "replayed-challenges", 3, 1, "reply_rate";
}
