//! Destinations that stay away, and come back.

use super::*;

#[test]
fn a_search_for_a_live_node_does_not_wait_behind_retries() -> Result<()> {
    // With no lists, the retries of these few are enough to keep the gate busy.
    mesh(Topology::chain(3)?.set("max_rreq_dests=1"), |lab| {
        let (node, socket) = (&lab["A"], lab["A"].udp(0)?);
        for index in 0..20 {
            socket.send_to(b"data", (absent_address(index), 9))?;
        }
        wait_until("retries alone", || Ok(node.originated_rreqs()?.len() > 25))?;
        ping(lab, "A", "C")?;
        assert!(number(node, "queued_discoveries")? > 0);
        assert_eq!(wait_for_request(node, lab["C"].address())?, ms(0));
        Ok(())
    })
}

#[test]
#[ignore = "long tier"]
fn an_absent_node_costs_less_and_less_and_is_found_within_seconds_of_its_return() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        let (node, captures) = (&lab["A"], capture_all(lab)?);
        lab.cut("B", "C")?;
        let flow = Flow::start(node, &lab["C"], ms(100), 3000)?;
        let floods_by_search = || {
            let steps = node.steps()?;
            let searches = steps.split_inclusive(|step| step.gave("unreachable"));
            let floods = |steps: &[Step]| steps.iter().flat_map(|step| step.sends("rreq")).count();
            Ok::<_, aodv_lab::Error>(Vec::from_iter(searches.map(floods)))
        };
        for floods in [&[4, 2, 1][..], &[4, 2, 1, 1, 1]] {
            wait_until("fewer floods", || Ok(floods_by_search()? == floods))?;
        }
        // The worst moment: a RREQ has just gone unanswered.
        lab.link("B", "C")?;
        flow.wait_for_delivery(1)?;
        drop(flow);
        let floods = node.originated_rreqs()?;
        let gap = floods[9].0 - floods[8].0;
        assert!(floods.len() == 10 && gap < ms(10_000), "{floods:?}");
        assert_eq!(number(node, "absent_destinations")?, 0);
        assert_nobody_is_accused(lab, &captures)
    })
}
