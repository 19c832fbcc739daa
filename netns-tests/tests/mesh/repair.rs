//! Local repair (RFC 3561 section 6.12).

use crate::support::*;

/// A, played by the test, sends to D through B, whose own route there has expired.
fn with_an_expired_relay(test: impl FnOnce(&Lab, &Peer) -> Result<()>) -> Result<()> {
    mesh(quick(Topology::chain(4)?).without_daemon("A")?, |lab| {
        ping(lab, "B", "D")?;
        wait_until("the route to expire", || Ok(path(lab, "B", "D")? == "B"))?;
        let peer = Peer::new(&lab["A"])?;
        peer.route_through(&lab["B"])?;
        test(lab, &peer)
    })
}

#[test]
fn a_relay_repairs_an_expired_route_and_loses_nothing() -> Result<()> {
    with_an_expired_relay(|lab, peer| {
        let delivery = Flow::start(&lab["A"], &lab["D"], ms(0), 5)?.complete();
        assert_eq!(delivery.lost(), [0; 0]);
        let (packet, message) = peer
            .air
            .messages(&lab["B"])?
            .into_iter()
            .find(|(_, message)| matches!(message, Message::Rreq(_)))
            .context("no request")?;
        assert!(matches!(message, Message::Rreq(rreq) if rreq.orig == lab["B"].address()));
        // The old two hops, and LOCAL_ADD_TTL.
        assert_eq!(packet.ttl, 4);
        assert_eq!(peer.air.rerrs(&lab["B"])?, []);
        Ok(())
    })
}

#[test]
fn a_repair_that_fails_ends_in_a_rerr() -> Result<()> {
    with_an_expired_relay(|lab, peer| {
        lab.cut("B", "C")?;
        lab["A"].udp(0)?.send_to(b"data", (lab["D"].address(), 9))?;
        let rerr = wait_for("a RERR", || Ok(peer.air.rerrs(&lab["B"])?.pop()))?;
        assert_eq!(
            (rerr.no_delete, rerr.unreachable[0].dest),
            (false, lab["D"].address())
        );
        assert_eq!(peer.air.rreqs(&lab["B"])?.len(), 1);
        wait_for_step(&lab["B"], "the drop", |step| step.refused("repair_failed")).map(drop)
    })
}

#[test]
fn a_repair_on_a_break_keeps_the_source_s_route_and_sets_n() -> Result<()> {
    let topology = plan(
        "node A; node B; node C; node D; node E; node F; set repair_on_break=true
         link A B; link B C; link C D; link E F; link F D",
    )?;
    mesh(topology, |lab| {
        let (air, dest) = (lab["A"].capture("wlan0")?, lab["D"].address());
        let flow = flow(lab, "A", "D")?;
        lab.link("B", "E")?;
        lab.cut("B", "C")?;
        let rerr = wait_for("a RERR", || Ok(air.rerrs(&lab["B"])?.into_iter().next()))?;
        assert_eq!((rerr.no_delete, rerr.unreachable[0].dest), (true, dest));
        flow.wait_for_delivery(50)?;
        assert_eq!(path(lab, "A", "D")?, "ABEFD");
        wait_for_step(&lab["A"], "the RERR", |step| step.heard("rerr"))?;
        assert!(
            !lab["A"]
                .all_steps()?
                .iter()
                .any(|step| step.made(dest, "invalid"))
        );
        Ok(())
    })
}
