//! The daemon follows its host's links, addresses and routes.

use std::net::Ipv4Addr;

use crate::support::*;

#[test]
fn it_waits_for_an_interface_a_carrier_or_an_address_and_says_why() -> Result<()> {
    type Change = fn(&Lab) -> Result<()>;
    let cases: [(Change, &str, Change); 3] = [
        (
            |lab| ip(&lab["B"], "link delete wlan0").map(drop),
            "exist",
            |lab| lab.plug("B"),
        ),
        (
            |lab| lab.set_carrier("B", false),
            "carrier",
            |lab| lab.set_carrier("B", true),
        ),
        (
            |lab| ip(&lab["B"], "address flush dev wlan0").map(drop),
            "address",
            |lab| ip(&lab["B"], "address add 10.0.0.2/16 dev wlan0").map(drop),
        ),
    ];
    for (take, reason, give) in cases {
        mesh(Topology::chain(3)?.without_daemon("B")?, |lab| {
            take(lab)?;
            lab["B"].launch(&[], &[])?;
            wait_for_log(&lab["B"], reason)?;
            give(lab)?;
            lab["B"].wait_until_ready()?;
            ping(lab, "A", "C")
        })?;
    }
    Ok(())
}

#[test]
fn it_routes_again_after_fifty_flaps_and_on_a_remade_interface() -> Result<()> {
    mesh(quick(Topology::chain(3)?), |lab| {
        let (node, flow) = (&lab["B"], flow(lab, "A", "C")?);
        for _ in 0..50 {
            ip(node, "link set wlan0 down")?;
            ip(node, "link set wlan0 up")?;
        }
        flow.wait_for_delivery(20)?;
        wait_until_kernel_agrees(node)?;

        ip(node, "link delete wlan0")?;
        lab.plug("B")?;
        flow.wait_for_delivery(20)?;
        wait_until_kernel_agrees(node)
    })
}

#[test]
fn an_address_that_is_gone_is_never_advertised_again() -> Result<()> {
    mesh(quick(Topology::chain(3)?), |lab| {
        let (node, flow) = (&lab["B"], flow(lab, "A", "C")?);
        let (old, new) = (node.address(), Ipv4Addr::new(10, 0, 0, 99));
        shell(
            node,
            "ip address flush dev wlan0; ip address add 10.0.0.99/16 dev wlan0",
        )?;
        let air = lab["A"].capture("wlan0")?;
        flow.wait_for_delivery(100)?;
        assert_eq!(
            lab["A"]
                .kernel_route(lab["C"].address())?
                .map(|route| route.0),
            Some(new)
        );
        assert!(lab["A"].ping(new, 1)?.all_answered());
        assert!(!lab["A"].ping(old, 1)?.all_answered());

        for packet in air
            .all_packets()?
            .iter()
            .filter(|packet| packet.is_control())
        {
            let advertised = match Message::decode(&packet.udp_payload())? {
                Message::Rreq(rreq) => rreq.orig,
                Message::Rrep(rrep) => rrep.dest,
                _ => packet.src,
            };
            assert!(packet.src != old && advertised != old, "{packet:?}");
        }
        Ok(())
    })
}

#[test]
fn it_works_with_host_addresses_another_interface_and_a_static_route() -> Result<()> {
    let topology = plan(
        "node A 10.0.0.1/32 no-daemon; node B 10.0.0.2/32; node C 10.0.0.3/32
         interface A:eth0 192.0.2.1/24 off-mesh; link A B; link B C; set --prefix=10.0.0.0/24",
    )?;
    mesh(topology, |lab| {
        let node = &lab["A"];
        shell(
            node,
            "ip route add default via 192.0.2.2; ip route add 10.0.0.2 dev wlan0 proto static",
        )?;
        let others = || shell(node, "ip route | grep -v 'proto 54'");
        let (before, air, wire) = (others()?, lab["C"].capture("wlan0")?, node.capture("eth0")?);
        node.start()?;
        ping(lab, "A", "C")?;
        ping(lab, "A", "B")?;
        assert!(
            air.packets(node)?.iter().any(|packet| !packet.is_control()),
            "the ping's source"
        );
        assert_eq!(others()?, before);
        node.stop()?;
        assert_eq!(ip(node, "route")?, before);
        assert_eq!(wire.frames()?.len(), 0);
        Ok(())
    })
}

#[test]
fn a_socket_bound_to_the_mesh_device_starts_a_discovery() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        wait_until("a reply", || {
            Ok(lab["A"]
                .run(&["ping", "-nc1", "-W1", "-Iwlan0", "10.0.0.3"])?
                .status
                .success())
        })?;
        assert_eq!(path(lab, "A", "C")?, "ABC");
        Ok(())
    })
}

