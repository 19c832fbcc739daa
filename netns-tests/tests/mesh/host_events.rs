//! The trace, the status and the audit show what the host really did.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::*;

/// The host events of one kind in the daemon's latest run.
fn events(node: &Node, what: &str) -> Result<Vec<Value>> {
    let steps = node.all_steps()?.into_iter();
    let events = steps.map(|mut step| step.input["event"].take());
    Ok(events.filter(|event| event["what"] == what).collect())
}

fn wait_for_event(node: &Node, what: &str) -> Result<Value> {
    wait_for(what, || Ok(events(node, what)?.pop()))
}

fn total(events: &[Value]) -> u64 {
    events.iter().filter_map(|e| e["count"].as_u64()).sum()
}

#[test]
fn every_send_that_a_firewall_drops_is_recorded_those_of_the_stop_included() -> Result<()> {
    unaudited(quick(Topology::chain(2)?), |lab| {
        let node = &lab["A"];
        filter(node, "output", "udp dport 654 drop")?;
        assert!(!node.ping(lab["B"].address(), 1)?.all_answered());
        wait_for_problem(node, "firewall must let UDP port 654 out")?;
        let report = Report::finish(lab)?;

        let steps = node.steps()?;
        assert!(steps.last().is_some_and(|s| s.is("stop") && s.gave("send")));
        let sends = steps.iter().flat_map(|step| step.outputs("send")).count();
        assert_eq!(total(&events(node, "send_failed")?), sends as u64);
        report.assert_findings(&["send_failed"]);
        Ok(())
    })
}

#[test]
fn a_flood_of_refused_messages_is_summed_and_none_is_lost_at_the_stop() -> Result<()> {
    mesh(Topology::chain(2)?.without_daemon("A")?, |lab| {
        let (peer, node) = (Peer::new(&lab["A"])?, &lab["B"]);
        // It hears its own broadcast of this, which is no event.
        peer.flood(peer.request(ABSENT))?;
        for sent in (100..=2000).step_by(100) {
            (0..100).try_for_each(|_| peer.send_bytes(node.address(), 1, &[1, 2, 3]))?;
            wait_until("the count", || Ok(count(node, "rejected")? == sent))?;
        }
        node.stop()?;
        let refused = events(node, "message_refused")?;
        assert_eq!(total(&refused), 2000);
        let expected = |e: &Value| e["reason"] == "malformed" && e["from"] == "10.0.0.1";
        assert!(refused.iter().all(expected), "{refused:?}");
        // One at once, one a second, and one at the stop.
        let seconds = node.steps()?.last().context("no step")?.time.as_secs();
        assert!(refused.len() as u64 <= seconds + 2, "{refused:?}");
        Report::finish(lab)?.assert_warns("message_refused");
        Ok(())
    })
}

#[test]
fn a_route_that_the_kernel_lost_is_recorded() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        let (node, flow) = (&lab["A"], flow(lab, "A", "C")?);
        ip(node, "route delete 10.0.0.3")?;
        assert_eq!(wait_for_event(node, "route_lost")?["dest"], "10.0.0.3");
        flow.wait_for_delivery(10)?;
        Report::finish(lab)?.assert_warns("route_lost");
        Ok(())
    })
}

/// On A-B-C with a flow from A to C, `add` makes B send the packets back to A.
fn packets_circle(add: &str, remove: &str, cause: &str) -> Result<()> {
    unaudited(Topology::chain(3)?, |lab| {
        let (node, flow) = (&lab["B"], flow(lab, "A", "C")?);
        shell(node, add)?;
        wait_for_problem(node, cause)?;
        let event = wait_for_event(node, "route_overridden")?;
        let fields = ["dest", "next_hop", "by"].map(|name| &event[name]);
        assert_eq!(fields, ["10.0.0.3", "10.0.0.1", cause]);

        shell(node, remove)?;
        wait_until("the problem to clear", || {
            Ok(!problems(node)?.contains(cause))
        })?;
        wait_for_event(node, "override_ended")?;
        flow.wait_for_delivery(10)?;
        Report::finish(lab)?.assert_findings(&["loop", "route_overridden"]);
        Ok(())
    })
}

