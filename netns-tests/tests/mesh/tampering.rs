//! The audit notices when a real daemon's trace is altered.

use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::support::*;

fn lines(records: &[Value]) -> String {
    records.iter().map(|record| format!("{record}\n")).collect()
}

/// The exit status and the JSON report for a file with this text.
fn audit(content: &str) -> Result<(Option<i32>, Value)> {
    let file = tempfile::NamedTempFile::new()?;
    fs::write(&file, content)?;
    let done = Command::new(aodv_lab::find_program("aodv-audit")?)
        .arg("--json")
        .arg(file.path())
        .output()?;
    Ok((
        done.status.code(),
        serde_json::from_slice(&done.stdout).unwrap_or_default(),
    ))
}

/// Gives `test` the trace of a relay that has carried a ping and stopped.
fn with_a_relay_s_trace(test: impl FnOnce(Vec<Value>) -> Result<()>) -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        ping(lab, "A", "C")?;
        lab["B"].stop()?;
        let records = lab["B"].trace()?;
        assert_eq!(audit(&lines(&records))?.0, Some(0), "before any change");
        test(records)
    })
}

/// The JSON pointer of every number and flag below `at`.
fn fields(value: &Value, at: String) -> Vec<String> {
    match value {
        Value::Array(items) => (0..)
            .zip(items)
            .flat_map(|(n, item)| fields(item, format!("{at}/{n}")))
            .collect(),
        Value::Object(members) => members
            .iter()
            .flat_map(|(key, member)| fields(member, format!("{at}/{key}")))
            .collect(),
        Value::Number(_) | Value::Bool(_) => vec![at],
        Value::String(text) if text.starts_with("10.") => vec![at],
        _ => Vec::new(),
    }
}

#[test]
fn every_altered_field_is_reported_at_its_step() -> Result<()> {
    with_a_relay_s_trace(|records| {
        let relayed = |kind| {
            records
                .iter()
                .position(|record| record["in"]["msg"]["type"] == kind)
        };
        let mut tried = 0;
        for line in [relayed("rreq"), relayed("rrep")].into_iter().flatten() {
            let step = &records[line];
            for pointer in [
                fields(&step["out"], "/out".into()),
                fields(&step["routes"], "/routes".into()),
            ]
            .concat()
            {
                let mut altered = records.clone();
                let field = altered[line]
                    .pointer_mut(&pointer)
                    .context("no such field")?;
                *field = match &*field {
                    Value::Bool(flag) => (!flag).into(),
                    Value::Number(number) => (number.as_u64().context("a fraction")? ^ 1).into(),
                    _ => ABSENT.to_string().into(),
                };
                let (status, report) = audit(&lines(&altered))?;
                assert_eq!(status, Some(1), "{pointer} of {step}: {report}");
                let finding = &report["findings"][0];
                assert_eq!(
                    (&finding["at"], &finding["node"]),
                    (&step["n"], &"10.0.0.2".into()),
                    "{pointer}: {report}"
                );
                tried += 1;
            }
        }
        assert!(tried >= 40, "only {tried} fields");
        Ok(())
    })
}

#[test]
fn a_missing_step_is_reported() -> Result<()> {
    with_a_relay_s_trace(|records| {
        // Without its last step, a trace is that of a crash.
        for line in 1..records.len() - 1 {
            let (status, report) =
                audit(&lines(&[&records[..line], &records[line + 1..]].concat()))?;
            assert_eq!(status, Some(1), "without {}: {report}", records[line]);
        }
        Ok(())
    })
}

#[test]
fn a_cut_off_last_line_is_a_warning_and_an_empty_file_is_no_verdict() -> Result<()> {
    with_a_relay_s_trace(|records| {
        let whole = lines(&records);
        let (status, report) = audit(&whole[..whole.len() - 20])?;
        assert_eq!(
            (status, &report["warning_count"]),
            (Some(0), &1.into()),
            "{report}"
        );
        assert_eq!(audit("")?.0, Some(2));
        assert_eq!(audit("{\"name\": \"something else\"}\n")?.0, Some(2));
        Ok(())
    })
}
