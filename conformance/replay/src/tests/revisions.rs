//! Each run is judged by the specification of the revision that its header names.

use std::fs;

use aodv_findings::{Error, Report};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{SAMPLE, rules};
use crate::{Auditor, Options};

/// A revision that no release knows. It has a further parameter, on which deletion depends.
const LATER: &str = r#"awn 1
include "timed-1.awn"
override const PROTOCOL_REVISION: Int = 99
const LINGER: Int = 0
override fun invalidate(r: Route, now: Int): Route =
    r with { valid: false, dsn: shifted(r.dsn, 1), expires: now + (DELETE_PERIOD + LINGER) * MS }
"#;

/// Audits the sample with these fields added to the header of its first node.
fn audit(revision: u32, linger: Option<u32>, spec: Option<&str>) -> Result<Report, Error> {
    let folder = TempDir::new().unwrap();
    for (node, trace) in SAMPLE.iter().enumerate() {
        let (header, steps) = trace.split_once('\n').unwrap();
        let mut header: Value = serde_json::from_str(header).unwrap();
        if node == 0 {
            header["revision"] = json!(revision);
            if let Some(linger) = linger {
                header["params"]["linger"] = json!(linger);
            }
        }
        let path = folder.path().join(format!("{node}.jsonl"));
        fs::write(path, format!("{header}\n{steps}")).unwrap();
    }
    let mut options = Options::default();
    if let Some(text) = spec {
        fs::write(options.spec.insert(folder.path().join("later.awn")), text).unwrap();
    }
    Auditor::new(&options)?.audit(&[folder.path()], &mut ())
}

#[test]
fn two_revisions_are_judged_in_one_audit_and_both_count_in_the_coverage() {
    let mixed = audit(99, Some(0), Some(LATER)).unwrap();
    assert!(mixed.conforms(), "{mixed}");
    let (mixed, plain) = (json!(mixed), json!(audit(1, None, None).unwrap()));
    assert_eq!(
        (&mixed["revisions"], &plain["revisions"]),
        (&json!([1, 99]), &json!([1]))
    );
    assert_eq!(mixed["steps"], plain["steps"]);
    assert!(mixed["coverage"]["branches"].as_u64() > plain["coverage"]["branches"].as_u64());
}

#[test]
fn a_new_parameter_changes_the_verdict_on_its_own_revision_only() {
    let report = audit(99, Some(500), Some(LATER)).unwrap();
    assert_eq!(rules(&report)[0], "route", "{report}");
    let first: Value = serde_json::from_str(SAMPLE[0].lines().next().unwrap()).unwrap();
    for finding in report.findings() {
        assert_eq!(json!(finding.node()), first["node"], "{report}");
    }
}

#[test]
fn what_cannot_be_judged_by_its_own_revision_is_refused_with_the_cause() {
    let refusals = [
        (
            audit(99, None, None),
            "revision 99 of the protocol is unknown",
        ),
        (
            audit(0, None, None),
            "revision 0 of the protocol is unknown",
        ),
        (audit(1, Some(0), None), "the parameter linger is unknown"),
        (audit(1, None, Some(LATER)), "no trace is of that revision"),
    ];
    for (result, cause) in refusals {
        let error = result.unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
