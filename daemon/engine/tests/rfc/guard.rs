//! Replay protection, after RFC 8967. Neighbour 2 signs; its clock is given in milliseconds.

use aodv_trace::{Auth, IgnoreReason, Input, Output, Received, Timer};
use aodv_wire::Message;

use crate::node::*;

const REPLAYED: [Output; 1] = [Output::Ignore {
    reason: IgnoreReason::Replayed,
}];

fn hear(node: &mut TestNode, msg: Message, auth: Auth) -> Vec<Output> {
    let mut received = Received::new(link(2), false, 5, msg);
    received.auth = Some(auth);
    node.give(Input::Message(received))
}

fn request(node: &mut TestNode, index: u64, clock: u32) -> Vec<Output> {
    let auth = Auth::new(index, u64::from(clock) * 1000);
    hear(node, Message::Rreq(rreq(8, clock, 1, 9, None)), auth)
}

/// Answers the challenge in `out`.
fn answer(node: &mut TestNode, out: &[Output], index: u64, clock: u64) {
    let [Output::Challenge { nonce, .. }] = *out else {
        panic!("{out:?}")
    };
    let mut auth = Auth::new(index, clock * 1000);
    auth.response = Some(nonce);
    assert_eq!(hear(node, ack(), auth), []);
}

/// Answers the challenge in `out`, and gives what the held messages then cause.
fn respond(node: &mut TestNode, out: &[Output], index: u64, clock: u64) -> Vec<Output> {
    answer(node, out, index, clock);
    node.run_until(node.now)
        .into_iter()
        .map(|(_, output)| output)
        .collect()
}

/// A node that has run for a minute, and has just verified index 7 at the neighbour's 5001 ms.
fn acquainted() -> TestNode {
    let mut node = TestNode::new("");
    node.run_until(60_000);
    let challenge = request(&mut node, 7, 5000);
    assert_eq!(node.entry(2), None);
    assert_eq!(sent(&respond(&mut node, &challenge, 7, 5001)).len(), 1);
    node
}

#[test]
fn a_message_is_taken_once_even_out_of_order() {
    let mut node = acquainted();
    for clock in [5010, 5005] {
        assert_eq!(sent(&request(&mut node, 7, clock)).len(), 1);
    }
    for clock in [5000, 5005, 5010, 4000] {
        assert_eq!(request(&mut node, 7, clock), REPLAYED);
    }
}

#[test]
fn a_message_from_the_senders_last_run_is_refused() {
    let mut node = acquainted();
    let challenge = request(&mut node, 6, 9000);
    assert_eq!(respond(&mut node, &challenge, 7, 5002), REPLAYED);
}

#[test]
fn a_message_from_before_the_receivers_start_is_refused() {
    let mut node = TestNode::new("");
    node.run_until(100);
    let challenge = request(&mut node, 7, 5000);
    assert_eq!(respond(&mut node, &challenge, 7, 5200), REPLAYED);
}

#[test]
fn a_message_that_was_withheld_is_refused() {
    let mut node = acquainted();
    node.run_until(70_000);
    let challenge = request(&mut node, 7, 5010);
    assert_eq!(respond(&mut node, &challenge, 7, 15_001), REPLAYED);
}

#[test]
fn a_sender_that_does_not_respond_changes_nothing() {
    let mut node = TestNode::new("");
    request(&mut node, 7, 5000);
    let reason = IgnoreReason::Unverified;
    assert_eq!(
        node.run_until(3000),
        [(480 + 4 * 500, Output::Ignore { reason })]
    );
    assert_eq!(
        (node.engine.routes().count(), node.engine.next_timer()),
        (0, None)
    );
}

#[test]
fn a_challenge_is_answered_with_its_nonce() {
    let mut auth = Auth::new(7, 1);
    auth.challenge = Some(99);
    let out = hear(&mut TestNode::new(""), ack(), auth);
    assert_eq!(
        out,
        [Output::Respond {
            link: link(2),
            nonce: 99
        }]
    );
}

#[test]
fn one_recorded_challenge_draws_ten_responses_a_second() {
    let mut node = TestNode::new("");
    let mut auth = Auth::new(7, 1);
    auth.challenge = Some(99);
    for second in 0..2 {
        node.run_until(second * 1000);
        let out: Vec<_> = (0..2000)
            .flat_map(|_| hear(&mut node, ack(), auth))
            .collect();
        let (link, nonce) = (link(2), 99);
        assert_eq!(out[..10], vec![Output::Respond { link, nonce }; 10]);
        let reason = IgnoreReason::RateLimited;
        assert_eq!(out[10..], vec![Output::Ignore { reason }; 1990]);
    }
}

#[test]
fn a_message_whose_challenge_is_over_the_limit_is_not_held() {
    let mut node = acquainted();
    for _ in 1..10 {
        let challenge = request(&mut node, 6, 9000);
        assert_eq!(respond(&mut node, &challenge, 7, 5002), REPLAYED);
    }
    let out = request(&mut node, 6, 9000);
    assert_eq!(out, ignored(IgnoreReason::RateLimited));
    assert!(node.engine.snapshot().challenges.is_empty());
    assert_eq!(sent(&request(&mut node, 7, 5003)).len(), 1);
}

#[test]
fn an_unanswered_challenge_is_repeated_with_its_nonce_and_ends_on_time() {
    let mut node = TestNode::new("");
    let challenge = request(&mut node, 7, 5000);
    node.run_until(479);
    assert_eq!(request(&mut node, 7, 5479), []);
    node.run_until(480);
    assert_eq!(request(&mut node, 7, 5480), challenge);
    let reason = IgnoreReason::Unverified;
    let dropped = vec![(2480, Output::Ignore { reason }); 3];
    assert_eq!(node.run_until(5000), dropped);
}

#[test]
fn a_first_message_over_a_slow_link_is_taken() {
    let mut node = TestNode::new("");
    node.run_until(60_000);
    let challenge = request(&mut node, 7, 5000);
    // The message, ARP there and back, and the challenge take 500 ms each, and so does the response.
    node.run_until(62_000);
    assert_eq!(sent(&respond(&mut node, &challenge, 7, 7000)).len(), 1);
}

#[test]
fn a_slow_response_admits_nothing_older_than_twice_its_wait() {
    for (age, taken) in [(3999, true), (4000, false)] {
        let mut node = TestNode::new("");
        node.run_until(60_000);
        let challenge = request(&mut node, 7, 5000);
        node.run_until(62_000);
        let out = respond(&mut node, &challenge, 7, 5000 + age);
        assert_eq!((out != REPLAYED, node.via(8).is_some()), (taken, taken));
    }
}

#[test]
fn a_message_released_before_a_stall_is_dropped_after_it() {
    for (stall, late) in [(1000, false), (1001, true)] {
        let mut node = TestNode::new("");
        node.run_until(60_000);
        let challenge = request(&mut node, 7, 5000);
        answer(&mut node, &challenge, 7, 5001);
        node.now += stall;
        let timer = Timer::Release;
        let out = node.give(Input::Timer { timer });
        assert_eq!(out == ignored(IgnoreReason::Late), late);
        assert_eq!(node.via(8).is_none(), late);
    }
}
