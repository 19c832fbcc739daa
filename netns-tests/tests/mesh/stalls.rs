//! A node that wakes from a stall or a suspend trusts nothing that has expired meanwhile.

use std::thread::sleep;

use crate::support::*;

#[test]
fn data_that_the_kernel_sent_during_a_stall_revives_no_route() -> Result<()> {
    let star = plan("node A; node B; node C; node D; link A B; link B C; link D B")?;
    mesh(quick(star), |lab| {
        let (node, dest) = (&lab["A"], lab["C"].address());
        ping(lab, "A", "C")?;
        let asleep = node.all_steps()?.len();
        node.pause()?;
        lab.cut("B", "C")?;
        wait_for_step(&lab["B"], "forgetting", |step| step.made(dest, "deleted"))?;

        // A's kernel still has the route. B's RERR, which is a broadcast, gets lost.
        lab.set_loss("A", "B", Loss::percent(100.0, 0.0)?)?;
        node.udp(0)?.send_to(b"data", (dest, 9))?;
        wait_for_step(&lab["B"], "the packet", |step| step.refused("no_route"))?;
        lab.link("A", "B")?;
        let flow = Flow::start(&lab["D"], &lab["C"], ms(10), 30_000)?;
        let asker = lab["D"].address().to_string();
        wait_for_step(&lab["B"], "D's request", |step| step.input["from"] == asker)?;
        node.resume()?;

        wait_for_step(node, "D's request", |step| {
            step.input["msg"]["orig"] == asker
        })?;
        for step in &node.all_steps()?[asleep..] {
            let offers = step
                .sends("rrep")
                .any(|send| send["msg"]["dest"] == dest.to_string());
            assert!(!offers, "{step:?}");
        }
        assert_eq!(node.kernel_route(dest)?, None);
        lab.link("B", "C")?;
        flow.wait_for_delivery(10)
    })
}

/// A shim stands in for the suspend: see `suspend.c`.
#[test]
fn routes_that_expired_during_a_suspend_are_gone_on_waking() -> Result<()> {
    let shim = compile_preload("tests/helpers/suspend.c")?;
    let wrapper = ["env", &format!("LD_PRELOAD={}", shim.display())];
    // With no probes and no hellos, only the clock can end the route.
    let chain = quick(Topology::chain(3)?)
        .set("probes=false")
        .set("hellos=false");
    mesh(chain.without_daemon("A")?, |lab| {
        let node = &lab["A"];
        node.launch(&wrapper, &[])?;
        node.wait_until_ready()?;
        ping(lab, "A", "C")?;
        node.pause()?;
        lab.cut("A", "B")?;
        assert!(!installed(node)?.is_empty());
        sleep(ms(3000));
        shell(node, "echo 3000 >/run/suspended-ms")?;
        node.resume()?;

        // The first answer can come from the turn of the loop that the stop interrupted.
        ask(node, "status")?;
        let status = ask(node, "status")?;
        assert_eq!(
            (&status["valid_routes"], installed(node)?.len()),
            (&0.into(), 0)
        );
        lab.link("A", "B")?;
        wait_until_reachable(node, lab["C"].address())
    })
}
