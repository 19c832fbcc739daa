//! On a healthy host the doctor is silent, and its watch is in nobody's way.

use std::fs;

use super::*;

fn has_table(node: &Node) -> Result<bool> {
    Ok(shell(node, "nft list tables")?.contains("aodv0_doctor"))
}

fn wake_ups(node: &Node) -> Result<String> {
    let status = fs::read_to_string(format!(
        "/proc/{}/status",
        node.daemon_id().context("no daemon")?
    ))?;
    Ok(status
        .lines()
        .filter(|line| line.contains("ctxt_switches"))
        .collect())
}

#[test]
fn ordinary_traffic_past_an_open_firewall_draws_no_word_and_the_idle_daemon_sleeps() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        for node in lab.nodes() {
            filter(node, "forward", "ct state invalid drop")?;
            filter(node, "input", "udp dport 7 drop")?;
        }
        let flow = flow(lab, "A", "C")?;
        // Fragments, a TTL that runs out, a broadcast, and a port that the destination closes.
        shell(
            &lab["A"],
            "ping -nc3 -i0.2 -s4000 10.0.0.3; ! ping -nc3 -i0.2 -W1 -t1 10.0.0.3
             ping -nbc1 -W0.1 -I wlan0 255.255.255.255 || true",
        )?;
        lab["A"].udp(0)?.send_to(b"", (lab["C"].address(), 7))?;
        flow.wait_for_delivery(100)?;
        for node in lab.nodes() {
            let done = node.run(&["aodvctl", "doctor"])?;
            assert_eq!(
                (done.status.code(), text(&done.stdout)),
                (Some(0), String::new())
            );
            assert!(!node.log().contains("WARN"), "{}", node.log());
            assert!(!shell(node, "nft list ruleset")?.contains("nftrace"));
        }
        drop(flow);
        wait_until("two seconds without a wake-up", || {
            let before = wake_ups(&lab["B"])?;
            std::thread::sleep(ms(2000));
            Ok(before == wake_ups(&lab["B"])?)
        })
    })
}

#[test]
fn a_busy_relay_has_no_table_to_pay_for_and_still_finds_a_firewall() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        let relay = &lab["B"];
        ping(lab, "A", "C")?;
        let (socket, sink) = (lab["A"].udp(0)?, lab["C"].udp(9)?);
        let burst =
            || (0..1000).try_for_each(|_| socket.send_to(b"", (lab["C"].address(), 9)).map(drop));
        wait_until("the table to go", || {
            burst()?;
            Ok(!has_table(relay)?)
        })?;
        shell(relay, "iptables-legacy -P FORWARD DROP")?;
        aodv_lab::wait_for("the log", NAMED_WITHIN, || {
            burst()?;
            Ok(relay.log().contains("legacy iptables").then_some(()))
        })?;
        drop(sink);
        Ok(())
    })
}

#[test]
fn a_ruleset_saved_while_packets_are_traced_loads_with_or_without_daemon_and_interface()
-> Result<()> {
    let topology = plan(
        "node A; node B --announce=192.0.2.0/24; node C; node X no-daemon; link A B; link B C",
    )?;
    mesh(topology, |lab| {
        let relay = &lab["B"];
        filter(relay, "forward", "udp dport > 1023 drop")?;
        let _flow = send(lab, "A", "C")?;
        let file = "/run/aodv-lab/saved";
        let save = format!("nft list ruleset >{file}; cat {file}");
        wait_until("tracing", || Ok(shell(relay, &save)?.contains("nftrace")))?;
        shell(&lab["X"], &format!("ip link delete wlan0; nft -f {file}"))?;
        shell(
            relay,
            &format!("nft -f {file}; nft flush ruleset; nft -f {file}"),
        )?;
        wait_until("the table as the daemon wants it", || {
            let table = relay.run(&["nft", "list", "table", "aodv0_doctor"])?.stdout;
            Ok(text(&table).matches("jump arrived").count() == 1
                && !text(&table).contains("nftrace"))
        })?;
        wait_for_problem(relay, "drops packets that this node relays")?;
        relay.kill()?;
        assert!(has_table(relay)? && clean_up(relay)?.status.success() && !has_table(relay)?);
        Ok(())
    })
}

#[test]
fn an_interface_that_cannot_carry_a_mesh_is_named() -> Result<()> {
    mesh(Topology::chain(2)?, |lab| {
        let node = &lab["A"];
        for (script, words) in [
            ("ip link set wlan0 arp off", "ARP is off on wlan0"),
            (
                "ip link add br0 up type bridge; ip link set wlan0 master br0",
                "wlan0 is a port of br0",
            ),
            ("ip link set lo down", "lo is down"),
            ("ip link set wlan0 down", "wlan0 is down"),
        ] {
            shell(node, script)?;
            cure(node, &named(node, "interface", words)?)?;
        }
        wait_until_reachable(node, lab["B"].address())
    })
}

#[test]
fn a_daemon_that_waits_or_is_quiet_says_so_and_none_is_an_error() -> Result<()> {
    mesh(quick(Topology::chain(2)?), |lab| {
        let node = &lab["A"];
        node.kill()?;
        assert_one_error(&node.run(&["aodvctl", "doctor"])?, "no aodvd is listening");
        ip(node, "link set wlan0 down")?;
        node.launch(&[], &[])?;
        wait_for_log(node, "waiting")?;
        apply(node, &named(node, "interface", "wlan0 is down")?)?;
        wait_until("the quiet period", || {
            Ok(doctor(node)?.iter().any(|p| p["kind"] == "quiet"))
        })
    })
}
