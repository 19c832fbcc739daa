//! The tunnel to a gateway, beside firewalls and NAT, and on hosts that cannot have one.

use std::net::UdpSocket;

use pnet_packet::ipv4::{MutableIpv4Packet, checksum};

use super::*;

#[test]
fn tcp_fills_the_tunnel_with_no_fragments_and_replies_need_none() -> Result<()> {
    two_gateways(|lab| {
        let (packets, a) = (relayed_in_bulk(lab, "A")?, lab["A"].address());
        assert!(has_full_size(&packets, (a, lab["G"].address()), true));
        assert!(packets.iter().any(|p| (p.src, p.dst) == (SERVER, a)));
        assert!(packets.iter().all(|p| !p.fragment && p.dst != SERVER));
        for node in ["A", "B", "G"] {
            assert_eq!(problems(&lab[node])?, "", "{node}");
        }
        Ok(())
    })
}

/// L is a host on the network behind A.
fn with_lan(statements: &str, test: impl FnOnce(&Lab) -> Result<()>) -> Result<()> {
    let lan = "node L 192.168.7.2/24 no-daemon; interface A:eth1 192.168.7.1/24 off-mesh";
    let topology = gateways(&format!("{CHAIN}; {lan}; link A:eth1 L; {statements}"))?;
    with_nat(quick(topology), |lab| {
        ip(&lab["L"], "route add default via 192.168.7.1")?;
        test(lab)
    })
}

#[test]
fn a_host_on_an_announced_network_learns_the_tunnel_s_mtu() -> Result<()> {
    with_lan(
        "set --prefix=10.0.0.0/16; set --prefix=192.168.7.0/24",
        |lab| {
            restart(&lab["A"], "announce=192.168.7.0/24")?;
            let packets = relayed_in_bulk(lab, "L")?;
            assert!(has_full_size(
                &packets,
                (lab["A"].address(), lab["G"].address()),
                true
            ));
            assert!(packets.iter().all(|packet| !packet.fragment));
            assert!(ip(&lab["L"], &format!("route get {SERVER}"))?.contains("mtu 1450"));
            Ok(())
        },
    )
}

#[test]
fn a_user_s_nat_and_firewall_see_packets_leave_by_the_mesh_interface() -> Result<()> {
    with_lan("link G H", |lab| {
        let a = &lab["A"];
        shell(a, "echo 1 >/proc/sys/net/ipv4/ip_forward")?;
        masquerade(a, "wlan0")?;
        let rules = "ct state established accept; oifname wlan0 udp dport 7 drop; oifname wlan0 accept; drop";
        filter(a, "forward", rules)?;
        wait_until("A to see its NAT", || {
            Ok(ip(a, &format!("route get {ABSENT}"))?.contains("dev wlan0"))
        })?;
        let connection = connect(lab, "L")?;
        let line = lab["X"].capture("wlan0")?;
        lab["L"].udp(0)?.send_to(b"refused", (SERVER, 7))?;
        wait_until_idle(lab)?;
        connection.talk()?;
        assert!(
            line.all_packets()?
                .iter()
                .all(|p| p.protocol != Packet::UDP)
        );
        assert_eq!(reason(a)?, "cheapest");
        Ok(())
    })
}

#[test]
fn a_gateway_s_firewall_sees_each_packet_come_by_the_interface_that_it_did() -> Result<()> {
    let links = "interface G:wlan1 10.0.1.5/16; link A G; link B G:wlan1";
    with_nat(quick(gateways(links)?), |lab| {
        filter(&lab["G"], "input", "udp dport 654 accept; drop")?;
        filter(&lab["G"], "forward", "iifname wlan1 udp dport 7 drop")?;
        let server = lab["X"].udp(7)?;
        server.set_read_timeout(Some(PATIENCE))?;
        for user in ["B", "A"] {
            let connection = connect(lab, user)?;
            lab[user].udp(0)?.send_to(user.as_bytes(), (SERVER, 7))?;
            connection.talk()?;
            assert_eq!(reason(&lab[user])?, "cheapest");
        }
        let mut first = [0];
        receive(&server, &mut first)?;
        assert_eq!(&first, b"A");
        Ok(())
    })
}

/// A VXLAN packet that holds a datagram of one byte for port 7.
fn wrapped(vni: u32, source: Ipv4Addr, dest: Ipv4Addr, byte: u8) -> Result<Vec<u8>> {
    let mut inner = [&[0x45, 0, 0, 29, 0, 0, 0, 0, 64, 17][..], &[0; 10]].concat();
    inner.extend([0, 7, 0, 7, 0, 9, 0, 0, byte]);
    let mut header = MutableIpv4Packet::new(&mut inner).context("too short")?;
    header.set_source(source);
    header.set_destination(dest);
    header.set_checksum(checksum(&header.to_immutable()));
    // The frame's source ends as that of one which has come by the interface with index 2.
    let frame = b"\x02AODV\x01\x02\0\0\0\0\x02\x08\0";
    Ok([&[8, 0, 0, 0][..], &(vni << 8).to_be_bytes(), frame, &inner].concat())
}

/// The tunnel has no UDP checksums.
fn sender(node: &Node) -> Result<UdpSocket> {
    let rule = "udp sport 999 udp checksum set 0";
    node.output(&["ethtool", "-K", "wlan0", "tx", "off"])?;
    filter(node, "output", rule)?;
    node.udp(999)
}

