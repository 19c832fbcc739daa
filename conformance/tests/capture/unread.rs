//! Nothing is skipped in silence, and little that was read is not enough for a verdict.

use serde_json::json;

use crate::craft::*;
use crate::*;

const FINDING: &str = "rerr_number must 2 [";
const TRACES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/v1");

fn trace(node: &str) -> Vec<u8> {
    std::fs::read(format!("{TRACES}/{node}.jsonl")).unwrap()
}

fn pack(program: &str, content: &[u8]) -> Vec<u8> {
    let (_folder, path) = folder(&[("plain", content)]);
    let packed = Command::new(program)
        .arg("-c")
        .arg(format!("{path}/plain"))
        .output();
    packed
        .unwrap_or_else(|why| panic!("this test needs {program}: {why}"))
        .stdout
}

fn rules(report: &Value) -> Vec<&str> {
    let warnings = report["warnings"].as_array().unwrap().iter();
    warnings
        .map(|found| found["rule"].as_str().unwrap())
        .collect()
}

#[test]
fn every_kind_of_input_may_be_compressed() {
    let whole = audit(&[TRACES], b"");
    let packers = [("A", "gzip"), ("B", "zstd"), ("C", "lz4"), ("D", "xz")];
    let (_folder, path) = folder(&packers.map(|(node, packer)| (node, pack(packer, &trace(node)))));
    let report = audit(&[&path], b"");
    assert_eq!(
        (&report["nodes"], &report["steps"]),
        (&json!(4), &whole["steps"])
    );
    for (_, packer) in packers {
        assert_eq!(
            audit(&["-"], &pack(packer, &trace("A")))["verdict"],
            "conforms"
        );
        let report = audit(&["-"], &pack(packer, &capture(&break_at_relay(8))));
        assert!(
            listed(&report, "findings")[0].starts_with(FINDING),
            "{packer}"
        );
    }
}

#[test]
fn a_rotated_trace_may_be_compressed() {
    let (_folder, path) = folder(&[("A.1.gz", pack("gzip", &trace("A"))), ("A", trace("A"))]);
    assert_eq!(audit(&[&path], b"")["runs"], 2);
}

#[test]
fn a_compressed_trace_that_is_cut_off_is_judged_up_to_there() {
    let packed = pack("gzip", &trace("A"));
    let report = audit(&["-"], &packed[..packed.len() - 4]);
    assert_eq!(report["steps"], audit(&["-"], &trace("A"))["steps"]);
    assert_eq!(rules(&report)[0], "cut_off");
}

#[test]
fn a_bad_file_does_not_stop_a_folder_and_each_other_file_is_named() {
    let good = [
        ("a.pcap", capture(&break_at_relay(9))),
        ("a.jsonl", trace("A")),
    ];
    for (name, content) in good {
        let bad = name.replace("a.", "b.");
        for rubbish in ["", "rubbish"] {
            let files = [
                (name, &content[..]),
                (&bad, rubbish.as_bytes()),
                ("notes", b"none"),
            ];
            let (_folder, path) = folder(&files);
            let report = audit(&[&path], b"");
            assert_eq!(report["verdict"], "conforms", "{report}");
            assert_eq!(rules(&report)[0], "unreadable_file");
            assert_eq!(report["warnings"][0]["file"], format!("{path}/{bad}"));
            let skipped = json!([{"file": format!("{path}/notes"), "why": "no trace or capture"}]);
            assert_eq!(report["skipped"], skipped);
            assert!(run(&[&path], b"").1.contains("skipped 1 file"));
        }
        let (_folder, path) = folder(&[(name, content), (&bad, vec![b'?'; 1 << 20])]);
        assert_eq!(audit(&[&path], b"")["verdict"], "unjudged");
    }
}

#[test]
fn a_known_format_is_named_with_what_to_save_instead() {
    let flows = "<?xml version=\"1.0\" ?>\n<FlowMonitor>\n  <FlowStats>\n";
    let (_folder, path) = folder(&[("flows.xml", flows)]);
    let file = format!("{path}/flows.xml");
    for args in [&[&*path][..], &[&file], &["-"], &["decode", &file]] {
        let (code, _, stderr) = run(args, flows.as_bytes());
        let named = stderr.contains("FlowMonitor") && stderr.contains("EnablePcapAll");
        assert!(code == 2 && named, "{args:?}: {stderr}");
    }
}

