//! Writes traces by hand, with the parameters of RFC 3561 section 10.

use std::fs;

use aodv_audit::{Error, Options, Report, audit};
use serde_json::{Value, json};

pub const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/v1");

pub const ME: &str = "10.0.0.2";
pub const ALL: &str = "255.255.255.255";

pub fn sample(node: &str) -> String {
    fs::read_to_string(format!("{SAMPLE}/{node}.jsonl")).unwrap()
}

pub fn header() -> Value {
    let mut header: Value = serde_json::from_str(sample("A").lines().next().unwrap()).unwrap();
    header["node"] = json!(ME);
    // Neither is in the RFC's account of a step.
    header["params"]["probes"] = json!(false);
    header["params"]["hellos"] = json!(false);
    header
}

#[derive(Clone)]
pub struct Trace {
    pub lines: Vec<Value>,
    n: u64,
}

impl Trace {
    /// A node with this sequence number, started long after its system booted.
    pub fn new(seq: u32) -> Self {
        Self {
            lines: Vec::new(),
            n: 0,
        }
        .restart("fresh", seq, json!([]), json!([]))
    }

    pub fn restart(mut self, boot: &str, seq: u32, saved: Value, routes: Value) -> Self {
        self.lines.push(header());
        self.n = 0;
        let start = json!({
            "kind": "start", "boot": boot, "uptime_us": 60_000_000,
            "seq": seq, "rreq_id": 0, "saved": saved,
        });
        self.step(0, start, json!([]), routes)
    }

    pub fn step(mut self, ms: u64, input: Value, out: Value, routes: Value) -> Self {
        self.n += 1;
        let step =
            json!({"n": self.n, "t_us": ms * 1000, "in": input, "out": out, "routes": routes});
        self.lines.push(step);
        self
    }

    /// Sets the field at a JSON pointer in one line.
    pub fn with(mut self, line: usize, pointer: &str, value: Value) -> Self {
        let (parent, key) = pointer.rsplit_once('/').unwrap();
        self.lines[line].pointer_mut(parent).unwrap()[key] = value;
        self
    }

    pub fn text(&self) -> String {
        self.lines.iter().map(|line| format!("{line}\n")).collect()
    }

    pub fn audit(&self) -> Report {
        audit_text(&self.text()).unwrap()
    }

    #[track_caller]
    pub fn assert_finds(&self, expected: &[(&str, u64)]) {
        let report = self.audit();
        let found: Vec<_> = report
            .findings()
            .iter()
            .map(|f| (f.rule(), f.at()))
            .collect();
        assert_eq!(found, expected, "{report}");
    }
}

pub fn audit_text(text: &str) -> Result<Report, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, text).unwrap();
    audit(&[file.path()], &Options::default())
}

pub fn warnings(report: &Report) -> Vec<&str> {
    report.warnings().iter().map(|w| w.rule()).collect()
}

pub fn received(from: &str, ttl: u8, msg: Value) -> Value {
    let broadcast = msg["type"] == "rreq";
    json!({"kind": "message", "iface": 0, "from": from, "broadcast": broadcast, "ttl": ttl, "msg": msg})
}

pub fn sent(to: &str, ttl: u8, msg: Value) -> Value {
    json!({"kind": "send", "iface": 0, "to": to, "ttl": ttl, "msg": msg})
}

pub fn route_timer(dest: &str) -> Value {
    json!({"kind": "timer", "timer": {"name": "route", "dest": dest}})
}

pub fn rreq(hops: u8, id: u32, dest: (&str, Option<u32>), orig: (&str, u32)) -> Value {
    json!({
        "type": "rreq", "join": false, "repair": false, "gratuitous": true,
        "destination_only": false, "unknown_seq": dest.1.is_none(), "hop_count": hops,
        "rreq_id": id, "dest": dest.0, "dest_seq": dest.1.unwrap_or(0),
        "orig": orig.0, "orig_seq": orig.1,
    })
}

pub fn rrep(hops: u8, dest: (&str, u32), orig: &str, lifetime_ms: u32) -> Value {
    json!({
        "type": "rrep", "repair": false, "ack_required": false, "prefix_size": 0,
        "hop_count": hops, "dest": dest.0, "dest_seq": dest.1, "orig": orig,
        "lifetime_ms": lifetime_ms,
    })
}

pub fn rerr(dests: &[(&str, u32)]) -> Value {
    let dests = dests
        .iter()
        .map(|(dest, seq)| json!({"dest": dest, "dest_seq": seq}));
    json!({"type": "rerr", "no_delete": false, "unreachable": Value::from_iter(dests)})
}

pub fn valid(dest: (&str, Option<u32>), hops: u8, via: &str, pre: &[&str], until_ms: u64) -> Value {
    let precursors = pre.iter().map(|addr| json!({"addr": addr, "iface": 0}));
    json!({
        "state": "valid", "dest": dest.0, "dest_seq": dest.1, "hop_count": hops, "next_hop": via,
        "iface": 0, "precursors": Value::from_iter(precursors), "expires_us": until_ms * 1000,
        "repair_after_us": 0,
    })
}

pub fn invalid(
    dest: (&str, Option<u32>),
    hops: u8,
    via: &str,
    pre: &[&str],
    until_ms: u64,
) -> Value {
    let mut route = valid(dest, hops, via, pre, until_ms);
    route["state"] = json!("invalid");
    route
}
