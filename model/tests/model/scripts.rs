//! The report's examples and readings, played step by step.

use aodv_model::{Run, Scenario, Verdict};

use crate::{builtin, play, verdict};

fn script(name: &str, more: &str) -> Scenario {
    Scenario::load(format!(
        "{}/scenarios/{name}.scenario",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
    .with(more)
    .unwrap()
}

fn run(name: &str, more: &str) -> Run {
    builtin("aodv.awn")
        .play(&script(name, more))
        .unwrap_or_else(|e| panic!("{}", e.render()))
}

/// A node's entry for a destination, from whichever table the scenario shows.
pub fn entry(run: &Run, node: &str, dip: &str) -> Option<String> {
    let aodv = builtin("aodv.awn");
    let table = run.value(node, "routes").or(run.value(node, "rt")).unwrap();
    table
        .get(&aodv.eval(&format!("'{dip}'")).unwrap())
        .map(|entry| aodv.brief(entry))
}

pub fn loops(run: &Run) -> bool {
    run.violations().any(|(name, _)| name == "loop_free")
}

#[test]
fn a_lost_reply_leaves_s_without_a_route_unless_replies_are_forwarded() {
    assert_eq!(entry(&run("lost-reply", ""), "s", "d"), None);
    assert_eq!(
        entry(&run("lost-reply", "set VARIANT_B = true"), "s", "d").unwrap(),
        "R(d, 1, kno, val, 2, a, {})"
    );
}

#[test]
fn under_reading_2c_asking_again_does_not_help() {
    // The model never asks twice, so this gives s the choice.
    let retrying = crate::spec(
        "include \"aodv.awn\"\noverride fun unsetRRF(store: STORE, dip: IP): STORE = store",
    );
    let after_retries = |more: &str| {
        let run = retrying
            .play(&script(
                "lost-reply",
                &format!("schedule s>d * s>d *; {more}"),
            ))
            .unwrap();
        entry(&run, "s", "d")
    };
    assert_eq!(after_retries(""), None);
    assert!(after_retries("set PREVIOUS_HOP = r2d").is_some());
}

#[test]
fn self_entries_loop_under_readings_8a_to_8c() {
    for reading in ["r8a", "r8b", "r8c"] {
        let run = run("self-entry-loop", &format!("set RERR_NUMBER = {reading}"));
        assert_eq!(
            [
                entry(&run, "s", "d").unwrap(),
                entry(&run, "x", "d").unwrap()
            ],
            ["Entry(3, val, 3, x)", "Entry(3, val, 2, s)"]
        );
        assert!(loops(&run));
    }
}

/// Plays as much of a script as a safe reading allows, and explores everything that can follow.
fn assert_no_loop_follows(name: &str, setting: &str) {
    let text = std::fs::read_to_string(format!(
        "{}/scenarios/{name}.scenario",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap();
    let (head, schedule) = text.split_once("schedule").unwrap();
    let (aodv, mut scenario) = (
        builtin("aodv.awn"),
        Scenario::parse(name, head)
            .unwrap()
            .with(&format!("set {setting}"))
            .unwrap(),
    );
    for word in schedule
        .split_whitespace()
        .filter(|word| *word != "schedule")
    {
        // A node may have nothing to do where it had under the unsafe reading. Its packet still comes.
        let tries = [word.to_owned(), word.replace('?', ":")]
            .map(|word| scenario.clone().with(&format!("schedule {word}")).unwrap());
        scenario = tries
            .into_iter()
            .find(|longer| aodv.play(longer).is_ok())
            .unwrap_or(scenario);
    }
    assert_eq!(
        aodv.play(&scenario).unwrap().violations().count(),
        0,
        "{setting}"
    );
    let report = aodv
        .explore(
            &scenario.with("check loop_free").unwrap(),
            &Default::default(),
        )
        .unwrap();
    assert_eq!(verdict(&report, "loop_free"), Verdict::Holds, "{setting}");
}

#[test]
fn the_self_entry_loop_vanishes_under_each_safe_reading() {
    for setting in [
        "RERR_NUMBER = r8d",
        "RERR_NUMBER = r8e",
        "RERR_NUMBER = r8f",
        "SELF_ENTRY = r5b",
        "SELF_ENTRY = r5c",
        "OWN_NUMBER = r6b",
    ] {
        assert_no_loop_follows("self-entry-loop", setting);
    }
}

#[test]
fn reading_7b_loops_and_7a_does_not() {
    let run = run("unknown-number-loop", "");
    assert_eq!(
        [
            entry(&run, "s", "d").unwrap(),
            entry(&run, "a", "d").unwrap()
        ],
        ["Entry(1, val, 2, a)", "Entry(1, val, 3, s)"]
    );
    assert!(loops(&run));
    assert_no_loop_follows("unknown-number-loop", "BREAK_NUMBER = r7a");
}

#[test]
fn without_precursors_a_drops_packets_and_tells_nobody() {
    let silent = run("missing-precursors", "");
    assert_eq!(
        silent
            .steps()
            .filter(|step| step.contains("rerr") && step.ends_with("to nobody"))
            .count(),
        2
    );
    assert!(
        !silent
            .steps()
            .any(|step| step.contains("delivers") || step.contains("takes rerr"))
    );
    assert_eq!(
        entry(&silent, "s", "d").unwrap(),
        "R(d, 2, kno, val, 2, a, {})"
    );
    assert_eq!(
        entry(&run("missing-precursors", "set VARIANT_C = true"), "s", "d").unwrap(),
        "R(d, 3, kno, val, 2, b, {})"
    );
}

#[test]
fn on_a_ring_of_eight_a_stores_six_hops_to_s() {
    assert_eq!(
        entry(&run("long-way-round", ""), "a", "s").unwrap(),
        "Entry(2, val, 6, b)"
    );
    assert_eq!(
        entry(&run("long-way-round", "set VARIANT_D = true"), "a", "s").unwrap(),
        "Entry(2, val, 2, d)"
    );
}

#[test]
fn each_reading_changes_what_the_report_says_it_does() {
    let aodv = builtin("aodv.awn");
    let value = |setting: &str, text: &str| {
        let spec = crate::scenario(&format!("set {setting}"))
            .configure(&aodv)
            .unwrap();
        spec.brief(&spec.eval(text).unwrap())
    };
    let heard = |flag: &str| {
        format!(
            "update({{'a' -> R('a', 2, kno, {flag}, 2, 'b', {{}})}}, R('a', 0, unk, val, 1, 'a', {{}}))['a']"
        )
    };
    let wanted = [
        "2, kno, val, 2, b",
        "0, unk, val, 1, a",
        "2, unk, val, 1, a",
        "2, kno, val, 1, a",
        "2, kno, val, 1, a",
    ];
    for (reading, wanted) in ["a", "b", "c", "d", "e"].iter().zip(wanted) {
        assert_eq!(
            value(&format!("PREVIOUS_HOP = r2{reading}"), &heard("val")),
            format!("R(a, {wanted}, {{}})")
        );
    }
    assert_eq!(
        value("PREVIOUS_HOP = r2e", &heard("inv")),
        "R(a, 1, kno, val, 1, a, {})"
    );
    let equal = "update({'a' -> R('a', 3, kno, inv, 2, 'b', {})}, R('a', 3, kno, val, 4, 'c', {}))['a'].flag";
    assert_eq!(
        ["a", "b"].map(|r| value(&format!("EQUAL_INVALID = r4{r}"), equal)),
        ["val", "inv"]
    );
    let errors = "[if believed(2, rsn) then reported(2, rsn) else 0 for rsn in 1 .. 3]";
    let wanted = [
        "[1, 2, 3]",
        "[0, 2, 3]",
        "[2, 2, 3]",
        "[3, 3, 3]",
        "[0, 3, 3]",
        "[0, 0, 3]",
    ];
    assert_eq!(
        ["a", "b", "c", "d", "e", "f"].map(|r| value(&format!("RERR_NUMBER = r8{r}"), errors)),
        wanted
    );
    assert_eq!(
        ["a", "b"].map(|r| value(
            &format!("REPLY_NUMBER = r10{r}"),
            "[raised(2, n) for n in 2 .. 4]"
        )),
        ["[2, 3, 4]", "[2, 3, 2]"]
    );
    let stray =
        "links a-b; nodes d; start a = PKT(1, 'd', 'b', 'a', 1, {->}, {}, {->}) << QMSG([])";
    assert!(
        play(&aodv, &format!("{stray}; set NO_ENTRY = r9b"))
            .chart()
            .contains("a broadcasts rerr({d -> 0}, a)")
    );
    assert_eq!(play(&aodv, stray).steps().len(), 0);
}
