//! Timers, the shape of a run, restarts and headers.

use serde_json::{Value, json};

use crate::trace::*;

pub const N: &str = "10.0.0.1";

fn unasked() -> (Value, Value) {
    let out = json!([{"kind": "ignore", "reason": "unasked"}]);
    (received(N, 1, json!({"type": "rrep_ack"})), out)
}

/// The node has a route to its neighbour until 3100 ms.
pub fn heard() -> Trace {
    let (input, out) = unasked();
    Trace::new(5).step(100, input, out, json!([valid((N, None), 1, N, &[], 3100)]))
}

pub fn expired(ms: u64) -> Trace {
    let gone = json!([invalid((N, None), 1, N, &[], ms + 15000)]);
    heard().step(ms, route_timer(N), json!([]), gone)
}

fn idle(trace: Trace, ms: u64, input: Value) -> Trace {
    trace.step(ms, input, json!([]), json!([]))
}

fn link_ok() -> Value {
    json!({"kind": "link_ok", "link": {"addr": N, "iface": 0}})
}

fn used() -> Value {
    json!({"kind": "used", "dest": null, "at_us": 0})
}

fn stopped() -> Trace {
    let out = json!([sent(ALL, 1, rerr(&[(N, 0), (ME, 6)]))]);
    let gone = json!([invalid((N, None), 1, N, &[], 15200)]);
    heard().step(200, json!({"kind": "stop"}), out, gone)
}

#[test]
fn a_timer_may_fire_at_its_deadline_and_no_sooner() {
    expired(3100).assert_finds(&[]);
    expired(3099).assert_finds(&[("early_timer", 3)]);
    idle(heard(), 200, route_timer("10.0.0.9")).assert_finds(&[("early_timer", 3)]);
}

#[test]
fn late_timers_make_one_warning() {
    assert_eq!(warnings(&expired(3200).audit()), ["no_stop"]);
    let deleted = json!([{"state": "deleted", "dest": N}]);
    let report = expired(3400)
        .step(19000, route_timer(N), json!([]), deleted)
        .audit();
    assert!(report.conforms(), "{report}");
    assert_eq!(warnings(&report), ["no_stop", "late_timer"]);
    assert!(
        report
            .to_string()
            .contains("2 timers fired late; this one the most, by 600 ms")
    );
}

#[test]
fn only_used_may_come_before_a_due_timer() {
    idle(heard(), 3099, link_ok()).assert_finds(&[]);
    idle(heard(), 3100, used()).assert_finds(&[]);
    let twice = idle(idle(heard(), 3100, link_ok()), 9000, link_ok());
    twice.assert_finds(&[("missed_timer", 3)]);
}

#[test]
fn a_run_that_goes_on_and_never_fires_a_timer_has_missed_it() {
    idle(idle(heard(), 3100, used()), 5000, used()).assert_finds(&[("missed_timer", 4)]);
}

#[test]
fn a_refused_route_is_a_finding_and_its_text_stays_text() {
    let refused = json!([{"dest": N, "error": "\u{1b}[2J\u{9b}File exists"}]);
    let trace = heard().with(2, "/refused", refused);
    trace.assert_finds(&[("refused_route", 2)]);
    let text = trace.audit().to_string();
    assert!(
        text.contains("File exists") && !text.contains(['\u{1b}', '\u{9b}']),
        "{text}"
    );
}

#[test]
fn a_refused_route_is_a_warning_if_its_interface_goes_down_at_once() {
    let down_at = |ms| {
        let gone = json!([invalid((N, None), 1, N, &[], ms + 15000)]);
        let refused = heard().with(2, "/refused", json!([{"dest": N, "error": "down"}]));
        refused.step(
            ms,
            json!({"kind": "interface_down", "iface": 0}),
            json!([]),
            gone,
        )
    };
    down_at(1101).assert_finds(&[("refused_route", 2)]);
    down_at(1100).assert_finds(&[]);
    assert_eq!(warnings(&down_at(1100).audit())[0], "refused_route");
}

