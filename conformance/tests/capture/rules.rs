//! Each rule and reading, on the shortest capture that shows it. All are made at node 2.

use std::collections::BTreeSet;

use crate::craft::*;
use crate::*;

const G: u8 = 0x28;
const D: u8 = 0x18;

/// Node 2 relays a reply from node 3 about node 9.
fn relay(ms: u64, hops: u8, dsn: u32) -> Vec<Sent> {
    let heard = send(ms, 3, 2, 9, rrep(hops - 1, (9, dsn), 1));
    vec![heard, send(ms + 1, 2, 1, 9, rrep(hops, (9, dsn), 1))]
}

/// Node 2 relays a request of node 9.
fn flood(ms: u64, from: u8, hops: u8, osn: u32) -> Vec<Sent> {
    let heard = send(ms, from, ALL, 21 - hops, rreq(hops - 1, (9, osn), 8, None));
    vec![
        heard,
        send(ms + 1, 2, ALL, 20 - hops, rreq(hops, (9, osn), 8, None)),
    ]
}

fn own(ms: u64, ttl: u8, osn: u32) -> Sent {
    send(ms, 2, ALL, ttl, rreq(0, (2, osn), 9, None))
}

fn asked(ms: u64, dest: u8, dsn: Option<u32>) -> Sent {
    send(ms, 1, ALL, 7, rreq(0, (1, 4), dest, dsn))
}

fn then(mut script: Vec<Sent>, more: &[Sent]) -> Vec<Sent> {
    script.extend_from_slice(more);
    script
}

