//! A next hop lives only while its daemon does, whatever its kernel answers.

use crate::support::*;

/// A - B - C, with a detour A - D - E - C. B's kernel goes on answering A, and forwards into a cut.
fn takes_the_detour_within_4_s(fault: fn(&Node) -> Result<()>) -> Result<()> {
    let nodes = "node A; node B; node C; node D; node E;";
    let links = "link A B; link B C; link A D; link E C";
    mesh(plan(&[nodes, links].concat())?, |lab| {
        let flow = flow(lab, "A", "C")?;
        lab.link("D", "E")?;
        assert_eq!(path(lab, "A", "C")?, "ABC");
        fault(&lab["B"])?;
        lab.cut("B", "C")?;
        flow.wait_for_delivery(10)?;
        wait_for_route(lab, "A", "C")?;
        assert_eq!(path(lab, "A", "C")?, "ADEC");
        let lost = flow.finish().lost().len();
        assert!(lost < 400, "{lost} packets, of 100 a second");
        Ok(())
    })
}

#[test]
fn a_flow_leaves_a_killed_relay_within_4_s() -> Result<()> {
    takes_the_detour_within_4_s(Node::kill)
}

#[test]
fn a_flow_leaves_a_stopped_relay_within_4_s() -> Result<()> {
    takes_the_detour_within_4_s(Node::pause)
}

#[test]
fn the_routes_that_a_killed_relay_leaves_in_its_kernel_make_no_loop() -> Result<()> {
    mesh(quick(Topology::chain(5)?), |lab| {
        let (flow, dest) = (flow(lab, "A", "E")?, lab["E"].address());
        lab["C"].kill()?;
        lab.cut("C", "D")?;
        lab.cut("D", "E")?;
        wait_for_step(&lab["D"], "forgetting", |step| step.made(dest, "deleted"))?;

        // If B still believed in C, it would now offer D the route B - C - D.
        lab.link("B", "D")?;
        lab["D"].udp(0)?.send_to(b"data", (dest, 9))?;
        let asker = lab["D"].address().to_string();
        let heard = wait_for_step(&lab["B"], "D's request", |step| {
            step.heard("rreq") && step.input["msg"]["orig"] == asker
        })?;
        assert_eq!(heard.sends("rrep").count(), 0);
        lab.link("C", "D")?;
        lab.link("D", "E")?;
        flow.wait_for_delivery(10)?;
        wait_until("the new path", || Ok(path(lab, "A", "E")? == "ABDE"))
    })
}

#[test]
fn data_from_a_dead_daemons_kernel_does_not_keep_a_restarted_relay_quiet() -> Result<()> {
    mesh(quick(Topology::chain(3)?), |lab| {
        let (flow, relay) = (flow(lab, "A", "C")?, &lab["B"]);
        lab["A"].kill()?;
        relay.kill()?;
        relay.start()?;
        wait_for_step(relay, "A's data", |step| step.is("packet"))?;
        wait_until_routing(relay)?;
        ping(lab, "B", "C")?;
        // The data prolonged the wait, as section 6.13 asks, but only to its limit.
        assert!(relay.sent("rreq")?[0].0 >= 2 * QUICK_DELETE_PERIOD);
        assert_eq!(path(lab, "A", "C")?, "ABC");
        flow.wait_for_delivery(10)
    })
}

#[test]
fn a_route_through_a_restarted_relay_ends_although_it_sees_none_of_the_data() -> Result<()> {
    // With no hellos, only questions can end the route.
    let topology = quick(Topology::chain(3)?).set("hellos=false");
    mesh(topology, |lab| {
        let (source, relay) = (&lab["A"], &lab["B"]);
        let _flow = flow(lab, "A", "C")?;
        filter(relay, "prerouting", "ip daddr 10.0.0.3 drop")?;
        relay.kill()?;
        relay.start()?;
        wait_until("the end of the route", || Ok(path(lab, "A", "C")? == "A"))?;
        assert_eq!(ask(relay, "status")?["state"], "quiet");
        assert_eq!(relay.sent("rrep_ack")?.len(), 0);
        assert_nothing_looped(lab)?;
        ensure!(!source.sent("rrep")?.is_empty(), "the source never asked");
        Ok(())
    })
}

#[test]
fn a_full_queue_holds_up_neither_a_question_nor_its_answer() -> Result<()> {
    // With no hellos, only the answers show that B and C are alive.
    mesh(Topology::chain(3)?.set("hellos=false"), |lab| {
        let _warm = flow(lab, "A", "C")?;
        let queue = "tc qdisc add dev wlan0 root tbf rate 256kbit burst 2k latency 3s";
        shell(&lab["B"], queue)?;
        let _flood = Flow::start(&lab["A"], &lab["C"], ms(1), 60_000)?;
        for node in [&lab["A"], &lab["B"]] {
            wait_until("four answers", || {
                let steps = node.steps()?;
                let broke = steps
                    .iter()
                    .find(|step| step.made(lab["C"].address(), "invalid"));
                assert!(broke.is_none(), "{}: {broke:?}", node.name());
                Ok(steps.iter().filter(|step| step.heard("rrep_ack")).count() >= 4)
            })?;
        }
        let stats = shell(&lab["B"], "tc -s qdisc show dev wlan0")?;
        assert!(
            !stats.contains("dropped 0,"),
            "the queue never filled: {stats}"
        );
        Ok(())
    })
}

#[test]
fn after_its_questions_a_mesh_falls_silent_and_its_daemons_sleep() -> Result<()> {
    mesh(quick(Topology::chain(3)?).set("hellos=false"), |lab| {
        let air = [lab["B"].capture("wlan0")?];
        let flow = flow(lab, "A", "C")?;
        wait_for_step(&lab["B"], "an answer", |step| step.heard("rrep_ack"))?;
        drop(flow);
        let wake_ups = || -> Result<Vec<String>> {
            let of = |node: &Node| {
                let id = node.daemon_id().context("not running")?;
                let status = std::fs::read_to_string(format!("/proc/{id}/status"))?;
                let row = status.lines().find(|row| row.starts_with("voluntary_ctxt"));
                Ok(row.context("no count of context switches")?.to_owned())
            };
            lab.nodes().iter().map(of).collect()
        };
        wait_for_silence(&air, ms(1500))?;
        let frames = air[0].frames()?.len();
        // Long enough for three looks at the traffic.
        wait_until("a time with no wake-up", || {
            let before = wake_ups()?;
            wait_for_silence(&air, ms(1500))?;
            Ok(wake_ups()? == before)
        })?;
        assert_eq!(air[0].frames()?.len(), frames);
        Ok(())
    })
}
