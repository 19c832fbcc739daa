//! Each network-wide check fails on a run that violates it, whatever the nodes' clocks say.

use aodv_trace::Input;

use super::mesh::{Clock, Mesh, SECOND};
use super::rules;

pub(super) const NO_INCREMENT_ON_EXPIRY: (&str, &str) = (
    "Route = invalidate(r, now)",
    "Route = invalidate(r, now) with { dsn: r.dsn }",
);

/// With this rule, a loop would need a third node.
pub(super) const ANSWERS_ITS_NEXT_HOP: (&str, &str) =
    ("and leads_back(", "and false and leads_back(");

const HOUR: u64 = 3600 * SECOND;

/// Clocks that agree, that are hours apart either way, and that also drift by 1%.
pub(super) const CLOCKS: [[Clock; 3]; 5] = [
    [Clock(0, 0), Clock(0, 0), Clock(0, 0)],
    [Clock(5 * HOUR, 0), Clock(0, 0), Clock(HOUR, 0)],
    [Clock(0, 0), Clock(5 * HOUR, 0), Clock(HOUR, 0)],
    [Clock(HOUR, 10_000), Clock(0, -10_000), Clock(9 * HOUR, 0)],
    [Clock(0, -10_000), Clock(HOUR, 10_000), Clock(9 * HOUR, 0)],
];

/// Numbers far from rollover, and at both kinds of it.
const NUMBERS: [u32; 3] = [5, u32::MAX, i32::MAX as u32];

/// Node 1 has a route to 3 through 2.
pub(super) fn line(faults: &[(&str, &str)], clocks: &[Clock], seq: u32) -> Mesh {
    let mut mesh = Mesh::new(faults, clocks, seq);
    mesh.link(1, 2);
    mesh.link(2, 3);
    mesh.send(1, 3);
    mesh
}

/// Node 2's route to 3 expires while 1's does not; then 2 seeks it again.
pub(super) fn expiry_at_the_relay(faults: &[(&str, &str)], clocks: &[Clock], seq: u32) -> Mesh {
    let mut mesh = line(faults, clocks, seq);
    mesh.cut(2, 3);
    mesh.wait(8, &[(1, 3)]);
    mesh.send(2, 3);
    mesh.wait(1, &[]);
    mesh
}

#[test]
fn expiry_without_an_increment_loops_and_with_one_does_not() {
    for (clocks, &seq) in CLOCKS.iter().zip(NUMBERS.iter().cycle()) {
        let faults = [NO_INCREMENT_ON_EXPIRY, ANSWERS_ITS_NEXT_HOP];
        let report = expiry_at_the_relay(&faults, clocks, seq).audit_as_played();
        let found = report.findings().iter().find(|f| f.rule() == "loop");
        let cycle = "to 10.0.0.3 form a loop: 10.0.0.2 -> 10.0.0.1 -> 10.0.0.2";
        assert!(
            found.is_some_and(|f| f.message.ends_with(cycle)),
            "{clocks:?}\n{report}"
        );
        let report = expiry_at_the_relay(&[], clocks, seq).audit();
        assert!(report.conforms(), "{clocks:?}\n{report}");
        let report = expiry_at_the_relay(&faults[1..], clocks, seq).audit_as_played();
        assert!(report.conforms(), "{clocks:?}\n{report}");
    }
}

#[test]
fn an_entry_that_takes_an_older_number_is_found_across_rollover() {
    let takes_any = ("else newer(dsn, n)", "else true");
    for seq in NUMBERS {
        let (old, new) = (seq, seq.wrapping_add(1));
        for (first, second, expected) in [(old, new, &[][..]), (new, old, &["entry_decreased"])] {
            let mut mesh = Mesh::new(&[takes_any], &[Clock::default()], 1);
            mesh.offer(1, 8, 9, first, 1);
            mesh.offer(1, 8, 9, second, 2);
            assert_eq!(rules(&mesh.audit_as_played()), expected);
        }
    }
}

#[test]
fn an_entry_that_takes_a_longer_route_at_the_same_number_is_found() {
    let mut mesh = Mesh::new(
        &[("hops < r.hops", "hops > r.hops")],
        &[Clock::default()],
        1,
    );
    mesh.offer(1, 8, 9, 5, 1);
    mesh.offer(1, 8, 9, 5, 2);
    assert_eq!(rules(&mesh.audit_as_played()), ["entry_decreased"]);
}

#[test]
fn a_reply_that_disagrees_with_its_senders_table_is_found() {
    for wrong in [
        "r.hops + 1, dip, r.prefix, the(r.dsn)",
        "r.hops, dip, r.prefix, (the(r.dsn) - 1) mod WRAP",
    ] {
        let mesh = line(
            &[("r.hops, dip, r.prefix, the(r.dsn)", wrong)],
            &CLOCKS[0],
            0,
        );
        assert_eq!(rules(&mesh.audit_as_played()), ["reply_mismatch"]);
    }
}

