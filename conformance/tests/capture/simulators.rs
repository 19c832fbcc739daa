//! Live runs of NS-2 and ns-3.

use std::collections::BTreeSet;
use std::fs;

use aodv_ascii::scenarios::Run;
use serde_json::json;

use crate::*;

fn report(run: &Run, names: &[&str]) -> Value {
    let paths = Vec::from_iter(
        names
            .iter()
            .map(|name| run.file(name).display().to_string()),
    );
    audit(&Vec::from_iter(paths.iter().map(String::as_str)), b"")
}

fn captures(run: &Run) -> Value {
    let names = Vec::from_iter((0..5).map(|node| format!("node-{node}-0.pcap")));
    report(run, &Vec::from_iter(names.iter().map(String::as_str)))
}

/// Each finding's rule and node.
fn found(report: &Value) -> BTreeSet<String> {
    let findings = report["findings"].as_array().unwrap().iter();
    let name = |found: &Value| format!("{} {}", found["rule"], found["node"]).replace('"', "");
    findings.map(name).collect()
}

#[test]
fn both_formats_of_ns2_give_one_report() {
    let [old, new] = ["old", "new"].map(|format| {
        let run = Run::ns2(&format!("format {format} leave 2"));
        let mut report = report(&run, &["run.tr"]);
        assert_eq!(report["captures"][0]["format"], "ns2");
        report["captures"][0]["file"].take();
        report
    });
    assert_eq!(
        (&old["verdict"], &old["nodes"]),
        (&json!("conforms"), &json!(5)),
        "{old}"
    );
    assert_eq!(old["warnings"], json!([]));
    for key in ["verdict", "nodes", "steps", "captures", "coverage"] {
        assert_eq!(old[key], new[key], "{key}");
    }
}

#[test]
fn a_fault_in_a_trace_of_ns2_is_found_by_line_and_on_its_clock() {
    let run = Run::ns2("mac OFF");
    let trace = fs::read_to_string(run.file("run.tr")).unwrap();
    let mut lines: Vec<_> = trace.lines().map(str::to_owned).collect();
    let relays = |line: &String| {
        line.starts_with("s ") && line.contains("_2_ RTR") && line.contains("[0x2 3 ")
    };
    let at = lines.iter().position(relays).unwrap();
    lines[at] = lines[at].replace("[0x2 3 ", "[0x2 2 ");
    let altered = lines.join("\n");
    let report = audit(&["-"], altered.as_bytes());
    assert!(found(&report).contains("rreq_forward 0.0.0.2"), "{report}");
    let (finding, time) = (&report["findings"][0], lines[at].split(' ').nth(1).unwrap());
    assert_eq!(finding["at"], at + 1);
    let own_us = finding["frames"][0]["time_us"].as_f64().unwrap();
    assert!((own_us - time.parse::<f64>().unwrap() * 1e6).abs() < 1.0);
    assert!(run_text(&altered).contains(&format!("  line    {} at ", at + 1)));

    // Two runs are two networks, in one file or in two.
    let (_folder, path) = folder(&[("a.tr", &trace), ("b.tr", &trace.repeat(2))]);
    let report = audit(&[&path], b"");
    assert_eq!(
        (&report["verdict"], &report["nodes"]),
        (&json!("conforms"), &json!(15))
    );

    let rubbish = trace.clone() + &"Segmentation fault\n".repeat(lines.len() + 1);
    assert_eq!(audit(&["-"], rubbish.as_bytes())["verdict"], "unjudged");
}

fn run_text(trace: &str) -> String {
    run(&["-"], trace.as_bytes()).1
}

#[test]
fn ns2_s_flooder_breaks_the_rate_limit() {
    let report = report(&Run::ns2("flooder 2 seconds 8"), &["run.tr"]);
    assert!(
        found(&report)
            .iter()
            .any(|rule| rule.starts_with("rreq_rate")),
        "{report}"
    );
}

#[test]
fn the_traces_of_ns3_show_what_its_captures_do_on_either_wi_fi() {
    for standard in ["b", "default"] {
        let run = Run::ns3(&format!("--standard={standard} --leave=2 --seconds=16"));
        let wire = captures(&run);
        assert!(
            found(&wire)
                .iter()
                .any(|rule| rule.starts_with("rerr_number")),
            "{wire}"
        );
        assert!(
            !wire["warnings"].to_string().contains("unreadable"),
            "{wire}"
        );
        for name in ["wifi.tr", "ip.tr"] {
            let report = report(&run, &[name]);
            assert_eq!(found(&report), found(&wire), "{standard} {name}");
            assert!(!report["findings"].to_string().contains("hops"), "{report}");
        }
    }
}

#[test]
fn a_black_hole_of_ns3_is_found_in_its_own_capture_and_in_the_traces() {
    let run = Run::ns3("--blackhole=1 --seconds=8");
    for name in ["node-1-0.pcap", "wifi.tr", "ip.tr"] {
        let found = found(&report(&run, &[name]));
        let forgers = found
            .iter()
            .filter(|rule| rule.starts_with("unfounded_reply"));
        let forgers = Vec::from_iter(forgers.map(|rule| rule.rsplit('.').next().unwrap()));
        assert_eq!(forgers, ["2"], "{name}: {found:?}");
    }
}
