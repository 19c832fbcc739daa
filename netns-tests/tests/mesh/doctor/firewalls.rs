//! Firewalls that drop relayed packets or control messages.

use std::net::Ipv4Addr;

use super::*;

const DROP_ALL: &str =
    "nft 'table inet own { chain relay { type filter hook forward priority 0; policy drop; }; }'";

/// What Docker does to the chain FORWARD.
fn docker(iptables: &str) -> String {
    format!(
        "{iptables} -N DOCKER-USER; {iptables} -A DOCKER-USER -j RETURN
         {iptables} -A FORWARD -j DOCKER-USER; {iptables} -P FORWARD DROP"
    )
}

#[test]
fn traffic_goes_around_dockers_forward_policy_until_it_is_cured() -> Result<()> {
    with_detour(|lab| {
        shell(&lab["B"], &docker("iptables-nft"))?;
        let words = "Docker's firewall (the policy of chain FORWARD in table ip filter) drops";
        detour_until_cured(lab, "forward_dropped", words)
    })
}

#[test]
fn so_it_does_with_legacy_iptables_which_leaves_no_trace() -> Result<()> {
    with_detour(|lab| {
        shell(&lab["B"], &docker("iptables-legacy"))?;
        detour_until_cured(lab, "forward_dropped", "most likely legacy iptables")
    })
}

#[test]
fn a_firewall_that_is_loaded_under_a_flow_is_named_and_the_relay_is_still_reached() -> Result<()> {
    with_detour(|lab| {
        let (relay, flow) = (&lab["B"], without_detour(lab, || flow(lab, "A", "C"))?);
        assert_eq!(path(lab, "A", "C")?, "ABC");
        shell(relay, &format!("nft flush ruleset; {DROP_ALL}"))?;
        named(relay, "not_relaying", "relays for nobody")?;
        flow.wait_for_delivery(5)?;
        ping(lab, "A", "B")?;
        ping(lab, "B", "C")?;
        drop(flow);
        cure(
            relay,
            &named(relay, "forward_dropped", "chain relay in table inet own")?,
        )
    })
}

#[test]
fn a_filter_on_ports_is_named_and_costs_other_traffic_nothing() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        let relay = &lab["B"];
        filter(relay, "forward", "udp dport > 1023 drop")?;
        let flow = send(lab, "A", "C")?;
        let problem = named(relay, "forward_dropped", "rule handle")?;
        assert!(lab["A"].ping(lab["C"].address(), 8)?.all_answered());
        assert!(is_relaying(relay)?);
        cure(relay, &problem)?;
        flow.wait_for_delivery(5)
    })
}

#[test]
fn without_watch_firewall_there_is_no_table_and_the_node_always_relays() -> Result<()> {
    mesh(Topology::chain(3)?.set("watch_firewall=false"), |lab| {
        let relay = &lab["B"];
        shell(relay, DROP_ALL)?;
        Flow::start(&lab["A"], &lab["C"], ms(50), 40)?.complete();
        assert!(doctor(relay)?.is_empty() && is_relaying(relay)?);
        assert!(!shell(relay, "nft list tables")?.contains("doctor"));
        Ok(())
    })
}

/// An echo reply whose request B never saw, as when that took another path.
#[test]
fn a_relay_that_drops_invalid_packets_on_arrival_is_named() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        let relay = &lab["B"];
        shell(
            relay,
            "iptables-nft -t mangle -A PREROUTING -m conntrack --ctstate INVALID -j DROP",
        )?;
        let flow = flow(lab, "A", "C")?;
        let reply = [0, 0, 0xff, 0xfd, 0, 1, 0, 1];
        let socket = lab["A"].enter(|| {
            let (domain, kind) = (socket2::Domain::IPV4, socket2::Type::RAW);
            Ok(socket2::Socket::new(
                domain,
                kind,
                Some(socket2::Protocol::ICMPV4),
            )?)
        })?;
        let to = std::net::SocketAddr::from((lab["C"].address(), 0)).into();
        let arrived = || kernel_counter(&lab["C"], "Icmp", "InEchoReps");
        aodv_lab::wait_for("the log", NAMED_WITHIN, || {
            socket.send_to(&reply, &to)?;
            Ok(relay.log().contains("as invalid").then_some(()))
        })?;
        assert_eq!(arrived()?, 0);
        cure(relay, &named(relay, "invalid_dropped", "table ip mangle")?)?;
        socket.send_to(&reply, &to)?;
        wait_until("the reply", || Ok(arrived()? > 0))?;
        assert!(is_relaying(relay)? && flow.finish().lost().is_empty());
        Ok(())
    })
}

