//! The engine against the model, through `aodv-audit simulate`.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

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
    let report = simulate("--runs 60");
    assert_eq!(report["coverage"]["missed"], serde_json::json!([]));
}

#[test]
fn a_failure_names_its_seed_and_leaves_traces_that_show_it() {
    let folder = tempfile::tempdir().unwrap();
    let no_increment = "awn 1 include \"timed.awn\" override fun expire(r: Route, now: Int): Route = \
                        invalidate(r, now) with { dsn: r.dsn }";
    fs::write(folder.path().join("other.awn"), no_increment).unwrap();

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
