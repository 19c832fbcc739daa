//! Sections 6.3 and 6.4.

use aodv_trace::{DropReason, Output};
use aodv_wire::Message;

use crate::node::*;

/// The time and TTL of each RREQ for an absent host, and when its packet is given up.
fn schedule(node: &mut TestNode) -> (Vec<(u64, u8)>, u64) {
    let start = node.now;
    let mut all: Vec<_> = node
        .packet(ME, 9)
        .into_iter()
        .map(|out| (start, out))
        .collect();
    all.extend(node.run_until(start + 60_000));
    let (end, last) = all.pop().unwrap();
    assert!(matches!(last, Output::Unreachable { .. }));
    let request = |(at, output)| match output {
        Output::Send(sent) => (at - start, sent.ttl),
        other => panic!("{other:?}"),
    };
    (all.into_iter().map(request).collect(), end - start)
}

#[test]
fn the_ring_expands_then_backs_off_then_gives_up() {
    let rings = [(0, 1), (240, 3), (640, 5), (1200, 7)];
    let floods = [(1920, 35), (4720, 35), (10_320, 35)];
    let expected = ([&rings[..], &floods].concat(), 21_520);
    assert_eq!(schedule(&mut TestNode::new("ttl_start=1")), expected);
}

#[test]
fn an_absent_host_costs_less_each_time_until_it_is_heard_of_or_forgotten() {
    let full = (vec![(0, 7), (720, 35), (3520, 35), (9120, 35)], 20_320);
    let mut node = TestNode::new("");
    assert_eq!(schedule(&mut node), full);
    assert_eq!(schedule(&mut node), (vec![(0, 35), (5600, 35)], 14_000));
    for _ in 0..300 {
        assert_eq!(schedule(&mut node), (vec![(0, 35)], 8400));
        assert_eq!(node.engine.next_timer(), None);
    }
    node.run_until(node.now - 60_000 + 8400 + 600_000);
    assert_eq!(schedule(&mut node), full);
    node.hear_hello(9, 5);
    node.run_until(node.now + 30_000);
    assert_eq!(schedule(&mut node), full);

    let mut node = TestNode::new("absent_timeout=0");
    assert_eq!(
        [schedule(&mut node), schedule(&mut node)],
        [full.clone(), full]
    );
}

#[test]
fn the_oldest_absent_host_is_forgotten_to_make_room() {
    let mut node = TestNode::new("max_routes=2");
    for dest in [9, 7, 8] {
        node.packet(ME, dest);
        node.run_until(node.now + 30_000);
    }
    let absent = node.engine.snapshot().absent;
    assert_eq!(Vec::from_iter(absent.into_keys()), [ip(7), ip(8)]);
}

#[test]
fn each_request_has_a_new_number_and_id_and_the_chosen_flags() {
    let mut node = TestNode::new("destination_only=true");
    for (dest, id, seq) in [(8, 1, 2), (9, 2, 3)] {
        let mut expected = rreq(ME, seq, 0, dest, None);
        (
            expected.rreq_id,
            expected.gratuitous,
            expected.destination_only,
        ) = (id, true, true);
        assert_eq!(
            sent(&node.packet(ME, dest)),
            [(ALL, Message::Rreq(expected))]
        );
    }
}

#[test]
fn a_rediscovery_starts_from_the_last_hop_count_and_number() {
    let mut node = TestNode::relay("ttl_start=1");
    node.lose(3);
    let [Output::Send(request)] = &node.packet(ME, 9)[..] else {
        panic!()
    };
    assert_eq!(request.ttl, 3 + 2);
    assert!(matches!(&request.msg, Message::Rreq(m) if m.dest_seq.get() == 31 && !m.unknown_seq));
}

#[test]
fn held_packets_leave_in_order_and_a_full_queue_refuses_the_newest() {
    let mut node = TestNode::new("queue_per_dest=3");
    assert_eq!(sent(&node.packet(ME, 9)).len(), 1);
    assert_eq!([node.packet(ME, 9), node.packet(ME, 9)], [[], []]);
    assert_eq!(
        node.packet(ME, 9),
        [Output::Drop {
            id: 4,
            reason: DropReason::QueueFull
        }]
    );
    let released = [1, 2, 3].map(|id| Output::Forward { id, link: link(2) });
    assert_eq!(node.hear_rrep(2, rrep(9, 5, 1, ME, 6000)), released);
}

#[test]
fn no_second_holds_more_than_ten_requests_and_none_is_forgotten() {
    let mut node = TestNode::new("ttl_start=35 max_rreq_dests=1");
    let at_once: usize = (10..35).map(|dest| node.packet(ME, dest).len()).sum();
    let mut times = vec![0; at_once];
    times.extend(node.run_until(2500).into_iter().map(|(at, _)| at));
    assert_eq!(times[..10], [0, 0, 0, 0, 0, 0, 200, 400, 600, 800]);
    assert_eq!(times.len(), 25);
    assert!(times.windows(11).all(|ten| ten[10] - ten[0] >= 1000));
}

#[test]
fn each_attempt_has_a_new_id() {
    let mut node = TestNode::new("");
    let mut out = node.packet(ME, 9);
    out.extend(node.run_until(60_000).into_iter().map(|(_, output)| output));
    let id = |(_, message)| match message {
        Message::Rreq(m) => m.rreq_id,
        other => panic!("{other:?}"),
    };
    assert_eq!(
        sent(&out).into_iter().map(id).collect::<Vec<_>>(),
        [1, 2, 3, 4]
    );
}
