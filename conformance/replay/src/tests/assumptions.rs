//! The audit says which assumptions of the proof a run breaks, and still lets it conform.

use aodv_trace::{Input, Step};

use super::invariants::CLOCKS;
use super::mesh::{Clock, Mesh};

/// Node 1 has just found node 3, through node 2.
fn chain(clocks: &[Clock]) -> Mesh {
    let mut mesh = Mesh::new(&[], clocks, 5);
    mesh.link(1, 2);
    mesh.link(2, 3);
    mesh.send(1, 3);
    mesh
}

#[track_caller]
fn assert_breaks(mesh: &Mesh, assumption: &str, words: &str) {
    let report = mesh.audit();
    let broken: Vec<_> = report.unseen().unproved.keys().copied().collect();
    assert_eq!(broken, [assumption], "{report}");
    let text = report.to_string();
    assert!(report.conforms(), "{text}");
    assert!(
        text.contains("not proved free of loops: ") && text.contains(words),
        "{text}"
    );
}

#[test]
fn a_run_within_the_assumptions_breaks_none_whatever_the_clocks() {
    for clocks in CLOCKS {
        let mut mesh = chain(&clocks);
        mesh.wait(8, &[(1, 3), (2, 3)]);
        mesh.stall(4);
        mesh.send(3, 1);
        let report = mesh.audit();
        assert!(report.unseen().unproved.is_empty(), "{report}");
    }
}

#[test]
fn a_stall_beyond_the_margin_is_named() {
    let mut mesh = chain(&CLOCKS[1]);
    mesh.stall(10);
    mesh.wait(1, &[]);
    assert_breaks(
        &mesh,
        "timing",
        "ms late, but the margin leaves only 5341 ms",
    );
}

#[test]
fn a_request_that_arrives_too_late_is_named() {
    let mut mesh = chain(&CLOCKS[1]);
    let trace = String::from_utf8_lossy(mesh.trace(2)).into_owned();
    let steps = trace
        .lines()
        .filter_map(|line| serde_json::from_str::<Step>(line).ok());
    let request = steps
        .map(|step| step.input)
        .find(|input| matches!(input, Input::Message(_)));
    mesh.wait(7, &[]);
    mesh.give(2, request.unwrap());
    assert_breaks(&mesh, "timing", "a message to 10.0.0.2 was 70");
}

#[test]
fn numbers_that_are_too_far_apart_are_named() {
    for (number, is_within) in [(2_000_000_004, true), (2_000_000_005, false)] {
        let mut mesh = Mesh::new(&[], &CLOCKS[0], 5);
        mesh.offer(1, 8, 9, 5, 1);
        mesh.offer(2, 8, 9, number, 1);
        match is_within {
            true => assert!(mesh.audit().unseen().unproved.is_empty()),
            false => assert_breaks(&mesh, "window", "for 10.0.0.9"),
        }
    }
}

#[test]
fn unlike_timers_and_waits_beyond_the_margin_are_named() {
    for (old, new, assumption, words) in [
        (
            "delete_period\":15000",
            "delete_period\":16000",
            "settings",
            "differ in their revision or timers",
        ),
        (
            "watch_timeout\":1200",
            "watch_timeout\":6041",
            "margin",
            "take 8841 ms",
        ),
    ] {
        let mut mesh = Mesh::new(&[], &CLOCKS[0], 5);
        mesh.rewrite(2, old, new);
        assert_breaks(&mesh, assumption, words);
    }
}
