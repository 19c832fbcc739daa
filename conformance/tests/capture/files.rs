//! Views, folders and flags.

use serde_json::json;

use crate::craft::*;
use crate::*;

/// On a chain of five, 1 finds 5. Then 3 loses 4, and lists 5 with its old number.
fn chain() -> Vec<Sent> {
    let ask = |n: u8| send(n.into(), n, ALL, 9 - n, rreq(n - 1, (1, 4), 5, None));
    let reply = |n: u8| send(20 - u64::from(n), n, n - 1, 9, rrep(5 - n, (5, 8), 1));
    let error = send(3000, 3, 2, 1, rerr(&[(4, 0), (5, 8)]));
    let script = (1..5).map(ask).chain((2..6).rev().map(reply));
    script.chain([error]).collect()
}

/// What a node of the chain sends and overhears, on a clock that is off by some minutes.
fn at(node: u8, minutes: u64) -> Vec<u8> {
    let mut script = chain();
    script.retain(|sent| sent.from.abs_diff(node) <= 1);
    (script.iter_mut()).for_each(|sent| sent.t_us += minutes * 60_000_000);
    capture(&script)
}

fn views(report: &Value) -> Vec<Value> {
    let files = report["captures"].as_array().unwrap().iter();
    files.map(|file| file["view"].clone()).collect()
}

#[test]
fn a_folder_is_one_network_whatever_its_files_are_called_and_its_clocks_say() {
    let files = [("a", at(1, 9)), ("b.txt", at(2, 0)), ("c.jsonl", at(3, 70))];
    let (_folder, path) = folder(&[&files[..], &[("notes", b"none".to_vec())]].concat());
    let report = audit(&[&path, &format!("{path}/a")], b"");
    assert_eq!(views(&report), ["10.0.0.1", "10.0.0.2", "10.0.0.3"]);
    let finding = &report["findings"][0];
    assert_eq!(listed(&report, "findings"), ["rerr_number must 3 [7, 5]"]);
    assert_eq!(finding["file"], format!("{path}/c.jsonl"));
    assert_eq!((&finding["at"], &finding["count"]), (&json!(7), &json!(1)));
    assert_eq!(
        (&finding["section"], &finding["t_us"]),
        (&json!("6.11"), &json!(2_999_000))
    );
    let spec = aodv_model::Spec::builtin_text("rfc.awn").unwrap();
    let line = finding["spec"]["line"].as_u64().unwrap() as usize;
    let mut cited = spec.lines().skip(line - 1).take(2);
    assert!(cited.any(|line| line.contains("rerr_number, must")));
}

#[test]
fn a_sniffer_sees_every_node_and_a_frame_that_it_has_twice_counts_once() {
    let twice = chain().into_iter().flat_map(|sent| [sent.clone(), sent]);
    let report = audit(&["-"], &capture(&twice.collect::<Vec<_>>()));
    assert_eq!(
        (views(&report), &report["nodes"]),
        (vec![Value::Null], &json!(5))
    );
    assert_eq!(listed(&report, "findings"), ["rerr_number must 3 [17, 13]"]);
    assert_eq!(report["findings"][0]["count"], 1);
}

#[test]
fn the_view_can_be_given_for_all_files_or_for_one() {
    let (_folder, path) = folder(&[("a", at(1, 0)), ("b", at(2, 0))]);
    let report = audit(&["--view=b=10.0.0.3", "--view=sniffer", &path], b"");
    assert_eq!(views(&report), [Value::Null, json!("10.0.0.3")]);
    let report = audit(&["--view=c=sniffer", &path], b"");
    assert_eq!(report["error"], "--view c: no capture has that name");
}

#[test]
fn an_allowed_rule_is_counted_and_does_not_fail_the_audit() {
    let report = audit(&["--allow", "idle_hello,rerr_number", "-"], &at(3, 0));
    assert_eq!(report["verdict"], "conforms");
    assert_eq!(
        report["allowed"],
        json!({"idle_hello": 0, "rerr_number": 1})
    );
    let (code, _, stderr) = run(&["--allow", "rerr_numbers", "-"], &at(3, 0));
    assert!(code == 2 && stderr.contains("rerr_number,"), "{stderr}");
}

#[test]
fn joined_captures_are_judged_afresh_where_the_clock_goes_back() {
    let script = [break_at_relay(9), break_at_relay(9)].concat();
    let report = audit(&["-"], &capture(&script));
    assert_eq!(report["verdict"], "conforms");
    assert_eq!(listed(&report, "warnings"), ["clock cannot_tell - []"]);
}

#[test]
fn another_specification_changes_the_verdict() {
    let spec = "awn 1 include \"rfc.awn\"\n\
                override fun link_broke(f: Frame, dip: IP, r: Route): Bool = false";
    let (_folder, path) = folder(&[("lenient.awn", spec)]);
    let report = audit(&["--spec", &format!("{path}/lenient.awn"), "-"], &at(3, 0));
    assert_eq!(
        listed(&report, "warnings"),
        ["rerr_number cannot_tell 3 [7, 5]"]
    );
}

#[test]
fn the_text_gives_the_rule_its_frames_and_the_verdict() {
    let (code, text, _) = run(&["-"], &at(3, 0));
    for part in [
        "standard input: the view of 10.0.0.3, 7 frames, 7 AODV\n",
        "finding [rerr_number] breaks a MUST (RFC 3561 6.11): ",
        "  frame   7 at 2.998000 s, 10.0.0.3 to 10.0.0.2, TTL 1: rerr(",
        "\ndeviates: ",
    ] {
        assert!(code == 1 && text.contains(part), "{text}");
    }
}
