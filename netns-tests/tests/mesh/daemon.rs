//! aodvd and aodvctl, as the host and its operator see them.

use std::io::ErrorKind;
use std::net::TcpStream;

use serde_json::json;

use crate::support::*;

#[test]
fn a_failed_discovery_tells_the_application_that_the_host_is_unreachable() -> Result<()> {
    mesh(quick(Topology::chain(2)?), |lab| {
        let ping = lab["A"].ping(ABSENT, 1)?;
        assert!(
            ping.text()
                .contains("icmp_seq=1 Destination Host Unreachable"),
            "{}",
            ping.text()
        );
        let refused =
            lab["A"].enter(|| Ok(TcpStream::connect_timeout(&(ABSENT, 80).into(), PATIENCE)))?;
        assert_eq!(
            refused.map(drop).map_err(|error| error.kind()),
            Err(ErrorKind::HostUnreachable)
        );
        Ok(())
    })
}

#[test]
fn sigterm_leaves_routes_sysctls_nftables_and_links_as_they_were() -> Result<()> {
    mesh(Topology::chain(3)?.without_daemon("B")?, |lab| {
        let node = &lab["B"];
        // Not the defaults, so that a daemon that resets them, instead of restoring them, fails.
        let own = "ip route add 10.0.7.7 via 10.0.0.1; nft add table ip own; cd /proc/sys/net/ipv4
            echo 1 >conf/wlan0/rp_filter; echo 1 >conf/all/rp_filter
            echo 7 >neigh/wlan0/ucast_solicit; echo 12000 >neigh/wlan0/base_reachable_time_ms";
        node.output(&["sh", "-ec", own])?;
        let before = snapshot(node)?;

        node.start()?;
        ping(lab, "A", "C")?;
        let during = snapshot(node)?;
        for change in [
            ": aodv0:",
            "10.0.0.3 dev wlan0",
            "aodv0 {",
            "wlan0/forwarding:1",
        ] {
            assert!(
                during.contains(change) && !before.contains(change),
                "{change}"
            );
        }
        node.stop()?;
        assert_same(&before, &snapshot(node)?);
        assert_eq!(node.output(&["ls", "-A", "/run/aodvd"])?, "");
        Ok(())
    })
}

#[test]
fn malformed_packets_are_dropped_and_counted() -> Result<()> {
    mesh(Topology::chain(2)?.without_daemon("A")?, |lab| {
        let (peer, node) = (Peer::new(&lab["A"])?, &lab["B"]);
        let rreq = Message::Rreq(peer.request(node.address())).encode()?;
        let mut malformed: Vec<Vec<u8>> = (0..rreq.len())
            .map(|length| rreq[..length].to_vec())
            .collect();
        malformed.extend([
            vec![9; 24],                               // no such type
            vec![3, 0, 0, 0],                          // a RERR with no destination
            vec![3, 0, 0, 2, 10, 0, 0, 9, 0, 0, 0, 1], // one with fewer than it says
            [&rreq[..], &[1, 200, 0]].concat(),        // an extension cut short
            vec![1; 9000],                             // longer than any message
        ]);
        for bytes in &malformed {
            peer.send_bytes(node.address(), 1, bytes)?;
        }
        let counted =
            || Ok::<_, aodv_lab::Error>(ask(node, "status")?["counters"]["rejected"].clone());
        wait_until("the count", || {
            Ok(counted()? == json!({"malformed": malformed.len()}))
        })?;
        assert_eq!(ask(node, "routes")?["routes"], json!([]));
        assert_eq!(
            peer.ask(node, peer.request(node.address()))?.dest,
            node.address()
        );
        Ok(())
    })
}

#[test]
fn a_missing_privilege_is_one_error_that_names_it() -> Result<()> {
    mesh(Topology::chain(2)?.without_daemon("A")?, |lab| {
        for missing in ["net_admin", "net_raw", "net_bind_service"] {
            let wrapper = [
                "setpriv",
                "--inh-caps=-all",
                &format!("--bounding-set=-{missing}"),
            ];
            assert_refused(
                &lab["A"],
                &wrapper,
                &["wlan0"],
                &format!("CAP_{}", missing.to_uppercase()),
            )?;
        }
        Ok(())
    })
}

#[test]
fn a_bad_option_is_one_error_that_names_it() -> Result<()> {
    mesh(Topology::chain(2)?.without_daemon("A")?, |lab| {
        for (option, cause) in [
            ("--set=ttl_strat=1", "ttl_strat"),
            ("--set=ttl_start=many", "many"),
            ("--set=delete_period=1000", "delete_period"),
            ("--prefix=10.0.0.0/33", "10.0.0.0/33"),
            ("--trace=/run/no/such/place", "/run/no/such/place"),
            ("--tarce", "--tarce"),
        ] {
            assert_refused(&lab["A"], &[], &[option, "wlan0"], cause)?;
        }
        Ok(())
    })
}

#[test]
fn prefix_limits_what_is_routed_on_demand() -> Result<()> {
    mesh(Topology::chain(3)?.without_daemon("A")?, |lab| {
        lab["A"].start_with(&["--prefix", "10.0.0.0/24"])?;
        let air = lab["A"].capture("wlan0")?;
        lab["A"].udp(0)?.send_to(b"data", (ABSENT, 9))?;
        ping(lab, "A", "C")?;
        assert!(
            air.rreqs(&lab["A"])?
                .iter()
                .all(|rreq| rreq.dest == lab["C"].address())
        );
        assert_eq!(
            ask(&lab["A"], "status")?["prefixes"],
            json!(["10.0.0.0/24"])
        );
        Ok(())
    })
}

#[test]
fn aodvctl_shows_the_node_and_its_routes() -> Result<()> {
    mesh(Topology::chain(4)?, |lab| {
        let (node, _flow) = (&lab["B"], flow(lab, "A", "D")?);
        let status = ask(node, "status")?;
        assert_eq!(
            (&status["address"], &status["prefixes"]),
            (&json!("10.0.0.2"), &json!(["10.0.0.0/16"]))
        );
        assert!(
            status["counters"]["sent"]["rreq"].as_u64() >= Some(1),
            "{status}"
        );
        assert!(node.ctl(&["status"])?.contains("10.0.0.2"));

        let routes = ask(node, "routes")?;
        let mut listed = routes["routes"].as_array().into_iter().flatten();
        let route = listed
            .find(|route| route["dest"] == "10.0.0.4")
            .context("no route to D")?;
        let fields =
            ["state", "next_hop", "interface", "hop_count", "precursors"].map(|name| &route[name]);
        assert_eq!(
            json!(fields),
            json!(["valid", "10.0.0.3", "wlan0", 2, ["10.0.0.1"]])
        );
        // With no --socket, as an operator would type it.
        let table = node.output(&["aodvctl", "routes"])?;
        let row = ["10.0.0.4", "valid", "10.0.0.3", "wlan0", "2"];
        assert!(
            table
                .lines()
                .any(|line| line.split_whitespace().take(5).eq(row)),
            "{table}"
        );
        Ok(())
    })
}
