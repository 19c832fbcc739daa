//! Sections 6.8 to 6.10, and 9.1.

use aodv_trace::{IgnoreReason, Input, Output};
use aodv_wire::{Extension, Message};

use crate::node::*;

const BLACKLISTED: [Output; 1] = [Output::Ignore {
    reason: IgnoreReason::Blacklisted,
}];

#[test]
fn hellos_go_out_only_while_there_is_data() {
    let mut node = TestNode::relay("");
    assert_eq!(node.run_until(2500), []);
    node.used(None);
    let (times, out): (Vec<_>, Vec<_>) = node.run_until(60_000).into_iter().unzip();
    assert_eq!(times, [3000, 4000, 5000]);
    assert_eq!(
        sent(&out),
        vec![(ALL, Message::Rrep(rrep(ME, 1, 0, ME, 2000))); 3]
    );
}

#[test]
fn a_broadcast_puts_off_the_hello_and_a_unicast_does_not() {
    let mut node = TestNode::relay("");
    node.used(None);
    node.run_until(400);
    node.hear_rreq(2, rreq(8, 21, 1, 7, None));
    node.run_until(900);
    node.hear_rreq(2, rreq(8, 22, 1, ME, None));
    assert_eq!(node.run_until(2000)[0].0, 1400);
}

#[test]
fn another_hello_interval_is_stated_and_honoured() {
    let mut node = TestNode::relay("hello_interval=500");
    node.used(None);
    let mut hello = rrep(ME, 1, 0, ME, 1000);
    hello.extensions.push(Extension::new(1, vec![0, 0, 1, 244]));
    assert_eq!(
        sent(&[node.run_until(500).remove(0).1]),
        [(ALL, Message::Rrep(hello))]
    );

    for kind in [1, 2] {
        let mut node = TestNode::new("");
        let mut slow = rrep(2, 1, 0, 2, 8000);
        slow.extensions
            .push(Extension::new(kind, 4000u32.to_be_bytes().to_vec()));
        node.hear(link(2), true, Message::Rrep(slow));
        assert_eq!(
            node.run_until(9000),
            [(8000, Output::Probe { link: link(2) })]
        );
    }
}

#[test]
fn missing_hellos_break_a_link_only_where_it_cannot_be_probed() {
    for (settings, via) in [("probes=true", Some(3)), ("probes=false", None)] {
        let mut node = TestNode::relay(settings);
        node.hear_hello(3, 1);
        node.run_until(1999);
        assert_eq!(node.via(9), Some(3));
        node.run_until(2000);
        assert_eq!(node.via(9), via);
    }
}

#[test]
fn a_reply_with_a_is_acknowledged() {
    let mut reply = rrep(9, 1, 1, ME, 6000);
    reply.ack_required = true;
    assert_eq!(sent(&TestNode::new("").hear_rrep(2, reply)), [(2, ack())]);
}

#[test]
fn an_ack_that_takes_two_slow_round_trips_is_in_time() {
    let mut node = TestNode::new("rrep_ack=true");
    node.hear_rreq(2, rreq(2, 1, 0, ME, None));
    node.run_until(4 * 40);
    assert_eq!(node.hear(link(2), false, ack()), []);
    assert_eq!(node.via(2), Some(2));
}

#[test]
fn a_missing_ack_blacklists_for_its_full_time_even_if_it_comes_late() {
    let mut node = TestNode::new("rrep_ack=true next_hop_wait=50");
    for from in [2, 3] {
        let out = sent(&node.hear_rreq(from, rreq(from, 1, 0, ME, None)));
        assert!(matches!(&out[..], [(_, Message::Rrep(m))] if m.ack_required));
    }
    node.hear(link(3), false, ack());
    node.run_until(50);
    node.hear(link(2), false, ack());
    node.run_until(50 + 5599);
    assert_eq!(node.hear_rreq(2, rreq(2, 2, 0, ME, None)), BLACKLISTED);
    assert_eq!(sent(&node.hear_rreq(3, rreq(3, 2, 0, 9, None))).len(), 1);
    node.run_until(50 + 5600);
    assert_eq!(sent(&node.hear_rreq(2, rreq(2, 2, 0, ME, None))).len(), 1);
}

#[test]
fn a_failed_probe_blacklists_only_right_after_a_reply() {
    let mut node = TestNode::new("");
    for from in [2, 3] {
        let out = node.hear_rreq(from, rreq(from, 1, 0, ME, None));
        assert_eq!(out[1], Output::Probe { link: link(from) });
    }
    node.give(Input::LinkOk { link: link(3) });
    node.lose(2);
    node.lose(3);
    assert_eq!(node.hear_rreq(2, rreq(2, 2, 0, ME, None)), BLACKLISTED);
    assert_eq!(sent(&node.hear_rreq(3, rreq(3, 2, 0, ME, None))).len(), 1);
}

#[test]
fn broadcasts_do_not_pull_a_route_onto_a_broken_link_until_it_answers_a_probe() {
    let mut node = TestNode::relay("");
    node.lose(9);
    assert_eq!(node.hear_hello(9, 31)[0], Output::Probe { link: link(9) });
    node.hear_rreq(9, rreq(9, 32, 0, 7, None));
    assert_eq!(node.via(9), Some(3));
    node.give(Input::LinkOk { link: link(9) });
    node.hear_hello(9, 32);
    assert_eq!(node.via(9), Some(9));
}

#[test]
fn a_hello_raises_the_number_but_never_lowers_it() {
    let mut node = TestNode::new("");
    for (stated, stored) in [(5, 5), (9, 9), (0, 9)] {
        node.hear_hello(2, stated);
        assert_eq!((node.via(2), node.number(2)), (Some(2), Some(stored)));
    }
}
