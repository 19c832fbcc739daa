//! Nodes with several addresses, stray ones, and odd names.

use super::*;

#[test]
fn every_mesh_address_of_a_node_is_reached_and_can_be_a_source() -> Result<()> {
    let topology =
        plan("node A; node B; node C; interface C:eth0 192.0.2.1/24 off-mesh; link A B; link B C")?;
    mesh(quick(topology), |lab| {
        let node = &lab["C"];
        let further = [
            ("10.0.5.1", "16 dev wlan0"),
            ("10.0.5.2", "32 dev lo"),
            ("10.0.5.3", "32 dev eth0"),
        ];
        for (address, place) in further {
            ip(node, &format!("address add {address}/{place}"))?;
            wait_for_log(node, &format!("offering {address}"))?;
        }
        node.output(&["ping", "-nc1", "-W30", "-I10.0.5.2", "10.0.0.1"])?;
        for (address, _) in further {
            assert!(
                answers(&lab["B"], address)? && answers(&lab["A"], address)?,
                "{address}"
            );
        }
        assert_eq!(ask(node, "status")?["address"], "10.0.0.3");

        // One that moves is found at its new place.
        ip(node, "address delete 10.0.5.2/32 dev lo")?;
        ip(&lab["A"], "address add 10.0.5.2/32 dev lo")?;
        wait_until_reachable(&lab["B"], "10.0.5.2".parse()?)
    })
}

#[test]
fn a_node_s_only_address_may_be_on_lo() -> Result<()> {
    let topology =
        plan("node A; node B no-daemon; node C; link A B; link B C; set --prefix=10.0.0.0/16")?;
    mesh(topology, |lab| {
        let node = &lab["B"];
        shell(node, "ip address flush dev wlan0; ip address add 10.0.0.2/32 dev lo
            echo 2 >/proc/sys/net/ipv4/conf/all/rp_filter; echo 1 >/proc/sys/net/ipv4/conf/all/arp_ignore")?;
        node.start()?;
        for (from, to) in [("A", "C"), ("C", "B"), ("B", "A")] {
            ping(lab, from, to)?;
        }
        assert_eq!(problems(node)?, "");
        Ok(())
    })
}

#[test]
fn a_stray_address_never_becomes_the_node_s() -> Result<()> {
    let strays = [
        "169.254.7.7/16 scope link",
        "192.168.1.77/24 valid_lft 600 preferred_lft 600",
        "172.16.0.1/24",
    ];
    mesh(quick(Topology::chain(3)?), |lab| {
        let (node, flow) = (&lab["B"], flow(lab, "A", "C")?);
        let routes_as_before = || {
            flow.wait_for_delivery(20)?;
            let status = ask(node, "status")?;
            assert_eq!(status["address"], "10.0.0.2");
            assert_eq!(status["prefixes"], serde_json::json!(["10.0.0.0/16"]));
            Ok::<_, anyhow::Error>(())
        };
        for stray in strays {
            ip(node, &format!("address add dev wlan0 {stray}"))?;
            routes_as_before()?;
        }
        node.stop()?;
        node.start()?;
        routes_as_before()?;

        // The real one goes for a while, and comes back last in the kernel's list.
        ip(node, "address delete 10.0.0.2/16 dev wlan0")?;
        wait_for_log(node, "no address in the mesh")?;
        ip(node, "address add 10.0.0.2/16 dev wlan0")?;
        routes_as_before()?;
        assert_eq!(node.log().matches(" as 10.0.0.2 on ").count(), 3);
        Ok(())
    })
}

#[test]
fn names_and_aliases_need_not_be_text() -> Result<()> {
    mesh(Topology::chain(3)?.without_daemon("B")?, |lab| {
        let node = &lab["B"];
        let script = r#"odd=$(printf 'caf\351\377')
            ip link set wlan0 alias "$odd"; ip link property add dev wlan0 altname "alt$odd"
            ip address add 10.0.5.1/32 dev wlan0 label "wlan0:$odd"
            ip link add "$odd" type bridge; ip address add 10.0.5.2/32 dev "$odd""#;
        shell(node, script)?;
        node.start()?;
        ping(lab, "A", "C")?;
        assert!(answers(&lab["A"], "10.0.5.1")? && answers(&lab["A"], "10.0.5.2")?);
        // Nor is its notification lost.
        lab.set_carrier("B", false)?;
        wait_for_problem(node, "wlan0 has no carrier")
    })
}
