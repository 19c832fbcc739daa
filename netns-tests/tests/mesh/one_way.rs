//! RREP-ACK, the blacklist, and links that only half work (RFC 3561 section 6.8).

use aodv_wire::RrepAck;

use crate::support::*;

#[test]
fn each_reply_with_a_is_acknowledged() -> Result<()> {
    mesh(
        Topology::chain(3)?
            .set("rrep_ack=true")
            .set("next_hop_wait=2000"),
        |lab| {
            let air = lab["B"].capture("wlan0")?;
            ping(lab, "A", "C")?;
            for (sender, receiver) in [("C", "B"), ("B", "A")] {
                assert!(air.replies(&lab[sender])?[0].ack_required);
                let step =
                    wait_for_step(&lab[sender], "the RREP-ACK", |step| step.heard("rrep_ack"))?;
                assert!(!step.refused("unasked"));
                let messages = air.messages(&lab[receiver])?;
                let (packet, _) = messages
                    .iter()
                    .find(|(_, m)| matches!(m, Message::RrepAck(_)))
                    .context("no RREP-ACK")?;
                assert_eq!((packet.dst, packet.ttl), (lab[sender].address(), 1));
            }
            Ok(())
        },
    )
}

#[test]
fn a_late_or_unasked_ack_changes_nothing_and_the_blacklist_expires_on_time() -> Result<()> {
    let topology = Topology::chain(2)?
        .set("rrep_ack=true")
        .set("blacklist_timeout=2500");
    mesh(topology.without_daemon("A")?, |lab| {
        let (peer, node) = (Peer::new(&lab["A"])?, &lab["B"]);
        let ack = || peer.send(node, Message::RrepAck(RrepAck::default()));
        ack()?;
        assert!(peer.ask(node, peer.request(node.address()))?.ack_required);
        let listed = wait_for_step(node, "the wait to end", |step| {
            step.input["timer"]["mark"] == "ack"
        })?
        .time;
        ack()?;
        wait_until("a second reply", || {
            peer.flood(peer.request(node.address()))?;
            Ok(peer.air.replies(node)?.len() > 1)
        })?;

        node.stop()?;
        let steps = node.all_steps()?;
        assert_eq!(
            steps.iter().filter(|step| step.refused("unasked")).count(),
            2
        );
        let later: Vec<_> = steps
            .iter()
            .filter(|step| step.heard("rreq") && step.time > listed)
            .collect();
        let (during, after) =
            later.split_at(later.partition_point(|step| step.time < listed + ms(2500)));
        assert!(!during.is_empty() && during.iter().all(|step| step.refused("blacklisted")));
        assert_eq!(after[0].sends("rrep").count(), 1);
        Ok(())
    })
}

fn takes_the_long_way(triangle: Topology) -> Result<()> {
    mesh(triangle, |lab| {
        lab.one_way("A", "C")?;
        ping(lab, "A", "C")?;
        assert_eq!(path(lab, "A", "C")?, "ABC");
        assert_eq!(path(lab, "C", "A")?, "CBA");
        let refusal = wait_for_step(&lab["C"], "the blacklist", |step| {
            step.refused("blacklisted")
        })?;
        assert_eq!(refusal.input["from"], lab["A"].address().to_string());
        Ok(())
    })
}

#[test]
fn a_missing_ack_blacklists_a_one_way_short_cut() -> Result<()> {
    takes_the_long_way(
        Topology::ring(3)?
            .set("rrep_ack=true")
            .set("next_hop_wait=500")
            .set("probes=false"),
    )
}

#[test]
fn a_failed_probe_blacklists_a_one_way_short_cut() -> Result<()> {
    takes_the_long_way(Topology::ring(3)?)
}

/// A hears C's hellos all along, and each invites it back to the link that does not work.
fn stays_off_a_link_without_unicast(triangle: Topology, packets: u32) -> Result<()> {
    mesh(triangle, |lab| {
        lab.set_loss("A", "C", Loss::percent(0.0, 100.0)?)?;
        let air = lab["A"].capture("wlan0")?;
        let settling = flow(lab, "A", "C")?;
        wait_until("C's hellos", || Ok(air.hellos(&lab["C"])?.len() >= 4))?;
        settling.wait_for_delivery(100)?;

        let delivery = Flow::start(&lab["A"], &lab["C"], ms(10), packets)?.complete();
        assert_eq!(delivery.lost(), [0; 0]);
        assert_eq!(path(lab, "A", "C")?, "ABC");
        Ok(())
    })
}

#[test]
fn traffic_settles_round_a_link_that_passes_only_broadcasts() -> Result<()> {
    // For longer than DELETE_PERIOD, after which a node forgets a broken link.
    stays_off_a_link_without_unicast(quick(Topology::ring(3)?), 700)
}

#[test]
#[ignore = "long tier"]
fn traffic_stays_off_a_link_that_passes_only_broadcasts_for_a_minute() -> Result<()> {
    stays_off_a_link_without_unicast(Topology::ring(3)?, 6000)
}
