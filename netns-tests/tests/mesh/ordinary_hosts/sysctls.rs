//! Sysctls that the host ships with, or that other programs set.

use super::*;

fn sysctl(node: &Node, script: &str) -> Result<String> {
    let printed = shell(node, &format!("cd /proc/sys/net/ipv4; {script}"))?;
    Ok(printed.split_whitespace().collect::<Vec<_>>().join(" "))
}

#[test]
fn two_radios_work_under_strict_arp_settings_and_other_interfaces_keep_them() -> Result<()> {
    // OpenWrt ships the first. The last is for a radio with no address.
    for (key, level, address) in [
        ("arp_ignore", 1, "10.0.1.2/16"),
        ("arp_filter", 1, "10.0.1.2/16"),
        ("rp_filter", 2, ""),
    ] {
        let topology = plan(&format!(
            "node A; node B no-daemon; node C; interface B:wlan1 {address}
             interface B:eth0 192.0.2.1/24 off-mesh; link A B; link B:wlan1 C"
        ))?;
        mesh(topology, |lab| {
            let node = &lab["B"];
            if address.is_empty() {
                ip(node, "address flush dev wlan1")?;
            }
            sysctl(node, &format!("echo {level} >conf/all/{key}"))?;
            let before = snapshot(node)?;
            node.start()?;
            let flow = flow(lab, "C", "A")?;
            // Long enough for several ARP probes.
            flow.wait_for_delivery(100)?;
            assert_eq!(flow.finish().lost(), [0; 0], "{key}");
            let others = sysctl(node, &format!("cat conf/eth0/{key} conf/default/{key}"))?;
            assert_eq!(others, format!("{level} {level}"));
            assert_eq!(problems(node)?, "");
            node.stop()?;
            assert_same(&before, &snapshot(node)?);
            Ok(())
        })?;
    }
    Ok(())
}

#[test]
fn forwarding_that_another_turned_on_since_the_start_stays_on() -> Result<()> {
    let topology =
        plan("node G no-daemon --announce=0.0.0.0/0; interface G:eth0 192.0.2.1/24 off-mesh")?;
    mesh(topology, |lab| {
        let node = &lab["G"];
        ip(node, "route add default via 192.0.2.2")?;
        let forwarding = || sysctl(node, "cat conf/eth0/forwarding conf/wlan0/forwarding");
        for (meanwhile, after) in [("true", "0 0"), ("echo 1 >ip_forward", "1 1")] {
            node.start()?;
            assert_eq!(forwarding()?, "1 1");
            sysctl(node, meanwhile)?;
            node.stop()?;
            assert_eq!(forwarding()?, after);
        }
        Ok(())
    })
}

#[test]
fn a_sysctl_that_another_resets_is_restored_reported_and_theirs_again_at_the_stop() -> Result<()> {
    mesh(Topology::chain(2)?, |lab| {
        let node = &lab["A"];
        let values = || {
            sysctl(
                node,
                "cat neigh/wlan0/base_reachable_time_ms conf/all/send_redirects",
            )
        };
        let ours = values()?;
        let _flow = flow(lab, "A", "B")?;
        node.pause()?;
        sysctl(
            node,
            "echo 44000 >neigh/wlan0/base_reachable_time_ms; echo 1 >conf/all/send_redirects",
        )?;
        node.resume()?;
        wait_until("our values", || Ok(values()? == ours))?;
        wait_for_problem(node, "net.ipv4.neigh.wlan0.base_reachable_time_ms=44000")?;
        node.stop()?;
        assert_eq!(values()?, "44000 1");
        Ok(())
    })
}
