//! The findings, warnings and readings of a JSON report, in words and of bounded size.

use std::net::Ipv4Addr;

use serde::Serialize;
use serde_json::Value;

use super::chart::Chart;
use super::event::Spot;
use super::record::{file_number, time};
use crate::report::{printable, seconds};

/// How many of each list are taken.
const MAX_ENTRIES: usize = 1000;

/// How many of a finding's differences, or frames, are taken.
const MAX_DETAILS: usize = 8;

const MAX_CHARS: usize = 400;

/// A frame's sender, addressee and TTL.
pub(super) type Envelope = (Ipv4Addr, Option<Ipv4Addr>, u8);

pub(super) struct Frame {
    pub(super) spot: Spot,
    pub(super) t_us: i64,
    pub(super) envelope: Envelope,
    pub(super) content: String,
}

/// What places a finding among the events.
#[derive(Default)]
pub(super) struct Clues {
    pub(super) node: Option<Ipv4Addr>,
    pub(super) dest: Option<Ipv4Addr>,
    /// In a trace: its step, then the steps beside it, for a header or a line that is no step.
    pub(super) steps: Vec<Spot>,
    /// In a capture: its frame, then the others that it rests on.
    pub(super) frames: Vec<Frame>,
}

#[derive(Serialize)]
pub(super) struct Moment {
    pub(super) dest: Option<Ipv4Addr>,
    pub(super) t_us: i64,
}

