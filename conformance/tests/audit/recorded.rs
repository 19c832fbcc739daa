//! Faults that the daemons of release 0.1.0 really had, in network namespaces.

use std::fs;
use std::io::Read;

use aodv_audit::Report;
use flate2::read::GzDecoder;
use serde_json::{Value, json};

use crate::trace::{audit_text, warnings};

/// The lines of several nodes' traces, each with the last byte of its node's address.
struct Recording(Vec<(u8, Value)>);

impl Recording {
    fn open(name: &str) -> Self {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/faults");
        let (packed, mut text) = (
            fs::read(format!("{folder}/{name}.jsonl.gz")).unwrap(),
            String::new(),
        );
        GzDecoder::new(&packed[..])
            .read_to_string(&mut text)
            .unwrap();
        let mut node = 0;
        let with_node = |line: &str| {
            let line: Value = line.parse().unwrap();
            if let Some(address) = line["node"].as_str() {
                node = address.rsplit('.').next().unwrap().parse().unwrap();
            }
            (node, line)
        };
        Self(text.lines().map(with_node).collect())
    }

    /// Keeps only the first lines of a node.
    fn cut(mut self, node: u8, lines: usize) -> Self {
        let mut seen = 0;
        self.0.retain(|(owner, _)| {
            seen += usize::from(*owner == node);
            *owner != node || seen <= lines
        });
        self
    }

    fn edit(mut self, mut change: impl FnMut(u8, &mut Value)) -> Self {
        self.0
            .iter_mut()
            .for_each(|(node, line)| change(*node, line));
        self
    }

    fn audit(&self) -> Report {
        let text: String = self.0.iter().map(|(_, line)| format!("{line}\n")).collect();
        audit_text(&text).unwrap()
    }
}

fn rules(report: &Report) -> Vec<&str> {
    report.findings().iter().map(|f| f.rule()).collect()
}

/// On 5-1-2-3-4, node 2 is killed at its step 17, and starts again once the loop stands.
const DEAD_RELAY: &str = "dead-relay";
const FIRST_RUN: usize = 18;

#[test]
fn the_loop_through_a_dead_relay_is_found_whether_or_not_it_starts_again() {
    for lines in [usize::MAX, FIRST_RUN] {
        let report = Recording::open(DEAD_RELAY).cut(2, lines).audit();
        assert_eq!(rules(&report), ["loop"], "{report}");
        let cycle = "10.0.0.3 -> 10.0.0.1 -> 10.0.0.2 -> 10.0.0.3";
        assert!(report.findings()[0].message.contains(cycle), "{report}");
    }
}

#[test]
fn a_relay_that_rebooted_or_started_again_in_time_has_no_routes_left() {
    let rebooted = Recording::open(DEAD_RELAY).edit(|_, line| {
        if line["in"]["boot"] == "crash" {
            line["in"]["uptime_us"] = json!(5_000_000);
        }
    });
    let mut first = None;
    let prompt = Recording::open(DEAD_RELAY).edit(|node, line| {
        if let Some(at) = line["monotonic_us"].as_u64().filter(|_| node == 2) {
            line["monotonic_us"] = json!(first.replace(at).map_or(at, |first| first + 10_000_000));
        }
    });
    for report in [rebooted.audit(), prompt.audit()] {
        assert!(!rules(&report).contains(&"loop"), "{report}");
    }
}

#[test]
fn a_loop_through_a_node_with_no_trace_or_a_short_one_is_named_as_not_seen() {
    for lines in [0, 3] {
        let report = Recording::open(DEAD_RELAY).cut(2, lines).audit();
        assert!(
            report.conforms() && warnings(&report).contains(&"untraced_node"),
            "{report}"
        );
        let text = report.to_string();
        let last: Vec<_> = text.lines().rev().take(2).collect();
        assert!(last[0].starts_with("conforms: "), "{text}");
        assert_eq!(
            last[1],
            "not seen: routes lead through untraced nodes: 10.0.0.2"
        );
        assert_eq!(json!(report)["unseen"]["untraced"], json!(["10.0.0.2"]));
    }
}

#[test]
fn a_stall_shows_as_a_revived_route_and_its_loop() {
    let report = Recording::open("stall").audit();
    assert_eq!(rules(&report), ["revived_route", "loop"], "{report}");
}

#[test]
fn unlike_timers_are_a_finding_on_the_header_even_before_the_nodes_talk() {
    let report = Recording::open("unlike-timers").audit();
    assert_eq!(rules(&report), ["unlike_timers", "loop"], "{report}");
    let starts = (1..=4).fold(Recording::open("unlike-timers"), |all, node| {
        all.cut(node, 2)
    });
    let report = starts.audit();
    let [finding] = report.findings() else {
        panic!("{report}")
    };
    assert_eq!(
        (finding.rule(), finding.node().octets()[3], finding.at()),
        ("unlike_timers", 1, 0)
    );
}

/// Nodes 1 and 2 turn tracing on by a reload, over a second apart, while their loop carries data.
/// It began with unlike timers.
const STANDING: &str = "standing-loop";

#[test]
fn a_loop_that_stands_when_tracing_begins_is_found() {
    let report = Recording::open(STANDING).audit();
    assert_eq!(rules(&report), ["unlike_timers", "loop"], "{report}");
}

#[test]
fn snapshots_whose_nodes_never_hear_each_other_may_be_of_different_times() {
    let report = Recording::open(STANDING).cut(1, 2).cut(2, 2).audit();
    assert_eq!(rules(&report), ["unlike_timers"], "{report}");
    assert!(warnings(&report).contains(&"loop"), "{report}");
    assert_eq!(report.unseen().unplaced.len(), 2, "{report}");
}

#[test]
fn a_run_with_no_trace_between_two_traced_ones_draws_only_warnings() {
    let report = Recording::open("untraced-run").audit();
    assert!(
        report.conforms() && warnings(&report).contains(&"restart"),
        "{report}"
    );
    assert_eq!(json!(report)["unseen"]["gaps"], json!({"10.0.0.2": 1}));
}
