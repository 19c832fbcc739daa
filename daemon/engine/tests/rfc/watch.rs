//! Section 6.10: a next hop is alive only while its daemon is heard.

use aodv_trace::{Boot, IgnoreReason, Input, Output, Sent, Start};
use aodv_wire::{Extension, Message, Rrep, SeqNo};

use crate::node::*;

fn question(from: u8, seq: u32, to: u8) -> Rrep {
    let mut question = rrep(from, seq, 0, to, 3000);
    question.ack_required = true;
    question
}

/// A relay that has just sent data to its next hop, 3.
fn sending(settings: &str) -> TestNode {
    let mut node = TestNode::relay(&format!("hellos=false {settings}"));
    node.used(Some(9));
    node
}

#[test]
fn a_silent_next_hop_is_asked_and_then_given_up_whatever_its_kernel_answers() {
    let mut node = sending("");
    let mut out = Vec::new();
    for now in (500..3000).step_by(500).chain([2999]) {
        out.extend(node.run_until(now));
        node.used(Some(9));
        node.give(Input::LinkOk { link: link(3) });
    }
    let asked = Output::Send(Sent::new(link(3), 1, Message::Rrep(question(ME, 1, 3))));
    let times = (1200..3000).step_by(200);
    assert_eq!(out, Vec::from_iter(times.map(|at| (at, asked.clone()))));
    assert_eq!(node.via(9), Some(3));

    let (_, last) = node.run_until(3000).pop().unwrap();
    assert_eq!(sent(&[last]), [(2, Message::Rerr(rerr(&[(9, 31)])))]);
    assert_eq!(node.run_until(60_000), []);
}

#[test]
fn a_next_hop_that_sends_hellos_is_never_asked() {
    let mut node = sending("");
    for second in 1..10 {
        assert_eq!(node.run_until(second * 1000), []);
        node.hear_hello(3, 1);
        assert!(!node.engine.is_watched(link(3)));
        node.used(Some(9));
        assert!(node.engine.is_watched(link(3)));
    }
}

#[test]
fn an_answer_that_takes_three_link_delays_keeps_the_link() {
    for (settings, delay) in [("", 500), ("max_link_delay=1000", 1000)] {
        let mut node = sending(settings);
        node.run_until(1200 + 3 * delay);
        assert_eq!(node.hear(link(3), false, ack()), []);
        assert_eq!(node.run_until(5999), []);
        assert_eq!(node.via(9), Some(3));
        let again = node.hear(link(3), false, ack());
        assert_eq!(again, ignored(IgnoreReason::Unasked));
    }
}

#[test]
fn a_message_on_another_interface_is_no_answer() {
    let mut node = sending("");
    node.run_until(1200);
    let mut other = link(3);
    other.iface = 1;
    let out = node.hear(other, false, ack());
    assert_eq!(out, ignored(IgnoreReason::Unasked));
    node.run_until(3000);
    assert_eq!(node.via(9), None);
}

#[test]
fn a_packet_that_the_daemon_forwards_starts_the_watch() {
    let mut node = TestNode::relay("hellos=false");
    node.run_until(100);
    node.packet(8, 9);
    assert_eq!(node.run_until(1300)[0].0, 1300);
}

#[test]
fn data_older_than_the_watch_timeout_starts_no_watch() {
    for (age, watched) in [(1199, true), (1200, false)] {
        let mut node = TestNode::relay("");
        node.run_until(age);
        let (dest, at_us) = (Some(ip(9)), 0);
        node.give(Input::Used { dest, at_us });
        assert_eq!(node.engine.is_watched(link(3)), watched);
    }
}

#[test]
fn questions_end_with_the_last_route_through_the_link_and_break_nothing() {
    let mut node = TestNode::relay("hellos=false");
    node.run_until(1700);
    node.used(Some(9));
    assert_eq!(node.run_until(2900).len(), 1);
    // The route to 3 itself expires at 3000.
    node.give(Input::looped(ip(9)));
    assert_eq!(node.run_until(5000), []);
    assert_eq!(node.engine.marks().count(), 0);
}

#[test]
fn a_link_that_breaks_is_asked_no_more() {
    let mut node = sending("");
    node.run_until(1200);
    node.lose(3);
    node.hear_rrep(4, rrep(9, 31, 1, ME, 6000));
    assert!(!node.engine.is_watched(link(3)));
    assert_eq!(node.run_until(5000), []);
}

#[test]
fn a_question_is_answered_and_goes_no_further() {
    let mut node = TestNode::boot("", 1, Start::new(Boot::Clean, 0, SeqNo::new(1), 0));
    assert_eq!(sent(&node.hear_rrep(2, question(2, 5, ME))), [(2, ack())]);
}

#[test]
fn a_quiet_node_answers_a_question_by_listing_itself_or_not_at_all() {
    let start = Start::new(Boot::Crash, 0, SeqNo::new(7), 0);
    let mut node = TestNode::boot("rerr_ratelimit=1", 1, start);
    assert_eq!(
        sent(&node.hear_rrep(2, question(2, 5, ME))),
        [(2, Message::Rerr(rerr(&[(ME, 7)])))]
    );
    assert_eq!(sent(&node.hear_rrep(3, question(3, 5, ME))), []);
}

#[test]
fn hellos_and_questions_state_timers_that_are_not_the_defaults() {
    let mut node = TestNode::relay("my_route_timeout=7000 hello_interval=500");
    node.used(Some(9));
    let (_, out): (Vec<_>, Vec<_>) = node.run_until(1200).into_iter().unzip();
    // 7000 and 12159.
    let timers = Extension::new(119, vec![0, 0, 0x1b, 0x58, 0, 0, 0x2f, 0x7f]);
    let (mut hello, mut asked) = (rrep(ME, 1, 0, ME, 1000), question(ME, 1, 3));
    hello.extensions = vec![Extension::new(1, vec![0, 0, 1, 244]), timers.clone()];
    asked.extensions = vec![timers];
    let hello = (ALL, Message::Rrep(hello));
    assert_eq!(
        sent(&out),
        [hello.clone(), hello, (3, Message::Rrep(asked))]
    );
}
