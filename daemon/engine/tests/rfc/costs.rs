//! Choosing routes by their cost. The RFC has no costs: the expected values are from `docs/reference/protocol.md`.

use aodv_trace::{IgnoreReason, Input, Output};
use aodv_wire::{DestinationList, Extension, Message, Purpose, Rrep, Rreq};

use crate::node::*;
use Purpose::{FirstTry, Plain, Review, UrgentReview};

fn with_costs(mut node: TestNode, costs: &[(u8, u32)]) -> TestNode {
    for &(neighbor, cost) in costs {
        node.give(Input::cost(link(neighbor), cost));
    }
    node
}

fn costing(mut rreq: Rreq, cost: u32, purpose: Purpose) -> Rreq {
    rreq.extensions.push(Extension::cost(cost, purpose));
    rreq
}

fn costing_reply(mut rrep: Rrep, cost: u32) -> Rrep {
    rrep.extensions.push(Extension::cost(cost, Plain));
    rrep
}

/// The RREQs that the timers send up to `end`, each with its time and addressee.
fn requests_until(node: &mut TestNode, end: u64) -> Vec<(u64, u8, Rreq)> {
    let outputs = node.run_until(end).into_iter();
    let request = |(at, output): (u64, Output)| match sent(&[output]).pop()? {
        (to, Message::Rreq(rreq)) => Some((at, to, rreq)),
        _ => None,
    };
    outputs.filter_map(request).collect()
}

/// Reports data for `dest` every 50 ms while its next hop is heard, and gives the times of the reviews.
fn reviews(node: &mut TestNode, dest: u8, end: u64) -> Vec<u64> {
    let mut times = Vec::new();
    for now in (node.now..=end).step_by(50) {
        node.run_until(now);
        node.hear(link(3), false, ack());
        let (dest, at_us) = (Some(ip(dest)), now * 1000);
        if !node.give(Input::Used { dest, at_us }).is_empty() {
            times.push(now);
        }
    }
    times
}

/// A source with a route to 9 through 3, over links of 1 ms.
fn source(settings: &str) -> TestNode {
    let mut node = with_costs(TestNode::new(settings), &[(ALL, 1000)]);
    node.packet(ME, 9);
    node.hear_rrep(3, rrep(9, 30, 1, ME, 6000));
    node
}

#[test]
fn the_cheapest_copy_of_a_request_wins_although_it_is_later_and_longer() {
    let mut node = with_costs(TestNode::new("search_hold=4"), &[(8, 5100), (2, 600)]);
    assert_eq!(node.hear_rreq(8, rreq(8, 20, 0, 9, None)), []);
    node.run_until(10);
    let second = node.hear_rreq(2, costing(rreq(8, 20, 1, 9, None), 700, Plain));
    assert_eq!(second, ignored(IgnoreReason::Duplicate));
    let relayed = costing(rreq(8, 20, 2, 9, None), 1300, Plain);
    assert_eq!(requests_until(&mut node, 100), [(12, ALL, relayed)]);
    assert_eq!(
        (node.via(8), node.engine.route_cost(ip(8))),
        (Some(2), Some(1300))
    );

    // Hearing the neighbour over the dear link does not undo that.
    node.hear_hello(8, 21);
    assert_eq!(node.via(8), Some(2));
    node.give(Input::cost(link(8), 975));
    node.hear_hello(8, 21);
    assert_eq!(node.via(8), Some(8));
}

#[test]
fn cables_and_plain_rfc_nodes_neither_wait_nor_state_costs_nor_review() {
    let radio = [(ALL, 1000), (2, 5000)];
    for (settings, costs) in [("", &[][..]), ("least_airtime=false", &radio)] {
        let mut node = with_costs(TestNode::new(settings), costs);
        let out = node.hear_rreq(2, rreq(8, 20, 1, 9, None));
        assert_eq!(sent(&out), [(ALL, Message::Rreq(rreq(8, 20, 2, 9, None)))]);
        let out = node.hear_rrep(3, rrep(9, 30, 2, 8, 6000));
        assert_eq!(sent(&out), [(2, Message::Rrep(rrep(9, 30, 3, 8, 6000)))]);
        assert_eq!(reviews(&mut node, 9, 20_000), [0; 0]);
    }
}

