//! Section 6.13.

use aodv_trace::{Boot, Input, Start};
use aodv_wire::{Message, SeqNo};

use crate::node::*;

fn boot(boot: Boot, uptime_ms: u64) -> TestNode {
    TestNode::boot(
        "",
        1,
        Start::new(boot, uptime_ms * 1000, SeqNo::new(100), 50),
    )
}

#[test]
fn the_first_request_waits_for_the_quiet_period() {
    for (kind, uptime, wait) in [(Boot::Crash, 99_000, 15_000), (Boot::Fresh, 4000, 11_000)] {
        let mut node = boot(kind, uptime);
        assert_eq!(node.packet(ME, 9), []);
        assert_eq!(node.run_until(15_000)[0].0, wait);
    }
    assert_eq!(sent(&boot(Boot::Fresh, 15_000).packet(ME, 9)).len(), 1);
}

#[test]
fn a_quiet_node_makes_no_route_and_sends_nothing() {
    let mut node = boot(Boot::Crash, 0);
    let mut out = node.hear_rreq(2, rreq(8, 20, 1, ME, Some(200)));
    out.extend(node.hear_rreq(3, rreq(3, 7, 0, 9, None)));
    out.extend(node.hear_rrep(4, rrep(9, 30, 1, 3, 6000)));
    out.extend(node.hear_hello(5, 7));
    assert_eq!(sent(&out), []);
    assert_eq!(node.engine.routes().count(), 0);
    assert_eq!(node.engine.seq().get(), 200);
}

#[test]
fn data_to_relay_draws_an_error_and_restarts_the_quiet_period() {
    let mut node = boot(Boot::Crash, 0);
    node.run_until(14_000);
    assert_eq!(
        sent(&node.packet(8, 9)),
        [(ALL, Message::Rerr(rerr(&[(9, 0), (ME, 100)])))]
    );
    assert_eq!(node.engine.quiet_until(), 29_000_000);
}

#[test]
fn data_prolongs_the_quiet_period_by_one_delete_period_at_most() {
    let mut node = boot(Boot::Crash, 0);
    for second in 1..30 {
        node.run_until(second * 1000);
        node.packet(8, 9);
    }
    assert_eq!(node.engine.quiet_until(), 30_000_000);
    node.run_until(30_000);
    assert_eq!(
        sent(&node.packet(8, 9)),
        [(ALL, Message::Rerr(rerr(&[(9, 0)])))]
    );
}

#[test]
fn a_clean_stop_tells_the_neighbours_and_keeps_the_numbers() {
    let mut node = TestNode::relay("");
    node.hear_hello(2, 5);
    let farewell = Message::Rerr(rerr(&[(2, 6), (3, 0), (8, 21), (9, 31), (ME, 2)]));
    let to_active = Message::Rerr(rerr(&[(ME, 2)]));
    assert_eq!(
        sent(&node.give(Input::Stop)),
        [(ALL, farewell), (2, to_active)]
    );
    assert_eq!(
        (node.engine.next_timer(), node.packet(ME, 9)),
        (None, vec![])
    );

    let mut start = Start::new(Boot::Clean, 0, node.engine.seq(), node.engine.rreq_id());
    start.saved = node.engine.saved_routes();
    let mut node = TestNode::boot("", 1, start);
    node.hear_rrep(2, rrep(9, 30, 4, ME, 6000));
    assert_eq!((node.via(9), node.number(9)), (None, Some(31)));
}

#[test]
fn a_neighbor_that_lists_itself_takes_all_its_routes_along() {
    let mut node = TestNode::relay("");
    let out = node.hear_rerr(3, rerr(&[(3, 12)]));
    assert_eq!(sent(&out), [(2, Message::Rerr(rerr(&[(3, 12), (9, 31)])))]);
}