#[test]
fn the_tunnel_leads_from_the_mesh_to_the_outside_and_nowhere_else() -> Result<()> {
    with_nat(quick(gateways("link A G; link G B")?), |lab| {
        let (a, b, g) = (lab["A"].address(), lab["B"].address(), lab["G"].address());
        let device = ip(&lab["G"], "-json -details link show aodv0gw")?;
        let device = &serde_json::from_str::<serde_json::Value>(&device)?[0]["linkinfo"];
        let number = |key: &str| device["info_data"][key].as_u64().context("no such option");
        let (port, vni) = (number("port")? as u16, number("id")? as u32);
        ip(&lab["X"], &format!("route add {g} via {BY_G}"))?;
        let _routes = [flow(lab, "A", "B")?, flow(lab, "A", "G")?];
        let (server, inside) = (lab["X"].udp(7)?, lab["B"].udp(7)?);
        let (from_mesh, from_uplink) = (sender(&lab["A"])?, sender(&lab["X"])?);
        for dest in [SERVER, b] {
            for (port, vni) in [(654, 654), (port, vni), (port, 654), (654, vni)] {
                let packet = wrapped(vni, a, dest, 0)?;
                from_uplink.send_to(&packet, (g, port))?;
                from_uplink.send_to(&packet, (BY_G, port))?;
                if (dest, port, vni) != (SERVER, 654, 654) {
                    from_mesh.send_to(&packet, (g, port))?;
                }
            }
        }
        // These take the same ways, so what was let through arrives before them.
        from_mesh.send_to(&wrapped(654, a, SERVER, 1)?, (g, 654))?;
        from_mesh.send_to(&[1], (b, 7))?;
        for socket in [server, inside] {
            let mut first = [9];
            socket.set_read_timeout(Some(PATIENCE))?;
            receive(&socket, &mut first)?;
            assert_eq!(first, [1], "{socket:?}");
        }
        Ok(())
    })
}

#[test]
fn a_host_that_can_have_no_tunnel_says_so_and_does_without() -> Result<()> {
    with_nat(quick(gateways("link A B; link B G; link C B")?), |lab| {
        for (node, obstacle, cause) in [
            ("A", "tc qdisc add dev wlan0 ingress", "leaves no room"),
            (
                "G",
                "ip link add aodv0gw type bridge",
                "has the name aodv0gw",
            ),
        ] {
            lab[node].stop()?;
            shell(&lab[node], obstacle)?;
            lab[node].start()?;
            wait_for_problem(&lab[node], cause)?;
            assert!(!ip(&lab[node], "rule")?.contains("32765"));
            assert_eq!(connect(lab, "A")?.source()?, BY_G);
        }
        assert_eq!(reason(&lab["A"])?, "no_tunnel");
        let connection = connect(lab, "C")?;
        assert_eq!(reason(&lab["C"])?, "no_offer");

        ip(&lab["G"], "link delete aodv0gw")?;
        lab["G"].ctl(&["reload"])?;
        let _traffic = keep_pinging(&lab["C"])?;
        wait_until("C's tunnel", || Ok(reason(&lab["C"])? == "cheapest"))?;
        connection.talk()
    })
}

#[test]
fn what_others_delete_of_the_tunnel_is_restored_and_a_saved_ruleset_loads() -> Result<()> {
    with_nat(quick(gateways("link A G")?), |lab| {
        let connection = connect(lab, "A")?;
        let reload = "(echo flush ruleset; nft list ruleset) >/run/rules; nft -f /run/rules";
        for (node, script) in [
            ("A", "ip link delete aodv0gw"),
            ("A", "tc qdisc delete dev wlan0 clsact"),
            ("A", "ip rule delete priority 32765"),
            ("A", "ip route flush table all 0.0.0.0/0"),
            ("A", reload),
            ("G", "ip link set aodv0gw down"),
            ("G", "tc qdisc delete dev aodv0gw clsact"),
            ("G", reload),
        ] {
            shell(&lab[node], script)?;
            connection.talk().context(script)?;
        }
        wait_until("the rules", || {
            Ok(ip(&lab["A"], "rule")?.matches("32765").count() == 3)
        })?;
        assert!(ip(&lab["A"], &format!("route get {SERVER}"))?.contains("mtu 1450"));
        Ok(())
    })
}

#[test]
fn nothing_of_the_tunnel_outlasts_a_stop_or_the_clean_up_after_a_kill() -> Result<()> {
    with_nat(quick(gateways("link A G")?), |lab| {
        let nodes = [&lab["A"], &lab["G"]];
        let state =
            |node| Ok(snapshot(node)? + &shell(node, "tc qdisc; ip neighbor show nud permanent")?);
        nodes.iter().try_for_each(|node| node.stop())?;
        let before: Vec<String> = nodes.into_iter().map(state).collect::<Result<_>>()?;
        assert!(before.iter().all(|state| !state.contains("aodv0gw")));
        nodes.iter().try_for_each(|node| node.start())?;
        drop(connect(lab, "A")?);
        wait_until_idle(lab)?;
        for (node, before) in nodes.into_iter().zip(before) {
            node.kill()?;
            assert!(state(node)?.contains("aodv0gw"));
            assert!(clean_up(node)?.status.success());
            assert_same(&before, &state(node)?);
        }
        Ok(())
    })
}