#[test]
fn a_static_route_that_makes_packets_circle_is_named() -> Result<()> {
    packets_circle(
        "ip route add 10.0.0.3 via 10.0.0.1 dev wlan0 onlink",
        "ip route delete 10.0.0.3 via 10.0.0.1",
        "the route 10.0.0.3/32 via 10.0.0.1 dev wlan0",
    )
}

#[test]
fn a_policy_rule_that_makes_only_relayed_packets_circle_is_named() -> Result<()> {
    packets_circle(
        "ip route add 10.0.0.3 via 10.0.0.1 dev wlan0 onlink table 1000
         ip rule add priority 77 iif wlan0 lookup 1000",
        "ip rule delete priority 77",
        "the route 10.0.0.3/32 via 10.0.0.1 dev wlan0 in table 1000 (policy rule 77)",
    )
}

#[test]
fn each_new_route_that_a_vpn_overrides_is_recorded_and_the_vpn_is_named_once() -> Result<()> {
    let topology =
        plan("node A no-daemon; node B; interface B:vpn 192.0.2.1/24 off-mesh; link A B")?;
    unaudited(topology, |lab| {
        let (peer, node) = (Peer::new(&lab["A"])?, &lab["B"]);
        restart_with(&[node], "active_route_timeout=120000")?;
        shell(
            node,
            "ip route add default dev vpn table 9; ip rule add priority 5 to 10.0.100.0/24 lookup 9",
        )?;
        // More than are checked in one turn. The last 50 lie outside the rule.
        for index in 0..300 {
            peer.offer(node, node, absent_address(index), 1, 120_000)?;
            if index % 50 == 49 {
                wait_until("the routes", || {
                    Ok(installed(node)?.len() > index as usize + 1)
                })?;
            }
        }
        let dests = |what| -> Result<BTreeSet<String>> {
            let events = events(node, what)?.into_iter();
            Ok(events
                .filter_map(|e| e["dest"].as_str().map(Into::into))
                .collect())
        };
        let expected = (0..250)
            .map(|index| absent_address(index).to_string())
            .collect();
        wait_until("the overrides", || {
            Ok(dests("route_overridden")? == expected)
        })?;
        assert!(wait_for_event(node, "route_overridden")?["next_hop"].is_null());
        wait_for_problem(
            node,
            "the route 0.0.0.0/0 dev vpn in table 9 (policy rule 5)",
        )?;
        assert_eq!(problems(node)?.lines().count(), 1);

        // The kernel deletes the VPN's route without a notification.
        ip(node, "link set vpn down")?;
        wait_until("their ends", || Ok(dests("override_ended")? == expected))?;
        assert_eq!(problems(node)?, "");
        Report::finish(lab)?.assert_findings(&["route_overridden"]);
        Ok(())
    })
}

#[test]
fn routes_and_rules_that_discard_are_named_and_harmless_ones_are_not() -> Result<()> {
    unaudited(Topology::chain(3)?, |lab| {
        let node = &lab["A"];
        restart_with(
            &lab.nodes().iter().collect::<Vec<_>>(),
            "active_route_timeout=120000",
        )?;
        ping(lab, "A", "C")?;
        shell(
            node,
            "ip route add 10.0.0.2 dev wlan0; ip route add 10.0.0.3 dev wlan0 metric 1000
             ip route add default dev lo table 9; ip rule add priority 9 fwmark 1 lookup 9",
        )?;
        for (object, kind) in [
            ("route {} blackhole 10.0.0.3", "blackhole"),
            ("rule {} from 10.0.0.1 to 10.0.0.3 prohibit", "prohibit"),
            ("rule {} to 10.0.0.3 unreachable", "unreachable"),
        ] {
            ip(node, &object.replace("{}", "add"))?;
            wait_for_problem(node, &format!("a route or rule of type {kind}"))?;
            ip(node, &object.replace("{}", "delete"))?;
            wait_until("the problem to clear", || Ok(problems(node)?.is_empty()))?;
        }
        assert_eq!(events(node, "route_overridden")?.len(), 3);
        Report::finish(lab)?.assert_findings(&["route_overridden"]);
        Ok(())
    })
}
