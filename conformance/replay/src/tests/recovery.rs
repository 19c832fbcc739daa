//! A daemon that really goes wrong once, and goes on from its own state, draws one finding.

use super::invariants::{ANSWERS_ITS_NEXT_HOP, NO_INCREMENT_ON_EXPIRY, expiry_at_the_relay, line};
use super::mesh::Clock;
use super::rules;

/// What the audit finds in a run of discoveries, expiries and deletions, played with one fault.
fn findings_with(fault: (&str, &str)) -> Vec<(String, u8)> {
    let mut mesh = line(&[fault], &[Clock::default(); 3], 5);
    mesh.wait(4, &[(1, 3), (2, 3)]);
    mesh.wait(8, &[]);
    mesh.send(1, 3);
    mesh.wait(25, &[]);
    let report = mesh.audit();
    let found = report.findings().iter();
    found
        .map(|f| (f.rule().to_owned(), f.node().octets()[3]))
        .collect()
}

#[test]
fn a_wrong_lifetime_is_one_finding_and_its_timer_is_none() {
    let fault = (
        "[[s := learn(s, now, dip, prefix, dsn, hops, link, lifetime, beyond)]]",
        "[[s := learn(s, now, dip, prefix, dsn, hops, link, \
             if ip = 10.0.0.1 and now < SECOND then 9000 else lifetime, beyond)]]",
    );
    assert_eq!(findings_with(fault), [("route".to_owned(), 1)]);
}

#[test]
fn a_skipped_sequence_number_is_one_finding_and_the_next_request_is_none() {
    let fault = (
        "sn: inc(s.sn), rreqid",
        "sn: inc(if now < SECOND then 8 else s.sn), rreqid",
    );
    assert_eq!(findings_with(fault), [("output".to_owned(), 1)]);
}

#[test]
fn a_packet_that_is_dropped_and_not_held_is_one_finding() {
    let fault = ("[p.dip = ip or", "[p.dip = ip or now < SECOND or");
    assert_eq!(findings_with(fault), [("output".to_owned(), 1)]);
}

#[test]
fn a_hello_timer_that_is_set_too_short_or_never_is_one_finding() {
    let set = "[[s := set_hello_timer(s, now + HELLO_INTERVAL * MS)]] AODV(ip, s)";
    let early = "[[s := set_hello_timer(s, now + \
                     (if ip = 10.0.0.2 and now < SECOND / 10 then 500 else 1000) * MS)]] AODV(ip, s)";
    assert_eq!(findings_with((set, early)), [("early_timer".to_owned(), 2)]);
    let never = format!("([ip = 10.0.0.2] AODV(ip, s) + [else] {set})");
    assert_eq!(
        findings_with((set, &never)),
        [("missed_timer".to_owned(), 2)]
    );
}

#[test]
fn a_deviation_that_leads_to_a_loop_is_reported_with_the_loop() {
    let faults = [NO_INCREMENT_ON_EXPIRY, ANSWERS_ITS_NEXT_HOP];
    let report = expiry_at_the_relay(&faults, &[Clock::default(); 3], 5).audit();
    assert_eq!(rules(&report)[0], "route", "{report}");
    assert!(report.to_string().contains("[loop]"), "{report}");
}
