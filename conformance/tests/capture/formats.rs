//! Every container and link layer gives the same messages and the same verdict.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use serde_json::json;

use crate::craft::*;
use crate::*;

const SNAP: &[u8] = &[0xaa, 0xaa, 3, 0, 0, 0, 8, 0];
const FINDING: &str = "rerr_number must 2 [7, 5]";

fn assert_reads(name: &str, file: &[u8]) {
    assert_eq!(decode(file), decode(&capture(&break_at_relay(8))), "{name}");
    let report = audit(&["-"], file);
    assert_eq!(listed(&report, "findings"), [FINDING], "{name}");
    assert_eq!(report["captures"][0]["view"], "10.0.0.2", "{name}");
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

#[test]
fn decode_names_each_field_as_a_trace_does() {
    let expected = json!({
        "frame": 4, "time_us": EPOCH_US + 5000, "from": "10.0.0.3", "to": "10.0.0.2", "ttl": 9,
        "retry": false, "type": "rrep", "repair": false, "ack_required": false, "prefix_size": 0,
        "hop_count": 2, "dest": "10.0.0.5", "dest_seq": 8, "orig": "10.0.0.1", "lifetime_ms": 6000,
    });
    let lines = decode(&capture(&break_at_relay(8)));
    assert_eq!((lines.len(), &lines[3]), (6, &expected));
}

#[test]
fn pcap_and_pcapng_are_read_in_either_byte_order_and_resolution_and_from_gzip() {
    let frames = framed(&break_at_relay(8), Sent::ethernet);
    for (big_endian, nanoseconds) in [(false, true), (true, false), (true, true)] {
        let style = Style {
            big_endian,
            nanoseconds,
            snap: None,
        };
        assert_reads("pcap", &style.pcap(1, &frames));
        assert_reads("pcapng", &style.pcapng(1, &frames));
    }
    let file = Style::default().pcapng(1, &frames);
    let (first, second) = file.split_at(100);
    assert_reads("two gzip members", &[gzip(first), gzip(second)].concat());
}

#[test]
fn sections_may_differ_in_byte_order_and_link_type() {
    let (script, little) = (break_at_relay(8), Style::default());
    let big = Style {
        big_endian: true,
        ..little
    };
    let parts = [
        little.pcapng(101, &framed(&script[..2], |sent| sent.ip.clone())),
        little.block(5, vec![0; 12]),
        big.pcapng(1, &framed(&script[2..], Sent::ethernet)),
    ];
    assert_reads("sections", &parts.concat());
}

fn packet_type(sent: &Sent) -> u8 {
    match (sent.from, sent.to) {
        (2, _) => 4,
        (_, ALL) => 1,
        _ => 0,
    }
}

/// An 802.11 data frame with a checksum. `more` is the rest of its header.
fn wifi(sent: &Sent, control: [u8; 2], more: &[&[u8]]) -> Vec<u8> {
    let (from, to) = (mac(sent.from), mac(sent.to));
    let addresses = match control[1] & 3 {
        0 => [to, from, mac(99)],
        1 => [mac(99), from, to],
        2 => [to, mac(99), from],
        _ => [mac(98), mac(99), to],
    };
    let head = [&control[..], &[0, 0], &addresses.concat(), &[0, 0]].concat();
    [&head[..], &more.concat(), SNAP, &sent.ip, &[1, 2, 3, 4]].concat()
}

/// With two words of presence flags, a time stamp, flags, and a signal if it was received.
fn radiotap(sent: &Sent, flags: u8, frame: Vec<u8>) -> Vec<u8> {
    let present = if sent.from == 2 { 0x03 } else { 0x23 };
    let head = [0, 0, 26, 0, present, 0, 0, 0x80];
    [&head[..], &[0; 16], &[flags, 200], &frame].concat()
}

#[test]
fn every_link_layer_is_read() {
    type Link = fn(&Sent) -> Vec<u8>;
    const TAGS: &[u8] = &[0x88, 0xa8, 0, 5, 0x81, 0, 0, 7, 8, 0];
    const MESH: &[u8] = &[0, 31, 1, 0, 0, 0];
    let links: [(&str, u64, Link); 16] = [
        ("VLAN", 1, |s| {
            [&s.ethernet()[..12], TAGS, &s.ip, &[0; 9]].concat()
        }),
        ("802.3", 1, |s| {
            [&s.ethernet()[..12], &[0, 90], SNAP, &s.ip].concat()
        }),
        ("cooked", 113, |s| {
            [
                &[0, packet_type(s), 0, 1, 0, 6][..],
                &mac(s.from),
                &[0, 0, 8, 0],
                &s.ip,
            ]
            .concat()
        }),
        ("cooked 2", 276, |s| {
            let head = [8, 0, 0, 0, 0, 0, 0, 3, 0, 1, packet_type(s), 6];
            [&head[..], &mac(s.from), &[0, 0], &s.ip].concat()
        }),
        ("ad hoc", 105, |s| wifi(s, [0x08, 0], &[])),
        ("to an access point", 105, |s| wifi(s, [0x08, 1], &[])),
        ("QoS and HT", 105, |s| wifi(s, [0x88, 0x82], &[&[0; 6]])),
        ("mesh", 105, |s| {
            wifi(s, [0x88, 3], &[&mac(s.from), &[0, 1], MESH])
        }),
        ("mesh with addresses", 105, |s| {
            let (from, to) = (mac(s.from), mac(s.to));
            wifi(s, [0x88, 3], &[&from, &[0, 1, 2], &MESH[1..], &to, &from])
        }),
        ("A-MSDU", 105, |s| {
            let len = [0, 8 + s.ip.len() as u8];
            wifi(s, [0x88, 0], &[&[0x80, 0], &s.ethernet()[..12], &len])
        }),
        ("A-MPDU delimiter", 105, |s| {
            let frame = wifi(s, [0x88, 0], &[&[0; 2]]);
            [&[frame.len() as u8, 0x80, 1, 0x4e], &frame[..], &[0; 2]].concat()
        }),
        ("PPI", 192, |s| {
            [&[0, 0, 8, 0, 105, 0, 0, 0], &wifi(s, [0x08, 0], &[])[..]].concat()
        }),
        ("Prism", 119, |s| {
            [
                &[0x44, 0, 0, 0, 12, 0, 0, 0, 0, 0, 0, 0],
                &wifi(s, [0x08, 0], &[])[..],
            ]
            .concat()
        }),
        ("AVS", 163, |s| {
            [
                &[0x80, 0x21, 0x10, 1, 0, 0, 0, 8],
                &wifi(s, [0x08, 0], &[])[..],
            ]
            .concat()
        }),
        ("radiotap", 127, |s| {
            radiotap(s, 0x10, wifi(s, [0x88, 0], &[&[0; 2]]))
        }),
        ("padded", 127, |s| {
            radiotap(s, 0x30, wifi(s, [0x88, 0], &[&[0; 4]]))
        }),
    ];
    for (name, link_type, link) in links {
        let frames = framed(&break_at_relay(8), link);
        assert_reads(name, &Style::default().pcap(link_type, &frames));
    }
}

#[test]
fn raw_ip_and_ppp_are_judged_although_they_do_not_say_who_forwarded_data() {
    let mut script = break_at_relay(8);
    script[6].t_us = script[5].t_us;
    for (link_type, head) in [(101, &[][..]), (9, &[0, 0x21]), (50, &[0xff, 3, 0, 0x21])] {
        let frames = framed(&script, |sent| [head, &sent.ip].concat());
        let file = Style::default().pcap(link_type, &frames);
        assert_eq!(listed(&audit(&["-"], &file), "findings"), [FINDING]);
    }
}

#[test]
fn a_frame_whose_checksum_is_wrong_is_left_out_although_nothing_flags_it() {
    let script = break_at_relay(9);
    let checked = |sent: &Sent| {
        let mut frame = wifi(sent, [0x08, 0], &[]);
        let (body, fcs) = frame.split_last_chunk_mut().unwrap();
        let mut crc = flate2::Crc::new();
        crc.update(body);
        *fcs = crc.sum().to_le_bytes();
        // The first request's hop count.
        frame[24 + 8 + 28 + 3] += u8::from(sent.t_us == EPOCH_US);
        frame
    };
    let with_radiotap = framed(&script, |sent| radiotap(sent, 0x10, checked(sent)));
    for (link_type, frames) in [(105, framed(&script, checked)), (127, with_radiotap)] {
        let report = audit(&["-"], &Style::default().pcap(link_type, &frames));
        assert_eq!(report["verdict"], "conforms");
        assert_eq!(
            listed(&report, "warnings")[0],
            "bad_checksum cannot_tell - []"
        );
        assert_eq!(report["captures"][0]["messages"], 5);
    }
}

#[test]
fn a_cut_off_file_is_audited_as_far_as_it_goes() {
    let script = [break_at_relay(8), vec![hello(9000, 2, 0)]].concat();
    let (frames, style) = (framed(&script, Sent::ethernet), Style::default());
    let (pcap, pcapng) = (style.pcap(1, &frames), style.pcapng(1, &frames));
    for file in [&pcap, &pcapng, &gzip(&pcap)] {
        let report = audit(&["-"], &file[..file.len() - 5]);
        assert_eq!(listed(&report, "findings"), [FINDING]);
        assert_eq!(listed(&report, "warnings"), ["cut_off cannot_tell - []"]);
    }
}

#[test]
fn a_file_with_nothing_to_judge_exits_2_and_says_why() {
    let (script, style) = (break_at_relay(9), Style::default());
    let ethernet = framed(&script, Sent::ethernet);
    let short = Style {
        snap: Some(48),
        ..style
    };
    let encrypted = framed(&script, |s| wifi(s, [0x08, 0x40], &[]));
    let corrupt = framed(&script, |s| radiotap(s, 0x50, wifi(s, [0x08, 0], &[])));
    let cases = [
        (style.pcap(105, &encrypted), "7 of 7 frames are encrypted"),
        (style.pcap(127, &corrupt), "bad checksum"),
        (
            short.pcapng(1, &ethernet),
            "6 of 7 frames are cut short by the snap length",
        ),
        (style.pcap(195, &ethernet), "link type 195"),
        (
            capture(&script[5..6]),
            "no AODV message (UDP port 654) in 1 frame",
        ),
        (capture(&[]), "no AODV message"),
        (capture(&script)[..10].to_vec(), "cut off"),
        (
            [capture(&[]), vec![0xff; 16]].concat(),
            "the limit is 16 MiB",
        ),
    ];
    for (file, why) in cases {
        for args in [&["-"][..], &["decode", "-"]] {
            let (code, _, stderr) = run(args, &file);
            assert!(code == 2 && stderr.contains(why), "{code}, {stderr}");
        }
    }
}

#[test]
fn a_snap_length_that_cuts_only_a_signature_loses_nothing() {
    let signed = [rreq(0, (1, 4), 5, None), vec![100, 40], vec![7; 40]].concat();
    let style = Style {
        snap: Some(80),
        ..Style::default()
    };
    let file = style.pcap(1, &framed(&[send(0, 1, ALL, 7, signed)], Sent::ethernet));
    let line = &decode(&file)[0];
    assert_eq!(
        (&line["orig_seq"], &line["partial"]),
        (&json!(4), &json!(true))
    );
    assert_eq!(audit(&["-"], &file)["verdict"], "conforms");
}

#[test]
fn no_damage_causes_a_panic() {
    let mut dice = fastrand::Rng::with_seed(1);
    let script: Vec<_> = (0..40).flat_map(break_at_relay).collect();
    let frames = framed(&script, |s| {
        radiotap(s, 0x10, wifi(s, [0x88, 0], &[&[0; 2]]))
    });
    let mut damage = |bytes: &mut [u8]| {
        for _ in 0..3 {
            bytes[dice.usize(..bytes.len())] = [0, 0xff, dice.u8(..)][dice.usize(..3)];
        }
    };
    let files = (0..60).map(|n| {
        let mut frames = frames.clone();
        frames.iter_mut().for_each(|(_, frame)| damage(frame));
        let style = Style {
            nanoseconds: true,
            ..Style::default()
        };
        let write = [Style::pcap, Style::pcapng][n % 2];
        let mut file = write(style, [127, 127, 105, 113, 1][n % 5], &frames);
        damage(&mut file[if n % 3 == 0 { 60..260 } else { 1000..9000 }]);
        (format!("{n}.pcap"), file)
    });
    let (_folder, path) = folder(&files.collect::<Vec<_>>());
    let report = audit(&[&path], b"");
    assert!(report["steps"].as_u64() > Some(1000), "{}", report["error"]);
}
