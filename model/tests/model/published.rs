//! The results of the paper and the report, by search of aodv.awn.

use aodv_model::Verdict;

use crate::scripts::{entry, loops};
use crate::{assert_all_hold, builtin, explore, replay, two_packets, verdict};

const INVARIANTS: &str = "check loop_free sequence_numbers replies_match_table quality_never_falls \
                          two_valid_hops fresher_ahead broken_ahead relayed_reply";

fn with_a_change(nodes: usize, more: &str) -> impl Iterator<Item = String> {
    two_packets(nodes)
        .map(move |case| format!("{case}; changes 1; steps eager; {INVARIANTS}; {more}"))
}

#[test]
fn the_invariants_hold_on_up_to_three_nodes_with_two_packets_and_a_link_change() {
    assert_all_hold(
        &builtin("aodv.awn"),
        with_a_change(2, "").chain(with_a_change(3, "")),
    );
}

#[test]
fn the_invariants_hold_on_a_line_and_a_ring_of_four() {
    let cases = ["a-b b-c c-d", "a-b b-c c-d d-a"].map(|links| {
        format!("links {links}; packet a d; packet d b; changes 1; steps eager; {INVARIANTS}")
    });
    assert_all_hold(&builtin("aodv.awn"), cases);
}

#[test]
#[ignore = "long tier"]
fn the_invariants_hold_on_four_nodes_with_two_packets_and_a_link_change() {
    assert_all_hold(&builtin("aodv.awn"), with_a_change(4, ""));
}

const SAFE_SETTINGS: [&str; 17] = [
    "VARIANT_A = true",
    "VARIANT_B = true",
    "VARIANT_C = true",
    "VARIANT_D = true",
    "VARIANT_E = true",
    "PREVIOUS_HOP = r2a",
    "PREVIOUS_HOP = r2d",
    "PREVIOUS_HOP = r2e",
    "WHOSE_UNKNOWN = r3c",
    "EQUAL_INVALID = r4b",
    "SELF_ENTRY = r5b",
    "SELF_ENTRY = r5c",
    "OWN_NUMBER = r6b",
    "RERR_NUMBER = r8d",
    "RERR_NUMBER = r8e",
    "NO_ENTRY = r9b; set RERR_NUMBER = r8d",
    "REPLY_NUMBER = r10b",
];

#[test]
fn the_invariants_hold_on_a_line_of_three_under_each_variant_and_safe_reading() {
    for setting in SAFE_SETTINGS {
        let cases = ["c a", "c x"].map(|second| format!("links a-b b-c; nodes x; packet a c; packet {second}; change -b-c; steps eager; {INVARIANTS}; set {setting}"));
        assert_all_hold(&builtin("aodv.awn"), cases);
    }
}

#[test]
#[ignore = "long tier"]
fn the_invariants_hold_on_three_nodes_under_each_variant_and_safe_reading() {
    for setting in SAFE_SETTINGS {
        assert_all_hold(
            &builtin("aodv.awn"),
            with_a_change(3, &format!("set {setting}")),
        );
    }
}

#[test]
fn each_unsafe_reading_lets_a_route_get_worse() {
    let aodv = builtin("aodv.awn");
    for setting in [
        "REPLY_TO_UNKNOWN = r1a",
        "PREVIOUS_HOP = r2b",
        "WHOSE_UNKNOWN = r3b; set PREVIOUS_HOP = r2c",
        "BREAK_NUMBER = r7b",
    ] {
        let lines = format!(
            "nodes a b c; links any; packet a b; packet b c; packet a b; changes 1; delays 1; check quality_never_falls; set {setting}"
        );
        let report = explore(&aodv, &lines);
        assert_eq!(
            verdict(&report, "quality_never_falls"),
            Verdict::Fails,
            "{setting}"
        );
        assert_eq!(
            replay(&aodv, &report, "quality_never_falls")
                .violations()
                .count(),
            1
        );
    }
}

#[test]
fn proposition_1_catches_a_reply_with_the_wrong_hop_count() {
    let text = aodv_model::Spec::builtin_text("aodv.awn")
        .unwrap()
        .replace("rrep(hops + 1, dip,", "rrep(hops, dip,");
    let report = explore(
        &aodv_model::Spec::parse("wrong.awn", &text).unwrap(),
        "links s-a a-d; packet s d",
    );
    assert_eq!(verdict(&report, "replies_match_table"), Verdict::Fails);
}

#[test]
fn the_explorer_finds_the_failure_of_packet_delivery_and_none_under_variant_b() {
    let (aodv, case) = (
        builtin("aodv.awn"),
        "links s-a a-d; packet a d; packet s d; check packet_delivery",
    );
    let run = replay(&aodv, &explore(&aodv, case), "packet_delivery");
    assert_eq!(entry(&run, "s", "d"), None);
    assert!(
        run.steps()
            .any(|step| step == "a takes rrep(0, d, 1, s, d)"),
        "a drops the reply to s"
    );
    assert_eq!(
        verdict(
            &explore(&aodv, &format!("{case}; set VARIANT_B = true")),
            "packet_delivery"
        ),
        Verdict::Holds
    );
}

#[test]
fn the_explorer_finds_a_loop_under_7b_by_itself() {
    let (aodv, case) = (
        builtin("aodv.awn"),
        "links s-a a-d; packet s d; packet d s; packet a d; changes 1; steps eager; check loop_free",
    );
    assert!(loops(&replay(
        &aodv,
        &explore(&aodv, &format!("{case}; set BREAK_NUMBER = r7b")),
        "loop_free"
    )));
    assert_eq!(verdict(&explore(&aodv, case), "loop_free"), Verdict::Holds);
}
