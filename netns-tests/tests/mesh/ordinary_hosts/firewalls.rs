//! The owner's firewall: saved and loaded, stateful, or with a fast path.

use super::*;

fn routes_lost(node: &Node, dest: Ipv4Addr) -> Result<usize> {
    let steps = node.all_steps()?;
    Ok(steps.iter().filter(|s| s.made(dest, "invalid")).count())
}

#[test]
fn a_saved_ruleset_loads_with_the_daemon_without_it_and_before_the_radio_exists() -> Result<()> {
    let topology = plan("node A; node B; node C; link A B; link B C; set --use-gateway")?;
    mesh(quick(topology), |lab| {
        let node = &lab["B"];
        // With NAT and a filter, our table has all of its rules.
        filter(node, "forward", "ct state invalid drop")?;
        nft(
            node,
            "table ip own { chain out { type nat hook postrouting priority 100; oifname eth0 masquerade; }; }",
        )?;
        let rules = || shell(node, "nft --terse list table aodv0 | sort");
        wait_until("our rules", || Ok(rules()?.contains("nexthop")))?;
        // Packets that have come far fill the sets that find loops.
        shell(&lab["A"], "echo 40 >/proc/sys/net/ipv4/ip_default_ttl")?;
        let flow = flow(lab, "A", "C")?;
        flow.wait_for_delivery(100)?;
        let before = rules()?;
        shell(
            node,
            "nft list ruleset >/run/saved; nft --json list ruleset >/run/saved.json
            (echo flush ruleset; cat /run/saved) >/run/flushing; grep -q expires /run/saved",
        )?;
        for load in [
            "-f /run/saved",
            "-f /run/flushing",
            "flush table aodv0",
            "delete table aodv0",
        ] {
            shell(node, &format!("nft {load}"))?;
            wait_until("our rules, once", || Ok(rules()? == before))?;
        }
        // Longer than any lifetime.
        flow.wait_for_delivery(250)?;
        assert_eq!(routes_lost(node, lab["C"].address())?, 0);
        assert_eq!(problems(node)?, "");

        node.stop()?;
        ip(node, "link delete wlan0")?;
        shell(node, "nft --json -f /run/saved.json; nft -f /run/flushing")?;
        lab.plug("B")?;
        node.start()?;
        assert_eq!(rules()?.lines().count(), before.lines().count());
        flow.wait_for_delivery(10)?;
        node.stop()?;
        assert_eq!(shell(node, "nft list tables")?, "table ip own\n");
        Ok(())
    })
}

#[test]
fn a_connection_that_leaves_a_stateful_relay_can_come_back_to_it() -> Result<()> {
    mesh(quick(Topology::ring(4)?), |lab| {
        let rules = "policy drop; ct state established,related accept; ct state invalid drop
            iifname wlan0 oifname { wlan0, aodv0 } accept";
        filter(&lab["B"], "forward", rules)?;
        let rules =
            "iptables -P FORWARD DROP; iptables -A FORWARD -m conntrack --ctstate INVALID -j DROP
            iptables -A FORWARD -i wlan0 -j ACCEPT";
        shell(&lab["D"], rules)?;
        lab.cut("A", "D")?;
        let connection = Dialed::new(&lab["A"], &lab["C"], (lab["C"].address(), 1))?.accept()?;
        connection.talk()?;
        for (open, shut) in [("D", "B"), ("B", "D"), ("D", "B")] {
            for end in ["A", "C"] {
                lab.link(end, open)?;
                lab.cut(end, shut)?;
            }
            // Far past the window that the other relay last saw.
            (0..500).try_for_each(|_| connection.talk())?;
            assert_eq!(path(lab, "A", "C")?, format!("A{open}C"));
        }
        Ok(())
    })
}

/// Many kernels lack flowtables. Like one, `fwd` takes packets at ingress, past every hook of IP.
#[test]
fn a_route_that_only_a_fast_path_uses_is_kept_and_then_expires() -> Result<()> {
    mesh(quick(Topology::chain(3)?), |lab| {
        let (node, dest, flow) = (&lab["B"], lab["C"].address(), flow(lab, "A", "C")?);
        let rule =
            format!("ip daddr {dest} udp dport != 654 counter fwd ip to {dest} device wlan0");
        nft(
            node,
            &format!(
                "table netdev fast {{ chain in {{ type filter hook ingress device wlan0 priority 0; {rule}; }}; }}"
            ),
        )?;
        flow.wait_for_delivery(400)?;
        assert!(!shell(node, "nft list table netdev fast")?.contains("packets 0 "));
        assert_eq!(routes_lost(node, dest)?, 0);
        shell(node, "nft list ruleset >/run/saved; nft -f /run/saved")?;
        assert_eq!(flow.finish().lost(), [0; 0]);
        wait_until_idle(lab)?;
        nft(node, "delete table netdev fast")?;
        wait_until("our second table to go", || {
            Ok(!shell(node, "nft list tables")?.contains("netdev"))
        })
    })
}