#[test]
fn a_capture_of_which_most_is_unreadable_is_unjudged() {
    // A RERR is shorter than the other messages.
    let style = Style {
        snap: Some(54),
        ..Style::default()
    };
    let script = [
        break_at_relay(9),
        vec![send(9000, 2, 1, 1, rerr(&[(7, 1)]))],
    ]
    .concat();
    let file = style.pcap(1, &framed(&script, Sent::ethernet));
    let report = audit(&["-"], &file);
    assert_eq!(report["verdict"], "unjudged");
    assert_eq!(report["error"], "6 of 7 AODV messages could not be read");
    assert_eq!(rules(&report), ["snap_length"]);
    assert_eq!(
        audit(&["--allow=snap_length", "-"], &file)["verdict"],
        "conforms"
    );

    let damaged = [capture(&break_at_relay(9)), vec![0xff; 5000]].concat();
    assert_eq!(audit(&["-"], &damaged)["verdict"], "unjudged");
}

#[test]
fn frames_that_are_not_understood_are_counted() {
    let mut frames = framed(&break_at_relay(9), Sent::ethernet);
    frames[5].1[14] = 0x75;
    let report = audit(&["-"], &Style::default().pcap(1, &frames));
    assert_eq!(rules(&report), ["unreadable_frame"]);
    assert_eq!(report["warnings"][0]["at"], 6);
}

/// Each packet in two fragments, of which the first has the UDP header.
fn fragments(script: &[Sent]) -> Vec<[Sent; 2]> {
    let split = |(id, sent): (u8, &Sent)| {
        [(0x2000_u16, &sent.ip[20..28]), (1, &sent.ip[28..])].map(|(place, payload)| {
            let mut ip = [&sent.ip[..20], payload].concat();
            (ip[3], ip[5]) = (ip.len() as u8, id);
            ip[6..8].copy_from_slice(&place.to_be_bytes());
            Sent { ip, ..sent.clone() }
        })
    };
    (1..).zip(script).map(split).collect()
}

#[test]
fn fragments_are_joined_in_either_order() {
    let (script, mut pairs) = (break_at_relay(8), fragments(&break_at_relay(8)));
    let mut expected = decode(&capture(&script));
    (expected.iter_mut())
        .for_each(|line| line["frame"] = json!(2 * line["frame"].as_u64().unwrap()));
    for _ in 0..2 {
        let file = capture(&pairs.concat());
        assert_eq!(decode(&file), expected);
        let report = audit(&["-"], &file);
        assert_eq!(listed(&report, "findings"), ["rerr_number must 2 [14, 10]"]);
        assert!(rules(&report).is_empty(), "{report}");
        pairs.iter_mut().for_each(|pair| pair.reverse());
    }
    let mut lacking = pairs.concat();
    lacking.remove(5);
    assert_eq!(rules(&audit(&["-"], &capture(&lacking))), ["fragments"]);
}

#[test]
fn every_occurrence_is_listed_on_request_with_the_file_s_own_time() {
    let bad = |ms| send(ms, 2, 1, 1, vec![3, 0, 0, 0]);
    let file = capture(&[hello(0, 2, 0), bad(1000), bad(2000), bad(3000)]);
    let finding = &audit(&["-"], &file)["findings"][0];
    assert_eq!(finding["frames"][0]["time_us"], EPOCH_US + 1_000_000);
    assert!(finding.get("occurrences").is_none());
    let expected = (1..4).map(|n| {
        json!({"file": "standard input", "at": n + 1, "t_us": n * 1_000_000,
               "time_us": EPOCH_US + n * 1_000_000, "about": null})
    });
    let report = audit(&["--occurrences", "-"], &file);
    assert_eq!(
        report["findings"][0]["occurrences"],
        Value::from_iter(expected)
    );
}

#[test]
fn a_route_to_a_node_never_heard_of_is_made_up_if_the_capture_began_with_the_network() {
    let script = |heard: u8, start_us: u64| {
        let mut script = vec![
            hello(500, 2, 0),
            hello(600, heard, 0),
            send(40_000, 1, ALL, 7, rreq(0, (1, 4), 9, None)),
            send(40_001, 2, 1, 9, rrep(1, (9, 100), 1)),
        ];
        (script.iter_mut()).for_each(|sent| sent.t_us = sent.t_us - EPOCH_US + start_us);
        capture(&script)
    };
    let args = ["--view=10.0.0.2", "-"];
    let forged = audit(&args, &script(8, 0));
    assert_eq!(listed(&forged, "findings"), ["unfounded_reply must 2 [4]"]);
    assert!(
        run(&args, &script(8, 0))
            .1
            .contains("frame   4 at 40.001000 s")
    );
    assert_eq!(audit(&args, &script(9, 0))["verdict"], "conforms");
    let late = audit(&args, &script(8, EPOCH_US));
    assert_eq!(
        listed(&late, "warnings"),
        ["unfounded_reply cannot_tell 2 [4]"]
    );
}
