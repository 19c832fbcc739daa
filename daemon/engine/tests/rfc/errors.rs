//! Sections 6.11, 6.12 and 6.14.

use aodv_trace::{Boot, DropReason, Input, Link, Output, Start};
use aodv_wire::{Message, SeqNo};

use crate::node::*;

#[test]
fn a_break_lists_only_valid_routes_and_goes_to_the_one_precursor() {
    let mut node = TestNode::relay("");
    node.run_until(4000);
    node.hear_rrep(3, rrep(7, 40, 2, 8, 100));
    node.run_until(4100);
    assert_eq!(
        sent(&node.lose(3)),
        [(2, Message::Rerr(rerr(&[(3, 0), (9, 31)])))]
    );
    assert_eq!((node.number(7), node.via(8)), (Some(41), Some(2)));
}

#[test]
fn an_error_counts_only_from_the_next_hop_and_never_lowers_a_number() {
    for (listed, stored) in [(5, 31), (30, 31), (40, 40)] {
        let mut node = TestNode::relay("");
        assert_eq!(node.hear_rerr(4, rerr(&[(9, listed)])), []);
        assert_eq!(node.via(9), Some(3));
        let out = node.hear_rerr(3, rerr(&[(9, listed)]));
        assert_eq!(sent(&out), [(2, Message::Rerr(rerr(&[(9, stored)])))]);
        assert_eq!(node.via(9), None);
    }
}

#[test]
fn a_large_break_is_split_and_paced_and_none_of_it_is_forgotten() {
    let mut node = TestNode::relay("max_rerr_dests=10");
    for dest in 10..208 {
        node.hear_rrep(3, rrep(dest, 1, 2, 8, 6000));
    }
    let mut out = node.lose(3);
    assert_eq!(out.len(), 10);
    assert_eq!(node.run_until(999), []);
    out.extend(node.run_until(1000).into_iter().map(|(_, output)| output));
    let mut listed = Vec::new();
    for (_, message) in sent(&out) {
        let Message::Rerr(m) = message else { panic!() };
        assert_eq!(m.unreachable.len(), 10);
        listed.extend(m.unreachable.iter().map(|item| item.dest));
    }
    assert_eq!(
        listed,
        [3].into_iter().chain(9..208).map(ip).collect::<Vec<_>>()
    );
}

#[test]
fn an_error_leaves_on_just_the_interfaces_with_precursors() {
    let mut node = TestNode::boot("", 3, Start::new(Boot::Clean, 0, SeqNo::new(1), 0));
    node.hear_rrep(3, rrep(9, 30, 2, ME, 6000));
    for (from, iface) in [(5, 1), (6, 2)] {
        node.hear(
            Link::new(ip(from), iface),
            true,
            Message::Rreq(rreq(from, 1, 0, 9, None)),
        );
    }
    let way = |output| match output {
        Output::Send(sent) => (sent.to, sent.iface, sent.ttl),
        other => panic!("{other:?}"),
    };
    let ways: Vec<_> = node.lose(3).into_iter().map(way).collect();
    assert_eq!(ways, [(ip(ALL), 1, 1), (ip(ALL), 2, 1)]);
}

#[test]
fn data_for_an_unknown_destination_draws_a_broadcast_error() {
    let out = TestNode::new("").packet(8, 9);
    assert_eq!(
        out[0],
        Output::Drop {
            id: 1,
            reason: DropReason::NoRoute
        }
    );
    assert_eq!(sent(&out), [(ALL, Message::Rerr(rerr(&[(9, 0)])))]);
}

#[test]
fn a_relay_repairs_an_expired_route_and_loses_no_packet() {
    let mut node = TestNode::relay("");
    node.run_until(6000);
    let [Output::Send(request)] = &node.packet(8, 9)[..] else {
        panic!()
    };
    assert_eq!(request.ttl, 3 + 2);
    let out = node.hear_rrep(4, rrep(9, 31, 2, ME, 6000));
    assert_eq!(
        out,
        [Output::Forward {
            id: 1,
            link: link(4)
        }]
    );
}

#[test]
fn a_failed_repair_is_reported_and_not_tried_again_at_once() {
    let mut node = TestNode::relay("");
    node.run_until(7000);
    node.packet(8, 9);
    let (times, out): (Vec<_>, Vec<_>) = node.run_until(9999).into_iter().unzip();
    let error = [(ALL, Message::Rerr(rerr(&[(9, 31)])))];
    assert_eq!(times, [7000 + 2 * 40 * (5 + 2); 2]);
    assert_eq!(
        out[0],
        Output::Drop {
            id: 1,
            reason: DropReason::RepairFailed
        }
    );
    assert_eq!(sent(&out), error);
    assert_eq!(sent(&node.packet(8, 9)), error);
    assert_eq!(node.entry(9).unwrap().expires_us, (9999 + 15_000) * 1000);
}

#[test]
fn a_repair_on_break_that_lengthens_the_route_sends_n() {
    let mut node = TestNode::relay("repair_on_break=true");
    assert_eq!(node.lose(3), []);
    node.packet(8, 9);
    let mut longer = rerr(&[(9, 31)]);
    longer.no_delete = true;
    let relayed = [(2, Message::Rerr(longer.clone()))];
    assert_eq!(sent(&node.hear_rrep(4, rrep(9, 31, 3, ME, 6000))), relayed);
    assert_eq!(sent(&node.hear_rerr(4, longer)), relayed);
    assert_eq!(node.via(9), Some(4));
}

#[test]
fn an_interface_that_goes_down_takes_only_its_own_routes() {
    let mut node = TestNode::boot("", 2, Start::new(Boot::Clean, 0, SeqNo::new(1), 0));
    node.hear_rreq(2, rreq(8, 20, 1, 9, None));
    node.hear(
        Link::new(ip(3), 1),
        false,
        Message::Rrep(rrep(9, 30, 2, 8, 6000)),
    );
    let out = node.give(Input::InterfaceDown { iface: 1 });
    assert_eq!(sent(&out), [(2, Message::Rerr(rerr(&[(3, 0), (9, 31)])))]);
    assert_eq!(node.via(8), Some(2));
}
