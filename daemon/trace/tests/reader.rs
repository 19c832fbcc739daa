//! Reading traces as disks, crashes and editors leave them.

use aodv_trace::{
    Header, HostEvent, Input, MAX_LINE_LEN, Param, ReadError, Reader, Record, ReplyKind, Snapshot,
};

const HEADER: &str = r#"{"format":"aodv-trace","version":1,"software":"x","node":"10.0.0.1","interfaces":["wlan0"],"params":{"hellos":true,"ttl_start":7},"wall_us":5,"monotonic_us":6}"#;
const STEP: &str = r#"{"n":2,"t_us":9,"in":{"kind":"timer","timer":{"name":"route","dest":"10.0.0.2"}},"out":[{"kind":"ignore","reason":"stale"}],"routes":[{"state":"invalid","dest":"10.0.0.2","dest_seq":null,"hop_count":1,"next_hop":"10.0.0.2","iface":0,"precursors":[],"expires_us":15,"repair_after_us":0}]}"#;

fn read(text: impl AsRef<[u8]>) -> Vec<Result<Record, ReadError>> {
    Reader::new(text.as_ref()).collect()
}

fn rewrite(text: &str) -> String {
    let mut written = Vec::new();
    for record in read(text) {
        match record.unwrap() {
            Record::Header(header) => header.write_to(&mut written).unwrap(),
            Record::Step(step) => step.write_to(&mut written).unwrap(),
            other => panic!("{other:?}"),
        }
    }
    String::from_utf8(written).unwrap()
}

#[test]
fn a_byte_order_mark_crlf_and_blank_lines_change_nothing() {
    let plain = format!("{HEADER}\n{STEP}\n");
    assert_eq!(rewrite(&plain), plain);
    assert_eq!(rewrite(&format!("\u{feff}{HEADER}\r\n\r\n{STEP}")), plain);
}

