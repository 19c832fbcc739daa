//! The limits on RREPs and RREP-ACKs. The RFC has none.

use aodv_trace::{IgnoreReason, Output, ReplyKind};
use aodv_wire::Message;

use crate::node::*;

/// Asks for the node itself, and says whether it answered.
fn is_answered(node: &mut TestNode, from: u8, id: u32) -> bool {
    let out = node.hear_rreq(from, rreq(from, id, 0, ME, None));
    let answered = !sent(&out).is_empty();
    assert!(answered || out == ignored(IgnoreReason::RateLimited));
    answered
}

#[test]
fn a_neighbor_draws_500_replies_a_second_and_costs_the_others_none() {
    let mut node = TestNode::new("");
    node.run_until(300);
    let answered = (1..=600).filter(|&id| is_answered(&mut node, 2, id));
    assert_eq!(answered.count(), 500);
    assert!(is_answered(&mut node, 3, 1));
    node.run_until(1299);
    assert!(!is_answered(&mut node, 2, 601));
    node.run_until(1300);
    assert!(is_answered(&mut node, 2, 602));
}

#[test]
fn a_reply_whose_ack_is_over_the_limit_is_still_handled() {
    let mut node = TestNode::new("reply_ratelimit=1");
    let mut reply = rrep(9, 1, 1, ME, 6000);
    reply.ack_required = true;
    assert_eq!(sent(&node.hear_rrep(2, reply.clone())), [(2, ack())]);
    reply.dest = ip(8);
    assert_eq!(node.hear_rrep(2, reply), ignored(IgnoreReason::RateLimited));
    assert_eq!(node.via(8), Some(2));
    assert!(is_answered(&mut node, 2, 1));
}

#[test]
fn relayed_and_gratuitous_replies_count_too() {
    // Setting up the relay has sent 2 its one reply.
    let mut node = TestNode::relay("reply_ratelimit=1");
    let limited = ignored(IgnoreReason::RateLimited);
    assert_eq!(node.hear_rrep(3, rrep(9, 31, 2, 8, 6000)), limited);

    let mut request = rreq(8, 21, 1, 9, None);
    request.gratuitous = true;
    let out = node.hear_rreq(2, request.clone());
    assert_eq!(out[..1], limited);
    assert_eq!(sent(&out), [(3, Message::Rrep(rrep(8, 21, 2, 9, 5440)))]);
    assert_eq!(out[2], Output::Probe { link: link(3) });
    request.rreq_id += 1;
    assert_eq!(
        node.hear_rreq(2, request),
        [limited.clone(), limited].concat()
    );
}

#[test]
fn neighbors_beyond_the_table_of_counts_share_one_limit() {
    let mut node = TestNode::new("reply_ratelimit=2 max_neighbors=1");
    let answered = [2, 3, 4, 5].map(|from| is_answered(&mut node, from, 1));
    assert_eq!(answered, [true, true, true, false]);
    assert!(is_answered(&mut node, 2, 2));
    let snapshot = node.engine.snapshot();
    let counts = [[0; 4].into(), ip(2)].map(|addr| (ReplyKind::Rrep, addr, 2));
    assert_eq!(snapshot.replies, counts);
    assert_eq!(snapshot.replies_until_us, 1_000_000);
}
