//! A connection that begins with no route is translated as one that has a route.

use super::*;

const A: &str = "10.0.0.1";
const C: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 3);
/// A's address on its LAN.
const ROUTER: Ipv4Addr = Ipv4Addr::new(192, 168, 7, 1);

/// L - A - B - C, where the mesh knows nothing of L's network. `more` links A to B.
fn lan_behind_a(more: &str, test: impl FnOnce(&Lab) -> Result<()>) -> Result<()> {
    let topology = plan(&format!(
        "node A; node B; node C; node L 192.168.7.2/24 no-daemon
         interface A:eth0 {ROUTER}/24 off-mesh; link A:eth0 L; link B C; {more}"
    ))?;
    mesh(quick(topology), |lab| {
        ip(&lab["L"], &format!("route add default via {ROUTER}"))?;
        shell(&lab["A"], "echo 1 >/proc/sys/net/ipv4/ip_forward")?;
        test(lab)
    })
}

fn source_nat(node: &Node, rules: &str) -> Result<()> {
    let chain = format!("chain out {{ type nat hook postrouting priority srcnat; {rules}; }}");
    nft(node, &format!("table ip nat {{ {chain}; }}"))
}

fn wait_for_redirect(node: &Node) -> Result<()> {
    wait_until("the daemon to notice NAT", || {
        Ok(ip(node, "route get 10.0.99.1")?.contains("dev wlan"))
    })
}

/// Starts TCP and UDP from L to each address and port, all with no route. C must get the one datagram
/// of each, from `source`. Returns the connections.
fn start_cold(lab: &Lab, targets: &[(Ipv4Addr, u16)], source: &str) -> Result<Vec<Connection>> {
    let (client, server) = (&lab["L"], &lab["C"]);
    let sockets = targets
        .iter()
        .map(|&(_, port)| Ok((client.udp(0)?, server.udp(port)?)));
    let sockets = sockets.collect::<Result<Vec<_>>>()?;
    // So that the first one's search does not serve the others.
    lab["A"].pause()?;
    let mut dialed = Vec::new();
    for (&to, (socket, _)) in targets.iter().zip(&sockets) {
        socket.send_to(b"first", to)?;
        dialed.push(Dialed::new(client, server, to)?);
    }
    lab["A"].resume()?;
    for (to, (asker, answerer)) in targets.iter().zip(&sockets) {
        answerer.set_read_timeout(Some(PATIENCE))?;
        asker.set_read_timeout(Some(PATIENCE))?;
        let (_, from) = answerer.recv_from(&mut [0; 9]).context(to.1)?;
        assert_eq!(from.ip().to_string(), source, "port {}", to.1);
        answerer.send_to(b"answer", from)?;
        assert_eq!(asker.recv_from(&mut [0; 9]).context(to.1)?.1, (*to).into());
    }
    let connections = dialed.into_iter().map(Dialed::accept);
    let connections = connections.collect::<Result<Vec<_>>>()?;
    for connection in &connections {
        assert_eq!(connection.source()?, source);
        connection.talk()?;
    }
    Ok(connections)
}

/// `from` is 0 for the clients to speak first, and 1 for the servers.
fn survive_idling(lab: &Lab, connections: &[Connection], from: usize) -> Result<()> {
    wait_until_idle(lab)?;
    lab["A"].pause()?;
    connections.iter().try_for_each(|c| c.send(from))?;
    lab["A"].resume()?;
    connections.iter().try_for_each(|c| c.receive(from))?;
    connections.iter().try_for_each(Connection::talk)
}

#[test]
fn every_usual_form_translates_a_cold_flow_and_lets_it_idle() -> Result<()> {
    lan_behind_a("link A B", |lab| {
        let forms = [
            "oifname wlan0 masquerade",
            "oifname wlan0 masquerade random",
            "oifname { wlan0, aodv0 } masquerade",
            "iifname eth0 oifname wlan0 masquerade",
            "ip saddr 192.168.7.0/24 oifname != eth0 masquerade",
            "oifname wlan0 snat to 10.0.0.1",
            "meta mark 5 masquerade",
            "ct status dnat oifname wlan0 masquerade",
        ];
        let node = &lab["A"];
        let rules = (1..)
            .zip(forms)
            .map(|(port, form)| format!("meta l4proto {{ tcp, udp }} th dport {port} {form}"));
        source_nat(node, &rules.collect::<Vec<_>>().join("; "))?;
        let forward = format!("meta l4proto {{ tcp, udp }} th dport 8 dnat to {C}");
        nft(
            node,
            &format!(
                "table ip nat {{ chain in {{ type nat hook prerouting priority dstnat; {forward}; }}; }}"
            ),
        )?;
        // As a home router has it, with no word of the TUN.
        let rules = "policy drop; ct state established,related accept
            iifname eth0 oifname wlan0 meta mark set 5 accept";
        filter(node, "forward", rules)?;
        wait_for_redirect(node)?;

        let mut targets: Vec<_> = (1..8).map(|port| (C, port)).collect();
        targets.push((ROUTER, 8));
        let connections = start_cold(lab, &targets, A)?;
        survive_idling(lab, &connections, 0)?;
        survive_idling(lab, &connections, 1)?;
        assert_eq!(problems(node)?, "");
        Ok(())
    })
}

