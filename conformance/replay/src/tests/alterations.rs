//! Whatever is changed in a real run's record, the audit says so, once.

use std::fs;

use aodv_findings::Report;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{SAMPLE, rules};
use crate::{Auditor, Options};

struct Bench {
    folder: TempDir,
    auditor: Auditor,
    /// Leave out the nodes that were not edited, which is four times as fast.
    alone: bool,
}

impl Bench {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        for (node, text) in SAMPLE.iter().enumerate() {
            fs::write(folder.path().join(format!("{node}.jsonl")), text).unwrap();
        }
        let auditor = Auditor::new(&Options::default()).unwrap();
        Self {
            folder,
            auditor,
            alone: false,
        }
    }

    /// Audits the sample with some lines of one node replaced, or removed.
    fn audit(&mut self, node: usize, edits: &[(usize, Option<&Value>)]) -> Report {
        let lines = SAMPLE[node].lines().enumerate().filter_map(|(i, line)| {
            match edits.iter().find(|(at, _)| *at == i) {
                Some((_, new)) => new.map(|step| format!("{step}\n")),
                None => Some(format!("{line}\n")),
            }
        });
        let path = self.folder.path().join(format!("{node}.jsonl"));
        fs::write(&path, lines.collect::<String>()).unwrap();
        let audited = if self.alone {
            &path
        } else {
            self.folder.path()
        };
        let report = self.auditor.audit(&[audited], &mut ()).unwrap();
        fs::write(path, SAMPLE[node]).unwrap();
        report
    }
}

/// Every step of the sample, with its node and its line's index.
fn steps() -> impl Iterator<Item = (usize, usize, Value)> {
    let lines = SAMPLE.iter().enumerate().flat_map(|(node, text)| {
        let parse = move |(i, line)| (node, i, serde_json::from_str::<Value>(line).unwrap());
        text.lines().enumerate().map(parse)
    });
    lines.filter(|(.., line)| line.get("n").is_some())
}

/// Every value that differs from this one in one field, or by one item of a list.
fn variants(value: &Value) -> Vec<Value> {
    match value {
        Value::Null => vec![json!(7)],
        Value::Bool(flag) => vec![json!(!flag)],
        Value::Number(n) => vec![json!(n.as_u64().unwrap() ^ 1)],
        Value::String(text) => vec![json!(match text.as_str() {
            "valid" => "invalid",
            "invalid" => "valid",
            "own_message" => "duplicate",
            "10.0.0.1" => "10.0.0.2",
            address if address.contains('.') => "10.0.0.1",
            _ => "own_message",
        })],
        Value::Array(items) => {
            let mut all = Vec::new();
            for (i, item) in items.iter().enumerate() {
                let with = |new: &[Value]| json!([&items[..i], new, &items[i + 1..]].concat());
                all.extend([with(&[]), with(&[item.clone(), item.clone()])]);
                all.extend(variants(item).into_iter().map(|new| with(&[new])));
            }
            all
        }
        Value::Object(fields) => fields.keys().flat_map(|key| altered(value, key)).collect(),
    }
}

fn altered(object: &Value, key: &str) -> Vec<Value> {
    let with = |new| {
        let mut copy = object.clone();
        copy[key] = new;
        copy
    };
    variants(&object[key]).into_iter().map(with).collect()
}

/// One alteration in `every` is audited with the whole network, and the rest with its node alone.
fn each_alteration_is_one_finding_at_its_step(key: &str, rule: &str, every: u32) {
    let mut bench = Bench::new();
    let (mut tried, mut count) = (0, 0);
    for (node, line, step) in steps() {
        for new in altered(&step, key) {
            tried += 1;
            bench.alone = tried % every != 0;
            let report = bench.audit(node, &[(line, Some(&new))]);
            let [finding] = report.findings() else {
                panic!("{new}\n{report}");
            };
            let at = (finding.at(), finding.step().unwrap().line);
            assert_eq!(
                at,
                (step["n"].as_u64().unwrap(), Some(line as u64 + 1)),
                "{report}"
            );
            if finding.rule() != "unreadable_line" {
                assert_eq!(finding.rule(), rule, "{report}");
                assert!(!finding.step().unwrap().differences.is_empty(), "{report}");
                let citation = finding
                    .spec
                    .as_ref()
                    .and_then(|spec| spec.citation.as_ref());
                assert!(citation.unwrap().starts_with("RFC 3561"), "{report}");
                count += 1;
            }
        }
    }
    assert!(count > 500, "only {count} alterations were tried");
}

