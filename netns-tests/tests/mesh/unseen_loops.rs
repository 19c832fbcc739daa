//! What the audit says when traces cover only some of the nodes, or some of the time.

use crate::support::*;

/// Runs the daemon without the `--trace` that the lab gives it.
const WITHOUT_TRACE: [&str; 4] = [
    "sh",
    "-c",
    r#"for word; do shift; case $word in --trace=*) ;; *) set -- "$@" "$word";; esac; done; exec "$@""#,
    "sh",
];

/// Starts a daemon that traces only once its configuration file says so. Its routes last for minutes.
fn start_untraced(node: &Node) -> Result<()> {
    shell(node, ": >/run/aodvd.toml")?;
    node.launch(&WITHOUT_TRACE, &["--config=/run/aodvd.toml"])?;
    node.wait_until_ready()?;
    // The new run follows a clean stop, so its long timers bring no long quiet period.
    wait_until_routing(node)?;
    configure(node, "active_route_timeout = 120000")
}

fn configure(node: &Node, line: &str) -> Result<()> {
    shell(node, &format!("echo '{line}' >>/run/aodvd.toml"))?;
    node.ctl(&["reload"]).map(drop)
}

fn turn_tracing_on(node: &Node) -> Result<()> {
    let line = format!("trace = \"/run/aodv-lab/{}.jsonl\"", node.name());
    configure(node, &line)?;
    wait_until("the snapshot", || Ok(!node.trace()?.is_empty()))
}

/// Another program on A and on B tells the other's daemon of a route to [`ABSENT`]. No data takes
/// the loop, so it stands.
fn make_loop(lab: &Lab) -> Result<()> {
    ping(lab, "A", "B")?;
    for (from, to) in [(&lab["A"], &lab["B"]), (&lab["B"], &lab["A"])] {
        let rrep = Rrep::new(1, ABSENT, SeqNo::new(1), to.address(), 120_000);
        let bytes = Message::Rrep(rrep).encode()?;
        from.udp(0)?
            .send_to(&bytes, (to.address(), aodv_wire::PORT))?;
    }
    wait_until("the loop", || {
        Ok(lab.path(&lab["A"], ABSENT)? == ["A", "B", "A"])
    })
}

fn pair_unstarted() -> Result<Topology> {
    plan("node A no-daemon; node B no-daemon; link A B")
}

#[test]
fn a_loop_that_stands_when_tracing_is_turned_on_is_found() -> Result<()> {
    unaudited(pair_unstarted()?, |lab| {
        lab.nodes().iter().try_for_each(start_untraced)?;
        make_loop(lab)?;
        lab.nodes().iter().try_for_each(turn_tracing_on)?;
        // Only a message shows the audit that the two traces are of one time.
        let _flow = flow(lab, "A", "B")?;
        for node in lab.nodes() {
            wait_for_step(node, "a hello", |step| step.heard("rrep"))?;
        }
        Report::finish(lab)?.assert_findings(&["loop"]);
        Ok(())
    })
}

#[test]
fn a_loop_through_an_untraced_node_draws_a_warning() -> Result<()> {
    unaudited(pair_unstarted()?, |lab| {
        lab.nodes().iter().try_for_each(start_untraced)?;
        turn_tracing_on(&lab["A"])?;
        make_loop(lab)?;
        let report = Report::finish(lab)?;
        report.assert_findings(&[]);
        report.assert_warns("untraced_node");
        Ok(())
    })
}

#[test]
fn an_override_that_stands_when_tracing_is_turned_on_is_recorded() -> Result<()> {
    unaudited(pair_unstarted()?, |lab| {
        let node = &lab["A"];
        lab.nodes().iter().try_for_each(start_untraced)?;
        ping(lab, "A", "B")?;
        ip(node, "route add blackhole 10.0.0.2")?;
        wait_for_problem(node, "blackhole")?;
        turn_tracing_on(node)?;
        Report::finish(lab)?.assert_findings(&["route_overridden"]);
        Ok(())
    })
}

#[test]
fn a_run_without_a_trace_between_two_with_one_draws_only_warnings() -> Result<()> {
    unaudited(Topology::chain(3)?, |lab| {
        let node = &lab["B"];
        for wrapper in [&WITHOUT_TRACE[..], &[]] {
            ping(lab, "A", "C")?;
            node.stop()?;
            wait_until("the RERR", || Ok(path(lab, "A", "C")? == "A"))?;
            node.launch(wrapper, &[])?;
            node.wait_until_ready()?;
            ping(lab, "B", "C")?;
        }
        ping(lab, "A", "C")?;
        let report = Report::finish(lab)?;
        report.assert_findings(&[]);
        report.assert_warns("restart");
        Ok(())
    })
}