#[test]
fn iptables_masquerades_a_cold_ping_and_an_absent_node_is_unreachable() -> Result<()> {
    for program in ["iptables-nft", "iptables-legacy"] {
        lan_behind_a("link A B", |lab| {
            let rule = format!("{program} -t nat -A POSTROUTING -o wlan0 -j MASQUERADE");
            shell(&lab["A"], &rule)?;
            let ping = lab["L"].ping(C, 3)?;
            assert!(ping.all_answered(), "{program}: {}", ping.text());
            wait_for_redirect(&lab["A"])?;
            let ping = lab["L"].ping(ABSENT, 1)?;
            assert!(ping.text().contains("Host Unreachable"), "{}", ping.text());
            Ok(())
        })?;
    }
    Ok(())
}

#[test]
fn with_two_radios_a_flow_gets_the_translation_of_the_one_that_it_takes() -> Result<()> {
    for rule in [
        "oifname wlan1 masquerade",
        "oifname != eth0 masquerade random",
    ] {
        lan_behind_a("interface A:wlan1 10.0.1.1/16; link A:wlan1 B", |lab| {
            source_nat(&lab["A"], rule)?;
            wait_for_redirect(&lab["A"])?;
            let connections = start_cold(lab, &[(C, 1)], "10.0.1.1")?;
            survive_idling(lab, &connections, 0)?;
            // Control messages keep the node's own address.
            let heard = lab["B"].all_steps()?;
            let mut heard = heard.iter().filter(|step| step.is("message"));
            assert!(heard.all(|step| step.input["from"] != "10.0.1.1"));
            Ok(())
        })?;
    }
    Ok(())
}

#[test]
fn where_no_filter_fits_a_cold_flow_is_translated_and_the_cause_is_named() -> Result<()> {
    lan_behind_a("link A B", |lab| {
        let node = &lab["A"];
        shell(node, "tc qdisc add dev wlan0 ingress")?;
        source_nat(node, "oifname wlan0 masquerade")?;
        wait_until("the daemon to notice NAT", || {
            Ok(shell(node, "nft list table aodv0")?.contains("notrack"))
        })?;
        start_cold(lab, &[(C, 1)], A)?;
        wait_for_problem(node, "ingress qdisc")?;
        shell(node, "tc qdisc delete dev wlan0 ingress")?;
        wait_for_redirect(node)?;
        assert_eq!(problems(node)?, "");
        Ok(())
    })
}

#[test]
fn a_relay_that_masquerades_does_not_take_relayed_packets_for_its_own() -> Result<()> {
    mesh(quick(Topology::chain(3)?), |lab| {
        let relay = &lab["B"];
        source_nat(relay, "oifname wlan0 masquerade")?;
        wait_for_redirect(relay)?;
        ping(lab, "A", "C")?;
        ip(
            &lab["A"],
            &format!("route add {ABSENT} via {}", relay.address()),
        )?;
        lab["A"].udp(0)?.send_to(b"data", (ABSENT, 9))?;
        let step = wait_for_step(relay, "the packet", |step| {
            step.is("packet") && step.input["dest"] == ABSENT.to_string()
        })?;
        assert_eq!(step.input["local"], false, "{step:?}");
        Ok(())
    })
}

#[test]
fn the_redirect_is_restored_and_goes_with_the_daemon_or_the_nat() -> Result<()> {
    mesh(quick(Topology::chain(2)?.without_daemon("A")?), |lab| {
        let node = &lab["A"];
        let redirect = || {
            shell(
                node,
                "tc qdisc; tc filter show dev wlan0 egress | grep -c mirred || :; ip neigh show nud permanent",
            )
        };
        source_nat(node, "oifname wlan0 masquerade")?;
        let state = || Ok::<_, anyhow::Error>(snapshot(node)? + &redirect()?);
        let before = state()?;
        node.start()?;
        let during = redirect()?;
        for undo in [
            "tc qdisc delete dev wlan0 clsact",
            "ip neigh flush dev wlan0 nud permanent",
        ] {
            shell(node, undo)?;
            wait_until("the redirect", || Ok(redirect()? == during))?;
        }
        ping(lab, "A", "B")?;
        node.stop()?;
        assert_same(&before, &state()?);

        node.start()?;
        node.kill()?;
        assert!(clean_up(node)?.status.success());
        assert_same(&before, &state()?);

        node.start()?;
        nft(node, "delete table ip nat")?;
        wait_until("the redirect to go", || Ok(!redirect()?.contains("clsact")))?;
        assert!(ip(node, "route get 10.0.99.1")?.contains("aodv0"));
        Ok(())
    })
}