#[test]
fn steps_are_numbered_timed_and_placed_on_known_interfaces() {
    let run = || idle(idle(heard(), 200, link_ok()), 300, link_ok());
    run()
        .with(3, "/n", json!(9))
        .assert_finds(&[("missing_step", 9)]);
    run().with(3, "/n", json!(1)).assert_finds(&[("order", 1)]);
    run()
        .with(3, "/t_us", json!(5))
        .assert_finds(&[("time", 3)]);
    run()
        .with(3, "/t_us", json!(u64::MAX))
        .assert_finds(&[("time", 3)]);
    run()
        .with(3, "/in/link/iface", json!(1))
        .assert_finds(&[("interface", 3)]);
    run()
        .with(1, "/in", link_ok())
        .assert_finds(&[("missing_step", 1)]);
    idle(idle(stopped(), 300, link_ok()), 400, link_ok()).assert_finds(&[("order", 4)]);
}

#[test]
fn a_start_in_the_middle_of_a_run_is_one_finding() {
    let mut trace = heard().restart("crash", 9, json!([]), json!([]));
    let renumbered = trace
        .clone()
        .with(4, "/n", json!(3))
        .with(4, "/t_us", json!(200_000));
    trace.lines.remove(3);
    trace.assert_finds(&[("order", 1)]);
    trace = renumbered;
    trace.lines.remove(3);
    trace.assert_finds(&[("order", 3)]);
}

#[test]
fn a_wrong_route_after_a_missing_step_is_a_finding_of_its_own() {
    let again = |trace: Trace, ms, until| {
        let (input, out) = unasked();
        trace.step(ms, input, out, json!([valid((N, None), 1, N, &[], until)]))
    };
    let mut trace = again(again(heard(), 200, 3200), 300, 9999);
    trace.lines.remove(2);
    trace.assert_finds(&[("missing_step", 3), ("route", 4)]);
}

#[test]
fn a_clean_start_follows_a_stop_and_restores_what_it_left() {
    let saved = || json!([{"dest": N, "dest_seq": null, "hop_count": 1, "next_hop": N}]);
    let restored = || json!([invalid((N, None), 1, N, &[], 15000)]);
    let wrong = [("restart", 1)];
    stopped()
        .restart("clean", 6, saved(), restored())
        .assert_finds(&[]);
    stopped()
        .restart("clean", 5, saved(), restored())
        .assert_finds(&wrong);
    stopped()
        .restart("clean", 6, json!([]), json!([]))
        .assert_finds(&wrong);
    heard()
        .restart("clean", 6, saved(), restored())
        .assert_finds(&wrong);
}

#[test]
fn own_numbers_go_back_only_when_the_node_kept_no_state() {
    let after = |boot, seq| Trace::new(u32::MAX).restart(boot, seq, json!([]), json!([]));
    after("crash", 1000).assert_finds(&[]);
    after("crash", u32::MAX - 1).assert_finds(&[("restart", 1)]);
    let lost = Trace::new(5).restart("crash", 0, json!([]), json!([]));
    for trace in [after("fresh", u32::MAX - 1), lost] {
        let report = trace.audit();
        assert!(
            report.conforms() && warnings(&report).contains(&"restart"),
            "{report}"
        );
    }
}

