//! Sections 7 and 8. The subnet is 10.0.0.64/26.

use std::net::Ipv4Addr;

use aodv_trace::{IgnoreReason, Input, Output};
use aodv_wire::{Message, Rrep};

use crate::node::*;

const WAY_OUT: Ipv4Addr = Ipv4Addr::UNSPECIFIED;

fn subnet(dest: u8, prefix_size: u8, seq: u32, hops: u8, orig: u8) -> Rrep {
    let mut m = rrep(dest, seq, hops, orig, 6000);
    m.prefix_size = prefix_size;
    m
}

fn attach(node: &mut TestNode, dest: Ipv4Addr, prefix_size: u8) {
    node.give(Input::Attach {
        dest,
        prefix_size,
        offered: true,
    });
}

#[test]
fn a_subnet_router_answers_for_any_address_in_its_subnet() {
    let mut node = TestNode::new("");
    attach(&mut node, ip(64), 26);
    let out = node.hear_rreq(2, rreq(8, 1, 1, 127, Some(7)));
    assert_eq!(sent(&out), [(2, Message::Rrep(subnet(64, 26, 7, 0, 8)))]);
    assert_eq!(sent(&node.hear_rreq(2, rreq(8, 2, 1, 128, None)))[0].0, ALL);
}

#[test]
fn one_reply_serves_the_whole_subnet_and_one_error_ends_it() {
    let mut node = TestNode::new("");
    for dest in [70, 80, 128] {
        node.packet(ME, dest);
    }
    let released = [1, 2].map(|id| Output::Forward { id, link: link(2) });
    assert_eq!(node.hear_rrep(2, subnet(64, 26, 7, 1, ME)), released);
    assert_eq!(
        [63, 64, 127, 128].map(|dest| node.via(dest)),
        [None, Some(2), Some(2), None]
    );
    node.hear_rerr(2, rerr(&[(99, 500)]));
    assert_eq!((node.via(70), node.number(64)), (None, Some(8)));
}

#[test]
fn a_network_that_overlaps_a_known_one_or_has_host_bits_is_refused() {
    let mut node = TestNode::new("");
    node.hear_rrep(2, subnet(64, 26, 7, 1, ME));
    node.lose(2);
    for (dest, size, reason) in [
        (64, 27, IgnoreReason::Overlap),
        (96, 27, IgnoreReason::Overlap),
        (70, 0, IgnoreReason::Overlap),
        (0, 30, IgnoreReason::Overlap),
        (129, 30, IgnoreReason::HostBits),
    ] {
        let out = node.hear_rrep(3, subnet(dest, size, 99, 1, ME));
        assert_eq!(out, [Output::Ignore { reason }], "{dest}/{size}");
    }
}

#[test]
fn a_gateway_that_loses_its_uplink_does_not_take_back_the_route_that_it_gave() {
    let mut node = TestNode::new("");
    attach(&mut node, WAY_OUT, 0);
    let (mut request, mut answer) = (rreq(8, 1, 1, 0, Some(40)), rrep(0, 40, 0, 8, 6000));
    (request.dest, answer.dest) = (WAY_OUT, WAY_OUT);
    assert_eq!(
        sent(&node.hear_rreq(2, request)),
        [(2, Message::Rrep(answer.clone()))]
    );

    let mut gone = rerr(&[(0, 41)]);
    gone.unreachable[0].dest = WAY_OUT;
    assert_eq!(
        sent(&node.give(Input::Detach { dest: WAY_OUT })),
        [(ALL, Message::Rerr(gone))]
    );
    (answer.orig, answer.hop_count) = (ip(ME), 1);
    node.hear_rrep(2, answer.clone());
    assert_eq!(node.engine.next_hop(WAY_OUT), None);
    answer.dest_seq = answer.dest_seq.next();
    node.hear_rrep(3, answer);
    assert_eq!(node.engine.next_hop(WAY_OUT), Some(link(3)));
}

#[test]
fn a_detached_host_that_turns_up_as_a_neighbor_gets_a_newer_number_than_it_was_offered_with() {
    let mut node = TestNode::new("");
    attach(&mut node, ip(9), 0);
    node.hear_rreq(2, rreq(8, 1, 1, 9, Some(40)));
    node.give(Input::Detach { dest: ip(9) });
    node.hear_rreq(9, rreq(7, 1, 1, 6, None));
    assert_eq!((node.via(9), node.number(9)), (Some(9), Some(41)));
}
