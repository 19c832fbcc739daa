//! Networks and nodes that are stuck.

use aodv_model::{Options, Spec, Verdict};

use crate::{builtin, explore, play, replay, scenario, spec, verdict};

const FREE: &str = "deadlock_free";

fn with_process(processes: &str) -> Spec {
    spec(&format!(
        "type DATA = Int enum MSG = m(x: Int) | newpkt(data: DATA, dip: IP)\n{processes}"
    ))
}

/// The end of the chart, once the replay has shown the same.
fn stuck(spec: &Spec, lines: &str) -> String {
    let report = explore(spec, lines);
    let run = replay(spec, &report, FREE);
    assert_eq!(run.violations().next().unwrap().0, FREE);
    assert!(
        report
            .deadlock
            .unwrap()
            .trace
            .unwrap()
            .chart
            .ends_with(run.remarks())
    );
    run.remarks().to_owned()
}

#[test]
fn two_nodes_that_send_before_they_listen_are_deadlocked_whatever_may_be_lost() {
    let spec = with_process(
        "process P() = broadcast(m(1)) . receive(z) . P()\nnode(ip) = P()\nreachable calm = quiet()",
    );
    for lines in [
        "links a-b",
        "links a-b; losses any",
        "links a-b; check calm",
    ] {
        assert_eq!(
            stuck(&spec, lines),
            "a is deadlocked in P (test.awn:3): it waits for b to listen.\n\
             b is deadlocked in P (test.awn:3): it waits for a to listen.\n"
        );
    }
    assert_eq!(
        verdict(&explore(&spec, "links a-b; change -a-b"), FREE),
        Verdict::Holds
    );
    assert!(
        explore(&spec, "links a-b; allow deadlock")
            .deadlock
            .is_none()
    );
    let run = play(&spec, "links a-b");
    assert!(run.remarks().contains("deadlocked") && run.violations().next().is_none());
}

#[test]
fn a_node_whose_guards_all_fail_is_stuck_while_the_others_go_on() {
    let spec = with_process(
        "process P() = receive(z) . [z = m(_)] P()\nprocess BUSY() = deliver(1) . BUSY()\nnode(ip) = P()",
    );
    let lines = "nodes a b; start b = BUSY()";
    assert_eq!(verdict(&explore(&spec, lines), FREE), Verdict::Holds);
    let ending = stuck(&spec, &format!("{lines}; packet a b"));
    assert!(ending.starts_with("a is stuck for good in P (test.awn:3): no guard holds"));
}

#[test]
fn stop_and_waiting_for_a_message_are_no_deadlock() {
    let stops = with_process("process P() = receive(z) . stop\nnode(ip) = P()");
    let case = "links s-a a-d; packet s d; changes 1";
    for spec in [stops, builtin("aodv.awn"), builtin("timed-net.awn")] {
        assert_eq!(verdict(&explore(&spec, case), FREE), Verdict::Holds);
    }
}

#[test]
fn the_search_for_a_deadlock_leaves_a_settled_search_conclusive() {
    let spec = with_process(
        "process P(n: Int) = deliver(n) . P(n + 1)\nnode(ip) = P(0)\nreachable one = 'a'@n = 1",
    );
    let mut options = Options::default();
    options.max_states = 100;
    let report = spec.explore(&scenario("nodes a"), &options).unwrap();
    assert_eq!(
        (
            verdict(&report, "one"),
            verdict(&report, FREE),
            report.limit
        ),
        (Verdict::Reached, Verdict::Inconclusive, None)
    );
}
