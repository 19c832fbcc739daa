//! Many destinations at once. The RFC has no lists, so the values are from `docs/reference/protocol.md`.

use std::collections::BTreeSet;

use aodv_trace::{Boot, DropReason, IgnoreReason, Input, Output, Packet, Received, Start};
use aodv_wire::{DestinationList, Message, Rrep, Rreq, SeqNo};

use crate::node::*;

fn list(hop_count: u8, dests: &[(u8, Option<u32>)]) -> DestinationList {
    let item = |&(dest, seq): &(u8, Option<u32>)| (ip(dest), seq.map(SeqNo::new));
    let mut list = DestinationList::new(dests.iter().map(item).collect());
    list.hop_count = hop_count;
    list
}

/// From 8, which has the number 21.
fn listing(hops: u8, named: u8, dests: &[(u8, Option<u32>)]) -> Rreq {
    let mut m = rreq(8, 21, hops, named, None);
    m.extensions.push(list(hops, dests).to_extension());
    m
}

fn with_notice(mut reply: Rrep, node: u8) -> Rrep {
    let notice = list(0, &[(node, None)]);
    reply.extensions.push(notice.to_extension());
    reply
}

/// The time of each RREQ, with the destination that it names and then those that it lists.
fn requests(out: impl IntoIterator<Item = (u64, Output)>) -> Vec<(u64, Vec<u8>)> {
    let request = |(at, output)| {
        let (_, Message::Rreq(m)) = sent(&[output]).pop()? else {
            return None;
        };
        let listed = DestinationList::find(&m.extensions).unwrap_or_default();
        assert_eq!(m.destination_only, !listed.dests.is_empty());
        let all = [m.sought()].into_iter().chain(listed.dests);
        Some((at, all.map(|(dest, _)| dest.octets()[3]).collect()))
    };
    out.into_iter().filter_map(request).collect()
}

/// Sends a packet to each, `gap` milliseconds apart.
fn seek(node: &mut TestNode, dests: impl IntoIterator<Item = u8>, gap: u64) -> Vec<(u64, Output)> {
    let mut all = Vec::new();
    for dest in dests {
        let now = node.now;
        all.extend(node.packet(ME, dest).into_iter().map(|out| (now, out)));
        all.extend(node.run_until(now + gap));
    }
    all
}

fn failures(out: &[(u64, Output)]) -> usize {
    let failed = |(_, output): &&(u64, Output)| matches!(output, Output::Unreachable { .. });
    out.iter().filter(failed).count()
}

#[test]
fn six_searches_leave_at_once_and_the_rest_share_paced_requests_newest_first() {
    let mut node = TestNode::new("");
    let mut out = seek(&mut node, 10..60, 0);
    out.extend(node.run_until(500));
    let mut expected = Vec::from_iter((10..16).map(|dest| (0, vec![dest])));
    expected.push((200, (28..60).rev().collect()));
    expected.push((400, (16..28).rev().collect()));
    assert_eq!(requests(out), expected);
}

#[test]
fn a_sweep_asks_four_times_for_each_address_in_few_requests_within_the_rate_limit() {
    let mut node = TestNode::new("");
    let mut out = seek(&mut node, 2..=254, 10);
    out.extend(node.run_until(60_000));
    assert_eq!(failures(&out), 253);
    let requests = requests(out);
    for dest in 2..=254 {
        let asking = requests.iter().filter(|(_, dests)| dests.contains(&dest));
        assert_eq!(asking.count(), 4, "{dest}");
    }
    assert!(requests.len() <= 70, "{}", requests.len());
    assert!(requests.windows(11).all(|ten| ten[10].0 - ten[0].0 >= 1000));
    assert_eq!(node.engine.next_timer(), None);
}

#[test]
fn a_new_search_never_waits_behind_retries() {
    for settings in ["", "max_rreq_dests=1"] {
        let mut node = TestNode::new(settings);
        seek(&mut node, 100..200, 100);
        node.run_until(11_000);
        for dest in 2..20 {
            let first = requests(seek(&mut node, [dest], 0));
            assert_eq!(first[0].1[0], dest, "{settings}");
            node.hear_rrep(99, rrep(dest, 1, 1, ME, 6000));
            node.run_until(node.now + 1037);
        }
    }
}

