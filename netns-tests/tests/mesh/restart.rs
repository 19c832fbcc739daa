//! Stops, crashes and the state file (RFC 3561 section 6.13).

use std::fs;

use serde_json::Value;

use crate::support::*;

fn start_input(node: &Node) -> Result<Value> {
    Ok(wait_for_step(node, "the start", |step| step.is("start"))?.input)
}

/// B's next request must carry a later number and ID than its last one before `restart`.
fn numbers_advance_across(lab: &Lab, restart: impl FnOnce() -> Result<()>) -> Result<()> {
    let air = lab["A"].capture("wlan0")?;
    let ask = |dest| {
        lab["B"].udp(0)?.send_to(b"data", (dest, 9))?;
        wait_for("a request", || {
            Ok(air
                .rreqs(&lab["B"])?
                .into_iter()
                .find(|rreq| rreq.dest == dest))
        })
    };
    let before = ask(absent_address(0))?;
    restart()?;
    let after = ask(absent_address(1))?;
    assert!(
        after.orig_seq.is_newer_than(before.orig_seq) && after.rreq_id > before.rreq_id,
        "{before:?} {after:?}"
    );
    Ok(())
}

#[test]
fn a_clean_stop_tells_the_neighbors_and_the_next_start_routes_at_once() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        let (node, dest) = (&lab["B"], lab["C"].address());
        ping(lab, "A", "C")?;
        numbers_advance_across(lab, || {
            node.stop()?;
            wait_for_step(&lab["A"], "the RERR", |step| {
                step.heard("rerr") && step.made(dest, "invalid")
            })?;
            node.start()
        })?;
        ping(lab, "A", "C")?;
        let start = start_input(node)?;
        assert_eq!(
            (&start["boot"], start["saved"].as_array().map(Vec::len)),
            (&"clean".into(), Some(2))
        );
        assert!(!node.all_steps()?.iter().any(|step| step.refused("quiet")));
        Ok(())
    })
}

#[test]
fn after_a_crash_a_node_keeps_quiet_for_the_delete_period() -> Result<()> {
    mesh(quick(Topology::chain(4)?), |lab| {
        let node = &lab["B"];
        let flow = flow(lab, "A", "D")?;
        numbers_advance_across(lab, || {
            node.kill()?;
            node.start()?;
            wait_for_step(node, "an unanswered request", |step| step.refused("quiet"))?;
            flow.wait_for_delivery(10)
        })?;
        assert_eq!(start_input(node)?["boot"], "crash");
        assert!(
            !node.sent("rerr")?.is_empty(),
            "data in the quiet period draws a RERR"
        );
        for message in ["rreq", "rrep"] {
            let first = node.sent(message)?[0].0;
            assert!(first >= QUICK_DELETE_PERIOD, "a {message} after {first:?}");
        }
        Ok(())
    })
}

#[test]
fn a_damaged_state_file_is_reported_and_treated_as_a_crash() -> Result<()> {
    let damages: [fn(&mut Vec<u8>); 3] = [
        |bytes| bytes.clear(),
        |bytes| bytes.truncate(bytes.len() / 2),
        |bytes| bytes.fill(0xff),
    ];
    for damage in damages {
        mesh(Topology::chain(2)?, |lab| {
            let node = &lab["B"];
            ping(lab, "B", "A")?;
            node.stop()?;
            for entry in fs::read_dir(node.state_dir())? {
                let file = entry?.path();
                let mut bytes = fs::read(&file)?;
                damage(&mut bytes);
                fs::write(file, bytes)?;
            }
            node.start()?;
            assert_eq!(start_input(node)?["boot"], "crash");
            assert!(node.log().contains("damaged"), "{}", node.log());
            Ok(())
        })?;
    }
    Ok(())
}

#[test]
fn no_number_that_left_the_node_is_forgotten_whenever_it_is_killed() -> Result<()> {
    // A quiet period of half a second.
    let topology = Topology::chain(2)?
        .set("active_route_timeout=100")
        .set("hello_interval=40")
        .set("net_diameter=2");
    mesh(topology.without_daemon("A")?, |lab| {
        let (peer, node, mut number) = (Peer::new(&lab["A"])?, &lab["B"], 0);
        for round in 0..6 {
            // Each request makes it take a number far beyond what it has reserved.
            let mut raise = || {
                number += 1_000_000;
                let mut rreq = peer.request(node.address());
                (rreq.unknown_seq, rreq.dest_seq) = (false, SeqNo::new(number));
                peer.flood(rreq)
            };
            let earlier = peer.air.replies(node)?.len();
            wait_until("a reply", || {
                raise().and_then(|()| Ok(peer.air.replies(node)?.len() > earlier))
            })?;
            (0..10 * round).try_for_each(|_| raise())?;
            node.kill()?;

            let highest = peer.air.replies(node)?.pop().context("no reply")?.dest_seq;
            node.start()?;
            let start = start_input(node)?;
            assert!(
                !highest.is_newer_than(serde_json::from_value(start["seq"].clone())?),
                "{highest} {start}"
            );
        }
        assert!(!node.log().contains("damaged"), "{}", node.log());
        Ok(())
    })
}