#[test]
fn each_altered_output_is_one_finding_at_its_step() {
    each_alteration_is_one_finding_at_its_step("out", "output", 11);
}

#[test]
fn each_altered_route_change_is_one_finding_at_its_step() {
    each_alteration_is_one_finding_at_its_step("routes", "route", 11);
}

#[test]
#[ignore = "long tier"]
fn each_alteration_is_one_finding_in_the_whole_network() {
    each_alteration_is_one_finding_at_its_step("out", "output", 1);
    each_alteration_is_one_finding_at_its_step("routes", "route", 1);
}

#[test]
fn each_removed_step_is_reported_once() {
    let mut bench = Bench::new();
    let warnings = bench.audit(0, &[]).warnings().len();
    for (node, line, step) in steps() {
        let report = bench.audit(node, &[(line, None)]);
        let next = SAMPLE[node].lines().nth(line + 1);
        match next {
            Some(next) if next.starts_with(r#"{"n""#) => {
                assert_eq!(rules(&report), ["missing_step"], "{step}\n{report}");
                assert_eq!(report.findings()[0].at(), step["n"].as_u64().unwrap() + 1);
            }
            Some(_) if step["in"]["kind"] == "stop" => {
                assert!(rules(&report).contains(&"restart"), "{step}\n{report}");
            }
            // A run that lacks its last step is one that crashed sooner.
            _ => {
                let new = usize::from(step["in"]["kind"] == "stop");
                assert!(report.conforms(), "{step}\n{report}");
                assert!(
                    report.warnings().len() >= warnings + new,
                    "{step}\n{report}"
                );
            }
        }
    }
}

#[test]
fn two_alterations_in_one_trace_are_two_findings() {
    let mut bench = Bench::new();
    let first_variant = |(_, line, step): (usize, usize, Value)| {
        let mut all = altered(&step, "routes").into_iter().skip(2);
        Some((line, all.next()?))
    };
    let edits: Vec<_> = steps()
        .filter(|s| s.0 == 0)
        .filter_map(first_variant)
        .collect();
    for pair in edits.windows(2) {
        let edits: Vec<_> = pair.iter().map(|(line, new)| (*line, Some(new))).collect();
        let report = bench.audit(0, &edits);
        assert_eq!(rules(&report), ["route", "route"], "{report}");
    }
}

#[test]
fn no_number_in_a_step_is_too_large() {
    fn maximised(value: &Value, most: u64) -> Value {
        match value {
            Value::Number(_) => json!(most),
            Value::Array(items) => items.iter().map(|v| maximised(v, most)).collect(),
            Value::Object(fields) => {
                let fits = |key: &str| match key {
                    "id" | "n" => most,
                    time if time.ends_with("_us") => most,
                    "hop_count" | "ttl" | "iface" | "prefix_size" => 255,
                    _ => u32::MAX.into(),
                };
                let field = |(key, v): (&String, _)| (key.clone(), maximised(v, fits(key)));
                Value::Object(fields.iter().map(field).collect())
            }
            other => other.clone(),
        }
    }
    let mut bench = Bench::new();
    for (node, line, step) in steps().filter(|s| s.0 == 3) {
        bench.alone = line % 4 != 0;
        for most in [u64::MAX, 1 << 60] {
            for key in ["n", "t_us", "in", "routes"] {
                let mut new = step.clone();
                new[key] = maximised(&step[key], most);
                let report = bench.audit(node, &[(line, Some(&new))]);
                let must_show = new != step
                    && (key == "n" || key == "routes" || most == u64::MAX && key == "t_us");
                assert!(!must_show || !report.conforms(), "{new}");
            }
        }
    }
}