#[test]
fn a_source_reviews_its_route_less_and_less_often_and_a_relay_only_steps_in() {
    assert_eq!(reviews(&mut source(""), 9, 11_000), [900, 2650, 6150, 9650]);

    let mut relay = with_costs(TestNode::relay(""), &[(ALL, 1000)]);
    assert_eq!(reviews(&mut relay, 9, 11_000), [7000, 10_500]);
}

#[test]
fn a_fading_link_draws_a_review_at_once_which_also_follows_the_route_in_use() {
    let mut node = source("");
    node.give(Input::cost(link(3), 1250));
    assert!(!node.engine.is_review_due(ip(9), 0));
    node.give(Input::cost(link(3), 1563));
    let out = node.give(Input::Used {
        dest: Some(ip(9)),
        at_us: 0,
    });
    let mut review = costing(rreq(ME, 3, 0, 9, Some(31)), 0, UrgentReview);
    (review.rreq_id, review.destination_only) = (2, true);
    assert_eq!(
        sent(&out),
        [3, ALL].map(|to| (to, Message::Rreq(review.clone())))
    );
    assert_eq!(node.via(9), Some(3), "the old route serves meanwhile");

    node.hear_rrep(4, rrep(9, 32, 3, ME, 6000));
    assert_eq!(node.via(9), Some(4));
}

#[test]
fn the_route_in_use_yields_only_to_one_that_is_cheaper_by_a_quarter() {
    for (rival, winner) in [(5000, 2), (4999, 4)] {
        let mut node = with_costs(TestNode::relay(""), &[(ALL, 1000)]);
        let mut request = rreq(8, 21, 1, 9, Some(31));
        request.destination_only = true;
        let along = Message::Rreq(costing(request.clone(), 7000, Review));
        node.hear_rrep(2, costing_reply(rrep(8, 20, 1, ME, 6000), 7000));
        node.hear(link(2), false, along);
        node.hear_rreq(4, costing(request, rival, Review));
        let addressees = requests_until(&mut node, 100)
            .into_iter()
            .map(|sent| sent.1);
        assert_eq!(
            (node.via(8), addressees.collect()),
            (Some(winner), vec![3, ALL])
        );
    }
}

#[test]
fn another_node_s_flood_leaves_the_route_to_it_as_it_is() {
    for (rival, winner) in [(2000, 2), (1999, 4)] {
        let mut node = with_costs(TestNode::relay(""), &[(ALL, 1000)]);
        node.hear_rreq(2, costing(rreq(8, 21, 1, 7, None), 3000, Plain));
        node.hear_rreq(4, costing(rreq(8, 21, 1, 7, None), rival, Plain));
        node.run_until(100);
        assert_eq!(node.via(8), Some(winner));
    }
}

#[test]
fn the_destination_answers_a_review_with_a_new_number() {
    let mut node = TestNode::new("probes=false");
    let out = node.hear_rreq(2, costing(rreq(8, 20, 1, ME, None), 900, Review));
    assert_eq!(sent(&out), [(2, Message::Rrep(rrep(ME, 2, 0, 8, 6000)))]);
}

#[test]
fn a_request_that_waited_through_a_stall_is_dropped() {
    let mut node = with_costs(TestNode::new(""), &[(ALL, 1100)]);
    node.hear_rreq(2, rreq(8, 20, 1, 9, None));
    let (at, timer) = node.engine.next_timer().unwrap();
    assert_eq!(at, 12_000);
    node.now = 1013;
    assert_eq!(
        node.give(Input::Timer { timer }),
        ignored(IgnoreReason::Late)
    );
}

#[test]
fn a_node_that_cannot_forward_withdraws_and_answers_only_for_itself() {
    let mut node = TestNode::relay("probes=false");
    let listed = rerr(&[(2, 0), (3, 0), (8, 21), (9, 31)]);
    assert_eq!(
        sent(&node.give(Input::relaying(false))),
        [(ALL, Message::Rerr(listed))]
    );
    let refusal = ignored(IgnoreReason::NotRelaying);
    assert_eq!(node.hear_rreq(2, rreq(8, 22, 1, 9, None)), refusal);
    assert_eq!(node.hear_rrep(3, rrep(9, 32, 2, 8, 6000)), refusal);
    assert_eq!(sent(&node.hear_rreq(2, rreq(8, 23, 1, ME, None))).len(), 1);

    node.give(Input::relaying(true));
    assert_eq!(sent(&node.hear_rreq(2, rreq(8, 24, 1, 7, None))).len(), 1);
}

