//! Headers that continue a run, and rotated files.

use std::fs;

use aodv_audit::{Options, audit};
use serde_json::{Value, json};

use crate::runs::{N, expired};
use crate::trace::*;

/// The header after step 2 of `expired`, when the route to the neighbour is still valid.
fn snapshot() -> Value {
    let mut header = header();
    header["snapshot"] = json!({
        "n": 2, "t_us": 100_000, "seq": 5, "rreq_id": 0, "nonce": 0,
        "routes": [valid((N, None), 1, N, &[], 3100)],
        "seen": [], "discoveries": {}, "waiting": [], "errors": {}, "marks": [], "patience": [],
        "attached": {}, "peers": {}, "challenges": {}, "released": [],
        "rreqs_sent_us": [], "rerrs_sent_us": [],
        "quiet_until_us": 0, "active_until_us": 0, "watch_until_us": 3_100_000,
        "last_broadcast_us": null, "hello_timer_us": null,
    });
    header
}

fn rotated(expiry_ms: u64) -> Trace {
    let mut trace = expired(expiry_ms);
    trace.lines.insert(3, snapshot());
    trace
}

#[test]
fn a_file_that_begins_with_a_snapshot_audits_alone_timers_included() {
    for (expiry_ms, expected) in [(3100, &[][..]), (3000, &[("early_timer", 3)])] {
        let mut trace = rotated(expiry_ms);
        trace.lines.drain(..3);
        trace.assert_finds(expected);
    }
}

#[test]
fn a_snapshot_must_be_the_models_state_but_for_what_has_lapsed() {
    rotated(3100).assert_finds(&[]);
    rotated(3100)
        .with(3, "/snapshot/seen", json!([[N, 1, 100_000]]))
        .assert_finds(&[]);
    for (field, value) in [
        ("seq", json!(6)),
        ("routes", json!([])),
        ("seen", json!([[N, 1, 100_001]])),
        (
            "marks",
            json!([["blacklist", {"addr": N, "iface": 0}, 9_000_000]]),
        ),
        ("attached", json!({"10.1.0.0": [16, true]})),
        ("quiet_until_us", json!(u64::MAX)),
    ] {
        let trace = rotated(3100).with(3, &format!("/snapshot/{field}"), value);
        trace.assert_finds(&[("snapshot", 2)]);
    }
}

#[test]
fn steps_lost_before_a_snapshot_are_a_warning_and_repeated_ones_a_finding() {
    let mut trace = rotated(3100);
    trace.lines.remove(2);
    let report = trace.audit();
    assert!(report.conforms(), "{report}");
    assert_eq!(warnings(&report), ["lost_steps", "no_stop"]);
    let mut trace = rotated(3100);
    trace.lines.extend_from_within(3..);
    trace.assert_finds(&[("order", 2)]);
}

#[test]
fn rotated_files_are_one_trace_from_the_highest_number_down() {
    let folder = tempfile::TempDir::new().unwrap();
    let lines = rotated(3100).lines;
    let files = [
        (".10", &lines[..3]),
        (".2", &lines[3..4]),
        ("", &lines[3..]),
    ];
    for (suffix, lines) in files {
        let text: String = lines.iter().map(|line| format!("{line}\n")).collect();
        fs::write(folder.path().join(format!("trace.jsonl{suffix}")), text).unwrap();
    }
    let report = audit(&[folder.path()], &Options::default()).unwrap();
    assert!(report.conforms(), "{report}");
    assert_eq!((report.steps(), warnings(&report)), (3, vec!["no_stop"]));
}
