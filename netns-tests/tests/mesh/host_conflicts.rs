//! Hosts that lack something, or where something else is in the way.

use std::collections::BTreeMap;
use std::thread;

use nix::libc;
use seccompiler::{
    BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter,
    SeccompRule,
};

use crate::support::*;

fn chain_with_b_unstarted() -> Result<Topology> {
    Topology::chain(3)?.without_daemon("B")
}

#[test]
fn after_sigkill_our_leftovers_go_and_the_next_stop_restores_the_sysctls() -> Result<()> {
    mesh(chain_with_b_unstarted()?, |lab| {
        let node = &lab["B"];
        shell(
            node,
            "ip route add 10.0.7.7 via 10.0.0.1 metric 654; nft add table ip own",
        )?;
        shell(node, "echo 7 >/proc/sys/net/ipv4/neigh/wlan0/ucast_solicit")?;
        let before = snapshot(node)?;
        node.start()?;
        ping(lab, "A", "C")?;
        node.kill()?;
        assert!(installed(node)?.contains("10.0.0.3"));

        lab.cut("B", "C")?;
        node.start()?;
        assert!(!installed(node)?.contains("10.0.0.3"));
        node.stop()?;
        assert_same(&before, &snapshot(node)?);
        Ok(())
    })
}

#[test]
fn a_second_daemon_is_refused_and_the_first_is_unharmed() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        assert_refused(&lab["B"], &[], &["wlan0"], "another")?;
        assert_refused(&lab["B"], &[], &["--set=tun=aodv1", "wlan0"], "another")?;
        ping(lab, "A", "C")
    })
}

#[test]
fn a_device_or_table_of_our_name_is_left_alone() -> Result<()> {
    mesh(chain_with_b_unstarted()?, |lab| {
        let node = &lab["B"];
        for (make, remove) in [
            ("ip tuntap add aodv0 mode tun", "ip link delete aodv0"),
            ("ip link add aodv0 type bridge", "ip link delete aodv0"),
            ("nft add table ip aodv0", "nft delete table ip aodv0"),
        ] {
            shell(node, make)?;
            assert_refused(node, &[], &["wlan0"], "aodv0")?;
            shell(node, remove)?;
        }
        Ok(())
    })
}

/// A wrapper that runs `script` in a private mount namespace, and then the daemon.
fn mounted(script: &str) -> [&str; 6] {
    ["unshare", "--mount", "sh", "-ec", script, "sh"]
}

#[test]
fn with_read_only_sysctls_it_routes_if_forwarding_is_on() -> Result<()> {
    mesh(chain_with_b_unstarted()?, |lab| {
        let (node, wrapper) = (
            &lab["B"],
            mounted("mount --bind -o ro /proc/sys /proc/sys; exec \"$@\""),
        );
        assert_refused(node, &wrapper, &["wlan0"], "forwarding")?;
        shell(node, "echo 1 >/proc/sys/net/ipv4/ip_forward")?;
        node.launch(&wrapper, &[])?;
        node.wait_until_ready()?;
        ping(lab, "A", "C")
    })
}

#[test]
fn a_missing_tun_device_is_one_error() -> Result<()> {
    mesh(chain_with_b_unstarted()?, |lab| {
        let wrapper = mounted("mount -t tmpfs none /dev/net; exec \"$@\"");
        assert_refused(&lab["B"], &wrapper, &["wlan0"], "/dev/net/tun")
    })
}

/// Makes the kernel look, to this thread and its children, as if it had no netfilter.
fn hide_netfilter() -> Result<()> {
    let is = |argument, value: i32| {
        SeccompCondition::new(
            argument,
            SeccompCmpArgLen::Dword,
            SeccompCmpOp::Eq,
            value as u64,
        )
    };
    let rule = SeccompRule::new(vec![
        is(0, libc::AF_NETLINK)?,
        is(2, libc::NETLINK_NETFILTER)?,
    ])?;
    let filter = SeccompFilter::new(
        BTreeMap::from([(libc::SYS_socket as _, vec![rule])]),
        SeccompAction::Allow,
        SeccompAction::Errno(libc::EPROTONOSUPPORT as u32),
        std::env::consts::ARCH.try_into()?,
    )?;
    Ok(seccompiler::apply_filter(&BpfProgram::try_from(filter)?)?)
}

#[test]
fn a_kernel_without_nftables_is_one_error() -> Result<()> {
    mesh(chain_with_b_unstarted()?, |lab| {
        let node = &lab["B"];
        let before = snapshot(node)?;
        let start = || {
            hide_netfilter()?;
            node.run(&["timeout", "30", "aodvd", "--state-dir=/run/state", "wlan0"])
        };
        assert_one_error(
            &thread::scope(|scope| scope.spawn(start).join().unwrap())?,
            "nftables",
        );
        assert_same(&before, &snapshot(node)?);
        Ok(())
    })
}

#[test]
fn icmp_errors_from_a_neighbor_without_a_daemon_do_no_harm() -> Result<()> {
    mesh(Topology::chain(3)?.without_daemon("A")?, |lab| {
        let (peer, node) = (Peer::new(&lab["A"])?, &lab["B"]);
        filter(peer.node, "input", "ip daddr 10.0.0.1 udp dport 654 reject")?;
        for _ in 0..5 {
            peer.ask(node, peer.request(node.address()))?;
        }
        wait_until("the errors", || {
            Ok(kernel_counter(node, "Icmp", "InDestUnreachs")? >= 5)
        })?;
        ping(lab, "B", "C")?;
        assert_eq!(count(node, "errors")?, 0);
        Ok(())
    })
}

#[test]
fn behind_a_firewall_status_shows_sent_but_nothing_heard() -> Result<()> {
    mesh(quick(Topology::chain(2)?), |lab| {
        let node = &lab["A"];
        filter(node, "input", "udp dport 654 drop")?;
        assert!(!node.ping(lab["B"].address(), 1)?.all_answered());
        assert!(count(node, "sent")? > 0 && count(node, "received")? == 0);
        let status = node.ctl(&["status"])?;
        assert!(
            status.contains("firewall") && status.contains("654"),
            "{status}"
        );
        Ok(())
    })
}
