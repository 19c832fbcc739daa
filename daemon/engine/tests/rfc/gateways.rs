//! The choice of a gateway, which the RFC leaves to whoever answers first.

use std::net::Ipv4Addr;

use aodv_trace::{GatewayReason, GatewayReason::*, Input, Output};
use aodv_wire::{Extension, Message, Rreq};

use crate::node::*;

fn user(wanted: Option<u8>) -> TestNode {
    let mut node = TestNode::new("");
    node.give(Input::gateway_role(0, true, wanted.map(ip)));
    node.give(Input::GatewayNeeded);
    node
}

fn offer(node: &mut TestNode, gateway: u8, hops: u8, preference: u8) -> Vec<Output> {
    let mut m = rrep(gateway, 1 + node.now as u32, hops, ME, 6000);
    m.extensions.push(Extension::gateway_offer(preference));
    node.hear_rrep(2, m)
}

fn about_gateways(orig: u8, dest: u8, topic: u8) -> Rreq {
    let mut m = rreq(orig, 900, 1, dest, None);
    m.extensions.push(Extension::gateway_topic(topic));
    m
}

/// The choices up to `end`, with their times.
fn choices(node: &mut TestNode, end: u64) -> Vec<(u64, Output)> {
    let mut all = node.run_until(end);
    all.retain(|(_, output)| matches!(output, Output::Gateway { .. }));
    all
}

fn chose(gateway: u8, reason: GatewayReason) -> Output {
    Output::gateway(Some(ip(gateway)), reason)
}

fn user_of_7() -> TestNode {
    let mut node = user(None);
    offer(&mut node, 7, 1, 100);
    assert_eq!(choices(&mut node, 500), [(480, chose(7, Cheapest))]);
    node
}

#[test]
fn the_choice_goes_by_name_then_preference_then_cost_then_address() {
    for (wanted, preference, expected) in [
        (None, 100, (480, chose(8, Cheapest))),
        (None, 101, (480, chose(7, Preferred))),
        (Some(9), 101, (480, chose(9, Named))),
        (Some(6), 100, (960, chose(8, Cheapest))),
    ] {
        let mut node = user(wanted);
        offer(&mut node, 7, 3, preference);
        offer(&mut node, 9, 1, 100);
        offer(&mut node, 8, 1, 100);
        assert_eq!(choices(&mut node, 1000), [expected]);
    }
}

#[test]
fn an_idle_user_keeps_its_gateway_and_has_no_timer() {
    let mut node = user_of_7();
    offer(&mut node, 8, 1, 255);
    assert_eq!(choices(&mut node, 3_600_000), []);
    assert_eq!(node.engine.next_timer(), None);
    assert_eq!(node.engine.gateways().chosen, Some(ip(7)));
}

#[test]
fn a_gateway_that_cannot_be_found_is_given_up_and_comes_first_when_it_is_back() {
    let mut node = user_of_7();
    node.run_until(60_000);
    node.packet(ME, 7);
    // The search's first 720 ms, and 160 ms times 1 + 2 + ... + 6.
    let lost = (60_000 + 720 + 3360, Output::gateway(None, Unanswered));
    assert_eq!(choices(&mut node, 65_000), [lost]);
    node.give(Input::GatewayNeeded);
    offer(&mut node, 8, 1, 255);
    offer(&mut node, 7, 5, 1);
    assert_eq!(choices(&mut node, 66_000), [(65_480, chose(7, UsedBefore))]);
}

#[test]
fn only_the_chosen_gateway_s_withdrawal_ends_the_choice() {
    let (mut node, withdrawn) = (user_of_7(), Output::gateway(None, Withdrawn));
    assert!(
        !node
            .hear_rreq(2, about_gateways(8, 8, 1))
            .contains(&withdrawn)
    );
    assert!(
        node.hear_rreq(2, about_gateways(7, 7, 1))
            .contains(&withdrawn)
    );
    assert_eq!(offer(&mut user_of_7(), 7, 1, 0), [withdrawn]);
}

#[test]
fn with_no_offer_any_gateway_will_do() {
    let any = Output::gateway(Some(Ipv4Addr::UNSPECIFIED), NoOffer);
    assert_eq!(choices(&mut user(None), 60_000), [(960, any)]);
}

#[test]
fn a_gateway_relays_a_solicitation_and_answers_it() {
    let mut node = TestNode::new("");
    node.give(Input::gateway_role(7, false, None));
    let out = node.hear_rreq(2, about_gateways(8, 8, 0));
    let [(ALL, Message::Rreq(relayed)), (2, Message::Rrep(answer))] = &sent(&out)[..] else {
        panic!("{out:?}");
    };
    assert_eq!(relayed.extensions, [Extension::gateway_topic(0)]);
    assert_eq!(answer.extensions, [Extension::gateway_offer(7)]);
    assert_eq!(answer.dest, ip(ME));
    assert_eq!(node.give(Input::GatewayRefused), []);
}
