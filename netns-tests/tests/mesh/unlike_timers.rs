//! Neighbours whose timers do not fit together.

use crate::support::*;

#[test]
fn a_route_that_outlives_its_next_hop_s_makes_no_loop_and_both_sides_name_the_cause() -> Result<()>
{
    let topology = plan("node A; node B; node C; node D; link A B; link B C; link D B")?;
    unaudited(quick(topology), |lab| {
        let (slow, relay, dest) = (&lab["A"], &lab["B"], lab["C"].address());
        restart_with(&[slow], "active_route_timeout=30000")?;
        assert!(slow.ping(dest, 3)?.all_answered());
        let cure = "set active_route_timeout and my_route_timeout to at most 4559 on";
        wait_for_problem(slow, &format!("{cure} this node"))?;
        wait_for_problem(relay, &format!("{cure} 10.0.0.1"))?;

        // An idle route expires without a RERR, so A hears nothing of it.
        wait_until("the relay's route to expire", || {
            Ok(entry_state(relay, dest)?.as_deref() != Some("valid"))
        })?;
        lab.cut("B", "C")?;
        wait_until("the relay to forget the destination", || {
            Ok(entry_state(relay, dest)?.is_none())
        })?;
        let flow = Flow::start(&lab["D"], &lab["C"], ms(10), 30_000)?;
        let request = wait_for_step(slow, "D's request", |step| {
            step.heard("rreq") && step.input["msg"]["orig"] == "10.0.0.4"
        })?;
        assert_eq!(request.sends("rrep").count(), 0, "{request:?}");
        assert_eq!(path(lab, "A", "C")?, "AB", "A still has its route");
        lab.link("B", "C")?;
        flow.wait_for_delivery(10)?;
        assert_nothing_looped(lab)?;
        assert!(!problems(&lab["D"])?.contains("timers"));

        slow.stop()?;
        slow.start()?;
        let _flow = self::flow(lab, "A", "C")?;
        wait_until("the problem to clear", || {
            Ok(!problems(relay)?.contains("timers"))
        })?;
        Report::finish(lab)?.assert_findings(&["unlike_timers"]);
        Ok(())
    })
}

#[test]
fn without_hellos_a_question_shows_the_misfit_with_a_node_that_has_the_defaults() -> Result<()> {
    unaudited(Topology::chain(2)?.set("hellos=false"), |lab| {
        restart_with(&[&lab["A"]], "active_route_timeout=30000")?;
        let _flows = [flow(lab, "A", "B")?, flow(lab, "B", "A")?];
        wait_for_problem(&lab["A"], "it has the defaults or cannot say")?;
        wait_for_problem(&lab["B"], "raise delete_period by 47841 on this node")
    })
}

#[test]
fn timers_that_differ_but_fit_are_no_problem() -> Result<()> {
    let topology = plan("node A active_route_timeout=4000; node B; link A B")?;
    mesh(topology, |lab| {
        let _flow = flow(lab, "A", "B")?;
        for node in lab.nodes() {
            wait_for_step(node, "a hello", |step| {
                step.heard("rrep") && step.input["broadcast"] == true
            })?;
            assert_eq!(problems(node)?, "");
        }
        Ok(())
    })
}
