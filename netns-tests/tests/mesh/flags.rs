//! The G, D and U flags, and extensions (RFC 3561 sections 6.6 and 9).

use crate::support::*;

/// A - B - C, where B is already sending to C when A asks for it. `check` gets B's capture.
fn ask_past_a_relay_that_knows(
    setting: &str,
    check: impl FnOnce(&Lab, &Capture) -> Result<()>,
) -> Result<()> {
    mesh(Topology::chain(3)?.set(setting), |lab| {
        let _flow = flow(lab, "B", "C")?;
        let air = lab["B"].capture("wlan0")?;
        flow(lab, "A", "C")?;
        check(lab, &air)
    })
}

#[test]
fn with_g_the_relay_answers_and_tells_the_destination() -> Result<()> {
    ask_past_a_relay_that_knows("gratuitous=true", |lab, air| {
        let (a, c) = (lab["A"].address(), lab["C"].address());
        assert!(air.rreqs(&lab["A"])?[0].gratuitous);
        assert_eq!(air.rreqs(&lab["B"])?, []);
        let replies: Vec<_> = air
            .replies(&lab["B"])?
            .iter()
            .map(|r| (r.dest, r.orig, r.hop_count))
            .collect();
        assert_eq!(replies, [(c, a, 1), (a, c, 1)]);
        wait_until("the way back", || Ok(path(lab, "C", "A")? == "CBA"))?;
        assert_eq!(air.rreqs(&lab["C"])?, []);
        Ok(())
    })
}

#[test]
fn without_g_the_destination_learns_nothing() -> Result<()> {
    ask_past_a_relay_that_knows("gratuitous=false", |lab, air| {
        assert!(!air.rreqs(&lab["A"])?[0].gratuitous);
        let advertised: Vec<_> = air
            .replies(&lab["B"])?
            .iter()
            .map(|reply| reply.dest)
            .collect();
        assert_eq!(advertised, [lab["C"].address()]);
        assert_eq!(path(lab, "C", "A")?, "C");
        Ok(())
    })
}

#[test]
fn with_d_only_the_destination_answers() -> Result<()> {
    ask_past_a_relay_that_knows("destination_only=true", |lab, air| {
        let relayed = &air.rreqs(&lab["B"])?[0];
        assert!(relayed.destination_only && relayed.orig == lab["A"].address());
        assert_eq!(air.replies(&lab["C"])?[0].orig, lab["A"].address());
        assert_eq!(air.replies(&lab["B"])?.len(), air.replies(&lab["C"])?.len());
        Ok(())
    })
}

#[test]
fn u_is_set_until_a_number_is_known() -> Result<()> {
    mesh(quick(Topology::chain(3)?), |lab| {
        let air = lab["A"].capture("wlan0")?;
        ping(lab, "A", "C")?;
        assert!(air.rreqs(&lab["A"])?[0].unknown_seq);
        let learned = air.replies(&lab["B"])?[0].dest_seq;

        wait_until("the route to expire", || Ok(path(lab, "A", "C")? == "A"))?;
        ping(lab, "A", "C")?;
        let again = air.rreqs(&lab["A"])?.pop().context("no request")?;
        assert_eq!((again.unknown_seq, again.dest_seq), (false, learned.next()));
        Ok(())
    })
}

#[test]
fn an_unknown_extension_is_skipped_below_type_128_only() -> Result<()> {
    mesh(Topology::chain(2)?.without_daemon("A")?, |lab| {
        let (peer, node) = (Peer::new(&lab["A"])?, &lab["B"]);
        let request = |kind| {
            let mut rreq = peer.request(node.address());
            rreq.extensions.push(Extension::new(kind, vec![1, 2, 3]));
            rreq
        };
        peer.flood(request(128))?;
        wait_for_step(node, "the refusal", |step| {
            step.refused("unknown_extension")
        })?;
        assert_eq!(path(lab, "B", "A")?, "B");
        assert_eq!(peer.ask(node, request(127))?.dest, node.address());
        assert_eq!(peer.air.replies(node)?.len(), 1);
        Ok(())
    })
}
