//! Replay protection, after RFC 8967. Neighbour 2 signs; its clock is given in milliseconds.

use aodv_trace::{Auth, IgnoreReason, Input, Output, Received};
use aodv_wire::{Message, RrepAck};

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

/// Answers the challenge in `out`, and gives what the held messages then cause.
fn respond(node: &mut TestNode, out: &[Output], index: u64, clock: u64) -> Vec<Output> {
    let [Output::Challenge { nonce, .. }] = *out else {
        panic!("{out:?}")
    };
    let mut auth = Auth::new(index, clock * 1000);
    auth.response = Some(nonce);
    assert_eq!(hear(node, Message::RrepAck(RrepAck::default()), auth), []);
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
    assert_eq!(node.run_until(1000), [(480, Output::Ignore { reason })]);
    assert_eq!(
        (node.engine.routes().count(), node.engine.next_timer()),
        (0, None)
    );
}

#[test]
fn a_challenge_is_answered_with_its_nonce() {
    let mut auth = Auth::new(7, 1);
    auth.challenge = Some(99);
    let out = hear(
        &mut TestNode::new(""),
        Message::RrepAck(RrepAck::default()),
        auth,
    );
    assert_eq!(
        out,
        [Output::Respond {
            link: link(2),
            nonce: 99
        }]
    );
}
