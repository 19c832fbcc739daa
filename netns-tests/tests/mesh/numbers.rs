//! Sequence numbers that wrap, or start again (RFC 3561 section 6.1).

use std::cell::Cell;

use crate::support::*;

#[test]
fn routing_goes_on_as_a_number_rolls_over() -> Result<()> {
    mesh(Topology::chain(5)?.without_daemon("A")?, |lab| {
        let (peer, node) = (Peer::new(&lab["A"])?, &lab["B"]);
        // A destination takes a newer number that it is asked for, so three requests take it to the wrap.
        for number in [0x6000_0000, 0xc000_0000, u32::MAX - 1].map(SeqNo::new) {
            let mut rreq = peer.request(node.address());
            (rreq.unknown_seq, rreq.dest_seq) = (false, number);
            assert_eq!(peer.ask(node, rreq)?.dest_seq, number);
        }
        for (target, number) in [("D", u32::MAX), ("E", 0)] {
            ping(lab, "B", target)?;
            wait_for_step(&lab["D"], "the number", |step| {
                step.route(node.address())
                    .is_some_and(|route| route["dest_seq"] == number && route["state"] == "valid")
            })?;
        }
        Ok(())
    })
}

#[test]
fn a_peer_that_restarts_at_number_0_is_reached_again() -> Result<()> {
    mesh(quick(Topology::chain(4)?).without_daemon("D")?, |lab| {
        let (peer, relay, answered) = (Peer::new(&lab["D"])?, &lab["C"], Cell::new(0));
        // Like ns-3, it answers with its own number, whatever it is asked for.
        let answer_until_delivery = |number| {
            let (socket, sink) = (lab["A"].udp(0)?, lab["D"].udp(0)?);
            sink.set_nonblocking(true)?;
            wait_until("a delivery", || {
                socket.send_to(b"data", (peer.node.address(), sink.local_addr()?.port()))?;
                for rreq in &peer.air.rreqs(relay)?[answered.get()..] {
                    let reply =
                        Rrep::new(0, peer.node.address(), SeqNo::new(number), rreq.orig, 2000);
                    peer.send(relay, Message::Rrep(reply))?;
                    answered.set(answered.get() + 1);
                }
                Ok(sink.recv(&mut [0; 4]).is_ok())
            })
        };
        answer_until_delivery(1000)?;

        let dest = peer.node.address();
        let _flow = Flow::start(&lab["A"], &lab["D"], ms(20), 3000)?;
        lab.cut("C", "D")?;
        let lost = wait_for_step(&lab["A"], "the RERR", |step| step.made(dest, "invalid"))?.time;
        lab.link("C", "D")?;
        answer_until_delivery(0)?;

        let found = wait_for_step(&lab["A"], "a route", |step| {
            step.time > lost && step.made(dest, "valid")
        })?;
        // The old number is forgotten after DELETE_PERIOD; one discovery later there is a route.
        assert!(
            found.time - lost < 2 * QUICK_DELETE_PERIOD,
            "after {:?}",
            found.time - lost
        );
        Ok(())
    })
}
