//! Traces whose every value is worked out from RFC 3561. The specification must accept them.
//!
//! The network is O - L - ME - R - D.

use serde_json::json;

use crate::trace::*;

const O: &str = "10.0.0.7";
const L: &str = "10.0.0.1";
const R: &str = "10.0.0.3";
const D: &str = "10.0.0.9";

/// 6.5: the reverse route lives 2 × 2800 − 2 × 2 × 40 ms. 6.7: the reply goes back along it.
fn relayed_discovery(seq: u32) -> Trace {
    Trace::new(1)
        .step(
            100,
            received(L, 6, rreq(1, 4, (D, None), (O, 20))),
            json!([sent(ALL, 5, rreq(2, 4, (D, None), (O, 20)))]),
            json!([
                valid((L, None), 1, L, &[], 3100),
                valid((O, Some(20)), 2, L, &[], 5540)
            ]),
        )
        .step(
            200,
            received(R, 255, rrep(1, (D, seq), O, 6000)),
            json!([sent(L, 255, rrep(2, (D, seq), O, 6000))]),
            json!([
                valid((R, None), 1, R, &[L], 3200),
                valid((D, Some(seq)), 2, R, &[L], 6200)
            ]),
        )
}

#[test]
fn a_request_is_relayed_once_and_its_reply_goes_back() {
    let echo = received(R, 4, rreq(3, 4, (D, None), (O, 20)));
    let ignored = json!([{"kind": "ignore", "reason": "duplicate"}]);
    let heard = json!([valid((R, None), 1, R, &[L], 3300)]);
    relayed_discovery(8)
        .step(300, echo, ignored, heard)
        .assert_finds(&[]);
}

#[test]
fn the_destination_replies_with_the_greater_number_across_rollover() {
    // 6.1: the greater by signed difference. 6.6.1: hop count 0 and MY_ROUTE_TIMEOUT.
    for (own, asked, answer) in [(5, 6, 6), (5, 3, 5), (u32::MAX, 0, 0), (0, u32::MAX, 0)] {
        let request = received(L, 7, rreq(0, 1, (ME, Some(asked)), (L, 2)));
        let reply = json!([sent(L, 255, rrep(0, (ME, answer), L, 6000))]);
        let back = json!([valid((L, Some(2)), 1, L, &[], 5620)]);
        Trace::new(own)
            .step(100, request, reply, back)
            .assert_finds(&[]);
    }
}

#[test]
fn an_intermediate_node_answers_and_tells_the_destination() {
    // 6.6.2 and 6.6.3: each reply has the table's hop count and remaining lifetime.
    relayed_discovery(8)
        .step(
            1200,
            received(L, 6, rreq(1, 5, (D, Some(8)), (O, 21))),
            json!([
                sent(L, 255, rrep(2, (D, 8), O, 5000)),
                sent(R, 255, rrep(2, (O, 21), D, 5440))
            ]),
            json!([
                valid((L, None), 1, L, &[], 4200),
                valid((O, Some(21)), 2, L, &[R], 6640)
            ]),
        )
        .assert_finds(&[]);
}

#[test]
fn a_break_increments_invalidates_and_tells_the_one_precursor() {
    // 6.11, case (i), with DELETE_PERIOD = 5 × 3000 ms. 6.1: 0 follows 4294967295.
    for (seq, next) in [(8, 9), (u32::MAX, 0)] {
        relayed_discovery(seq)
            .step(
                1000,
                json!({"kind": "link_failed", "link": {"addr": R, "iface": 0}}),
                json!([sent(L, 1, rerr(&[(R, 0), (D, next)]))]),
                json!([
                    invalid((R, None), 1, R, &[L], 16000),
                    invalid((D, Some(next)), 2, R, &[L], 16000)
                ]),
            )
            .assert_finds(&[]);
    }
}

#[test]
fn a_search_widens_backs_off_and_ends_in_host_unreachable() {
    // 6.4: the ring of TTL 7 takes 2 × 40 × (7 + 2) ms. 6.3: then 2800, 5600 and 11200 ms.
    let packet = json!({"kind": "packet", "id": 1, "src": ME, "dest": D, "local": true});
    let timeout = json!({"kind": "timer", "timer": {"name": "discovery", "dest": D}});
    let request = |ttl, id| json!([sent(ALL, ttl, rreq(0, id, (D, None), (ME, 10 + id)))]);
    let search = |last_ms| {
        Trace::new(10)
            .step(0, packet.clone(), request(7, 1), json!([]))
            .step(720, timeout.clone(), request(35, 2), json!([]))
            .step(3520, timeout.clone(), request(35, 3), json!([]))
            .step(9120, timeout.clone(), request(35, 4), json!([]))
            .step(
                last_ms,
                timeout.clone(),
                json!([{"kind": "unreachable", "id": 1}]),
                json!([]),
            )
    };
    search(20320).assert_finds(&[]);
    search(20319).assert_finds(&[("early_timer", 6)]);
}

#[test]
fn a_subnets_router_answers_for_any_address_in_it() {
    // 7: the reply has the subnet's lowest address and its prefix size.
    let attach = json!({"kind": "attach", "dest": "10.1.0.0", "prefix_size": 24, "offered": true});
    let mut reply = rrep(0, ("10.1.0.0", 5), L, 6000);
    reply["prefix_size"] = json!(24);
    Trace::new(5)
        .step(0, attach, json!([]), json!([]))
        .step(
            100,
            received(L, 7, rreq(0, 1, ("10.1.0.255", None), (L, 2))),
            json!([sent(L, 255, reply)]),
            json!([valid((L, Some(2)), 1, L, &[], 5620)]),
        )
        .assert_finds(&[]);
}
