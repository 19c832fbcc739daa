//! Link breaks and route errors (RFC 3561 section 6.11).

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use crate::support::*;

/// A - B - C with a daemon on B alone, which holds a reverse route to A.
fn between_peers(lab: &Lab) -> Result<(Peer<'_>, &Node, Peer<'_>)> {
    let (upstream, node, downstream) = (Peer::new(&lab["A"])?, &lab["B"], Peer::new(&lab["C"])?);
    upstream.flood(upstream.request(ABSENT))?;
    wait_until("the reverse route", || Ok(path(lab, "B", "A")? == "BA"))?;
    Ok((upstream, node, downstream))
}

fn relay_alone() -> Result<Topology> {
    Topology::chain(3)?.without_daemon("A")?.without_daemon("C")
}

fn listed(rerrs: &[Rerr]) -> Vec<(Ipv4Addr, u32)> {
    let all = rerrs.iter().flat_map(|rerr| &rerr.unreachable);
    all.map(|entry| (entry.dest, entry.dest_seq.get()))
        .collect()
}

#[test]
fn a_break_lists_and_increments_the_valid_route_but_not_the_expired_one() -> Result<()> {
    mesh(relay_alone()?, |lab| {
        let (upstream, node, downstream) = between_peers(lab)?;
        let (expired, valid) = (absent_address(0), absent_address(1));
        downstream.offer(node, upstream.node, expired, 10, 200)?;
        downstream.offer(node, upstream.node, valid, 20, 12_000)?;
        wait_for_step(node, "the expiry", |step| step.made(expired, "invalid"))?;

        downstream.vanish(lab, node)?;
        let rerr = wait_for("a RERR", || Ok(upstream.air.rerrs(node)?.pop()))?;
        let mut listed = listed(&[rerr]);
        listed.retain(|entry| entry.0 != downstream.node.address());
        assert_eq!(listed, [(valid, 21)]);
        let broken = wait_for_step(node, "the break", |step| step.made(valid, "invalid"))?;
        assert_eq!(broken.route(expired), None);
        Ok(())
    })
}

fn reports_400_routes(mtu: usize, least_rerrs: usize) -> Result<()> {
    let topology = relay_alone()?.set("rerr_ratelimit=2");
    mesh(topology.without_daemon("B")?, |lab| {
        ip(&lab["B"], &format!("link set wlan0 mtu {mtu}"))?;
        lab["B"].start()?;
        // Long timers, so that no route expires however slowly they are set up.
        restart_with(&[&lab["B"]], "active_route_timeout=30000")?;
        let (upstream, node, downstream) = between_peers(lab)?;
        for index in 0..400 {
            downstream.offer(node, upstream.node, absent_address(index), index, 60_000)?;
            // Few at a time: a daemon drops messages that have waited long in its socket.
            if index % 10 == 9 {
                wait_until("the replies", || {
                    Ok(upstream.air.replies(node)?.len() > index as usize)
                })?;
            }
        }
        let in_kernel =
            || Ok::<_, aodv_lab::Error>(ip(node, "route show root 10.0.100.0/23")?.lines().count());
        assert_eq!(in_kernel()?, 400);

        downstream.vanish(lab, node)?;
        let expected: BTreeSet<_> = (0..400)
            .map(|index| (absent_address(index), index + 1))
            .collect();
        wait_until("every route to be listed", || {
            Ok(expected.is_subset(&listed(&upstream.air.rerrs(node)?).into_iter().collect()))
        })?;
        assert_eq!(upstream.air.rerrs(node)?.len(), least_rerrs);
        assert!(
            upstream
                .air
                .packets(node)?
                .iter()
                .all(|packet| packet.length <= mtu && !packet.fragment)
        );
        assert_eq!(in_kernel()?, 0);
        assert_rate(
            &node
                .sent("rerr")?
                .iter()
                .map(|sent| sent.0)
                .collect::<Vec<_>>(),
            2,
        );
        Ok(())
    })
}

#[test]
fn a_break_under_400_routes_is_split_and_none_is_forgotten_at_the_rate_limit() -> Result<()> {
    // After the headers and room for a signature, 177 destinations fit.
    reports_400_routes(1500, 3)
}

#[test]
fn rerrs_fit_a_small_mtu() -> Result<()> {
    // At this MTU, 61 destinations fit in a RERR.
    reports_400_routes(576, 7)
}

#[test]
fn use_that_is_noticed_after_a_rerr_does_not_revive_the_route() -> Result<()> {
    mesh(quick(Topology::chain(2)?).without_daemon("A")?, |lab| {
        let (peer, node) = (Peer::new(&lab["A"])?, &lab["B"]);
        peer.offer(node, node, ABSENT, 7, 4000)?;
        wait_for("the route", || node.kernel_route(ABSENT))?;

        // The kernel still has the route, so it records a use later than the RERR.
        node.pause()?;
        peer.send(
            node,
            Message::Rerr(Rerr::new(vec![Unreachable::new(ABSENT, SeqNo::new(8))])),
        )?;
        node.udp(0)?.send_to(b"data", (ABSENT, 9))?;
        wait_until("the data", || {
            Ok(peer
                .air
                .packets(node)?
                .iter()
                .any(|packet| packet.dst == ABSENT))
        })?;
        node.resume()?;

        let invalidated =
            wait_for_step(node, "the RERR", |step| step.made(ABSENT, "invalid"))?.time;
        wait_until("the entry to be deleted", || {
            assert_eq!(node.kernel_route(ABSENT)?, None);
            Ok(node
                .steps()?
                .iter()
                .any(|step| step.made(ABSENT, "deleted")))
        })?;
        assert!(
            !node
                .all_steps()?
                .iter()
                .any(|step| step.time > invalidated && step.made(ABSENT, "valid"))
        );
        Ok(())
    })
}
