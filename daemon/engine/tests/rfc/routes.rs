//! Sections 6.1 and 6.2.

use crate::node::*;

#[test]
fn only_a_newer_or_shorter_route_replaces_a_valid_one() {
    for (seq, hops, via) in [(29, 0, 3), (30, 2, 3), (30, 1, 4), (31, 9, 4)] {
        let mut node = TestNode::relay("");
        node.hear_rrep(4, rrep(9, seq, hops, ME, 6000));
        assert_eq!(node.via(9), Some(via), "number {seq}, {hops} hops");
    }
}

#[test]
fn a_number_that_has_wrapped_is_newer() {
    let mut node = TestNode::new("");
    for (from, seq, via) in [(2, u32::MAX, 2), (3, 0, 3), (4, u32::MAX, 3)] {
        node.hear_rrep(from, rrep(9, seq, 1, ME, 6000));
        assert_eq!(node.via(9), Some(via));
    }
}

#[test]
fn an_unused_route_expires_with_a_higher_number_and_is_deleted_later() {
    let mut node = TestNode::relay("");
    node.run_until(5999);
    assert_eq!(node.via(9), Some(3));
    assert_eq!(node.run_until(6000), []);
    assert_eq!((node.via(9), node.number(9)), (None, Some(31)));
    node.run_until(20_999);
    assert!(node.entry(9).is_some());
    node.run_until(21_000);
    assert_eq!(node.engine.next_timer(), None);
    assert_eq!(node.engine.routes().count(), 0);
}

#[test]
fn data_extends_only_its_own_route_and_never_revives_one() {
    let mut node = TestNode::relay("");
    node.run_until(5000);
    node.used(Some(9));
    node.run_until(7999);
    assert_eq!((node.via(9), node.via(8)), (Some(3), None));
    let expired = node.entry(8);
    node.used(Some(8));
    assert_eq!((node.via(8), node.entry(8)), (None, expired));
}

#[test]
fn a_lifetime_is_capped_below_the_time_to_deletion() {
    for (settings, cap) in [
        // It leaves room for two timeouts' worth of data that is lost unnoticed,
        ("", 15_000 - 40 - 2800 - 1 - 2 * 3000),
        // but is no less than that timeout, or than the time that a reply may take,
        ("delete_period=9000", 3000),
        ("net_traversal_time=5000", 5000),
        // unless the next hop could delete its entry by then.
        (
            "node_traversal_time=7000 net_traversal_time=4500 my_route_timeout=1",
            3499,
        ),
    ] {
        let mut node = TestNode::new(settings);
        node.hear_rrep(2, rrep(9, 1, 1, ME, u32::MAX));
        assert_eq!(node.entry(9).unwrap().expires_us, cap * 1000, "{settings}");
    }
}

#[test]
fn hearing_a_destination_makes_it_one_hop_with_the_number_that_it_issued() {
    for wait in [0, 7000] {
        let mut node = TestNode::relay("");
        node.run_until(wait);
        node.hear_rreq(9, rreq(7, 1, 1, 6, None));
        assert_eq!((node.via(9), node.number(9)), (Some(9), Some(30)));
        assert_eq!(node.entry(9).unwrap().hop_count, 1);
    }
}

#[test]
fn a_full_table_keeps_what_it_has() {
    let mut node = TestNode::relay("max_routes=4");
    assert_eq!(sent(&node.hear_rreq(7, rreq(7, 1, 0, 6, None))), []);
    assert_eq!(
        [2, 3, 7, 8, 9].map(|dest| node.via(dest)),
        [Some(2), Some(3), None, Some(2), Some(3)]
    );
}

#[test]
fn a_peer_that_restarted_at_0_is_accepted_after_the_delete_period_despite_traffic() {
    let mut node = TestNode::relay("");
    node.lose(3);
    let reachable_at = (1..=20).find(|second| {
        node.run_until(second * 1000);
        node.packet(ME, 9);
        node.hear_rrep(4, rrep(9, 0, 1, ME, 6000));
        node.via(9).is_some()
    });
    assert_eq!(reachable_at, Some(15));
}

#[test]
fn no_route_is_valid_beyond_the_time_that_the_host_is_told() {
    let mut node = TestNode::relay("");
    assert_eq!(node.engine.routes_valid_until(), 6_000_000);
    node.run_until(5000);
    node.used(Some(9));
    assert_eq!(node.engine.routes_valid_until(), 8_000_000);
}
