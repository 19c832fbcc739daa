//! Scenario files, and playing them.

use aodv_model::{Options, Scenario, Verdict};

use crate::{builtin, play, replay, verdict};

const SAMPLE: &str = include_str!("../samples/version1.scenario");

#[test]
fn version_1_is_still_read_also_as_windows_saves_it() {
    let aodv = builtin("aodv.awn");
    for text in [
        SAMPLE.to_owned(),
        format!("\u{feff}{}", SAMPLE.replace('\n', "\r\n")),
    ] {
        let scenario = Scenario::parse("version1.scenario", &text).unwrap();
        let run = aodv.play(&scenario).unwrap();
        assert!(
            run.steps()
                .any(|step| step == "d takes pkt(70, d, s), delivers 70"),
            "{}",
            run.chart()
        );
        assert_eq!(run.value("d", "sn"), Some(&5.into()));
        let report = aodv.explore(&scenario, &Options::default()).unwrap();
        assert_eq!(verdict(&report, "loop_free"), Verdict::Holds);
        replay(&aodv, &report, "two_valid_hops");
    }
}

#[test]
fn without_a_schedule_the_network_settles_after_each_line() {
    let run = play(
        &builtin("aodv.awn"),
        "links s-a a-d s-b; packet s d; change -a-d; change +b-d; packet s d; packet s d",
    );
    let delivered: Vec<_> = run
        .steps()
        .filter_map(|step| step.split_once("delivers "))
        .map(|(_, data)| data)
        .collect();
    // The second packet finds the break and is lost. The third goes the new way.
    assert_eq!(delivered, ["1", "3"]);
}

#[test]
fn a_chart_draws_each_cast_to_its_receivers() {
    let run = play(
        &builtin("toy.awn"),
        "nodes a b c d; links b-a b-c b-d; start b = X('b', 1, 'a'); schedule b~c^d",
    );
    assert_eq!(
        run.chart(),
        "      a   b   c   d\n   1  <---o---x---~   b broadcasts mg(1, a), lost for c, delayed for d\n"
    );
}

#[test]
fn a_bad_line_gets_an_error_at_its_word() {
    for (marked, words) in [
        ("§link a-b", "a line starts with"),
        ("links a-c §ab", "expected a link"),
        ("links §a-a", "two different"),
        ("nodes §é", "expected a node"),
        ("packet a §z", "names `z`"),
        ("packet a b = §true", "expected Int"),
        ("losses §-1", "a count"),
        ("set §NOPE = 1", "it has VARIANT_A"),
        ("set VARIANT_A = §1", "expected Bool"),
        ("start a = §NOPE()", "no process"),
        ("check §nope", "it has loop_free"),
        ("show §nope", "neither a function"),
        ("change -a-b when §1", "expected Bool"),
        ("schedule a:b a §b", "not possible after step 2"),
        ("schedule a/§0", "from 1"),
        ("schedule §a>b?b", "does not combine"),
    ] {
        let text = format!("scenario 1\nlinks a-b\n{}", marked.replace('§', ""));
        let error = Scenario::parse("bad", &text)
            .and_then(|scenario| builtin("aodv.awn").play(&scenario))
            .unwrap_err();
        let at = error.location().unwrap();
        assert!(error.message().contains(words), "{marked}: {error}");
        assert_eq!(
            (at.file, at.line, at.column),
            ("bad", 3, marked.find('§').unwrap() + 1),
            "{marked}: {error}"
        );
    }
    assert!(
        Scenario::parse("x", "scenario 2")
            .unwrap_err()
            .message()
            .contains("version 2")
    );
    assert!(
        Scenario::parse("x", "")
            .unwrap_err()
            .message()
            .contains("`scenario 1`")
    );
}

#[test]
fn a_run_that_never_settles_is_an_error() {
    let scenario = crate::scenario("links a-b; nodes c; packet a c");
    assert!(
        builtin("toy.awn")
            .play(&scenario)
            .unwrap_err()
            .message()
            .contains("not come to rest")
    );
}