#[test]
fn the_documented_step_is_read_and_written_as_shown() {
    let page = include_str!("../../../docs/reference/trace.md");
    let example = page
        .lines()
        .find(|line| line.starts_with(r#"{"n""#))
        .unwrap();
    assert_eq!(rewrite(example).trim_end(), example);
}

#[test]
fn a_line_cut_anywhere_is_cut_off_and_the_next_run_is_read() {
    for line in [HEADER, STEP] {
        for cut in 1..line.len() {
            for filler in ["", "\0\0\0"] {
                let records = read(format!("{HEADER}\n{}{filler}\n{HEADER}\n", &line[..cut]));
                assert!(
                    matches!(records[..], [Ok(_), Err(ReadError::CutOff), Ok(_)]),
                    "{cut}: {records:?}"
                );
            }
        }
    }
}

#[test]
fn a_missing_unknown_or_oversized_field_is_named() {
    for (old, new, named) in [
        (r#""dest_seq":null,"#, "", "dest_seq"),
        (r#""iface":0"#, r#""iface":0,"metric":1"#, "metric"),
        (r#""hop_count":1"#, r#""hop_count":256"#, "256"),
    ] {
        let error = read(STEP.replace(old, new)).remove(0).unwrap_err();
        assert!(
            matches!(&error, ReadError::Malformed(why) if why.contains(named)),
            "{error}"
        );
    }
}

#[test]
fn a_header_whose_version_is_no_whole_number_says_so() {
    let error = read(HEADER.replace(r#""version":1"#, r#""version":1.5"#))
        .remove(0)
        .unwrap_err();
    assert!(error.to_string().contains("`1.5`, expected u32"), "{error}");
}

#[test]
fn a_later_version_utf16_and_an_endless_line_each_end_the_reading() {
    let later = HEADER.replace(r#""version":1"#, r#""version":3,"new":0"#);
    assert!(matches!(
        read(format!("{later}\n{STEP}"))[..],
        [Err(ReadError::Version(3))]
    ));
    let utf16: Vec<u8> = HEADER.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert!(matches!(read(utf16)[..], [Err(ReadError::Utf16)]));
    assert!(matches!(
        read(vec![b'['; MAX_LINE_LEN + 9])[..],
        [Err(ReadError::TooLong)]
    ));
}

#[test]
fn a_header_of_version_2_is_read_and_written_as_it_was() {
    let header = HEADER.replace(r#""version":1"#, r#""version":2,"revision":2"#);
    let trace = format!("{header}\n{STEP}\n");
    assert_eq!(rewrite(&trace), trace);
}

#[test]
fn a_header_of_version_1_means_revision_1() {
    let Ok(Record::Header(header)) = read(HEADER).remove(0) else {
        panic!()
    };
    assert_eq!((header.version, header.revision), (1, 1));
}

#[test]
fn a_new_header_has_the_revision_that_has_its_parameters() {
    for (key, revision) in [("ttl_start", 1), ("watch_timeout", 2)] {
        let params = [(key.to_owned(), Param::Number(7))].into();
        let header = Header::new(String::new(), [10, 0, 0, 1].into(), Vec::new(), params);
        assert_eq!((header.version, header.revision), (2, revision));
    }
}

fn step_with(input: &str, out: &str) -> String {
    format!("{{\"n\":2,\"t_us\":9,\"in\":{input},\"out\":[{out}],\"routes\":[]}}\n")
}

#[test]
fn the_inputs_of_version_2_have_their_documented_form() {
    let (a, b) = ([10, 0, 0, 1].into(), [10, 0, 0, 2].into());
    let events = [
        (
            HostEvent::send_failed(1, a, "\"no\"\n".to_owned(), 3),
            r#""send_failed","iface":1,"to":"10.0.0.1","error":"\"no\"\n","count":3"#,
        ),
        (
            HostEvent::route_lost(a),
            r#""route_lost","dest":"10.0.0.1""#,
        ),
        (
            HostEvent::route_overridden(a, Some(b), "x".to_owned()),
            r#""route_overridden","dest":"10.0.0.1","next_hop":"10.0.0.2","by":"x""#,
        ),
        (
            HostEvent::route_overridden(a, None, "x".to_owned()),
            r#""route_overridden","dest":"10.0.0.1","next_hop":null,"by":"x""#,
        ),
        (
            HostEvent::override_ended(a),
            r#""override_ended","dest":"10.0.0.1""#,
        ),
        (
            HostEvent::message_refused(b, "unsigned".to_owned(), 4),
            r#""message_refused","from":"10.0.0.2","reason":"unsigned","count":4"#,
        ),
    ];
    let events = events.map(|(event, text)| {
        let text = format!(r#"{{"kind":"host","event":{{"what":{text}}}}}"#);
        (Input::host(event), text)
    });
    let looped = r#"{"kind":"looped","dest":"10.0.0.1"}"#.to_owned();
    for (input, text) in events.into_iter().chain([(Input::looped(a), looped)]) {
        let line = step_with(&text, "");
        assert!(matches!(&read(&line)[..], [Ok(Record::Step(step))] if step.input == input));
        assert_eq!(rewrite(&line), line);
    }
}

#[test]
fn the_marks_and_reasons_of_version_2_are_read_and_written() {
    for mark in ["watch", "question"] {
        let timer =
            format!(r#"{{"name":"mark","mark":"{mark}","link":{{"addr":"10.0.0.2","iface":0}}}}"#);
        let reasons = ["rate_limited", "own_next_hop", "late"];
        let out = reasons.map(|reason| format!(r#"{{"kind":"ignore","reason":"{reason}"}}"#));
        let line = step_with(
            &format!(r#"{{"kind":"timer","timer":{timer}}}"#),
            &out.join(","),
        );
        assert_eq!(rewrite(&line), line);
    }
}

#[test]
fn a_faulty_host_event_is_named() {
    for (event, named) in [
        (
            r#""route_overridden","dest":"10.0.0.1","by":"x""#,
            "next_hop",
        ),
        (r#""route_lost","dest":"10.0.0.1","metric":1"#, "metric"),
        (r#""rebooted""#, "rebooted"),
    ] {
        let line = step_with(
            &format!(r#"{{"kind":"host","event":{{"what":{event}}}}}"#),
            "",
        );
        let error = read(line).remove(0).unwrap_err();
        assert!(error.to_string().contains(named), "{error}");
    }
}

#[test]
fn a_snapshot_states_its_reply_counts_only_if_it_has_any() {
    let mut snapshot = Snapshot::default();
    let as_in_version_1 = serde_json::to_string(&snapshot).unwrap();
    assert!(!as_in_version_1.contains("replies"));
    assert_eq!(
        serde_json::from_str::<Snapshot>(&as_in_version_1).unwrap(),
        snapshot
    );

    snapshot.replies = vec![(ReplyKind::RrepAck, [10, 0, 0, 2].into(), 3)];
    snapshot.replies_until_us = 4;
    let text = serde_json::to_string(&snapshot).unwrap();
    assert!(text.ends_with(r#""replies":[["rrep_ack","10.0.0.2",3]],"replies_until_us":4}"#));
    assert_eq!(serde_json::from_str::<Snapshot>(&text).unwrap(), snapshot);
}
