//! Hellos (RFC 3561 sections 6.9 and 9.1).

use crate::support::*;

#[test]
fn a_hello_carries_an_interval_that_is_not_the_default() -> Result<()> {
    mesh(
        plan("node A; node B hello_interval=300; link A B")?,
        |lab| {
            let (air, _flow) = (lab["A"].capture("wlan0")?, flow(lab, "A", "B")?);
            let hello = |name| wait_for("a hello", || Ok(air.hellos(&lab[name])?.pop()));
            let (usual, brisk) = (hello("A")?, hello("B")?);
            assert_eq!((usual.lifetime_ms, usual.extensions), (2000, vec![]));
            assert_eq!(
                (brisk.lifetime_ms, brisk.extensions),
                (600, vec![Extension::new(1, vec![0, 0, 1, 44])])
            );
            Ok(())
        },
    )
}

#[test]
fn a_neighbor_is_lost_after_two_of_its_own_intervals() -> Result<()> {
    // The RFC's extension type, and AODV-UU's.
    for kind in [1, 2] {
        mesh(
            Topology::chain(2)?
                .set("probes=false")
                .without_daemon("A")?,
            |lab| {
                let (peer, node) = (Peer::new(&lab["A"])?, &lab["B"]);
                peer.hello(Extension::new(kind, 200_u32.to_be_bytes().to_vec()))?;
                let heard = wait_for_step(node, "the hello", |step| step.heard("rrep"))?;
                let lost = wait_for_step(node, "the loss", |step| {
                    step.made(peer.node.address(), "invalid")
                })?;
                // Without the extension it would be two seconds.
                assert!(
                    (ms(400)..ms(2000)).contains(&(lost.time - heard.time)),
                    "{lost:?}"
                );
                Ok(())
            },
        )?;
    }
    Ok(())
}

#[test]
fn hellos_leave_a_node_that_is_busy_with_replies() -> Result<()> {
    mesh(Topology::chain(3)?.without_daemon("A")?, |lab| {
        let (peer, node, _flow) = (Peer::new(&lab["A"])?, &lab["B"], flow(lab, "C", "B")?);
        wait_until("three hellos", || {
            peer.ask(node, peer.request(node.address()))?;
            Ok(peer.air.hellos(node)?.len() >= 3)
        })?;
        assert!(peer.air.replies(node)?.len() > 10);
        Ok(())
    })
}

#[test]
fn a_destination_that_comes_into_range_is_one_hop_away() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        let (flow, dest) = (flow(lab, "A", "C")?, lab["C"].address());
        assert_eq!(path(lab, "A", "C")?, "ABC");
        lab.link("A", "C")?;
        wait_for_step(&lab["A"], "one hop", |step| {
            step.route(dest)
                .is_some_and(|route| route["hop_count"] == 1)
        })?;
        wait_until("the kernel to follow", || Ok(path(lab, "A", "C")? == "AC"))?;
        lab.cut("A", "B")?;
        flow.wait_for_delivery(50)?;
        assert_eq!(flow.finish().lost(), [0; 0]);
        Ok(())
    })
}
