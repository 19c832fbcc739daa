//! Captures of our own engine, made from its traces.

use std::fs;
use std::net::Ipv4Addr;

use aodv_trace::{Input, Output, Reader, Record};

use crate::craft::*;
use crate::*;

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/v1");

/// The node of a trace, and what went over its interface.
fn wire(path: &str) -> (u8, Vec<Sent>) {
    let last = |address: Ipv4Addr| address.octets()[3];
    let (mut node, mut wall_us, mut script) = (0, 0, Vec::new());
    for record in Reader::new(&fs::read(path).unwrap()[..]).flatten() {
        let step = match record {
            Record::Header(header) => {
                (node, wall_us) = (last(header.node), header.wall_us);
                continue;
            }
            Record::Step(step) => step,
            _ => continue,
        };
        let mut add = |from, to, ttl, message: &aodv_wire::Message| {
            let sent = send(0, from, to, ttl, message.encode().unwrap());
            let t_us = EPOCH_US + (wall_us + step.t_us) % EPOCH_US;
            script.push(Sent { t_us, ..sent });
        };
        if let Input::Message(m) = &step.input
            && last(m.from) != node
        {
            add(
                last(m.from),
                if m.broadcast { ALL } else { node },
                m.ttl,
                &m.msg,
            );
        }
        for output in &step.out {
            if let Output::Send(m) = output {
                add(node, last(m.to), m.ttl, &m.msg);
            }
        }
    }
    (node, script)
}

/// Audits the trace of the sample's relay with a capture that `change` has altered.
fn compare(flags: &[&str], change: impl FnOnce(&mut Vec<Sent>, usize)) -> (Value, usize) {
    let trace = format!("{SAMPLE}/B.jsonl");
    let (node, mut script) = wire(&trace);
    let is_reply = |sent: &Sent| sent.from == node && sent.to != ALL && sent.ip[28] == 2;
    let reply = script.iter().position(is_reply).unwrap();
    change(&mut script, reply);
    let args = [flags, &["--view=10.0.0.2", &trace, "-"]].concat();
    (audit(&args, &capture(&script)), reply + 1)
}

#[test]
fn a_true_trace_matches_its_capture_on_any_clock() {
    for offset in [0, 86_400_000_000] {
        let shift = |script: &mut Vec<Sent>, _| script.iter_mut().for_each(|s| s.t_us += offset);
        let (report, _) = compare(&["--complete"], shift);
        assert_eq!(report["verdict"], "conforms", "{report}");
        assert_eq!(report["matched"], report["captures"][0]["messages"]);
    }
}

#[test]
fn a_frame_that_differs_from_the_trace_is_a_finding() {
    let (report, frame) = compare(&[], |script, reply| script[reply].ip[47] ^= 1);
    let expected = format!("untraced_send must 2 [{frame}]");
    assert_eq!(listed(&report, "findings"), [expected]);
    assert_eq!(report["traces"]["verdict"], "conforms");
}

#[test]
fn a_traced_message_without_a_frame_is_a_finding_only_in_a_complete_capture() {
    let lose = |script: &mut Vec<Sent>, reply| drop(script.remove(reply));
    let report = compare(&[], lose).0;
    assert_eq!(report["verdict"], "conforms");
    assert!(listed(&report, "warnings").contains(&"not_on_wire cannot_tell 2 []".into()));
    let report = compare(&["--complete"], lose).0;
    assert_eq!(listed(&report, "findings"), ["not_on_wire must 2 []"]);
}

#[test]
fn a_capture_of_other_nodes_is_said_to_check_nothing() {
    let report = compare(&[], |script, _| *script = vec![hello(0, 77, 0)]).0;
    assert!(listed(&report, "warnings").contains(&"uncompared cannot_tell - []".into()));
}

/// Simulated networks under movement, loss and restarts, captured with up to half of the frames missing.
fn no_false_alarm(seeds: impl IntoIterator<Item = u64>) {
    for seed in seeds {
        let (_traces, path) = folder(&[] as &[(&str, &[u8])]);
        let (run_flag, nodes) = (
            format!("--seed={seed}"),
            format!("--nodes={}", 4 + seed % 7),
        );
        let (code, _, stderr) = run(
            &[
                "simulate", "--runs=1", &run_flag, &nodes, "--faults", "--traces", &path,
            ],
            b"",
        );
        assert_eq!(code, 0, "{stderr}");
        let mut dice = fastrand::Rng::with_seed(seed);
        let (mut files, mut args) = (Vec::new(), Vec::new());
        for trace in fs::read_dir(&path).unwrap() {
            let (node, mut script) = wire(trace.unwrap().path().to_str().unwrap());
            script.drain(..dice.usize(..=script.len() / 4));
            script.retain(|_| dice.u64(..6) >= seed % 4);
            files.push((node.to_string(), capture(&script)));
            args.push(format!("--view={node}=10.0.0.{node}"));
        }
        let (_captures, path) = folder(&files);
        let args: Vec<_> = args.iter().chain([&path]).map(String::as_str).collect();
        let report = audit(&args, b"");
        assert_eq!(report["verdict"], "conforms", "seed {seed}: {report}");
    }
}

#[test]
fn simulated_networks_raise_no_false_alarm() {
    no_false_alarm([1, 3, 7, 8]);
}

#[test]
#[ignore = "long tier"]
fn many_simulated_networks_raise_no_false_alarm() {
    no_false_alarm(9..60);
}