#[rustfmt::skip]
fn cases() -> Vec<(&'static str, Vec<Sent>)> {
    let lost = |ms, dests: &[_]| send(ms, 2, 1, 1, rerr(dests));
    let answer = |ms, hops, route| send(ms, 2, 1, 9, rrep(hops, route, 1));
    let flagged = |flags| send(0, 1, ALL, 7, with(rreq(0, (1, 4), 9, None), 1, flags));
    let relayed = |ttl, message| vec![asked(0, 9, Some(5)), send(1, 2, ALL, ttl, message)];
    let copy = || rreq(1, (1, 4), 9, Some(5));
    let stale = || then(flood(0, 3, 3, 7), &flood(10, 4, 5, 6));
    vec![
        ("malformed must 2 [1]", vec![send(0, 2, 1, 1, vec![3, 0, 0, 0])]),
        ("unknown_type cannot_tell 2 [1]", vec![send(0, 2, 1, 1, vec![77; 8])]),
        ("reserved_bits should 2 [1]", vec![send(0, 2, 1, 1, vec![4, 1])]),
        ("restart cannot_tell 2 [2, 1]", vec![hello(0, 2, 7), hello(1000, 2, 0)]),
        ("restart cannot_tell 2 [2, 1]", vec![own(0, 7, 1), own(1000, 7, 1)]),
        ("unexplained cannot_tell 2 [1]", vec![send(0, 2, ALL, 6, copy())]),
        ("number_ahead must 2 [5, 6]", then(then(vec![hello(0, 9, 5)], &relay(10, 2, 5)),
            &[asked(500, 9, None), answer(501, 2, (9, 900)), hello(3000, 9, 5)])),
        ("loop must 2 [5, 4, 3, 2]",
            then(vec![hello(0, 2, 0)], &[60, 58, 56, 54].map(|ttl| data(99, 2, 3, ttl, 9)))),
        ("rreq_id must 2 [2, 1]",
            vec![own(0, 7, 4), send(900, 2, ALL, 7, with(rreq(0, (2, 5), 9, None), 7, 4))]),
        ("rreq_number must 2 [2, 1]",
            vec![own(0, 7, 4), send(900, 2, ALL, 7, with(rreq(0, (2, 4), 9, None), 7, 5))]),
        ("rreq_hop_count must 2 [1]", vec![send(0, 2, ALL, 7, rreq(1, (2, 4), 9, None))]),
        ("rreq_rate should 2 [21, 1, 2,", (1..22).map(|n| own(n.into(), 7, n)).collect()),
        ("rreq_backoff cannot_tell 2 [3, 1, 2]", vec![own(0, 35, 1), own(2800, 35, 2), own(5600, 35, 3)]),
        ("rreq_forward must 2 [2, 1]", relayed(7, copy())),
        ("rreq_forward must 2 [2, 1]", relayed(6, with(copy(), 3, 0))),
        ("rreq_forward must 2 [2, 1]", relayed(6, with(copy(), 15, 4))),
        ("rreq_forward must 2 [2, 1]", relayed(6, with(copy(), 23, 9))),
        ("rreq_duplicate must 2 [4, 2]", then(flood(0, 3, 3, 7), &flood(10, 4, 5, 7))),
        ("rreq_old_number must 2 [4, 2]",
            then(relay(0, 3, 8), &[asked(900, 9, Some(5)), send(901, 2, ALL, 6, copy())])),
        ("stale_rreq must 2 [6, 2, 4]", then(stale(),
            &[asked(50, 9, None), answer(51, 5, (9, 7))])),
        ("stale_rreq cannot_tell 2 [6, 2, 3, 4]", then(stale(),
            &[send(50, 1, 2, 9, rrep(1, (8, 1), 9)), send(51, 2, 4, 9, rrep(2, (8, 1), 9))])),
        ("rrep_broadcast must 2 [1]", vec![send(0, 2, ALL, 9, rrep(2, (9, 5), 1))]),
        ("rrep_hop_count must 2 [2, 1]", vec![send(0, 9, 2, 9, rrep(0, (9, 5), 1)), answer(1, 0, (9, 5))]),
        ("rrep_hop_count must 2 [2, 1]", vec![asked(0, 2, None), answer(1, 1, (2, 5))]),
        ("reply_number must 2 [2, 1]", vec![asked(0, 2, Some(6)), answer(1, 0, (2, 5))]),
        ("stale_rrep must 2 [4, 2, 3]", then(relay(0, 3, 0), &relay(200, 3, u32::MAX))),
        ("longer_route must 2 [4, 2, 3]", then(relay(0, 3, 8), &relay(200, 4, 8))),
        ("destination_only cannot_tell 2 [2, 1]", vec![flagged(D), answer(1, 2, (9, 5))]),
        ("missing_gratuitous cannot_tell 2 [2]", vec![flagged(G), answer(1, 2, (9, 5)), hello(4000, 2, 0)]),
        ("missing_ack cannot_tell 2 [2]",
            vec![own(0, 7, 1), send(1, 3, 2, 9, with(rrep(1, (9, 5), 2), 1, 0x40)), hello(4000, 2, 1)]),
        ("hello_format must 2 [1]", vec![send(0, 2, ALL, 2, rrep(0, (2, 5), 2))]),
        ("idle_hello cannot_tell 2 [15, 14]",
            then(vec![hello(0, 2, 0), data(1, 2, 3, 9, 3)], &Vec::from_iter((1..14).map(|s| hello(1000 * s, 2, 0))))),
        ("rerr_number must 2 [7, 5]", break_at_relay(8)),
        ("rerr_number cannot_tell 2 [3, 2]", then(relay(0, 3, 8), &[lost(900, &[(9, 8)])])),
        ("rerr_foreign_number must 2 [4, 2, 5]", then(then(vec![hello(0, 3, 1)], &flood(1, 3, 3, 7)),
            &[lost(900, &[(3, 7)]), hello(3000, 3, 1)])),
        ("rerr_rate should 2 [21, 1, 2,", (0..21).map(|n| lost(n, &[(9, n as u32)])).collect()),
        ("neighbor_number_falls - 2 [5, 2, 4]",
            then(then(relay(0, 3, 8), &[hello(100, 9, 8)]), &relay(200, 3, 7))),
        ("self_entry - 2 [2, 1]", vec![send(0, 3, 2, 9, rrep(1, (2, 5), 1)), answer(1, 2, (2, 5))]),
        ("break_increments - 2 [7, 5]", break_at_relay(9)),
        ("break_keeps_number - 2 [3, 2]", then(flood(0, 9, 1, 7), &[lost(900, &[(9, 7)])])),
        ("rerr_copied - 2 [4, 2, 3]",
            then(relay(0, 3, 8), &[send(900, 3, 2, 1, rerr(&[(9, 2)])), lost(901, &[(9, 2)])])),
        ("rerr_raised - 2 [4, 2, 3]",
            then(relay(0, 3, 8), &[send(900, 3, 2, 1, rerr(&[(9, 2)])), lost(901, &[(9, 9)])])),
        ("reply_takes_max - 2 [3, 2, 1]", vec![hello(0, 2, 1), asked(9, 2, Some(6)), answer(10, 0, (2, 6))]),
        ("reply_adds_one - 2 [2, 1]", vec![asked(0, 2, Some(6)), answer(1, 0, (2, 1))]),
        ("forwards_own_route - 2 [4, 3, 2]",
            then(relay(0, 3, 8), &[send(4000, 4, 2, 9, rrep(2, (9, 7), 1)), answer(4001, 3, (9, 8))])),
    ]
}

