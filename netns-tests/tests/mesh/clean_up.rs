//! `aodvd --clean-up`, and the script that runs it under procd.

use std::process::Output;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::support::*;

const AODVD_RUN: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../systemd/openwrt/aodvd/files/aodvd-run"
);

fn chain_with_b_unstarted() -> Result<Topology> {
    Topology::chain(3)?.without_daemon("B")
}

#[track_caller]
fn assert_success(done: &Output) {
    assert!(done.status.success(), "{}", text(&done.stderr));
}

#[test]
fn it_leaves_the_host_as_before_the_killed_daemon_however_often_it_runs() -> Result<()> {
    mesh(chain_with_b_unstarted()?, |lab| {
        let node = &lab["B"];
        ip(node, "route add 10.0.7.7 via 10.0.0.1 metric 654")?;
        let before = snapshot(node)?;
        node.start()?;
        ping(lab, "A", "C")?;
        wait_for_route(lab, "B", "C")?;
        node.kill()?;
        assert!(installed(node)?.contains("10.0.0.3"));
        for _ in 0..2 {
            assert_success(&clean_up(node)?);
            assert_same(&before, &snapshot(node)?);
        }
        let relayed = kernel_counter(node, "Ip", "ForwDatagrams")?;
        let ping = lab["A"].run(&["ping", "-nc1", "-W0.2", "10.0.0.3"])?;
        assert!(!ping.status.success());
        assert_eq!(kernel_counter(node, "Ip", "ForwDatagrams")?, relayed);
        Ok(())
    })
}

#[test]
fn it_refuses_to_touch_a_daemon_that_runs_or_is_stalled() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        let node = &lab["B"];
        ping(lab, "A", "C")?;
        wait_for_route(lab, "B", "C")?;
        assert_one_error(&clean_up(node)?, "another aodvd is using it");
        ping(lab, "A", "C")?;
        node.pause()?;
        let before = installed(node)?;
        let elsewhere = ["aodvd", "--clean-up", "--state-dir=/run/other", "wlan0"];
        assert_one_error(&node.run(&elsewhere)?, "another AODV daemon is running");
        assert!(before.contains("10.0.0.3") && installed(node)? == before);
        node.resume()
    })
}

#[test]
fn it_spares_another_interface_s_daemon_and_needs_no_key_file() -> Result<()> {
    let topology = plan("node A; node B; interface B:eth0 192.0.2.1/24 off-mesh; link A B")?;
    mesh(topology, |lab| {
        let node = &lab["B"];
        ping(lab, "B", "A")?;
        node.pause()?;
        let before = ip(node, "route")?;
        ip(node, "route add 192.0.2.9 dev eth0 proto 54 metric 654")?;
        shell(
            node,
            "aodvd --clean-up --state-dir=/run/other --key-file=/run/none eth0 wlan9",
        )?;
        assert_same(&before, &ip(node, "route")?);
        node.resume()
    })
}

#[test]
fn aodvd_run_cleans_up_after_a_kill_a_crash_and_a_stop() -> Result<()> {
    for signal in [Signal::SIGKILL, Signal::SIGABRT, Signal::SIGTERM] {
        mesh(chain_with_b_unstarted()?, |lab| {
            let node = &lab["B"];
            let before = snapshot(node)?;
            node.launch(&["prlimit", "--core=0", AODVD_RUN], &[])?;
            node.wait_until_ready()?;
            ping(lab, "A", "C")?;
            wait_for_route(lab, "B", "C")?;
            if signal == Signal::SIGTERM {
                node.stop()?;
            } else {
                let id = node.daemon_id().context("not running")?;
                kill(Pid::from_raw(id.cast_signed()), signal)?;
                wait_for_log(node, "removed the routes of a dead daemon")?;
                node.kill()?;
            }
            // The lock is free once the clean-up has ended.
            shell(node, "flock -w 60 /var/run/aodvd-run.lock true")?;
            assert_same(&before, &snapshot(node)?);
            Ok(())
        })?;
    }
    Ok(())
}

#[test]
fn under_aodvd_run_a_restart_never_collides_with_the_clean_up() -> Result<()> {
    mesh(chain_with_b_unstarted()?, |lab| {
        let node = &lab["B"];
        for round in 0..6 {
            node.launch(&[AODVD_RUN], &[])?;
            node.wait_until_ready()?;
            if round < 3 { node.stop() } else { node.kill() }?;
        }
        assert!(!node.log().contains("another"), "{}", node.log());
        Ok(())
    })
}
