//! Time, injected and duplicated messages, random walks, and statements without effect.

use aodv_model::{Limit, Options, Scenario, Spec, Value, Verdict};

use crate::{builtin, explore, explore_outcomes, play, replay, scenario, spec, verdict};

/// Each node sends the time every `period`, and lists what it gets.
fn beacons() -> Spec {
    spec(
        "enum MSG = ring | m(n: Int)
        process P(next: Int, period: Int, got: List<Int>) = receive(x) . (
              [x = ring] broadcast(m(next)) . P(next + period, period, got)
            + [x = m(n)] P(next, period, append(got, n)))
        fun alarms(next: Int): Set<(Int, MSG)> = {(next, ring)}
        node(ip) = P(if ip = 'a' then 10 else 25, 10, [])
        invariant few = size('b'@got) < 2
        invariant once = 'b'@got != [10, 10]",
    )
}

#[test]
fn alarms_ring_in_the_order_of_time_and_no_change_passes_a_wait() {
    let (spec, lines) = (
        beacons(),
        "links a-b; wait 20; change -a-b; wait 10; change +a-b; wait 9",
    );
    let run = play(&spec, lines);
    assert_eq!(spec.show(run.value("b", "got").unwrap()), "[10, 20]");
    assert_eq!(spec.show(run.value("a", "got").unwrap()), "[35]");
    assert!(
        run.steps()
            .any(|step| step == "at 25, b gets its alarm ring")
    );
    let report = explore_outcomes(&spec, lines, Some("got"));
    let outcomes = Vec::from_iter(report.outcomes.iter().map(|got| spec.brief(got)));
    assert_eq!(outcomes, ["{a -> [35], b -> [10, 20]}"]);
    assert_eq!(replay(&spec, &report, "few").violations().count(), 1);
}

#[test]
fn in_the_daemon_s_model_a_route_expires_and_is_deleted_on_time() {
    let routes = |wait: &str| {
        let spec = builtin("timed-net.awn");
        let run = play(
            &spec,
            &format!("links s-d; packet s d; wait {wait}; show routes"),
        );
        let entries = run.value("s", "routes").unwrap().entries();
        Vec::from_iter(entries.map(|(_, entry)| entry.fields()[1].clone()))
    };
    assert_eq!(routes("MY_ROUTE_TIMEOUT - 1"), [Value::from(true)]);
    assert_eq!(routes("MY_ROUTE_TIMEOUT + 1000"), [Value::from(false)]);
    assert_eq!(routes("60_000"), []);
}

#[test]
fn a_wait_says_what_it_needs() {
    let error = builtin("aodv.awn")
        .play(&scenario("links a-b; wait 5"))
        .unwrap_err();
    assert!(error.message().contains("fun alarms"), "{error}");
    assert!(beacons().play(&scenario("links a-b; wait -1")).is_err());
}

#[test]
fn a_message_can_be_injected_and_duplicated() {
    let spec = beacons();
    let report = explore(&spec, "links a-b; inject a = ring; check once");
    assert_eq!(verdict(&report, "once"), Verdict::Holds);
    let report = explore(
        &spec,
        "links a-b; inject a = ring; duplicates 1; check once",
    );
    let run = replay(&spec, &report, "once");
    assert!(run.chart().contains("duplicated for b") && run.violations().count() == 1);
    let run = play(
        &spec,
        "links a-b; inject b = m(7); inject a = ring; schedule ! ! a&b b<1",
    );
    assert_eq!(spec.show(run.value("b", "got").unwrap()), "[7, 10, 10]");
}

#[test]
fn random_walks_follow_from_their_seed_and_can_only_refute() {
    let spec = builtin("aodv.awn");
    let case = "links s-a a-b b-c c-d d-s; packet s c; packet s b; packet b c; packet d a; changes 2; \
                set PREVIOUS_HOP = r2b; check quality_never_falls loop_free";
    let walk = |seed| {
        let mut options = Options::default();
        (options.walks, options.seed, options.max_memory) = (40, seed, usize::MAX);
        spec.explore(&scenario(case), &options).unwrap()
    };
    let report = walk(1);
    assert_eq!(format!("{report:?}"), format!("{:?}", walk(1)));
    assert_ne!(report.transitions, walk(2).transitions);
    assert_eq!(
        (report.limit, verdict(&report, "loop_free")),
        (Some(Limit::Walks), Verdict::Inconclusive)
    );
    assert_eq!(
        replay(&spec, &report, "quality_never_falls")
            .violations()
            .count(),
        1
    );
}

#[test]
fn each_statement_without_effect_gets_a_note() {
    let spec = builtin("aodv.awn");
    let is_noted = |notes: &[String], statement: &str| {
        assert!(
            notes.len() == 1 && notes[0].starts_with(&format!("`{statement}` ")),
            "{notes:?}"
        );
    };
    for (lines, statement) in [
        ("losses 1", "losses 1"),
        ("change -a-b when false", "change -a-b when false"),
        ("change +a-b", "change +a-b"),
        ("packet a b; schedule", "packet a b"),
        ("change -a-b; schedule", "change -a-b"),
        ("schedule a:b a~b", "a~b"),
        ("schedule =2", "=2"),
        ("steps paper; steps eager", "steps paper"),
    ] {
        is_noted(
            play(&spec, &format!("links a-b; {lines}")).notes(),
            statement,
        );
    }
    for statement in ["asymmetric", "show rt", "change -a-b when false"] {
        is_noted(
            &explore(&spec, &format!("links a-b; {statement}")).notes,
            statement,
        );
    }
    assert!(
        play(&spec, "links a-b; packet a b; change -a-b")
            .notes()
            .is_empty()
    );
}

#[test]
fn check_lines_add_up_but_added_ones_replace_the_file_s() {
    let spec = beacons();
    assert_eq!(
        explore(&spec, "links a-b; check few; check once")
            .findings
            .len(),
        2
    );
    let file = Scenario::parse("f", "scenario 1\nlinks a-b\ncheck few").unwrap();
    let report = spec
        .explore(&file.with("check once").unwrap(), &Options::default())
        .unwrap();
    assert_eq!(report.findings.len(), 1);
    assert_eq!(
        report.notes,
        ["f:3:1: `check few` is replaced by `check once`"]
    );
}

#[test]
fn a_counterexample_that_no_run_can_show_is_replayed_with_its_bounds() {
    let spec = spec("process P() = stop\nnode(ip) = P()\nctl mends = AG(EF(links()['a'] != {}))");
    let report = explore(&spec, "links a-b; schedule -a-b +a-b; changes 1");
    let run = replay(&spec, &report, "mends");
    assert_eq!(run.violations().collect::<Vec<_>>(), [("mends", 3)]);
    assert!(run.remarks().contains("By a search") && run.notes().is_empty());
}

#[test]
fn a_property_that_reads_an_unbound_variable_names_the_remedy() {
    let spec = spec(
        "type DATA = Int process P(n: Int) = deliver(n) . Q()\nprocess Q() = deliver(0) . P(0)
        node(ip) = P(1) invariant small = 'a'@n < 5",
    );
    let error = spec
        .explore(&scenario("nodes a"), &Options::default())
        .unwrap_err();
    assert!(
        error
            .message()
            .contains("in Q (test.awn:3), where `n` is not bound"),
        "{error}"
    );
    assert!(error.message().contains("make `n` a parameter"));
}