#[test]
fn flushed_routes_come_back_and_a_flushed_firewall_does_no_harm() -> Result<()> {
    mesh(quick(Topology::chain(3)?), |lab| {
        let (node, flow) = (&lab["A"], flow(lab, "A", "C")?);
        let logged = node.log().lines().count();
        let fixed = || {
            shell(
                node,
                "ip route show dev aodv0; nft --terse --stateless list ruleset",
            )
        };
        let before = fixed()?;
        shell(node, "nft flush ruleset; ip route flush proto 54")?;
        wait_until("the routes", || {
            Ok(fixed()? == before && path(lab, "A", "C")? == "ABC")
        })?;

        // Longer than any lifetime, so the route lasts only if the daemon still sees its use.
        flow.wait_for_delivery(250)?;
        assert!(
            !node
                .all_steps()?
                .iter()
                .any(|step| step.made(lab["C"].address(), "invalid"))
        );
        assert_eq!(node.log().lines().count(), logged + 1, "{}", node.log());
        Ok(())
    })
}

#[test]
fn after_a_netlink_overrun_it_reads_the_tables_afresh() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        let node = &lab["A"];
        restart_with(&[node, &lab["B"], &lab["C"]], "active_route_timeout=60000")?;
        ping(lab, "A", "C")?;
        node.pause()?;
        let churn = "seq 1000 | sed 's|.*|address add 192.0.2.1/32 dev lo\\naddress delete 192.0.2.1/32 dev lo|' | ip -batch -";
        wait_until("an overrun", || {
            shell(node, churn)?;
            let sockets = node.output(&["cat", "/proc/net/netlink"])?;
            Ok(sockets
                .lines()
                .skip(1)
                .any(|row| row.split_whitespace().nth(8) != Some("0")))
        })?;
        // Its netlink socket has overflowed, so the daemon gets no notice of this.
        ip(node, "route delete 10.0.0.3")?;
        node.resume()?;
        wait_until("the route", || Ok(path(lab, "A", "C")? == "ABC"))
    })
}

#[test]
fn a_lost_carrier_is_reported_at_once_and_nothing_leaks_to_the_default_route() -> Result<()> {
    let topology = plan(
        "node A; node B; node C; node X 192.0.2.2/24 no-daemon; interface B:wlan1
         interface B:eth0 192.0.2.1/24 off-mesh; link A B; link B:wlan1 C; link B:eth0 X",
    )?;
    mesh(quick(topology), |lab| {
        let (node, dest, outside) = (&lab["B"], lab["C"].address(), lab["X"].capture("wlan0")?);
        ip(node, "route add default via 192.0.2.2")?;
        let (relayed, own) = (flow(lab, "A", "C")?, flow(lab, "B", "C")?);
        lab.set_carrier("B:wlan1", false)?;
        let broken = wait_for_step(node, "the break", |step| step.made(dest, "invalid"))?;
        assert!(
            broken.is("interface_down") && broken.sends("rerr").count() == 1,
            "{broken:?}"
        );

        lab.set_carrier("B", false)?;
        wait_for_step(node, "a failed discovery", |step| step.gave("unreachable"))?;
        lab.set_carrier("B", true)?;
        lab.set_carrier("B:wlan1", true)?;
        relayed.wait_for_delivery(10)?;
        own.wait_for_delivery(10)?;
        assert_eq!(outside.frames()?.len(), 0);
        Ok(())
    })
}

#[test]
fn the_next_hop_changes_under_load_with_no_instant_without_a_route() -> Result<()> {
    mesh(Topology::ring(4)?, |lab| {
        let (node, dest) = (&lab["A"], lab["C"].address());
        // Found first, so that the load does not overflow the queue of a slow discovery.
        let _found = flow(lab, "A", "C")?;
        let flow = Flow::start(node, &lab["C"], ms(1), 60_000)?;
        flow.wait_for_delivery(100)?;
        let held = || {
            Ok::<_, aodv_lab::Error>(
                node.all_steps()?
                    .iter()
                    .filter(|step| step.is("packet"))
                    .count(),
            )
        };
        let before = held()?;
        // Each request of C's carries a new number, and reaches A by the side that is open.
        for (round, (open, shut)) in (0..6).zip([("B", "D"), ("D", "B")].into_iter().cycle()) {
            lab.link("C", open)?;
            lab.set_loss("C", shut, Loss::percent(100.0, 0.0)?)?;
            lab["C"]
                .udp(0)?
                .send_to(b"data", (absent_address(round), 9))?;
            wait_until("the other side", || {
                Ok(path(lab, "A", "C")? == format!("A{open}C"))
            })?;
            flow.wait_for_delivery(50)?;
        }
        assert_eq!(flow.finish().lost(), [0; 0]);
        assert_eq!(held()?, before, "a packet found no route to {dest}");
        Ok(())
    })
}