#[derive(Serialize)]
pub(super) struct Entry {
    pub(super) kind: &'static str,
    pub(super) rule: String,
    severity: Option<String>,
    node: Option<Ipv4Addr>,
    at: String,
    message: String,
    facts: Vec<(&'static str, String)>,
    frames: Vec<[String; 3]>,
    differences: Vec<[String; 3]>,
    spec: Option<Value>,
    pub(super) moment: Option<Moment>,
    pub(super) chart: Option<Chart>,
    #[serde(skip)]
    pub(super) clues: Clues,
}

fn text(value: &Value) -> String {
    let whole = value
        .as_str()
        .map_or_else(|| value.to_string(), str::to_owned);
    super::clip(&printable(&whole), MAX_CHARS)
}

fn address(value: &Value) -> Option<Ipv4Addr> {
    value.as_str()?.parse().ok()
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn number(value: &Value) -> u64 {
    value.as_u64().unwrap_or(0)
}

/// The report's entries, grouped by rule, and how many more it counts.
pub(super) fn entries(report: &Value, files: &mut Vec<String>) -> (Vec<Entry>, u64) {
    let (mut all, mut unlisted) = (Vec::new(), 0);
    for kind in ["finding", "warning", "reading"] {
        // A reading that can loop is among the warnings too.
        let list = items(&report[format!("{kind}s")]).iter();
        let list = list.filter(|item| kind != "reading" || item["can_loop"] != true);
        let count = number(&report[format!("{kind}_count")]).max(list.clone().count() as u64);
        let mut list: Vec<_> = list
            .take(MAX_ENTRIES)
            .map(|item| Entry::new(kind, item, files))
            .collect();
        let order: Vec<_> = list
            .iter()
            .map(|e| (e.rule.clone(), e.severity.clone()))
            .collect();
        list.sort_by_cached_key(|e| {
            order
                .iter()
                .position(|o| o.0 == e.rule && o.1 == e.severity)
        });
        unlisted += count - list.len() as u64;
        all.append(&mut list);
    }
    (all, unlisted)
}

impl Entry {
    fn new(kind: &'static str, item: &Value, files: &mut Vec<String>) -> Self {
        let details = |key| items(&item[key]).iter().take(MAX_DETAILS);
        let value = |value: &Value| {
            if value.is_null() {
                "nothing".to_owned()
            } else {
                text(value)
            }
        };
        let difference = |d: &Value| {
            [
                text(&d["field"]),
                value(&d["expected"]),
                value(&d["actual"]),
            ]
        };
        let at = match (number(&item["at"]), items(&item["frames"])) {
            (n, [_, ..]) => format!("frame {n}"),
            (0, _) if item["run"].is_null() => String::new(),
            (0, _) => "header".to_owned(),
            (n, _) if number(&item["run"]) > 1 => format!("run {}, step {n}", item["run"]),
            (n, _) => format!("step {n}"),
        };
        Self {
            kind,
            rule: text(&item["rule"]),
            severity: item["severity"].as_str().map(str::to_owned),
            node: address(&item["node"]),
            message: text(&item["message"]),
            facts: facts(item, &at),
            at,
            frames: details("frames").map(describe_frame).collect(),
            differences: details("differences").map(difference).collect(),
            spec: Some(&item["spec"])
                .filter(|spec| spec.is_object())
                .map(describe_spec),
            moment: None,
            chart: None,
            clues: Clues {
                node: address(&item["node"]),
                dest: destination(item),
                steps: steps(item).unwrap_or_default(),
                frames: details("frames").filter_map(|f| frame(f, files)).collect(),
            },
        }
    }
}

fn facts(item: &Value, at: &str) -> Vec<(&'static str, String)> {
    let mut place = text(&item["file"]);
    place.extend(item["line"].as_u64().map(|line| format!(":{line}")));
    if !at.is_empty() {
        place += &format!(", {at}, at {}", seconds(number(&item["t_us"])));
    }
    if number(&item["count"]) > 1 {
        place += &format!("; the first of {} times", item["count"]);
    }
    let mut facts = vec![("where", place)];
    if item["section"].is_string() {
        facts.push(("RFC 3561", format!("section {}", text(&item["section"]))));
    }
    if item["can_loop"] == true {
        facts.push(("risk", "This reading can cause routing loops.".to_owned()));
    }
    if item["input"].is_object() {
        facts.push(("input", text(&item["input"])));
    }
    let consequences = items(&item["consequences"]);
    facts.extend(consequences.iter().map(|one| ("hence", text(one))));
    let hidden = |key| items(&item[key]).len().saturating_sub(MAX_DETAILS) as u64;
    let more = [
        (
            number(&item["consequence_count"]).saturating_sub(consequences.len() as u64),
            "consequences",
        ),
        (hidden("differences"), "differences"),
        (hidden("frames"), "frames"),
    ];
    let more = more.into_iter().filter(|(count, _)| *count > 0);
    facts.extend(more.map(|(count, what)| ("not shown", format!("further {what}: {count}"))));
    facts
}

fn describe_frame(frame: &Value) -> [String; 3] {
    let to = address(&frame["to"]).map_or("all".to_owned(), |to| to.to_string());
    let (file, from) = (text(&frame["file"]), text(&frame["from"]));
    let name = file.rsplit(['/', '\\']).next().unwrap_or_default();
    let place = format!("{name}, {from} → {to}");
    [
        format!("frame {}", frame["frame"]),
        place,
        text(&frame["content"]),
    ]
}

fn describe_spec(spec: &Value) -> Value {
    let file = printable(spec["file"].as_str().unwrap_or_default());
    let mut title = format!("{file}:{}, {}", spec["line"], text(&spec["process"]));
    if spec["citation"].is_string() {
        title += &format!(" ({})", text(&spec["citation"]));
    }
    serde_json::json!({
        "file": file, "line": spec["line"], "title": title, "text": text(&spec["text"]),
    })
}

/// The destination whose routes the finding is about, where it says so.
fn destination(item: &Value) -> Option<Ipv4Addr> {
    let first_in = |text: &Value| {
        let mut words = text
            .as_str()?
            .split(|c: char| !c.is_ascii_digit() && c != '.');
        words.find_map(|word| word.parse().ok())
    };
    let message = item["message"].as_str().unwrap_or_default();
    let names_it = !["the trace of", "line "]
        .iter()
        .any(|start| message.starts_with(start));
    let mut fields = items(&item["differences"]).iter();
    address(&item["about"])
        .or_else(|| fields.find_map(|difference| first_in(&difference["field"])))
        .or_else(|| first_in(&item["message"]).filter(|_| names_it))
}

fn steps(item: &Value) -> Option<Vec<Spot>> {
    let (node, run, n) = (
        address(&item["node"])?,
        item["run"].as_u64()?,
        number(&item["at"]),
    );
    let near = [n, n.saturating_add(1), n.saturating_sub(1)];
    Some(near.map(|n| Spot::Step { node, run, n }).to_vec())
}

fn frame(frame: &Value, files: &mut Vec<String>) -> Option<Frame> {
    let ttl = u8::try_from(number(&frame["ttl"])).ok()?;
    Some(Frame {
        spot: Spot::Frame {
            file: file_number(files, frame["file"].as_str()?),
            n: number(&frame["frame"]),
        },
        t_us: time(number(&frame["t_us"])),
        envelope: (address(&frame["from"])?, address(&frame["to"]), ttl),
        content: text(&frame["content"]),
    })
}
