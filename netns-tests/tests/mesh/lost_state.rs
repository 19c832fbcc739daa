//! Nodes that forget, or never hear, what keeps their routes free of loops.

use std::fs;

use crate::support::*;

fn boot(node: &Node) -> Result<String> {
    Ok(serde_json::from_value(ask(node, "status")?["boot"].take())?)
}

fn seek(node: &Node, dest: &Node) -> Result<()> {
    node.udp(0)?.send_to(b"data", (dest.address(), 9))?;
    Ok(())
}

/// On A-B-C, does `provoke`, and has B seek C. A routes through B, so it must not answer.
fn assert_next_hop_gets_no_answer(lab: &Lab, provoke: impl FnOnce() -> Result<()>) -> Result<()> {
    let node = &lab["A"];
    let since = node.all_steps()?.last().context("no step")?.time;
    provoke()?;
    seek(&lab["B"], &lab["C"])?;
    let request = wait_for_step(node, "B's request", |step| {
        let message = &step.input["msg"];
        let for_c = message["orig"] == "10.0.0.2" && message["dest"] == "10.0.0.3";
        step.time > since && step.heard("rreq") && for_c
    })?;
    assert_eq!(request.sends("rrep").count(), 0, "{request:?}");
    Ok(())
}

#[test]
fn a_relay_that_is_killed_and_loses_its_state_keeps_quiet_and_makes_no_loop() -> Result<()> {
    mesh(quick(Topology::chain(5)?), |lab| {
        let (node, dest) = (&lab["C"], &lab["E"]);
        let flow = Flow::start(&lab["A"], dest, ms(300), 1000)?;
        flow.wait_for_delivery(1)?;
        wait_for_route(lab, "C", "E")?;
        node.kill()?;
        fs::remove_dir_all(node.state_dir())?;
        lab.cut("C", "D")?;
        node.start()?;
        seek(node, dest)?;
        assert_eq!(boot(node)?, "crash");
        wait_for_step(node, "the held packet", |step| step.is("packet"))?;
        lab.link("C", "D")?;

        flow.wait_for_delivery(2)?;
        assert_eq!(path(lab, "A", "E")?, "ABCDE");
        assert!(node.sent("rreq")?[0].0 >= QUICK_DELETE_PERIOD);
        assert_nothing_looped(lab)
    })
}

#[test]
fn each_trace_of_an_earlier_run_makes_a_start_without_state_a_crash() -> Result<()> {
    type Loss = fn(&Node) -> Result<()>;
    let only_routes: Loss = |node| Ok(fs::remove_dir_all(node.state_dir())?);
    let only_sysctls: Loss = |node| {
        ip(node, "route flush proto 54")?;
        Ok(fs::remove_file(node.state_dir().join("state.json"))?)
    };
    let only_marker: Loss = |node| {
        fs::remove_dir_all(node.state_dir())?;
        ensure!(clean_up(node)?.status.success() && installed(node)?.is_empty());
        Ok(())
    };
    for lose in [only_routes, only_sysctls, only_marker] {
        mesh(Topology::chain(2)?, |lab| {
            let node = &lab["B"];
            ping(lab, "B", "A")?;
            node.kill()?;
            lose(node)?;
            node.start()?;
            assert_eq!(boot(node)?, "crash");
            assert_eq!(ask(node, "status")?["state"], "quiet");
            wait_for_log(node, "of an earlier run is missing")
        })?;
    }
    Ok(())
}

#[test]
fn a_clean_up_makes_neither_a_first_start_nor_one_after_a_clean_stop_quiet() -> Result<()> {
    mesh(Topology::chain(2)?.without_daemon("B")?, |lab| {
        let node = &lab["B"];
        for expected in ["fresh", "clean"] {
            assert!(clean_up(node)?.status.success());
            node.start()?;
            assert_eq!(boot(node)?, expected);
            ping(lab, "B", "A")?;
            node.stop()?;
        }
        Ok(())
    })
}

#[test]
fn a_destination_that_forgets_its_number_and_a_relay_that_crashes_make_no_loop() -> Result<()> {
    mesh(quick(Topology::chain(3)?), |lab| {
        let (source, relay, dest) = (&lab["A"], &lab["B"], &lab["C"]);
        // Its search gives C a number above 0, which A learns.
        ping(lab, "C", "A")?;
        let flow = Flow::start(source, dest, ms(800), 1000)?;
        flow.wait_for_delivery(1)?;

        // As after a reboot, nothing tells C that it has run before.
        dest.kill()?;
        fs::remove_dir_all(dest.state_dir())?;
        ip(dest, "route flush proto 54")?;
        dest.start()?;
        assert_eq!(boot(dest)?, "fresh");
        flow.wait_for_delivery(1)?;

        relay.kill()?;
        relay.start()?;
        wait_until_routing(relay)?;
        flow.wait_for_delivery(1)?;
        assert_next_hop_gets_no_answer(lab, || {
            lab.cut("B", "C")?;
            wait_until("the break", || Ok(path(lab, "B", "C")? == "B"))
        })?;

        lab.link("B", "C")?;
        flow.wait_for_delivery(1)?;
        assert_nothing_looped(lab)
    })
}

#[test]
fn a_source_whose_data_and_errors_are_lost_does_not_answer_its_next_hop() -> Result<()> {
    mesh(quick(Topology::chain(3)?), |lab| {
        let (source, relay, dest) = (&lab["A"], &lab["B"], &lab["C"]);
        let flow = flow(lab, "A", "C")?;
        // Type 3 is a RERR.
        filter(source, "input", "udp dport 654 @th,64,8 3 drop")?;
        filter(relay, "prerouting", "ip daddr 10.0.0.3 drop")?;
        assert_next_hop_gets_no_answer(lab, || {
            lab.cut("B", "C")?;
            wait_until("the relay to forget the destination", || {
                Ok(entry_state(relay, dest.address())?.is_none())
            })?;
            assert_eq!(path(lab, "A", "C")?, "AB", "the data keeps A's route alive");
            Ok(())
        })?;

        for node in [source, relay] {
            shell(node, "nft delete table ip own")?;
        }
        lab.link("B", "C")?;
        flow.wait_for_delivery(10)?;
        assert_nothing_looped(lab)
    })
}
