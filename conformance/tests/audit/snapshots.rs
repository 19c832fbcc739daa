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

#[test]
fn no_number_goes_back_over_lost_steps() {
    let after_gap = |field: &str, value| {
        let mut trace = rotated(3100).with(3, "/snapshot/n", json!(3));
        trace.lines.truncate(4);
        trace.with(3, &format!("/snapshot/{field}"), value)
    };
    let report = after_gap("seq", json!(6)).audit();
    assert!(report.conforms(), "{report}");
    assert!(
        report
            .to_string()
            .contains("not seen: traces have gaps: 10.0.0.2 (1)\n")
    );
    for (field, value) in [
        ("seq", json!(0)),
        ("rreq_id", json!(u32::MAX)),
        ("t_us", json!(0)),
        ("routes", json!([])),
        (
            "routes",
            json!([valid((N, None), 2, "10.0.0.9", &[], 3100)]),
        ),
    ] {
        after_gap(field, value).assert_finds(&[("snapshot", 3)]);
    }
    // By then the entry can have been deleted.
    let later = after_gap("routes", json!([])).with(3, "/snapshot/t_us", json!(15_100_000));
    later.assert_finds(&[]);
}

/// The snapshot of a node whose route to 10.0.0.9 goes through `via`, at `ms` of its clock.
fn relaying(node: &str, via: &str, ms: u64) -> Trace {
    let mut trace = rotated(3100).with(3, "/node", json!(node));
    trace.lines = vec![trace.lines.swap_remove(3)];
    let route = valid(("10.0.0.9", Some(7)), 3, via, &[], ms + 6000);
    let trace = trace.with(0, "/snapshot/routes", json!([route]));
    let trace = trace.with(0, "/snapshot/t_us", json!(ms * 1000));
    trace.with(0, "/snapshot/n", json!(3))
}

/// Two snapshots make a cycle. `ME` loses its route 1 s after its snapshot, and sends a RREQ after
/// 2 s. `N` hears that `delay_ms` after its own snapshot.
fn cycle_of_snapshots(delay_ms: u64) -> aodv_audit::Report {
    let request = |hops| rreq(hops, 1, ("10.0.0.8", None), (ME, 6));
    let failed = json!({"kind": "link_failed", "link": {"addr": N, "iface": 0}});
    let packet = json!({"kind": "packet", "id": 1, "src": ME, "dest": "10.0.0.8", "local": true});
    let lost = json!([invalid(("10.0.0.9", Some(8)), 3, N, &[], 16_000)]);
    let sender = relaying(ME, N, 0).step(1000, failed, json!([]), lost);
    let sender = sender.step(2000, packet, json!([sent(ALL, 7, request(0))]), json!([]));
    let at = 3_600_000 + delay_ms;
    let receiver = relaying(N, ME, 3_600_000).step(
        at,
        received(ME, 7, request(0)),
        json!([sent(ALL, 6, request(1))]),
        json!([valid((ME, Some(6)), 1, ME, &[], at + 5520)]),
    );
    audit_text(&(sender.text() + &receiver.text())).unwrap()
}

#[test]
fn a_request_places_snapshots_and_their_cycle_is_a_loop_only_if_they_held_at_once() {
    let report = cycle_of_snapshots(2000);
    let rules: Vec<_> = report.findings().iter().map(|f| f.rule()).collect();
    assert_eq!(rules, ["loop"], "{report}");
    let report = cycle_of_snapshots(100);
    assert!(report.conforms(), "{report}");
    assert_eq!(warnings(&report), ["no_stop"; 2]);
    assert!(report.unseen().unplaced.is_empty(), "{report}");
}
