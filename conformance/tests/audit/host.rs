//! What a trace says of the host: its failures, and the sense of its inputs.

use serde_json::{Value, json};

use crate::runs::{N, heard};
use crate::trace::*;

const FIREWALL: &str = "Operation not permitted (os error 1)";

fn idle(trace: Trace, ms: u64, input: Value) -> Trace {
    trace.step(ms, input, json!([]), json!([]))
}

fn host(trace: Trace, ms: u64, event: Value) -> Trace {
    idle(trace, ms, json!({"kind": "host", "event": event}))
}

fn send_failed(trace: Trace, ms: u64, error: &str, count: u64) -> Trace {
    let event =
        json!({"what": "send_failed", "iface": 0, "to": ALL, "error": error, "count": count});
    host(trace, ms, event)
}

fn revision_2() -> Trace {
    let mut trace = Trace::new(5)
        .with(0, "/version", json!(2))
        .with(0, "/revision", json!(2))
        .with(0, "/params/least_airtime", json!(true));
    for (name, value) in [
        ("answer_timeout", 1800),
        ("challenge_ratelimit", 10),
        ("max_link_delay", 500),
        ("reply_ratelimit", 500),
        ("review_hold", 25),
        ("review_interval", 3500),
        ("search_hold", 4),
        ("absent_timeout", 600_000),
        ("max_rreq_dests", 32),
        ("watch_timeout", 1200),
    ] {
        trace = trace.with(0, &format!("/params/{name}"), json!(value));
    }
    trace
}

#[track_caller]
fn assert_only_warns(trace: &Trace, rule: &str) {
    let report = trace.audit();
    assert!(
        report.conforms() && warnings(&report).contains(&rule),
        "{report}"
    );
}

#[test]
fn failed_sends_are_one_finding_with_their_sum() {
    let trace = send_failed(
        send_failed(revision_2(), 100, FIREWALL, 1),
        5000,
        FIREWALL,
        40,
    );
    trace.assert_finds(&[("send_failed", 2)]);
    let text = trace.audit().to_string();
    assert!(
        text.contains("not permitted") && text.contains("41 in all"),
        "{text}"
    );
}

#[test]
fn a_send_that_fails_as_its_interface_goes_down_is_a_warning() {
    let down = |trace, ms| idle(trace, ms, json!({"kind": "interface_down", "iface": 0}));
    let fail = |trace, ms| send_failed(trace, ms, "Network is unreachable (os error 101)", 1);
    assert_only_warns(&down(fail(revision_2(), 100), 1100), "send_failed");
    assert_only_warns(&fail(down(revision_2(), 100), 1100), "send_failed");
    assert_only_warns(
        &send_failed(revision_2(), 100, "wlan0 has no carrier", 3),
        "send_failed",
    );
    down(fail(revision_2(), 100), 1101).assert_finds(&[("send_failed", 2)]);
    fail(down(revision_2(), 100), 1101).assert_finds(&[("send_failed", 3)]);
}

#[test]
fn a_full_queue_is_a_warning_unless_nothing_is_ever_sent() {
    let full = |count| send_failed(revision_2(), 100, "No buffer space available", count);
    assert_only_warns(&full(1), "send_failed");
    full(2).assert_finds(&[("send_failed", 2)]);
}

#[test]
fn lost_routes_and_refused_messages_are_warnings_for_each_kind() {
    let refused = |reason, count| json!({"what": "message_refused", "from": N, "reason": reason, "count": count});
    let events = [
        refused("unsigned", 1),
        json!({"what": "route_lost", "dest": N}),
        refused("late", 1),
        refused("unsigned", u64::MAX),
        json!({"what": "route_lost", "dest": N}),
    ];
    let report = (events
        .into_iter()
        .fold(revision_2(), |trace, event| host(trace, 100, event)))
    .audit();
    assert!(report.conforms(), "{report}");
    let kinds = [
        "message_refused",
        "route_lost",
        "message_refused",
        "no_stop",
    ];
    assert_eq!(warnings(&report), kinds);
    assert!(
        report.warnings()[1].message.ends_with("2 in all"),
        "{report}"
    );
}

#[test]
fn data_must_not_revive_a_route_long_after_its_expiry() {
    // The route expires at 3100 ms, and 12159 − 6000 ms more are safe.
    let revived = |ms: u64| {
        let used = json!({"kind": "used", "dest": N, "at_us": ms * 1000});
        heard().step(
            ms,
            used,
            json!([]),
            json!([valid((N, None), 1, N, &[], ms + 3000)]),
        )
    };
    assert_eq!(warnings(&revived(4100).audit()), ["no_stop"]);
    assert_only_warns(&revived(4101), "revived_route");
    assert_only_warns(&revived(9259), "revived_route");
    revived(9260).assert_finds(&[("revived_route", 3)]);
    revived(3_600_000).assert_finds(&[("revived_route", 3)]);
}

#[test]
fn data_cannot_be_from_the_future() {
    let used = |at_us| json!({"kind": "used", "dest": null, "at_us": at_us});
    for start in [Trace::new(5), revision_2()] {
        idle(start.clone(), 100, used(1_100_000)).assert_finds(&[]);
        idle(start, 100, used(u64::MAX)).assert_finds(&[("future_use", 2)]);
    }
}

fn verdict(kind: &str, addr: &str) -> Value {
    json!({"kind": kind, "link": {"addr": addr, "iface": 0}})
}

/// A link fails at 100 ms. Its neighbour is heard again at 200 ms, which draws a probe.
fn probing() -> Trace {
    let trace = Trace::new(5).with(0, "/params/probes", json!(true));
    let out = json!([verdict("probe", N), {"kind": "ignore", "reason": "unasked"}]);
    let ack = received(N, 1, json!({"type": "rrep_ack"}));
    idle(trace, 100, verdict("link_failed", N)).step(200, ack, out, json!([]))
}

fn suspicion_lapses(trace: Trace, ms: u64) -> Trace {
    let timer = json!({"name": "mark", "mark": "suspect", "link": {"addr": N, "iface": 0}});
    idle(trace, ms, json!({"kind": "timer", "timer": timer}))
}

#[test]
fn a_probe_must_get_a_verdict_while_the_daemon_runs() {
    suspicion_lapses(probing(), 15_100).assert_finds(&[("unanswered_probe", 3)]);
    // The trace ends too soon to tell; the daemon was stalled; the verdict comes.
    probing().assert_finds(&[]);
    suspicion_lapses(probing(), 60_000).assert_finds(&[]);
    let answered = idle(probing(), 300, verdict("link_ok", N));
    assert_eq!(warnings(&answered.audit()), ["no_stop"]);
    let late = idle(
        suspicion_lapses(probing(), 15_100),
        16_000,
        verdict("link_ok", N),
    );
    assert_only_warns(&late, "link_verdict");
}

#[test]
fn a_verdict_must_be_on_a_neighbor_and_a_failed_link_needs_a_probe_to_work_again() {
    for addr in [ME, ALL] {
        idle(Trace::new(5), 100, verdict("link_failed", addr)).assert_finds(&[("link_verdict", 2)]);
    }
    let failed = idle(Trace::new(5), 100, verdict("link_failed", N));
    assert_only_warns(&idle(failed, 200, verdict("link_ok", N)), "link_verdict");
}
