//! The released daemon beside today's.

use std::fs;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use aodv_lab::{Flow, Lab, Node, Topology, find_program};

use crate::support::{Folder, quick, wait_until};

fn start_released(node: &Node) -> Result<()> {
    let program = find_program("aodvd-0.1.0").context("`scripts/test --long` builds it")?;
    let path = program.to_str().context("its path is not UTF-8")?;
    // The wrapper is given today's command line, and replaces its first word.
    node.launch(&["sh", "-c", r#"shift; exec "$0" "$@""#, path], &[])?;
    node.wait_until_ready()?;
    let running = format!("/proc/{}/exe", node.daemon_id().context("no daemon")?);
    assert_eq!(fs::read_link(running)?, program.canonicalize()?);
    Ok(())
}

/// A, C and E run the released daemon, and B, D and F today's.
fn a_mixed_ring_routes_repairs_and_conforms(ring: Topology) -> Result<()> {
    let lab = Lab::without_daemons(&quick(ring))?;
    for pair in lab.nodes().chunks(2) {
        start_released(&pair[0])?;
        pair[1].start()?;
    }
    // Each release seeks the other, and itself through the other.
    for (from, to) in [("A", "C"), ("D", "F"), ("B", "E"), ("C", "F")] {
        let ping = lab[from].ping(lab[to].address(), 1)?;
        ensure!(ping.all_answered(), "{from} to {to}:\n{}", ping.text());
    }

    let (old, new) = (&lab["A"], &lab["D"]);
    let flows = [(old, new), (new, old)]
        .map(|(from, to)| Flow::start(from, to, Duration::from_millis(10), 30_000));
    let flows = flows.into_iter().collect::<Result<Vec<_>>>()?;
    flows
        .iter()
        .try_for_each(|flow| flow.wait_for_delivery(10))?;

    let mut path = Vec::new();
    wait_until("a path from A to D", || {
        path = lab.path(old, new.address())?;
        Ok(path.len() == 4)
    })?;
    lab.cut(path[1], path[2])?;
    let detour = if path[1] == "B" { "AFED" } else { "ABCD" };
    wait_until("both directions to go the other way round", || {
        let mut back = lab.path(new, old.address())?;
        back.reverse();
        Ok(lab.path(old, new.address())?.concat() == detour && back.concat() == detour)
    })?;
    for (from, to) in [(old, new), (new, old)] {
        Flow::start(from, to, Duration::from_millis(10), 30_000)?.wait_for_delivery(10)?;
    }

    drop(flows);
    let audit = lab.finish()?;
    ensure!(audit.conforms(), "the audit failed:\n{}", audit.report());
    Ok(())
}

#[test]
#[ignore = "needs the released daemon, which is built from git history"]
fn released_and_new_daemons_route_in_one_mesh() -> Result<()> {
    a_mixed_ring_routes_repairs_and_conforms(Topology::ring(6)?)
}

#[test]
#[ignore = "needs the released daemon, which is built from git history"]
fn released_and_new_daemons_route_in_one_signed_mesh() -> Result<()> {
    let folder = Folder::new()?;
    let key_file = format!("--key-file={}", folder.path("keys").display());
    a_mixed_ring_routes_repairs_and_conforms(Topology::ring(6)?.set(&key_file))
}

#[test]
#[ignore = "needs the released daemon, which is built from git history"]
fn an_upgraded_node_carries_on_its_state_and_trace_and_restores_the_sysctls() -> Result<()> {
    let lab = Lab::without_daemons(&quick(Topology::chain(2)?))?;
    let (stopped, killed) = (&lab["A"], &lab["B"]);
    let sysctls = || killed.output(&["sh", "-c", "grep -r . /proc/sys/net/ipv4/neigh/wlan0"]);
    let original = sysctls()?;
    lab.nodes().iter().try_for_each(start_released)?;
    assert!(stopped.ping(killed.address(), 1)?.all_answered());
    stopped.stop()?;
    wait_until("B to trace A's farewell", || {
        Ok(killed
            .trace()?
            .iter()
            .any(|step| step["in"]["msg"]["type"] == "rerr"))
    })?;
    killed.kill()?;
    assert_ne!(sysctls()?, original);

    for (node, boot) in [(stopped, "clean"), (killed, "crash")] {
        node.start()?;
        let status: serde_json::Value = serde_json::from_str(&node.ctl(&["--json", "status"])?)?;
        assert_eq!(status["boot"], boot);
    }
    wait_until("a reply", || {
        Ok(stopped.ping(killed.address(), 1)?.all_answered())
    })?;
    let audit = lab.finish()?;
    ensure!(audit.conforms(), "the audit failed:\n{}", audit.report());
    assert_eq!(sysctls()?, original);
    Ok(())
}

#[test]
#[ignore = "needs the released daemon, which is built from git history"]
fn the_released_daemon_ignores_a_map_and_appears_in_it() -> Result<()> {
    let folder = Folder::new()?;
    let key_file = format!("--key-file={}", folder.path("keys").display());
    for chain in [Topology::chain(2)?, Topology::chain(2)?.set(&key_file)] {
        let lab = Lab::without_daemons(&quick(chain))?;
        let (new, old) = (&lab["A"], &lab["B"]);
        new.start()?;
        start_released(old)?;
        let answer = |node: &Node, command| -> Result<serde_json::Value> {
            Ok(serde_json::from_str(&node.ctl(&["--json", command])?)?)
        };
        answer(new, "map")?;
        let status = answer(old, "status")?;
        assert_eq!(status["counters"]["ignored"]["unknown_extension"], 6);
        assert_eq!(status["problems"], serde_json::json!([]));
        assert_eq!(status["valid_routes"], 0);

        assert!(new.ping(old.address(), 1)?.all_answered());
        let seen = &answer(new, "map")?["nodes"][1];
        assert_eq!(seen["id"], old.address().to_string());
        assert_eq!(seen["properties"]["state"], "silent");
        let audit = lab.finish()?;
        ensure!(audit.conforms(), "the audit failed:\n{}", audit.report());
    }
    Ok(())
}

/// O and P use the gateway G through R. The `released` nodes run the released daemon.
fn mixed_gateways(released: &str, reason: &str) -> Result<()> {
    let plan = "topology 2; node O; node P; node R; node G --announce=0.0.0.0/0
        node X 203.0.113.1/24 no-daemon; interface G:eth0 203.0.113.2/24 off-mesh
        set --use-gateway; link O R; link P R; link R G; link G:eth0 X";
    let lab = Lab::without_daemons(&quick(Topology::parse(&plan.replace(';', "\n"))?))?;
    let nat = "ip route add default via 203.0.113.1
        nft 'table ip nat { chain out { type nat hook postrouting priority 100; oifname eth0 masquerade; }; }'";
    lab["G"].output(&["sh", "-ec", nat])?;
    for name in ["G", "R", "O", "P"] {
        match released.contains(name) {
            true => start_released(&lab[name])?,
            false => lab[name].start()?,
        }
    }
    for user in ["P", "R", "O", "P"] {
        let ping = lab[user].ping(lab["X"].address(), 3)?;
        ensure!(ping.all_answered(), "{user}:\n{}", ping.text());
    }
    let gateway = lab["P"].ctl(&["--json", "gateway"])?;
    ensure!(gateway.contains(reason), "{gateway}");
    let audit = lab.finish()?;
    ensure!(audit.conforms(), "the audit failed:\n{}", audit.report());
    Ok(())
}

#[test]
#[ignore = "needs the released daemon, which is built from git history"]
fn released_gateways_relays_and_users_work_with_new_ones() -> Result<()> {
    mixed_gateways("O", "cheapest")?;
    mixed_gateways("R", "no_offer")?;
    mixed_gateways("G", "no_offer")
}
