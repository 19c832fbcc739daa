//! The findings, warnings and readings of a report, in words and of bounded size.

use std::net::Ipv4Addr;

use aodv_findings::{Difference, Finding, Severity, SpecLine, seconds};
use aodv_terminal::printable;
use serde::Serialize;
use serde_json::{Value, json};

use super::chart::Chart;
use super::event::Spot;
use super::record::{file_number, time};
use super::subject::{Kind, Subject};
use super::text::clip;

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
    pub(super) kind: Kind,
    pub(super) rule: String,
    severity: Option<Severity>,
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

fn text(whole: &str) -> String {
    clip(&printable(whole), MAX_CHARS)
}

/// The report's entries, grouped by rule, and how many more it counts.
pub(super) fn entries(subject: &Subject, files: &mut Vec<String>) -> (Vec<Entry>, u64) {
    let (mut all, mut unlisted) = (Vec::new(), 0);
    let lists = [
        (Kind::Finding, &subject.findings),
        (Kind::Warning, &subject.warnings),
        (Kind::Reading, &subject.readings),
    ];
    for (kind, list) in lists {
        let taken = list.listed.iter().take(MAX_ENTRIES);
        let mut entries: Vec<_> = taken
            .map(|finding| Entry::new(kind, finding, files, subject.origin_us))
            .collect();
        let order: Vec<_> = entries
            .iter()
            .map(|e| (e.rule.clone(), e.severity))
            .collect();
        entries.sort_by_cached_key(|e| {
            order
                .iter()
                .position(|o| o.0 == e.rule && o.1 == e.severity)
        });
        unlisted += list.count - entries.len() as u64;
        all.append(&mut entries);
    }
    (all, unlisted)
}

fn frames(finding: &Finding) -> &[aodv_findings::Frame] {
    finding.wire().map_or(&[], |wire| &wire.frames)
}

fn differences(finding: &Finding) -> &[Difference] {
    finding.step().map_or(&[], |step| &step.differences)
}

impl Entry {
    fn new(kind: Kind, finding: &Finding, files: &mut Vec<String>, origin_us: Option<i64>) -> Self {
        let run = finding.step().map(|step| step.run);
        let at = match (finding.at, run) {
            (n, _) if !frames(finding).is_empty() => format!("{} {n}", frames(finding)[0].unit),
            (0, None) => String::new(),
            (0, Some(_)) => "header".to_owned(),
            (n, Some(run @ 2..)) => format!("run {run}, step {n}"),
            (n, _) => format!("step {n}"),
        };
        let frames = frames(finding).iter().take(MAX_DETAILS);
        let differences = differences(finding).iter().take(MAX_DETAILS);
        Self {
            kind,
            rule: text(finding.rule()),
            severity: finding.wire().and_then(|wire| wire.severity),
            node: finding.node,
            message: text(&finding.message),
            facts: facts(finding, &at, origin_us),
            at,
            frames: frames.clone().map(describe_frame).collect(),
            differences: differences.map(describe_difference).collect(),
            spec: finding.spec.as_ref().map(describe_spec),
            moment: None,
            chart: None,
            clues: Clues {
                node: finding.node,
                dest: finding.about,
                steps: steps(finding).unwrap_or_default(),
                frames: frames.map(|frame| locate(frame, files)).collect(),
            },
        }
    }
}

fn facts(finding: &Finding, at: &str, origin_us: Option<i64>) -> Vec<(&'static str, String)> {
    let (step, wire) = (finding.step(), finding.wire());
    let mut place = text(&finding.file);
    place.extend(
        step.and_then(|step| step.line)
            .map(|line| format!(":{line}")),
    );
    if !at.is_empty() {
        let t_us = finding.t_us.saturating_add_signed(origin_us.unwrap_or(0));
        place += &format!(", {at}, at {}", seconds(t_us));
    }
    if let Some(wire) = wire.filter(|wire| wire.count > 1) {
        place += &format!("; the first of {} times", wire.count);
    }
    let mut facts = vec![("where", place)];
    if let Some(section) = wire.and_then(|wire| wire.section) {
        facts.push(("RFC 3561", format!("section {section}")));
    }
    if finding.can_loop() {
        facts.push(("risk", "This reading can cause routing loops.".to_owned()));
    }
    let mut consequences = 0;
    if let Some(step) = step {
        facts.extend(
            step.input
                .iter()
                .map(|input| ("input", text(&json!(input).to_string()))),
        );
        facts.extend(step.consequences.iter().map(|one| ("hence", text(one))));
        consequences = step.consequence_count - step.consequences.len() as u64;
    }
    let hidden = |count: usize| count.saturating_sub(MAX_DETAILS) as u64;
    let more = [
        (consequences, "consequences"),
        (hidden(differences(finding).len()), "differences"),
        (hidden(frames(finding).len()), "frames"),
    ];
    let more = more.into_iter().filter(|(count, _)| *count > 0);
    facts.extend(more.map(|(count, what)| ("not shown", format!("further {what}: {count}"))));
    facts
}

fn describe_difference(difference: &Difference) -> [String; 3] {
    let show = |value: &Option<Value>| match value {
        None | Some(Value::Null) => "nothing".to_owned(),
        Some(Value::String(plain)) => text(plain),
        Some(value) => text(&value.to_string()),
    };
    [
        text(&difference.field),
        show(&difference.expected),
        show(&difference.actual),
    ]
}

fn describe_frame(frame: &aodv_findings::Frame) -> [String; 3] {
    let to = frame.to.map_or("all".to_owned(), |to| to.to_string());
    let file = text(&frame.file);
    let name = file.rsplit(['/', '\\']).next().unwrap_or_default();
    let place = format!("{name}, {} → {to}", frame.from);
    [
        format!("{} {}", frame.unit, frame.frame),
        place,
        text(&frame.content),
    ]
}

fn describe_spec(spec: &SpecLine) -> Value {
    let file = printable(&spec.file);
    let mut title = format!("{file}:{}, {}", spec.line, text(&spec.process));
    title.extend(
        spec.citation
            .iter()
            .map(|citation| format!(" ({})", text(citation))),
    );
    json!({"file": file, "line": spec.line, "title": title, "text": text(&spec.text)})
}

fn steps(finding: &Finding) -> Option<Vec<Spot>> {
    let (node, run, n) = (finding.node?, finding.step()?.run, finding.at);
    let near = [n, n.saturating_add(1), n.saturating_sub(1)];
    Some(near.map(|n| Spot::Step { node, run, n }).to_vec())
}

fn locate(frame: &aodv_findings::Frame, files: &mut Vec<String>) -> Frame {
    Frame {
        spot: Spot::Frame {
            file: file_number(files, &frame.file),
            n: frame.frame,
        },
        t_us: time(frame.t_us),
        envelope: (frame.from, frame.to, frame.ttl),
        content: text(&frame.content),
    }
}
