//! The rules that keep routes from looping after a fault, and that end a loop which exists anyway.

use aodv_trace::{HostEvent, IgnoreReason, Input, Output, Received};
use aodv_wire::{Message, Rrep};

use crate::node::*;

/// The TTL with which a reply that came from 3 with this TTL is relayed.
fn relayed_ttl(node: &mut TestNode, ttl: u8, reply: Rrep) -> Result<u8, IgnoreReason> {
    let received = Received::new(link(3), false, ttl, Message::Rrep(reply));
    match node.give(Input::Message(received)).remove(0) {
        Output::Send(sent) => Ok(sent.ttl),
        Output::Ignore { reason } => Err(reason),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_request_from_the_routes_own_next_hop_is_relayed_for_a_newer_number() {
    for (asked, wanted) in [(None, 31), (Some(4), 31), (Some(30), 31), (Some(40), 40)] {
        let mut node = TestNode::relay("");
        assert_eq!(
            sent(&node.hear_rreq(3, rreq(7, 1, 1, 9, asked))),
            [(ALL, Message::Rreq(rreq(7, 1, 2, 9, Some(wanted))))]
        );
        assert_eq!((node.via(9), node.number(9)), (Some(3), Some(30)));
    }
}

#[test]
fn a_request_that_the_next_hop_began_is_not_answered_by_another_way() {
    let mut node = TestNode::relay("");
    assert_eq!(
        sent(&node.hear_rreq(4, rreq(3, 1, 1, 9, None))),
        [(ALL, Message::Rreq(rreq(3, 1, 2, 9, Some(31))))]
    );
}

#[test]
fn a_request_is_not_answered_if_the_way_back_is_the_next_hop() {
    let mut node = TestNode::relay("");
    node.hear_rrep(3, rrep(7, 50, 1, ME, 6000));
    assert_eq!(
        sent(&node.hear_rreq(4, rreq(7, 49, 1, 9, None))),
        [(ALL, Message::Rreq(rreq(7, 49, 2, 9, Some(31))))]
    );
}

#[test]
fn a_stale_reply_does_not_offer_a_route_to_its_own_next_hop() {
    let mut node = TestNode::relay("");
    node.hear_rreq(3, rreq(7, 1, 1, 6, None));
    assert_eq!(
        node.hear_rrep(4, rrep(9, 29, 1, 7, 6000)),
        ignored(IgnoreReason::OwnNextHop)
    );
    assert_eq!(node.entry(9).unwrap().precursors, [link(2)]);
    assert_eq!(
        sent(&node.hear_rrep(4, rrep(9, 30, 5, 7, 6000))),
        [(3, Message::Rrep(rrep(9, 30, 3, 7, 6000)))]
    );
}

#[test]
fn a_reply_that_teaches_nothing_spends_its_ttl() {
    let mut node = TestNode::relay("");
    let expired = Err(IgnoreReason::TtlExpired);
    for (ttl, onward) in [
        (255, Ok(35)),
        (35, Ok(34)),
        (2, Ok(1)),
        (1, expired),
        (0, expired),
    ] {
        assert_eq!(relayed_ttl(&mut node, ttl, rrep(9, 30, 2, 8, 6000)), onward);
    }
}

#[test]
fn a_reply_with_news_or_from_its_destination_is_relayed_whatever_its_ttl() {
    let mut node = TestNode::relay("");
    let (new, newer, shorter) = ((7, 1, 4), (7, 2, 4), (7, 2, 3));
    let from_its_destination = (3, 1, 0);
    for (dest, seq, hops) in [
        new,
        newer,
        shorter,
        from_its_destination,
        from_its_destination,
    ] {
        let reply = rrep(dest, seq, hops, 8, 6000);
        assert_eq!(relayed_ttl(&mut node, 1, reply), Ok(255));
    }
}

#[test]
fn data_during_a_stall_revives_no_route() {
    for (wakes, expires) in [(7000, 10_000), (7001, 6000)] {
        let mut node = TestNode::relay("");
        node.now = wakes;
        node.used(Some(9));
        assert_eq!(node.entry(9).unwrap().expires_us, expires * 1000);
        assert_eq!(node.engine.is_watched(link(3)), expires > wakes);
    }
}

#[test]
fn a_packet_that_comes_back_ends_its_route_and_the_next_seeks_a_newer_one() {
    let mut node = TestNode::relay("");
    let out = node.give(Input::looped(ip(9)));
    assert_eq!(sent(&out), [(ALL, Message::Rerr(rerr(&[(9, 31)])))]);
    for without_a_route in [9, 7] {
        assert_eq!(node.give(Input::looped(ip(without_a_route))), []);
    }
    let out = sent(&node.packet(ME, 9));
    assert!(matches!(&out[..], [(ALL, Message::Rreq(m))] if m.dest_seq.get() == 31));
}

#[test]
fn a_loop_to_one_address_of_a_subnet_ends_the_subnets_route() {
    let mut node = TestNode::new("");
    let mut subnet = rrep(64, 5, 1, ME, 6000);
    subnet.prefix_size = 28;
    node.hear_rrep(2, subnet);
    let out = node.give(Input::looped(ip(70)));
    assert_eq!(sent(&out), [(ALL, Message::Rerr(rerr(&[(64, 6)])))]);
}

#[test]
fn what_the_host_records_changes_nothing() {
    let mut node = TestNode::relay("");
    let before = node.engine.snapshot();
    assert_eq!(node.give(Input::host(HostEvent::route_lost(ip(9)))), []);
    assert_eq!(node.engine.snapshot(), before);
}