#[test]
fn a_cut_off_line_is_a_warning_at_the_end_of_a_run_and_a_finding_within_one() {
    let (first, cut) = (heard().text(), r#"{"n":3,"t_us":20"#);
    let next = serde_json::to_string(&header()).unwrap() + "\n";
    let start = Trace::new(9).with(1, "/in/boot", json!("crash")).lines[1].to_string();
    for end in [
        String::new(),
        format!("\n{next}{start}"),
        format!("{next}{start}"),
    ] {
        let report = audit_text(&format!("{first}{cut}{end}")).unwrap();
        assert!(
            report.conforms() && warnings(&report)[0] == "cut_off",
            "{report}"
        );
    }
    let fourth = &idle(idle(heard(), 200, link_ok()), 300, link_ok()).lines[4];
    for bad in [cut, "junk"] {
        let report = audit_text(&format!("{first}{bad}\n{fourth}\n")).unwrap();
        let found: Vec<_> = report
            .findings()
            .iter()
            .map(|f| (f.rule(), f.at()))
            .collect();
        assert_eq!(found, [("unreadable_line", 3)], "{report}");
    }
}

#[test]
fn parameters_that_break_a_bound_are_a_finding() {
    // 12160 = DELETE_PERIOD − NODE_TRAVERSAL_TIME − NET_TRAVERSAL_TIME.
    let with = |name: &str, value| Trace::new(1).with(0, &format!("/params/{name}"), value);
    with("my_route_timeout", json!(12159)).assert_finds(&[]);
    for trace in [
        with("my_route_timeout", json!(12160)),
        with("active_route_timeout", json!(12160)),
        with("net_traversal_time", json!(5014)),
        with("hellos", json!(true)).with(0, "/params/hello_interval", json!(1500)),
        with("repair_on_break", json!(true)).with(0, "/params/local_repair", json!(false)),
    ] {
        trace.assert_finds(&[("parameters", 0)]);
    }
}

#[test]
fn a_header_that_cannot_be_judged_is_an_error_that_names_the_cause() {
    let mut lacking = heard();
    lacking.lines[0]["params"]
        .as_object_mut()
        .unwrap()
        .remove("ttl_start");
    for (trace, cause) in [
        (lacking, "lacks the parameter ttl_start"),
        (
            heard().with(0, "/params/max_lifetime", json!(1)),
            "max_lifetime is unknown",
        ),
        (
            heard().with(0, "/params/probes", json!(1)),
            "probes must be true or false",
        ),
        (
            heard().with(0, "/params/rreq_ratelimit", json!(0)),
            "must be at least 1",
        ),
        (heard().with(0, "/interfaces", json!([])), "0 interfaces"),
        (heard().with(0, "/version", json!(99)), "version 99"),
        (heard().with(0, "/colour", json!(1)), "colour"),
    ] {
        let error = audit_text(&trace.text()).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_fault_is_judged_from_the_state_that_all_earlier_steps_left() {
    for count in [62, 63, 64, 65, 200] {
        let hear = |trace: Trace, ms| {
            let (input, out) = unasked();
            trace.step(
                ms,
                input,
                out,
                json!([valid((N, None), 1, N, &[], ms + 3000)]),
            )
        };
        let trace = (1..=count).fold(Trace::new(5), hear);
        // The route has not expired, and only its very last lifetime says so.
        let trace = trace.step(count + 2999, link_ok(), json!([unasked().1[0]]), json!([]));
        trace.assert_finds(&[("output", count + 2)]);
    }
}

#[test]
fn a_clean_start_after_tracing_was_turned_off_is_a_warning() {
    let report = heard().restart("clean", 9, json!([]), json!([])).audit();
    assert!(report.conforms(), "{report}");
    assert_eq!(warnings(&report), ["no_stop", "restart", "no_stop"]);
}

#[test]
fn timers_may_change_between_runs_that_never_meet() {
    let longer = |trace: Trace, line| {
        let trace = trace.with(line, "/params/my_route_timeout", json!(20_000));
        trace.with(line, "/params/delete_period", json!(50_000))
    };
    let twice = longer(Trace::new(5).restart("crash", 9, json!([]), json!([])), 2);
    let other = (twice.clone().with(0, "/node", json!(N))).with(2, "/node", json!(N));
    assert!(
        audit_text(&(twice.text() + &other.text()))
            .unwrap()
            .conforms()
    );
}
