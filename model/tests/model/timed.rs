//! The daemon's own specification in a network.

use std::collections::BTreeSet;

use aodv_model::{Spec, Value, Verdict};

use crate::{
    assert_all_hold, builtin, explore, explore_outcomes, replay, spec, two_packets, verdict,
};

const ALL_EVENTS: &str = "set EVENTS = {expiry, retry, mark_expiry, link_report, transit, hello}";

fn assert_safe(cases: impl Iterator<Item = String>, bounds: &str) {
    assert_all_hold(
        &builtin("timed-net.awn"),
        cases.map(|case| format!("{case}; {bounds}")),
    );
}

#[test]
fn three_nodes_do_not_loop_with_expiry_loss_and_reordering() {
    assert_safe(two_packets(3), "events 2; losses 1; delays 1");
}

#[test]
fn three_nodes_do_not_loop_with_expiry_and_a_link_change() {
    assert_safe(two_packets(3), "events 1; changes 1");
}

#[test]
fn three_nodes_do_not_loop_while_their_numbers_wrap() {
    assert_safe(two_packets(3), "events 2; set FIRST_SN = 0xfffffffe");
}

#[test]
fn a_line_does_not_loop_with_events_of_every_kind() {
    assert_safe(
        ["links s-a a-d; packet s d".to_owned()].into_iter(),
        &format!("events 3; {ALL_EVENTS}"),
    );
}

#[test]
#[ignore = "long tier"]
fn three_nodes_do_not_loop_under_wider_bounds() {
    assert_safe(two_packets(3), "events 2; losses 1; delays 1; changes 1");
    assert_safe(two_packets(3), "events any; losses any; delays 1");
    assert_safe(two_packets(3), &format!("events 2; losses 1; {ALL_EVENTS}"));
}

#[test]
#[ignore = "long tier"]
fn four_nodes_do_not_loop_with_expiry() {
    assert_safe(two_packets(4), "events 1");
    let line = ["links a-b b-c c-d; packet a d; packet c d".to_owned()];
    assert_safe(line.into_iter(), "events 2; losses 1; delays 1");
}

/// For each revision, where a loop forms if `a` forgets too much. Since revision 2 no node answers its
/// own next hop, so it takes a third node, `x`.
const LOOPS: [(u32, &str); 2] = [
    (1, "links s-a a-d; packet s d; packet a d"),
    (
        2,
        "links x-s s-a a-d; packet x d; schedule x:d * +x-a; packet a d",
    ),
];

fn assert_loops(spec: &Spec, case: &str) {
    let report = explore(spec, &format!("{case}; check loop_free"));
    assert_eq!(verdict(&report, "loop_free"), Verdict::Fails);
    assert_eq!(replay(spec, &report, "loop_free").violations().count(), 1);
}

#[test]
fn dropping_the_increment_on_expiry_is_caught() {
    let lazy =
        "override fun expire(r: Route, now: Int): Route = invalidate(r, now) with { dsn: r.dsn }";
    let lazy = spec(&format!("include \"timed-net.awn\"\n{lazy}"));
    for (revision, case) in LOOPS {
        let case = format!("{case}; events 1");
        assert_loops(&lazy.at_revision(revision).unwrap(), &case);
        let sound = builtin("timed-net.awn").at_revision(revision).unwrap();
        assert_eq!(
            verdict(&explore(&sound, &case), "loop_free"),
            Verdict::Holds
        );
    }
}

#[test]
fn deleting_a_route_too_early_loops() {
    for (revision, case) in LOOPS {
        assert_loops(
            &builtin("timed-net.awn").at_revision(revision).unwrap(),
            &format!("{case}; events 2; set EVENTS = {{expiry, deletion}}"),
        );
    }
}

const TABLE: &str = "(Int, Map<IP, (Int, Bool, Int, IP)>)";
const PLAIN: &str = "set GRATUITOUS = false";
const MATCHING: &str = "set VARIANT_B = true; set PREVIOUS_HOP = r2e; set SELF_ENTRY = r5b; set RERR_NUMBER = r8d; set NO_ENTRY = r9b";

/// Each node's number and table, in every state in which a run can end, for either order of two packets.
fn end_states(spec: &Spec, case: &str, settings: &str) -> BTreeSet<Value> {
    let mut lines: Vec<_> = case.split("; ").collect();
    let outcomes = |lines: &[&str]| {
        let lines = format!(
            "{}; {settings}; steps eager; check nothing",
            lines.join("; ")
        );
        explore_outcomes(spec, &lines, Some("table")).outcomes
    };
    let first = outcomes(&lines);
    lines.swap(2, 3);
    &first | &outcomes(&lines)
}