/// Everything that the audit says about the script.
fn verdicts(flags: &[&str], script: &[Sent]) -> BTreeSet<String> {
    let report = audit(
        &[flags, &["--view=10.0.0.2", "-"]].concat(),
        &capture(script),
    );
    let lists = ["findings", "warnings", "readings"];
    let all = BTreeSet::from_iter(lists.iter().flat_map(|list| listed(&report, list)));
    let deviates = |line: &String| line.contains(" must ") || line.contains(" should ");
    assert_eq!(report["verdict"] == "deviates", all.iter().any(deviates));
    all
}

#[test]
fn each_case_gives_its_verdict_and_no_other() {
    let mut wrong = Vec::new();
    for (expected, script) in cases() {
        let mut all = verdicts(&[], &script);
        // The other nodes' frames are props, and a rate is doubtful before it is too high.
        all.retain(|line| line.contains(" 2 [") && !line.starts_with("rerr_rate cannot_tell"));
        if all.len() != 1 || !all.iter().all(|line| line.starts_with(expected)) {
            wrong.push((expected, all));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn every_rule_and_reading_has_a_case_and_is_documented() {
    let spec = aodv_model::Spec::builtin_text("rfc.awn").unwrap();
    let (docs, cases) = (include_str!("../../../docs/research/captures.md"), cases());
    for kind in ["enum Rule =", "enum Reading ="] {
        let declared = spec
            .split(kind)
            .nth(1)
            .unwrap()
            .split("\n\n")
            .next()
            .unwrap();
        for name in declared.split_whitespace().filter(|word| *word != "|") {
            assert!(docs.contains(&format!("| `{name}` |")), "{name}");
            assert!(cases.iter().any(|case| case.0.starts_with(name)), "{name}");
        }
    }
}

#[test]
fn what_the_rfc_allows_draws_no_word() {
    let late = then(flood(0, 3, 3, 7), &[send(9, 2, 1, 9, rrep(3, (9, 6), 1))]);
    let scripts = [
        (
            "a number wraps",
            then(relay(0, 3, u32::MAX), &relay(200, 3, 0)),
        ),
        (
            "the route was deleted",
            then(relay(0, 3, 8), &relay(20_000, 3, 2)),
        ),
        (
            "a stale request is relayed",
            then(flood(0, 3, 3, 7), &flood(10, 4, 5, 6)),
        ),
        (
            "ARP held a reply back",
            then(vec![send(0, 3, 2, 9, rrep(2, (9, 6), 1))], &late),
        ),
        ("two interfaces", vec![own(0, 7, 1), own(150, 7, 1)]),
        (
            "backoff",
            vec![own(0, 35, 1), own(2800, 35, 2), own(8400, 35, 3)],
        ),
        (
            "a subnet",
            vec![
                asked(0, 9, None),
                send(1, 2, 1, 9, with(rrep(0, (8, 1), 1), 2, 29)),
            ],
        ),
        (
            "AODV-UU's padded RREP-ACK",
            vec![send(0, 2, 1, 1, with(vec![0; 50], 0, 4))],
        ),
        (
            "INET's hello",
            vec![send(0, 2, ALL, 1, with(rrep(0, (2, 5), 0), 12, 0))],
        ),
        (
            "no data is captured",
            (0..30).map(|s| hello(1000 * s, 2, 0)).collect(),
        ),
    ];
    for (name, script) in scripts {
        assert_eq!(verdicts(&[], &script), BTreeSet::new(), "{name}");
    }
}

/// A node asks whether a neighbour's daemon is alive.
fn question(ms: u64, from: u8, to: u8, seq: u32) -> Sent {
    send(ms, from, to, 1, with(rrep(0, (from, seq), to), 1, 0x40))
}

#[test]
#[rustfmt::skip]
fn what_revision_2_puts_on_the_wire_draws_no_finding_or_warning() {
    let ack = |ms, from, to| send(ms, from, to, 1, vec![4, 0]);
    let stale = |ms, ttl| send(ms, 4, 2, ttl, rrep(2, (9, 7), 1));
    let passed_on = |ms, dsn| send(ms, 2, ALL, 6, rreq(1, (1, 4), 9, Some(dsn)));
    let scripts = [
        ("a question, repeated", vec![question(0, 2, 3, 5), question(200, 2, 3, 5), ack(201, 3, 2), hello(5000, 2, 5)]),
        ("a question is answered", vec![own(0, 7, 1), question(10, 3, 2, 5), ack(11, 2, 3), hello(5000, 2, 1)]),
        ("a question crosses a request for the next number",
            vec![asked(0, 2, Some(6)), question(1, 2, 1, 5), send(2, 2, 1, 255, rrep(0, (2, 6), 1))]),
        ("a request goes on with one more than the relay's number",
            then(relay(0, 3, 8), &[asked(900, 9, Some(8)), passed_on(901, 9)])),
        ("the same for an unknown number, and the relay still has its own",
            then(then(relay(0, 3, 8), &[asked(900, 9, None), passed_on(901, 9)]), &relay(2000, 3, 8))),
        ("a stale reply goes on with a lower TTL",
            then(relay(0, 3, 8), &[stale(4000, 255), send(4001, 2, 1, 35, rrep(3, (9, 8), 1))])),
        ("a stale reply goes no further", then(relay(0, 3, 8), &[stale(4000, 2), hello(9000, 2, 0)])),
    ];
    for (name, script) in scripts {
        for flags in [&[][..], &["--complete"]] {
            let report = audit(&[flags, &["--view=10.0.0.2", "-"]].concat(), &capture(&script));
            let said = ["findings", "warnings"].map(|list| listed(&report, list)).concat();
            assert!(said.is_empty(), "{name}: {said:?}");
        }
    }
}

#[test]
fn a_question_still_shows_its_senders_number() {
    let script = [hello(0, 2, 7), question(5000, 2, 3, 0)];
    let expected = "restart cannot_tell 2 [2, 1]".to_owned();
    assert_eq!(verdicts(&[], &script), [expected].into());
}

#[test]
fn in_a_complete_capture_no_missed_frame_explains_anything() {
    let script = [
        send(0, 3, 2, 9, rrep(2, (9, 5), 1)),
        send(1, 2, 1, 9, rrep(7, (9, 5), 1)),
    ];
    for (flags, severity) in [(&[][..], "cannot_tell"), (&["--complete"], "must")] {
        let expected = format!("longer_route {severity} 2 [2, 1]");
        assert_eq!(verdicts(flags, &script), [expected].into());
    }
}

#[test]
fn a_rate_limit_can_be_set() {
    let script: Vec<_> = (1..22).map(|n| own(n.into(), 7, n)).collect();
    assert_eq!(verdicts(&["--set=rreq_ratelimit=30"], &script), [].into());
}