/// Node 2 deletes its route to 3, and later learns a longer one with the same number. That is
/// harmless unless node 1 still holds its own, so the verdict rests on the order of the two traces.
fn relearning(clocks: &[Clock], seq: u32, upstream_flows: &[(u8, u8)]) -> Mesh {
    let mut mesh = line(&[], clocks, seq);
    mesh.wait(60, &[(1, 3), (2, 3)]);
    // 2 still answers 1's questions, but neither its RERR nor 1's data arrives.
    mesh.lose_rerrs();
    mesh.cut(2, 3);
    mesh.wait(20, upstream_flows);
    mesh.offer(2, 9, 3, seq, 4);
    mesh.wait(10, &[]);
    mesh
}

#[test]
fn a_route_through_a_relay_with_a_worse_one_is_found_whatever_the_clocks() {
    for (clocks, &seq) in CLOCKS.iter().zip(NUMBERS.iter().cycle()) {
        let report = relearning(clocks, seq, &[(1, 3)]).audit();
        assert_eq!(rules(&report), ["route_order"], "{clocks:?}\n{report}");
    }
}

#[test]
fn no_clock_makes_a_route_that_had_expired_look_like_a_violation() {
    for (clocks, &seq) in CLOCKS.iter().zip(NUMBERS.iter().cycle()) {
        let report = relearning(clocks, seq, &[]).audit();
        assert!(report.conforms(), "{clocks:?}\n{report}");
    }
}

#[test]
fn drift_of_more_than_a_deletion_period_is_followed_through_the_hellos() {
    for ppm in [20_000, -20_000] {
        let mut mesh = line(&[], &[Clock(0, ppm), Clock(0, -ppm), Clock(0, 0)], 5);
        mesh.wait(600, &[(1, 3), (2, 3)]);
        mesh.cut(2, 3);
        mesh.wait(20, &[]);
        mesh.offer(2, 9, 3, 5, 4);
        let report = mesh.audit();
        assert!(report.conforms(), "{ppm}\n{report}");
    }
}

#[test]
fn a_message_that_its_sender_never_sent_is_a_finding_while_that_trace_runs() {
    for clocks in &CLOCKS {
        let mut mesh = line(&[], clocks, 5);
        mesh.offer(1, 2, 9, 5, 1);
        mesh.offer(1, 2, 8, 5, 1);
        mesh.wait(2, &[]);
        let report = mesh.audit();
        assert_eq!(rules(&report), ["unsent_message"], "{report}");
        assert!(report.findings()[0].message.ends_with("nor 1 more"));
    }
}

#[test]
fn a_message_from_after_the_end_of_its_senders_trace_is_a_warning() {
    let mut mesh = line(&[], &CLOCKS[1], 5);
    mesh.offer(1, 2, 3, 6, 1);
    let report = mesh.audit();
    assert!(report.conforms(), "{report}");
    assert!(
        report
            .warnings()
            .iter()
            .any(|w| w.rule() == "unsent_message")
    );
}

#[test]
fn forged_messages_that_close_a_loop_are_found_with_the_loop() {
    let mut mesh = Mesh::new(&[], &[Clock::default(); 2], 5);
    mesh.offer(1, 2, 9, 5, 1);
    mesh.offer(2, 1, 9, 5, 1);
    mesh.wait(1, &[]);
    mesh.give(1, Input::Stop);
    mesh.give(2, Input::Stop);
    assert_eq!(
        rules(&mesh.audit()),
        ["unsent_message", "unsent_message", "loop"]
    );
}

#[test]
fn entries_that_overlap_are_found_whichever_comes_first() {
    let takes_any = ("[conflicts(s, ip, dip, prefix)]", "[false]");
    // 10.0.0.64/26 ends at 10.0.0.127.
    for (networks, expected) in [
        ([(64, 26), (127, 0)], &["overlap"][..]),
        ([(127, 0), (64, 26)], &["overlap"]),
        ([(96, 27), (64, 26)], &["overlap"]),
        ([(64, 26), (128, 0)], &[]),
        ([(128, 26), (64, 26)], &[]),
    ] {
        let run = |faults| {
            let mut mesh = Mesh::new(faults, &[Clock::default()], 1);
            for (dest, prefix_size) in networks {
                mesh.offer_subnet(1, 8, dest, prefix_size);
            }
            mesh.audit_as_played()
        };
        assert_eq!(
            rules(&run(std::slice::from_ref(&takes_any))),
            expected,
            "{networks:?}"
        );
        assert!(run(&[]).conforms(), "{networks:?}");
    }
}

#[test]
fn a_route_whose_next_hop_has_another_prefix_size_is_found() {
    let narrows = (
        "learn(s, now, dip, prefix, dsn",
        "learn(s, now, dip, if ip = 10.0.0.1 then 27 else prefix, dsn",
    );
    for (faults, expected) in [(&[narrows][..], &["prefix_mismatch"][..]), (&[], &[])] {
        let mut mesh = Mesh::new(faults, &CLOCKS[1], 1);
        mesh.link(1, 2);
        mesh.offer_subnet(2, 8, 64, 26);
        mesh.send(1, 70);
        assert_eq!(rules(&mesh.audit_as_played()), expected);
    }
}