#[test]
fn the_way_out_is_never_listed_and_goes_before_a_sweep() {
    let mut node = TestNode::new("");
    seek(&mut node, 10..20, 0);
    let packet = Packet::new(99, ip(ME), [0; 4].into(), true);
    assert_eq!(node.give(Input::Packet(packet)), []);
    seek(&mut node, 20..22, 0);
    let expected = [(200, vec![0]), (400, vec![21, 20, 19, 18, 17, 16])];
    assert_eq!(requests(node.run_until(500)), expected);
}

#[test]
fn a_full_table_of_searches_gives_up_one_that_has_found_nothing() {
    let mut node = TestNode::new("max_discoveries=2");
    let dropped = |id| Output::Drop {
        id,
        reason: DropReason::QueueFull,
    };
    seek(&mut node, [9, 8], 100);
    assert_eq!(node.packet(ME, 7), [dropped(3)]);
    node.run_until(3550);
    let out = node.packet(ME, 7);
    assert_eq!((&out[0], sent(&out).len()), (&dropped(1), 1));
}

#[test]
fn a_listed_node_answers_with_the_number_asked_for_and_passes_the_rest_on() {
    let mut node = TestNode::new("");
    let out = node.hear_rreq(2, listing(1, 9, &[(ME, Some(7)), (6, None)]));
    let expected = [
        (ALL, Message::Rreq(listing(2, 9, &[(6, None)]))),
        (2, Message::Rrep(rrep(ME, 7, 0, 8, 6000))),
    ];
    assert_eq!(sent(&out), expected);
}

#[test]
fn the_named_node_passes_a_list_on_until_nobody_is_left_in_it() {
    let answer = (2, Message::Rrep(rrep(ME, 1, 0, 8, 6000)));
    let out = TestNode::new("").hear_rreq(2, listing(1, ME, &[(6, None)]));
    let relayed = (ALL, Message::Rreq(listing(2, ME, &[(6, None)])));
    assert_eq!(sent(&out), [relayed, answer.clone()]);
    let out = TestNode::new("").hear_rreq(2, listing(1, ME, &[]));
    assert_eq!(sent(&out), [answer]);
}

#[test]
fn a_relay_raises_listed_numbers_and_answers_for_no_other_node() {
    for (from, lost, number) in [(2, false, 30), (2, true, 31), (3, false, 31)] {
        let mut node = TestNode::relay("");
        if lost {
            node.lose(3);
        }
        let out = node.hear_rreq(from, listing(1, 7, &[(9, Some(4))]));
        let relayed = Message::Rreq(listing(2, 7, &[(9, Some(number))]));
        assert_eq!(sent(&out), [(ALL, relayed)]);
    }
}

#[test]
fn one_reply_answers_for_all_that_is_listed_of_a_network() {
    let mut node = TestNode::new("");
    for (dest, offered) in [(ip(16), true), (ip(32), false)] {
        node.give(Input::Attach {
            dest,
            prefix_size: 28,
            offered,
        });
    }
    let out = node.hear_rreq(2, listing(1, 17, &[(18, None), (33, None), (ME, None)]));
    let mut subnet = rrep(16, 1, 0, 8, 6000);
    subnet.prefix_size = 28;
    let replies = [subnet, rrep(ME, 1, 0, 8, 6000)].map(|m| (2, Message::Rrep(m)));
    assert_eq!(sent(&out), replies);
}