#[test]
fn an_idle_node_whose_firewall_drops_control_messages_names_it() -> Result<()> {
    mesh(
        plan("node A; node B; node C; node D; link A B; link A C; link A D")?,
        |lab| {
            let firewalls = [
                (
                    "B",
                    "nft flush ruleset; iptables-nft -P INPUT DROP; iptables-nft -A INPUT -p icmp -j ACCEPT",
                ),
                ("C", "iptables-legacy -A INPUT -p udp -j REJECT"),
                (
                    "D",
                    "nft 'table ip own { chain in { type filter hook prerouting priority raw; udp dport 654 drop; }; }'",
                ),
            ];
            for (name, script) in firewalls {
                shell(&lab[name], script)?;
            }
            // A search that goes on for many seconds.
            let socket = lab["A"].udp(0)?;
            socket.send_to(b"", (ABSENT, 9))?;
            let found = firewalls
                .map(|(name, _)| named(&lab[name], "control_dropped", "neighbours' messages"));
            named(&lab["A"], "no_neighbor", "heard nothing")?;
            for ((name, _), problem) in firewalls.into_iter().zip(found) {
                cure(&lab[name], &problem?)?;
                ping(lab, "A", name)?;
            }
            wait_until_healthy(&lab["A"])
        },
    )
}

#[test]
fn a_firewall_that_keeps_control_messages_in_is_named() -> Result<()> {
    mesh_with_finding("send_failed", Topology::chain(2)?, |lab| {
        let node = &lab["A"];
        filter(node, "output", "udp dport 654 reject")?;
        let flow = send(lab, "A", "B")?;
        cure(
            node,
            &named(node, "control_dropped", "this node's messages")?,
        )?;
        flow.wait_for_delivery(5)
    })
}

/// A - B, where B announces the network of H, and the way out through it.
fn router(test: impl FnOnce(&Lab) -> Result<()>) -> Result<()> {
    let topology = plan(
        "node A; node B no-daemon --announce=192.168.1.0/24 --announce=0.0.0.0/0
         node H 192.168.1.2/24 no-daemon; interface B:eth0 192.168.1.1/24 off-mesh
         set --use-gateway; set --prefix=10.0.0.0/16; set --prefix=192.168.1.0/24
         link A B; link B:eth0 H",
    )?;
    mesh(topology, |lab| {
        ip(&lab["H"], "route add default via 192.168.1.1")?;
        ip(&lab["B"], "route add default via 192.168.1.2")?;
        lab["B"].start()?;
        test(lab)
    })
}

#[test]
fn a_router_that_lets_nothing_into_the_mesh_is_named_while_it_is_idle() -> Result<()> {
    router(|lab| {
        shell(&lab["B"], &docker("iptables-nft"))?;
        let flow = send(lab, "H", "A")?;
        let words = "packets from 192.168.1.0/24 on eth0 to the mesh";
        cure(&lab["B"], &named(&lab["B"], "forward_dropped", words)?)?;
        flow.wait_for_delivery(5)?;
        wait_until_reachable(&lab["A"], lab["H"].address())
    })
}

#[test]
fn a_gateway_is_named_for_keeping_the_mesh_in_but_not_for_guarding_private_networks() -> Result<()>
{
    router(|lab| {
        let (gateway, socket) = (&lab["B"], lab["A"].udp(0)?);
        shell(gateway, DROP_ALL)?;
        aodv_lab::wait_for("the log", NAMED_WITHIN, || {
            socket.send_to(b"", (Ipv4Addr::new(172, 16, 0, 1), 9))?;
            let traced = shell(gateway, "nft list ruleset")?.contains("nftrace");
            Ok(traced.then_some(()))
        })?;
        socket.send_to(b"", (Ipv4Addr::new(172, 16, 0, 1), 9))?;
        assert!(doctor(gateway)?.is_empty());
        wait_until("the log", || {
            socket.send_to(b"", (Ipv4Addr::new(198, 51, 100, 1), 9))?;
            Ok(gateway.log().contains("0.0.0.0/0 on eth0"))
        })?;
        let problem = named(gateway, "forward_dropped", "from the mesh to 0.0.0.0/0")?;
        assert!(problem["command"].is_null() && is_relaying(gateway)?);
        Ok(())
    })
}

#[test]
#[ignore = "long tier"]
fn a_cure_that_sends_no_notification_is_found_by_a_trial() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        let relay = &lab["B"];
        shell(relay, &docker("iptables-legacy"))?;
        let flow = send(lab, "A", "C")?;
        named(relay, "not_relaying", "relays for nobody")?;
        shell(relay, "iptables-legacy -P FORWARD ACCEPT")?;
        wait_until_healthy(relay)?;
        flow.wait_for_delivery(5)?;
        assert_eq!(
            relay.log().matches("relays for nobody").count(),
            2,
            "named and cleared"
        );
        Ok(())
    })
}
