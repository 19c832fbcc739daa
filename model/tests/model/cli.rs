//! The `awn` program.

use std::path::Path;
use std::process::{Command, Stdio};

pub fn command(folder: &Path, args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_awn"));
    command.current_dir(folder).args(args);
    command
}

/// Runs the program, and checks its exit code and that its output has these words.
pub fn expect(folder: &Path, args: &[&str], code: i32, words: &str) -> String {
    let output = command(folder, args).output().unwrap();
    let text = String::from_utf8(if code == 2 {
        output.stderr
    } else {
        output.stdout
    })
    .unwrap();
    assert!(
        output.status.code() == Some(code) && text.contains(words),
        "{args:?}: {}\n{text}",
        output.status
    );
    text
}

#[test]
fn check_accepts_every_shipped_specification_and_points_at_errors() {
    let specs = Path::new(env!("CARGO_MANIFEST_DIR")).join("spec");
    let folder = tempfile::tempdir().unwrap();
    for file in std::fs::read_dir(specs)
        .unwrap()
        .map(|entry| entry.unwrap())
    {
        expect(
            folder.path(),
            &[
                "check",
                file.path().to_str().unwrap(),
                file.file_name().to_str().unwrap(),
            ],
            0,
            ": ok",
        );
    }
    let copy = expect(folder.path(), &["print", "toy.awn"], 0, "awn 1")
        .replace("deliver(data)", "deliver(date)");
    std::fs::write(folder.path().join("toy.awn"), copy).unwrap();
    expect(folder.path(), &["check", "toy.awn"], 2, "toy.awn:13:51");
    expect(
        folder.path(),
        &["check", "absent.awn"],
        2,
        "built in are aodv.awn",
    );
    expect(
        folder.path(),
        &["check", "no/such.awn"],
        2,
        "cannot read no/such.awn",
    );
}

#[test]
fn explore_saves_a_counterexample_that_run_replays() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, case) = (
        folder.path(),
        "links s-a a-d; packet s d; packet s a; packet a d; check quality_never_falls",
    );
    std::fs::write(folder.join("quality_never_falls.scenario"), "mine").unwrap();
    expect(
        folder,
        &["explore", "aodv.awn", "-e", case],
        0,
        "quality_never_falls  holds",
    );
    let args = [
        "explore",
        "aodv.awn",
        "-e",
        case,
        "--set",
        "PREVIOUS_HOP=r2b",
    ];
    expect(
        folder,
        &args,
        1,
        "awn run aodv.awn ./quality_never_falls-2.scenario",
    );
    expect(
        folder,
        &[
            "run",
            "aodv.awn",
            "quality_never_falls-2.scenario",
            "--changes",
        ],
        1,
        "quality_never_falls FAILS after step",
    );
    assert_eq!(
        std::fs::read_to_string(folder.join("quality_never_falls.scenario")).unwrap(),
        "mine"
    );
    let cut_short = expect(
        folder,
        &["explore", "aodv.awn", "-e", case, "--max-states", "10"],
        3,
        "inconclusive",
    );
    assert!(!cut_short.contains("holds"));
}

#[test]
fn lts_and_bisim_take_terms() {
    let here = Path::new(".");
    expect(
        here,
        &["lts", "toy.awn", "X('a', 1, 'b')"],
        0,
        "des (0, 1, 2)\n(0, \"broadcast(mg(1, b))\", 1)\n",
    );
    expect(
        here,
        &[
            "bisim",
            "toy.awn",
            "Y('a')",
            "Y('b')",
            "--message",
            "mg(1, 'c')",
        ],
        0,
        "bisimilar",
    );
    expect(
        here,
        &[
            "bisim",
            "toy.awn",
            "Y('a')",
            "Y('b')",
            "--message",
            "mg(1, 'a')",
        ],
        1,
        "not bisimilar",
    );
}

#[test]
fn study_prints_its_figures_beside_the_published_ones() {
    let folder = tempfile::tempdir().unwrap();
    // Nodes that never ask find no route, and so no long one either.
    let idle = "process NEWPKT(data: DATA, dip: IP, ip: IP, sn: SQN, rt: RT, rreqs: RREQS, store: STORE) = deliver(data) . AODV(ip, sn, rt, rreqs, store)";
    std::fs::write(
        folder.path().join("idle.awn"),
        format!("awn 1\ninclude \"tacas.awn\"\noverride {idle}"),
    )
    .unwrap();
    let table = expect(
        folder.path(),
        &[
            "study", "--class", "remove", "--model", "4", "--spec", "idle.awn",
        ],
        0,
        "differs",
    );
    assert!(
        table.contains("remove 4         0.0  (75.4)  100.0  (94.0)  100.0  (54.0)    0.0  (73.8)"),
        "{table}"
    );
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = command(Path::new("."), &["print", "aodv.awn"])
        .stdout(writer)
        .stderr(Stdio::piped())
        .output()
        .unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}
