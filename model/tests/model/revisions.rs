//! Files and scenarios that were written for revision 1 of `timed.awn`.

use std::fs;
use std::process::Command;

use aodv_model::{Spec, Value};

use crate::{builtin, spec};

const USES_EVERY_NAME: &str =
    include_str!("../../../compatibility/stored/0.1.0/awn/uses-timed.awn");

/// The revision that the specification states, and whether it fell back to that.
fn revision(spec: &Spec) -> (Option<i64>, bool) {
    let stated = spec.constant("PROTOCOL_REVISION").and_then(Value::as_int);
    (stated, spec.fallback().is_some())
}

#[test]
fn a_file_gets_revision_1_only_if_it_does_not_check_against_todays() {
    let clashing = [
        "const WATCH_TIMEOUT: Int = 7",
        "enum Mine = late | on_time",
        "fun twice(watch: Int): Int = 2 * watch",
        "process LOOPED() = stop",
        "override process RREP(hops: Int, dip: IP, prefix: Int, dsn: Int, oip: IP, lifetime: Int, \
         bcast: Bool, link: Link, ip: IP, now: Int, s: Node) = SETTLE(ip, now, s)",
    ];
    for base in [
        "timed.awn",
        "timed-net.awn",
        "timed-subnets.awn",
        "tacas-timed.awn",
    ] {
        let including = |text| revision(&spec(&format!("include \"{base}\"\n{text}")));
        assert_eq!(including("const MINE: Int = 7"), (Some(2), false));
        for text in clashing {
            assert_eq!(including(text), (Some(1), true), "{base}: {text}");
        }
    }
}

#[test]
fn a_file_that_checks_against_no_revision_gets_todays_error() {
    let text = "awn 1 include \"timed.awn\" const A: Int = WATCH_TIMEOUT const B: Int = absent";
    let error = Spec::parse("mine.awn", text).unwrap_err();
    assert!(error.message().contains("absent"), "{error}");
}

#[test]
fn every_released_name_but_three_processes_keeps_its_signature() {
    let lines = USES_EVERY_NAME.lines();
    let changed = ["RREQ", "ANSWER", "RREP"].map(|name| format!("process use_{name}("));
    let rest: Vec<_> = lines
        .filter(|line| !changed.iter().any(|start| line.starts_with(start)))
        .collect();
    let load = |text: &str| revision(&Spec::parse("uses.awn", text).unwrap());
    assert_eq!(load(&rest.join("\n")), (Some(2), false));
    assert_eq!(load(USES_EVERY_NAME), (Some(1), true));
}

#[test]
fn revision_1_needs_no_other_file() {
    assert!(
        !Spec::builtin_text("timed-1.awn")
            .unwrap()
            .contains("include \"")
    );
    assert_eq!(revision(&builtin("timed-1.awn")), (Some(1), false));
}

#[test]
fn the_program_says_when_it_falls_back() {
    let folder = tempfile::tempdir().unwrap();
    let mine = "awn 1 include \"timed-net.awn\" const WATCH_TIMEOUT: Int = 7";
    fs::write(folder.path().join("mine.awn"), mine).unwrap();
    let plain = "links s-d; packet s d; check loop_free";
    // Today `late` is a reason, and no name for a variable.
    let old = format!("{plain}; set FIRST_SN = size([late + 1 for late in [1]])");
    for (args, notes) in [
        (&["check", "mine.awn"][..], 1),
        (&["run", "mine.awn", "-e", &old], 1),
        (&["run", "timed-net.awn", "-e", &old], 1),
        (&["explore", "timed-net.awn", "-e", &old], 1),
        (&["run", "timed-net.awn", "-e", plain], 0),
    ] {
        let mut awn = Command::new(env!("CARGO_BIN_EXE_awn"));
        let output = awn.current_dir(&folder).args(args).output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{args:?}: {said}");
        assert_eq!(
            said.matches("using revision 1 of timed.awn").count(),
            notes,
            "{args:?}: {said}"
        );
    }
}
