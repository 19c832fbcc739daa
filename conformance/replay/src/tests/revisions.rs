//! Each run is judged by the specification of the revision that its header names.

use std::fs;

use aodv_findings::{Error, Report};
use aodv_model::Spec;
use aodv_trace::{Boot, Header, Input, Link, Received, Start, Step};
use aodv_wire::{Message, Rrep, SeqNo};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::mesh::{SECOND, ip, raise_to_revision_2};
use super::{SAMPLE, rules};
use crate::{Auditor, Options, Player};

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

/// The trace of a node that learns a route and lets it expire. Its address is its revision.
fn expiring(revision: u8) -> String {
    let mut header: Header = serde_json::from_str(SAMPLE[0].lines().next().unwrap()).unwrap();
    header.node = ip(revision);
    if revision == 2 {
        raise_to_revision_2(&mut header);
    }
    let (mut player, mut trace) = (Player::new(&header).unwrap(), Vec::new());
    header.write_to(&mut trace).unwrap();
    let reply = Message::Rrep(Rrep::new(1, ip(9), SeqNo::new(5), header.node, 6000));
    let mut inputs = vec![
        Input::Message(Received::new(Link::new(ip(8), 0), false, 255, reply)),
        Input::Start(Start::new(Boot::Clean, 0, SeqNo::new(1), 0)),
    ];
    for n in 1.. {
        let due = player
            .next_timer()
            .unwrap()
            .filter(|(at, _)| *at < 7 * SECOND);
        let due = due.map(|(at, timer)| (at, Input::Timer { timer }));
        let Some((now, input)) = inputs.pop().map(|input| (0, input)).or(due) else {
            break;
        };
        let (out, routes) = player.step(now, &input).unwrap();
        Step::new(n, now, input, out, routes)
            .write_to(&mut trace)
            .unwrap();
    }
    String::from_utf8(trace).unwrap()
}

/// Gives the nodes with a finding, and the auditor's notes.
fn audit_traces(traces: &[String], spec: &str) -> Result<(Vec<u8>, String), Error> {
    let folder = TempDir::new().unwrap();
    for (node, trace) in traces.iter().enumerate() {
        fs::write(folder.path().join(format!("{node}.jsonl")), trace).unwrap();
    }
    let mut options = Options::default();
    fs::write(options.spec.insert(folder.path().join("mine.awn")), spec).unwrap();
    let mut auditor = Auditor::new(&options)?;
    let report = auditor.audit(&[folder.path()], &mut ())?;
    let at_fault = |node: &u8| {
        report
            .findings()
            .iter()
            .any(|f| json!(f.node()) == json!(ip(*node)))
    };
    Ok((
        (1..=2).filter(at_fault).collect(),
        auditor.take_notes().join("\n"),
    ))
}

#[test]
fn a_users_file_judges_each_revision_that_it_fits_and_the_audit_says_where_it_did_not() {
    let traces = [1, 2].map(expiring);
    let sound = "fun expire(r: Route, now: Int): Route = invalidate(r, now)";
    let lazy = format!("{sound} with {{ dsn: r.dsn }}");
    let including = |more| format!("awn 1 include \"timed.awn\" override {lazy} {more}");
    let copy = |name| Spec::builtin_text(name).unwrap().replace(sound, &lazy);
    for (spec, at_fault, note) in [
        ("awn 1 include \"timed.awn\"".to_owned(), &[][..], ""),
        (including(""), &[1, 2], ""),
        (
            including("const WATCH_TIMEOUT: Bool = true"),
            &[1],
            "using revision 1 of timed.awn",
        ),
        (
            including("const MINE: Int = WATCH_TIMEOUT"),
            &[2],
            "revision 1 is judged by the built-in",
        ),
        (
            copy("timed-1.awn"),
            &[1],
            "revision 2 is judged by the built-in",
        ),
        (
            copy("timed.awn"),
            &[2],
            "revision 1 is judged by the built-in",
        ),
    ] {
        let (found, notes) = audit_traces(&traces, &spec).unwrap();
        assert_eq!(found, at_fault, "{note}");
        assert!(
            notes.contains(note) && notes.is_empty() == note.is_empty(),
            "{notes}"
        );
    }
}

#[test]
fn a_run_may_use_only_what_its_revision_has() {
    let [old, new] = [1, 2].map(expiring);
    let step = |input: &str, out: &str| {
        let n = old.lines().count();
        format!(
            "{old}{{\"n\":{n},\"t_us\":7000000,\"in\":{input},\"out\":[{out}],\"routes\":[]}}\n"
        )
    };
    let (used, late) = (
        r#"{"kind":"used","dest":null,"at_us":0}"#,
        r#"{"kind":"ignore","reason":"late"}"#,
    );
    for (trace, cause) in [
        (
            step(r#"{"kind":"looped","dest":"10.0.0.9"}"#, ""),
            r#"revision 1 of the protocol, which has no {"kind":"looped""#,
        ),
        (
            step(used, late),
            r#"revision 1 of the protocol, which has no "late""#,
        ),
        (
            new.replace(r#""revision":2"#, r#""revision":1"#),
            "absent_timeout is not in revision 1",
        ),
        (
            new.replace(r#""max_link_delay":500,"#, ""),
            "lacks the parameter max_link_delay",
        ),
        (
            new.replace(r#""watch_timeout":1200"#, r#""watch_timeout":0"#),
            "watch_timeout must be at least 1",
        ),
    ] {
        let error = audit_traces(&[trace], "awn 1 include \"timed.awn\"").unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
