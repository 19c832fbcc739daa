//! The page, in a real browser, and the audit of traces that are still being written.

mod browser;
mod follow;
mod page;
mod stats;

use std::fs;
use std::io::Read;
use std::process::Command;

use serde_json::{Value, json};

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/v1");

fn program() -> Command {
    Command::new(env!("CARGO_BIN_EXE_aodv-audit"))
}

fn sample(node: &str) -> Vec<Value> {
    let text = fs::read_to_string(format!("{SAMPLE}/{node}.jsonl")).unwrap();
    text.lines().map(|line| line.parse().unwrap()).collect()
}

/// Each node's trace of a loop through a dead relay, 10.0.0.2.
fn dead_relay() -> Vec<String> {
    let packed = fs::read(format!("{SAMPLE}/../faults/dead-relay.jsonl.gz")).unwrap();
    let mut text = String::new();
    flate2::read::GzDecoder::new(&packed[..])
        .read_to_string(&mut text)
        .unwrap();
    let mut traces: Vec<String> = Vec::new();
    for line in text.split_inclusive('\n') {
        let node = line.parse::<Value>().unwrap()["node"].clone();
        match traces.last_mut() {
            Some(last) if node.is_null() || last.contains(&format!("\"node\":{node}")) => {
                *last += line
            }
            _ => traces.push(line.to_owned()),
        }
    }
    traces
}

fn text(lines: &[Value]) -> String {
    // A daemon's header begins with this key.
    let line = |line: &Value| match line.get("format") {
        None => format!("{line}\n"),
        Some(format) => {
            let mut rest = line.as_object().unwrap().clone();
            rest.remove("format");
            format!("{{\"format\":{format},{}\n", &json!(rest).to_string()[1..])
        }
    };
    lines.iter().map(line).collect()
}

/// The header and first step of a node that knows nothing, and is long past its quiet period.
fn opening(node: &str) -> Vec<Value> {
    let mut header = sample("A").swap_remove(0);
    header["node"] = json!(node);
    let start = json!({
        "kind": "start", "boot": "fresh", "uptime_us": 60_000_000,
        "seq": 1, "rreq_id": 0, "saved": [],
    });
    vec![header, step(1, start)]
}

/// A step at `n` ms that changes nothing.
fn step(n: u64, input: Value) -> Value {
    json!({"n": n, "t_us": n * 1000, "in": input, "out": [], "routes": []})
}

fn idle(n: u64) -> Value {
    step(
        n,
        json!({"kind": "link_ok", "link": {"addr": "10.0.0.9", "iface": 0}}),
    )
}

/// A step that is one finding, with no consequence.
fn refused(n: u64, error: &str) -> Value {
    let mut step = idle(n);
    step["refused"] = json!([{"dest": "10.0.0.9", "error": error}]);
    step
}
