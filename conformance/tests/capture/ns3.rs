//! Captures of ns-3 3.37's AODV, each made at one node, with tshark's decode of the whole ones.
//!
//! `chain` is five nodes in a row. In `diamond`, the relay 10.1.0.3 leaves. `grid` is the start of
//! four flows on 25 nodes. The `mobile` and `owner` ones are excerpts from 20 nodes that move at
//! random.

use std::fs;

use crate::*;

fn path(name: &str) -> String {
    format!("{}/tests/capture/ns3/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// A decoded frame in the columns of the tshark tables.
fn row(line: &Value) -> String {
    let text = |value: &Value| match value {
        Value::Null => String::new(),
        value => value.to_string().replace('"', ""),
    };
    let lost = line["unreachable"].as_array();
    let each = |key| {
        Some(
            lost?
                .iter()
                .map(|d| text(&d[key]))
                .collect::<Vec<_>>()
                .join(","),
        )
    };
    let (kind, flags): (u8, &[&str]) = match line["type"].as_str().unwrap() {
        "rreq" => (
            1,
            &[
                "join",
                "repair",
                "gratuitous",
                "destination_only",
                "unknown_seq",
            ],
        ),
        "rrep" => (2, &["repair", "ack_required"]),
        "rerr" => (3, &["no_delete"]),
        _ => (4, &[]),
    };
    let bits = (0..)
        .zip(flags)
        .map(|(n, flag)| u16::from(line[flag] == true) << (15 - n));
    let us = line["time_us"].as_u64().unwrap();
    let column = |key| match key {
        "time" => format!("{}.{:06}000", us / 1_000_000, us % 1_000_000),
        "type" => kind.to_string(),
        "flags" if kind != 4 => bits.clone().sum::<u16>().to_string(),
        "dest_seq" => each(key).unwrap_or_else(|| text(&line[key])),
        "count" => lost.map(|lost| lost.len().to_string()).unwrap_or_default(),
        "lost" => each("dest").unwrap_or_default(),
        "retry" => u8::from(line[key] == true).to_string(),
        _ => text(&line[key]),
    };
    let keys = "frame time from to ttl type flags prefix_size hop_count rreq_id dest dest_seq \
                orig orig_seq lifetime_ms count lost retry";
    keys.split(' ').map(column).collect::<Vec<_>>().join("\t")
}

#[test]
fn decode_agrees_with_tshark() {
    for name in ["chain-ethernet", "diamond-radiotap", "diamond-wifi"] {
        let table = fs::read_to_string(path(&format!("{name}.tsv"))).unwrap();
        // tshark leaves the retry flag empty on Ethernet.
        let table = table.replace("\t\n", "\t0\n");
        let lines = decode(&fs::read(path(&format!("{name}.pcap.gz"))).unwrap());
        let rows: Vec<_> = lines.iter().map(row).collect();
        assert_eq!(rows, table.lines().skip(1).collect::<Vec<_>>(), "{name}");
    }
}

fn report(names: &[&str]) -> Value {
    let paths = names.iter().map(|name| path(&format!("{name}.pcap.gz")));
    let paths: Vec<_> = paths.collect();
    audit(&paths.iter().map(String::as_str).collect::<Vec<_>>(), b"")
}

#[test]
fn the_owner_of_each_file_is_worked_out() {
    for name in ["chain-ethernet", "diamond-radiotap", "diamond-wifi"] {
        assert_eq!(report(&[name])["captures"][0]["view"], "10.1.0.2", "{name}");
    }
}

#[test]
fn among_moving_nodes_the_owner_is_right_or_left_open() {
    // Node 7 routes a reply of node 2 as if it were data, and then sends data of its own.
    assert_eq!(report(&["owner-2"])["captures"][0]["view"], "10.1.0.2");
    // Node 1 fits a little better than node 2, which made the file.
    assert_eq!(
        report(&["owner-unclear"])["captures"][0]["view"],
        Value::Null
    );
}

#[test]
fn acks_tell_the_owner_where_the_messages_leave_it_open() {
    assert_eq!(report(&["mobile-loop"])["captures"][0]["view"], "10.1.0.5");
}

#[test]
fn each_of_its_departures_is_found_with_its_frames() {
    let cases: [(&[&str], &str); 8] = [
        (&["chain-ethernet"], "idle_hello should 2 [6, 3]"),
        (&["diamond-radiotap"], "rerr_number must 2 [189, 23]"),
        (&["diamond-wifi"], "rerr_number must 2 ["),
        (&["grid"], "longer_route must 12 [136, 78, 134]"),
        (&["mobile-stale"], "stale_rrep must 3 [113, 18, 111]"),
        (&["mobile-errors"], "rerr_rate should 8 [255, 1, 80, 84,"),
        (&["mobile-loop"], "loop must 5 [287, 283, 279, 271]"),
        (
            &["mobile-12", "mobile-13"],
            "rerr_foreign_number must 12 [138, 93, 228]",
        ),
    ];
    for (names, expected) in cases {
        let findings = listed(&report(names), "findings");
        let found = findings.iter().any(|line| line.starts_with(expected));
        assert!(found, "{names:?}: {findings:?}");
    }
}
