//! Reading traces as disks, crashes and editors leave them.

use aodv_trace::{MAX_LINE_LEN, ReadError, Reader, Record};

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
    let page = include_str!("../../../docs/trace.md");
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
    let later = HEADER.replace(r#""version":1"#, r#""version":2,"new":0"#);
    assert!(matches!(
        read(format!("{later}\n{STEP}"))[..],
        [Err(ReadError::Version(2))]
    ));
    let utf16: Vec<u8> = HEADER.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert!(matches!(read(utf16)[..], [Err(ReadError::Utf16)]));
    assert!(matches!(
        read(vec![b'['; MAX_LINE_LEN + 9])[..],
        [Err(ReadError::TooLong)]
    ));
}
