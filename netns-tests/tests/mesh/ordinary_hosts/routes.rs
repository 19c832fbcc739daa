//! Our routes beside the host's own: other networks, multicast, and another table.

use super::*;

/// A's LAN has the mesh's range. On it, L has an address of its own and one that C has too.
fn lan_in_the_mesh_s_range(lan: &str, arguments: &[&str]) -> Result<()> {
    let topology = plan(
        "node A 10.0.0.1/32 no-daemon; node B; node C; node L 192.0.2.2/24 no-daemon
         interface A:eth0 192.0.2.1/24 off-mesh; link A B; link B C; link A:eth0 L; set --prefix=10.0.0.0/16",
    )?;
    unaudited(quick(topology), |lab| {
        let (node, host) = (&lab["A"], &lab["L"]);
        shell(
            node,
            &format!(
                "ip address add dev eth0 10.0.0.50/{lan}; ip rule add to 10.0.0.0/16 lookup 7"
            ),
        )?;
        shell(
            host,
            "ip address add 10.0.0.60/16 dev wlan0; ip address add 10.0.0.3/16 dev wlan0",
        )?;
        let login = Dialed::new(host, node, ([10, 0, 0, 50], 22))?.accept()?;
        let twin = Dialed::new(node, host, (lab["C"].address(), 22))?.accept()?;
        node.start_with(arguments)?;
        login.talk()?;
        if !lan.starts_with("24") {
            wait_for_problem(node, "by eth0")?;
        }
        // The mesh can still reach it. But its route to C must not take the LAN's host away.
        assert!(answers(&lab["B"], "10.0.0.1")?);
        lab["C"].udp(0)?.send_to(b"data", (ABSENT, 9))?;
        wait_for_log(node, "in use on eth0")?;
        login.talk()?;
        twin.talk()?;
        Report::finish(lab)?.assert_findings(&["refused_route"]);
        Ok(())
    })
}

#[test]
fn a_lan_with_the_mesh_s_range_is_still_reached() -> Result<()> {
    // dhcpcd gives its routes metrics above ours.
    for lan in ["16", "16 metric 1002", "8", "24"] {
        lan_in_the_mesh_s_range(lan, &[]).context(lan)?;
    }
    Ok(())
}

#[test]
fn so_it_is_when_our_routes_have_a_table_of_their_own() -> Result<()> {
    for lan in ["16", "24"] {
        lan_in_the_mesh_s_range(lan, &["--set=route_table=7"]).context(lan)?;
    }
    Ok(())
}

#[test]
fn a_lan_that_comes_later_wins_until_it_goes() -> Result<()> {
    let topology = plan("node A; node B; interface A:eth0 192.0.2.1/24 off-mesh; link A B")?;
    mesh(topology, |lab| {
        let node = &lab["A"];
        ip(node, "route prepend 10.0.0.0/16 via 192.0.2.2")?;
        wait_for_problem(node, "10.0.0.0/16 by eth0")?;
        assert!(ip(node, "route get 10.0.99.1")?.contains("eth0"));
        ip(node, "route delete 10.0.0.0/16 via 192.0.2.2")?;
        wait_until("the mesh's turn", || Ok(problems(node)?.is_empty()))?;
        ping(lab, "A", "B")
    })
}

#[test]
fn multicast_and_broadcast_reach_neighbors_while_no_gateway_is_known() -> Result<()> {
    let topology = plan(
        "node A; node B; node X 192.0.2.2/24 no-daemon; interface A:eth0 192.0.2.1/24 off-mesh
         link A B; link A:eth0 X; set --use-gateway",
    )?;
    mesh(topology, |lab| {
        let (node, group) = (&lab["A"], Ipv4Addr::new(239, 1, 2, 3));
        let reaches = |neighbor: &Node, addresses: &[Ipv4Addr]| {
            let (sender, receiver) = (node.udp(0)?, neighbor.udp(9)?);
            sender.set_broadcast(true)?;
            receiver.join_multicast_v4(&group, &Ipv4Addr::UNSPECIFIED)?;
            receiver.set_read_timeout(Some(PATIENCE))?;
            addresses.iter().try_for_each(|&address| {
                sender.send_to(b"data", (address, 9))?;
                receiver.recv(&mut [0; 9]).map(drop).context(address)
            })
        };
        reaches(
            &lab["B"],
            &[group, Ipv4Addr::BROADCAST, Ipv4Addr::new(10, 0, 255, 255)],
        )?;
        assert_eq!(count(node, "sent")?, 0);

        // The host's own default route has them, as it would with no daemon.
        ip(&lab["X"], "route add default dev wlan0")?;
        ip(node, "route add default via 192.0.2.2")?;
        wait_until("our routes to go", || Ok(installed(node)?.is_empty()))?;
        reaches(&lab["X"], &[group, Ipv4Addr::BROADCAST])
    })
}

#[test]
fn a_setting_chooses_the_routing_table() -> Result<()> {
    mesh(quick(Topology::chain(3)?.without_daemon("A")?), |lab| {
        let (node, setting) = (&lab["A"], "--set=route_table=1000");
        let ours = || ip(node, "route show table all proto 54");
        node.start_with(&[setting])?;
        wait_for_problem(node, "ip rule add to 10.0.0.0/16 lookup 1000")?;
        ip(node, "rule add to 10.0.0.0/16 lookup 1000")?;
        wait_until("no problem", || Ok(problems(node)?.is_empty()))?;
        let flow = Flow::start(node, &lab["C"], ms(10), 30_000)?;
        // By then the daemon has checked that the kernel takes the new route.
        flow.wait_for_delivery(100)?;
        ip(node, "route flush table 1000")?;
        wait_until("the route", || Ok(ours()?.contains("10.0.0.3 via")))?;
        assert!(ours()?.lines().all(|route| route.contains("table 1000")));

        node.kill()?;
        node.output(&[
            "aodvd",
            "--state-dir=/run/aodv-lab/A.state",
            setting,
            "wlan0",
            "--clean-up",
        ])?;
        assert_eq!(ours()?, "");
        Ok(())
    })
}