#[test]
fn a_request_s_purpose_says_whether_it_may_make_a_route_dearer_or_cross_a_poor_link() {
    // The route to 8 costs 1100, and there is none to 7.
    for (orig, link_cost, stated, refused) in [
        (8, 1000, 100, &[][..]),
        (8, 1000, 101, &[Review]),
        (7, 7000, 100, &[]),
        (7, 7001, 100, &[Review, UrgentReview, FirstTry]),
        (8, 7001, 100, &[Review, UrgentReview, FirstTry]),
    ] {
        for purpose in [Review, UrgentReview, FirstTry, Plain] {
            let mut node = with_costs(TestNode::relay(""), &[(ALL, 1000), (4, link_cost)]);
            let out = node.hear_rreq(4, costing(rreq(orig, 21, 1, 9, None), stated, purpose));
            assert_eq!(
                out == ignored(IgnoreReason::Detour),
                refused.contains(&purpose),
                "{orig} {link_cost} {stated} {purpose:?}"
            );
        }
    }
}

#[test]
fn a_sweep_moves_no_route_to_a_poor_link() {
    for (orig, listed, is_detour) in [(8, 7, false), (8, 8, true), (7, 8, false)] {
        let mut node = with_costs(TestNode::relay(""), &[(ALL, 1000), (4, 7001)]);
        let mut request = rreq(orig, 21, 1, 9, None);
        let list = DestinationList::new((0..listed).map(|n| (ip(100 + n), None)).collect());
        request.extensions.push(list.to_extension());
        let out = node.hear_rreq(4, request);
        assert_eq!(
            out == ignored(IgnoreReason::Detour),
            is_detour,
            "{orig} {listed}"
        );
    }
}

#[test]
fn a_search_for_a_route_that_has_been_lost_is_no_first_try() {
    let mut node = with_costs(source(""), &[(ALL, 9000)]);
    node.run_until(100);
    node.lose(3);
    let [(ALL, Message::Rreq(search))] = &sent(&node.packet(ME, 9))[..] else {
        panic!("no search");
    };
    assert_eq!(search.extensions, []);
}

#[test]
fn on_the_air_searches_keep_their_distance_and_only_the_first_try_shuns_poor_links() {
    let mut node = with_costs(TestNode::new(""), &[(ALL, 9000)]);
    node.run_until(10);
    let purpose = |rreq: &Rreq| rreq.extensions.iter().find_map(Extension::as_cost);
    let [(ALL, Message::Rreq(first))] = &sent(&node.packet(ME, 7))[..] else {
        panic!("the first search waits for nothing");
    };
    assert_eq!(purpose(first), Some((0, FirstTry)));
    assert_eq!([8, 9].map(|dest| node.packet(ME, dest)), [[], []]);
    let later = requests_until(&mut node, 750);
    let later = later
        .iter()
        .map(|(at, _, rreq)| (*at, rreq.dest, purpose(rreq)));
    assert_eq!(
        Vec::from_iter(later),
        [(90, ip(9), Some((0, FirstTry))), (730, ip(7), None)]
    );
}

#[test]
fn hearing_a_neighbour_over_a_weak_link_never_moves_the_route_to_it() {
    for (cost, expected) in [(1700, Some(8)), (1701, Some(2))] {
        let mut node = with_costs(TestNode::new(""), &[(8, cost)]);
        node.hear_rrep(2, costing_reply(rrep(8, 20, 4, ME, 6000), 30_000));
        node.hear_hello(8, 20);
        assert_eq!(node.via(8), expected);
    }
}

#[test]
fn a_route_over_a_poor_link_is_reviewed_every_second_unless_all_links_are_like_that() {
    for (poor, expected) in [(3, &[0, 1000, 2000, 3000][..]), (ALL, &[900, 2650])] {
        let mut node = with_costs(source(""), &[(poor, 7001)]);
        assert_eq!(reviews(&mut node, 9, 3000), expected);
    }
}

#[test]
fn a_hello_over_a_weak_link_gives_no_route() {
    for (cost, expected) in [(1700, Some(8)), (1701, None)] {
        let mut node = with_costs(TestNode::new(""), &[(8, cost)]);
        node.hear_hello(8, 21);
        assert_eq!(node.via(8), expected);
    }
}