#[test]
fn a_neighbor_that_strips_or_skips_a_list_is_reported_once() {
    let duplicate = ignored(IgnoreReason::Duplicate);
    for left_in_place in [false, true] {
        let mut node = TestNode::new("");
        let dests = [(4, None), (5, None)];
        node.hear_rreq(2, listing(1, 9, &dests));
        assert_eq!(node.hear_rreq(5, listing(3, 9, &dests)), duplicate);

        let mut echo = listing(2, 9, &dests);
        echo.hop_count = 3;
        echo.extensions.retain(|_| left_in_place);
        let notice = |seq, node| {
            [(
                2,
                Message::Rrep(with_notice(rrep(ME, seq, 0, 8, 6000), node)),
            )]
        };
        assert_eq!(sent(&node.hear_rreq(3, echo.clone())), notice(2, 3));
        // The originator knows by now that the mesh is mixed. Only a node that it seeks is news.
        assert_eq!(node.hear_rreq(6, echo.clone()), duplicate);
        assert_eq!(sent(&node.hear_rreq(4, echo.clone())), notice(3, 4));
        assert_eq!(node.hear_rreq(4, echo), duplicate);
    }
}

#[test]
fn a_notice_goes_with_its_reply() {
    let out = TestNode::relay("").hear_rrep(3, with_notice(rrep(9, 31, 2, 8, 6000), 4));
    let relayed = with_notice(rrep(9, 31, 3, 8, 6000), 4);
    assert_eq!(sent(&out), [(2, Message::Rrep(relayed))]);
}

#[test]
fn after_a_notice_that_node_is_named_next_and_every_other_before_it_is_given_up() {
    let mut node = TestNode::new("");
    let mut out = seek(&mut node, 2..=254, 0);
    out.extend(node.run_until(250));
    node.hear_rrep(ALL - 1, with_notice(rrep(2, 1, 1, ME, 6000), 240));
    let later = node.run_until(120_000);
    assert_eq!(failures(&later), 251);
    let later = requests(later);
    assert_eq!((later[0].0, later[0].1[0]), (400, 240));
    let soon = later.into_iter().filter(|(at, _)| *at < 27_000);
    let named = BTreeSet::from_iter(
        requests(out)
            .into_iter()
            .chain(soon)
            .map(|(_, dests)| dests[0]),
    );
    assert_eq!(named, (2..=254).collect());
}

/// A corner of a 10×10 grid sends to the others as fping does, 10 ms apart. A link takes 1 ms.
#[test]
fn a_poll_of_99_nodes_has_each_route_within_the_first_timeout_of_fping() {
    let engine = |host| {
        let params = aodv_engine::Settings::default().resolve().unwrap();
        let mut engine = aodv_engine::Engine::new(params, ip(host), 1);
        engine.step(
            0,
            &Input::Start(Start::new(Boot::Clean, 0, SeqNo::new(1), 0)),
        );
        engine
    };
    let mut engines = Vec::from_iter((1..=100).map(engine));
    let (mut arriving, mut waits) = (Vec::<(u8, Input)>::new(), Vec::new());
    for now in 0..1500_u64 {
        let mut inputs = std::mem::take(&mut arriving);
        if now % 10 == 0 && now < 990 {
            let packet = Packet::new(now, ip(ME), ip(2 + (now / 10) as u8), true);
            inputs.push((ME, Input::Packet(packet)));
        }
        let due = engines[0].next_timer().filter(|(at, _)| *at <= now * 1000);
        inputs.extend(due.map(|(_, timer)| (ME, Input::Timer { timer })));
        for (host, input) in inputs {
            for output in engines[usize::from(host - 1)].step(now * 1000, &input).out {
                if let Output::Forward { id, .. } = output {
                    waits.push(now - id);
                } else if let Output::Send(sent) = output {
                    let (x, y) = ((host - 1) % 10, (host - 1) / 10);
                    let hears = |&other: &u8| {
                        x.abs_diff((other - 1) % 10) + y.abs_diff((other - 1) / 10) == 1
                            && [ip(ALL), ip(other)].contains(&sent.to)
                    };
                    let copy =
                        Received::new(link(host), sent.to == ip(ALL), sent.ttl, sent.msg.clone());
                    arriving.extend(
                        (1..=100)
                            .filter(hears)
                            .map(|to| (to, Input::Message(copy.clone()))),
                    );
                }
            }
        }
    }
    assert_eq!(waits.len(), 99);
    assert!(waits.iter().all(|&wait| wait < 500), "{waits:?}");
    println!(
        "{} floods, longest wait {:?}",
        engines[0].rreq_id(),
        waits.iter().max()
    );
}
