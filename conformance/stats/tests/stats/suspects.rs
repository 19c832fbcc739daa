//! Planted faults, one run of each. `rates` has many.

use std::fs;

use aodv_ascii::scenarios::Run;

use crate::figures::delivery;
use crate::{accused, list, run_in, run_of_text, views};

#[test]
fn every_view_of_ns3_names_the_planted_node_and_no_other() {
    let faults = [
        ("--blackhole=2", "black_hole"),
        ("--greyhole=2", "grey_hole"),
        ("--greyhole=2 --share=1", "grey_hole"),
        ("--flooder=2", "flooder"),
    ];
    for (fault, kind) in faults {
        for view in views(&Run::ns3(&format!("{fault} --rate=10 --seconds=9"))) {
            assert_eq!(
                accused(&view),
                [format!("{kind} 10.0.0.3")],
                "{fault}, {}",
                view["format"]
            );
        }
    }
}

#[test]
fn a_black_holes_own_capture_shows_its_forged_reply_and_what_it_swallowed() {
    let run = Run::ns3("--blackhole=1 --seconds=6");
    let [ip, ..] = views(&run);
    let (sent, suspect) = (&ip["sent"], &ip["suspects"][0]);
    assert_eq!(
        suspect["message"],
        format!(
            "10.0.0.2 is a black hole: it forged a route to 10.0.0.5, of which it had heard nothing. \
             It then swallowed {sent} of the {sent} data packets sent there."
        )
    );
    let trace = fs::read_to_string(run.file("ip.tr")).unwrap();
    let line = |evidence: usize| {
        trace
            .lines()
            .nth(suspect["evidence"][evidence]["at"].as_u64().unwrap() as usize - 1)
            .unwrap()
    };
    assert!(
        line(0).starts_with('t') && line(0).contains("10.0.0.5 sequence number 100"),
        "{}",
        line(0)
    );
    assert!(
        line(1).starts_with('r') && line(1).contains("/NodeList/1/"),
        "{}",
        line(1)
    );
    assert_eq!(
        accused(&run_in(&[run.file("node-1-0.pcap")])),
        ["black_hole 10.0.0.2"]
    );
}

#[test]
fn ns2_shows_a_grey_hole_and_a_flooder() {
    for (fault, expected) in [
        ("greyhole 2 share 0.3", "grey_hole 2"),
        ("flooder 2", "flooder 2"),
    ] {
        let run = Run::ns2(&format!("{fault} rate 10 seconds 12"));
        assert_eq!(accused(&run_in(&[run.file("run.tr")])), [expected]);
    }
}

#[test]
fn a_reason_for_a_drop_is_believed_only_if_it_can_be_true() {
    let error =
        "_1_ RTR  --- 0 AODV 32 [0 0 0 0] ------- [1:255 -1:255 1 0] [0x8 1 [9 0] 0.0] (ERROR)";
    let cases = [
        ("LOOP", false, 1),
        ("TTL", false, 1),
        ("NRTE", false, 1),
        ("NRTE", true, 0),
        ("CBK", false, 0),
    ];
    for (reason, says_so, suspects) in cases {
        let packet = |t| {
            let lines = delivery(t, t, 1);
            let lines = Vec::from_iter(lines.lines());
            let drop = lines[3]
                .replace("f ", "D ")
                .replace(" --- ", &format!(" {reason} "));
            let error = if says_so {
                format!("s {t}.01 {error}")
            } else {
                String::new()
            };
            [lines[0], lines[1], lines[2], &error, &drop, ""].join("\n")
        };
        let run = run_of_text(&String::from_iter((1..10).map(packet)));
        assert_eq!(list(&run["suspects"]).len(), suspects, "{reason}");
    }
}

#[test]
fn a_reply_of_ns2_is_forged_if_its_number_is_beyond_what_its_sender_heard() {
    let reply = |action, seq| {
        format!(
            "{action} 0.5 _1_ RTR  --- 0 AODV 44 [0 0 0 0] ------- [2:255 0:255 30 0] [0x4 2 [9 {seq}] 10.0] (REPLY)\n"
        )
    };
    assert!(accused(&run_of_text(&(reply('r', 40) + &reply('f', 40)))).is_empty());
    assert_eq!(
        accused(&run_of_text(&(reply('r', 40) + &reply('s', -1)))),
        ["black_hole 1"]
    );
}

#[test]
fn captures_that_begin_in_the_middle_of_an_honest_run_accuse_nobody() {
    let mut options = aodv_stats::Options::default();
    options.each = true;
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/capture/ns3");
    let report = crate::report(&[folder.into()], &options);
    assert!(list(&report["runs"]).len() > 8);
    assert_eq!(accused(&report), [""; 0]);
}