fn untimed() -> Spec {
    let table = "(sn, {dip -> (r.dsn, r.flag = val, r.hops, r.nhip) for (dip, r) in rt})";
    spec(&format!(
        "include \"aodv.awn\"\nfun table(sn: SQN, rt: RT): {TABLE} = {table}"
    ))
}

fn timed() -> Spec {
    timed_with("")
}

fn timed_with(overrides: &str) -> Spec {
    let table =
        "(s.sn, {dip -> (default(r.dsn, 0), r.valid, r.hops, r.nhop.addr) for (dip, r) in s.rt})";
    spec(&format!(
        "include \"timed-net.awn\"\n{overrides}\nfun table(s: Node): {TABLE} = {table}"
    ))
}

/// Writes out `links any`, so that each topology is compared by itself. Disconnected ones come too.
fn each_topology(case: String) -> impl Iterator<Item = String> {
    let links = if case.starts_with("nodes a b c d") {
        &["a-b", "a-c", "b-c", "a-d", "b-d", "c-d"][..]
    } else {
        &["a-b", "a-c", "b-c"]
    };
    (0..1 << links.len()).map(move |chosen| {
        let chosen: Vec<_> = (0..links.len())
            .filter(|i| chosen >> i & 1 == 1)
            .map(|i| links[i])
            .collect();
        case.replace("links any", &format!("links {}", chosen.join(" ")))
    })
}

fn assert_agree(timed_spec: &Spec, cases: impl Iterator<Item = String>) {
    let untimed_spec = untimed();
    for case in cases.flat_map(each_topology) {
        let (timed, untimed) = (
            end_states(timed_spec, &case, PLAIN),
            end_states(&untimed_spec, &case, MATCHING),
        );

        assert!(!timed.is_empty());
        assert!(
            timed == untimed,
            "{case}: only one has {:?}",
            timed.symmetric_difference(&untimed).next()
        );
    }
}

#[test]
fn with_no_timer_three_nodes_end_as_in_the_published_model() {
    for bounds in ["", "; change +a-b", "; change +a-c", "; change +b-c"] {
        assert_agree(&timed(), two_packets(3).map(|case| case + bounds));
    }
}

#[test]
fn with_loss_and_delay_the_only_difference_is_that_no_node_answers_its_own_next_hop() {
    let bounds = "; losses 1; delays 1";
    let answering = "override fun leads_back(s: Node, dip: IP, sip: IP, oip: IP): Bool = false";
    assert_agree(
        &timed_with(answering),
        two_packets(3).map(|case| case + bounds),
    );
    // a's request reaches c late, when c already routes to b through a.
    let case = format!("nodes a b c; links a-b a-c b-c; packet a b; packet c b{bounds}");
    assert!(end_states(&timed(), &case, PLAIN) != end_states(&untimed(), &case, MATCHING));
}

#[test]
fn with_no_timer_four_nodes_end_as_in_the_published_model() {
    assert_agree(&timed(), two_packets(4));
}

#[test]
fn under_other_readings_the_end_states_differ() {
    for (case, other) in [
        (
            "nodes s a d; links s-a a-d; packet a d; packet s d",
            "set VARIANT_B = false",
        ),
        (
            "nodes s a d x; links s-a a-d; packet s d; packet a x; change +s-d",
            "set PREVIOUS_HOP = r2a",
        ),
    ] {
        assert!(
            end_states(&timed(), case, PLAIN)
                != end_states(&untimed(), case, &format!("{MATCHING}; {other}")),
            "{other}"
        );
    }
}

#[test]
fn a_saved_copy_and_an_including_file_both_have_what_the_audit_needs() {
    let folder = tempfile::tempdir().unwrap();
    let text = Spec::builtin_text("timed.awn").unwrap();
    let edited = text.replace("HELLO_INTERVAL: Int = 1000", "HELLO_INTERVAL: Int = 500");
    let including = "awn 1 include \"timed.awn\" override const HELLO_INTERVAL: Int = 500";
    // The first includes the built-in timed.awn, and the last the copy that is by then beside it.
    for (name, text) in [
        ("including.awn", including),
        ("copy.awn", &edited),
        ("timed.awn", &edited),
        ("beside.awn", "awn 1 include \"timed.awn\""),
    ] {
        let path = folder.path().join(name);
        std::fs::write(&path, text).unwrap();
        let spec = Spec::load(&path).unwrap();
        assert_eq!(spec.constant("HELLO_INTERVAL"), Some(&Value::from(500)));
        assert_eq!(spec.constant("PROTOCOL_REVISION"), Some(&Value::from(2)));
        for function in ["adopt", "overlook_timers", "indexed", "essence"] {
            spec.function(function).unwrap();
        }
    }
}
