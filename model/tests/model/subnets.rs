//! Gateways and attached networks in the daemon's specification.

use crate::{assert_all_hold, builtin, explore, replay, spec};

const GATEWAYS: &str = "set ANNOUNCED = {('g', 0.0.0.0, 0), ('h', 0.0.0.0, 0)}; \
                        check no_address_loops former_owner_routes stale_route";
const OVERLAP: &str = "set ANNOUNCED = {('g', 10.1.0.0, 16), ('h', 10.1.1.0, 24)}; \
                       check no_address_loops stale_route rival_entries";

fn assert_gateways_safe(bounds: &str) {
    let senders = ["g", "a", "h"]
        .into_iter()
        .flat_map(|x| ["g", "a"].map(|y| (x, y)));
    let cases = senders.map(|(x, y)| {
        format!(
            "nodes g a h; links any; {GATEWAYS}; packet {x} 0.0.0.0; packet {y} 0.0.0.0; {bounds}"
        )
    });
    assert_all_hold(&builtin("timed-subnets.awn"), cases);
}

fn assert_overlap_safe(topology: &str, bounds: &str) {
    let packets = [
        "a 10.1.1.0; packet b 10.1.1.0",
        "a 10.1.0.0; packet b 10.1.1.0",
        "b 10.1.1.0; packet g 10.1.1.0",
        "a 10.1.0.0; packet h 10.1.1.0",
    ];
    let cases = packets.map(|packets| format!("{topology}; {OVERLAP}; packet {packets}; {bounds}"));
    assert_all_hold(&builtin("timed-subnets.awn"), cases);
}

#[test]
fn two_gateways_do_not_loop_when_one_withdraws_and_seeks_the_other() {
    assert_gateways_safe("events 2; losses 1");
}

#[test]
fn overlapping_prefixes_do_not_loop_on_a_line() {
    assert_overlap_safe("links g-a a-b b-h", "events 2; losses 1");
}

#[test]
#[ignore = "long tier"]
fn gateways_and_overlapping_prefixes_do_not_loop_under_wider_bounds() {
    assert_gateways_safe("events 3; losses 1; delays 1");
    assert_overlap_safe("nodes g a b h; links any", "events 1");
}

#[test]
fn a_gateway_that_forgets_what_it_withdrew_is_caught() {
    let forgetful = "override fun detached(s: Node, now: Int, ip: IP, dip: IP): Node = s with { attached: remove(s.attached, dip) }";
    let spec = spec(&format!("include \"timed-subnets.awn\"\n{forgetful}"));
    let report = explore(
        &spec,
        // No node answers its own next hop, so the loop needs x, which routes through a to g.
        &format!(
            "links x-a a-g; nodes h; {GATEWAYS}; packet x 0.0.0.0; schedule x:0.0.0.0 * +x-g; \
             packet g 0.0.0.0; events 1"
        ),
    );
    assert_eq!(
        replay(&spec, &report, "no_address_loops")
            .violations()
            .count(),
        1
    );
}
