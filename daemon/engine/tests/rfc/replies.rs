//! Sections 6.5 to 6.7, and 9.

use aodv_trace::{IgnoreReason, Input, Output, Received};
use aodv_wire::{Extension, Message};

use crate::node::*;

#[test]
fn a_request_is_relayed_once_in_path_discovery_time() {
    let mut node = TestNode::new("");
    let [Output::Send(relayed)] = &node.hear_rreq(2, rreq(8, 20, 1, 9, None))[..] else {
        panic!()
    };
    assert_eq!((relayed.to, relayed.ttl), (ip(ALL), 4));
    assert_eq!(relayed.msg, Message::Rreq(rreq(8, 20, 2, 9, None)));
    assert_eq!(
        node.entry(8).unwrap().expires_us,
        (2 * 2800 - 2 * 2 * 40) * 1000
    );
    node.run_until(5599);
    assert_eq!(
        node.hear_rreq(3, rreq(8, 20, 1, 9, None)),
        ignored(IgnoreReason::Duplicate)
    );
}

#[test]
fn a_request_with_ttl_1_makes_a_route_and_stops() {
    let mut node = TestNode::new("");
    let last_hop = Received::new(link(2), true, 1, Message::Rreq(rreq(8, 20, 1, 9, None)));
    assert_eq!(
        node.give(Input::Message(last_hop)),
        ignored(IgnoreReason::TtlExpired)
    );
    assert_eq!(node.via(8), Some(2));
}

#[test]
fn the_destination_answers_with_the_newer_of_the_two_numbers() {
    let mut node = TestNode::new("");
    for (id, asked, answer) in [(1, None, 1), (2, Some(7), 7), (3, Some(4), 7)] {
        let out = node.hear_rreq(2, rreq(8, id, 1, ME, asked));
        assert_eq!(
            sent(&out),
            [(2, Message::Rrep(rrep(ME, answer, 0, 8, 6000)))]
        );
    }
}

#[test]
fn an_intermediate_answers_both_ends_when_g_is_set() {
    let mut node = TestNode::relay("");
    node.run_until(1000);
    let mut request = rreq(7, 50, 0, 9, Some(30));
    request.gratuitous = true;
    let answer = (7, Message::Rrep(rrep(9, 30, 3, 7, 5000)));
    let gratuitous = (3, Message::Rrep(rrep(7, 50, 1, 9, 5520)));
    assert_eq!(sent(&node.hear_rreq(7, request)), [answer, gratuitous]);
    assert_eq!(node.entry(9).unwrap().precursors, [link(2), link(7)]);
    assert_eq!(node.entry(7).unwrap().precursors, [link(3)]);
}

#[test]
fn d_or_a_newer_number_keeps_an_intermediate_from_answering() {
    let mut node = TestNode::relay("");
    for (id, only, asked, relayed) in [
        (1, true, None, 30),
        (2, true, Some(4), 30),
        (3, false, Some(31), 31),
    ] {
        let (mut request, mut expected) =
            (rreq(7, id, 0, 9, asked), rreq(7, id, 1, 9, Some(relayed)));
        (request.destination_only, expected.destination_only) = (only, only);
        assert_eq!(
            sent(&node.hear_rreq(7, request)),
            [(ALL, Message::Rreq(expected))]
        );
        assert_eq!(node.number(9), Some(30));
    }
}

#[test]
fn a_reply_that_teaches_nothing_is_still_forwarded_with_our_route() {
    let mut node = TestNode::relay("");
    let out = node.hear_rrep(4, rrep(9, 29, 0, 8, 6000));
    assert_eq!(sent(&out), [(2, Message::Rrep(rrep(9, 30, 3, 8, 6000)))]);
    assert_eq!(node.entry(3).unwrap().precursors, [link(2)]);
}

#[test]
fn no_route_to_the_node_itself_is_stored() {
    let mut node = TestNode::relay("");
    assert_eq!(
        node.hear_rrep(3, rrep(ME, 99, 1, 8, 6000)),
        ignored(IgnoreReason::OwnMessage)
    );
    assert_eq!(
        node.hear_rreq(3, rreq(ME, 99, 1, 9, None)),
        ignored(IgnoreReason::OwnMessage)
    );
    assert_eq!(node.entry(ME), None);
}

#[test]
fn an_unknown_extension_is_skipped_only_below_128() {
    let mut node = TestNode::new("");
    let mut request = rreq(8, 20, 1, 9, None);
    request.extensions = vec![Extension::new(128, vec![1])];
    assert_eq!(
        node.hear_rreq(2, request.clone()),
        ignored(IgnoreReason::UnknownExtension)
    );
    assert_eq!(node.entry(2), None);
    request.extensions[0].kind = 127;
    assert_eq!(
        sent(&node.hear_rreq(2, request)),
        [(ALL, Message::Rreq(rreq(8, 20, 2, 9, None)))]
    );
}
