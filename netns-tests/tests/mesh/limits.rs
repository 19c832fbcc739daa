//! Control traffic stays within its limits (RFC 3561 sections 6.3 and 6.11).

use std::collections::BTreeSet;
use std::time::Duration;

use serde_json::Value;

use crate::support::*;

fn times(sent: &[(Duration, Value)]) -> Vec<Duration> {
    sent.iter().map(|(time, _)| *time).collect()
}

#[test]
fn no_more_than_ten_requests_leave_in_a_second_and_none_is_forgotten() -> Result<()> {
    mesh(Topology::chain(2)?.set("max_rreq_dests=1"), |lab| {
        let (air, socket) = (lab["B"].capture("wlan0")?, lab["A"].udp(0)?);
        let wanted: BTreeSet<_> = (0..25).map(absent_address).collect();
        for &dest in &wanted {
            socket.send_to(b"data", (dest, 9))?;
        }
        wait_until("a request for each", || {
            Ok(air
                .rreqs(&lab["A"])?
                .iter()
                .map(|rreq| rreq.dest)
                .collect::<BTreeSet<_>>()
                == wanted)
        })?;
        lab["A"].stop()?;
        let asked = times(&lab["A"].originated_rreqs()?);
        assert!(asked.len() >= wanted.len());
        assert_rate(&asked, 10);
        Ok(())
    })
}

#[test]
fn no_more_than_ten_errors_leave_in_a_second_and_none_is_forgotten() -> Result<()> {
    mesh(Topology::chain(2)?.without_daemon("A")?, |lab| {
        let (peer, node, socket) = (Peer::new(&lab["A"])?, &lab["B"], lab["A"].udp(0)?);
        peer.route_through(node)?;
        let unknown: BTreeSet<_> = (0..100).map(absent_address).collect();
        for &dest in &unknown {
            socket.send_to(b"data", (dest, 9))?;
        }
        wait_until("each to be listed", || {
            let listed = peer
                .air
                .rerrs(node)?
                .into_iter()
                .flat_map(|rerr| rerr.unreachable);
            Ok(listed.map(|entry| entry.dest).collect::<BTreeSet<_>>() == unknown)
        })?;
        wait_until("the limit to be met", || Ok(node.sent("rerr")?.len() > 10))?;
        assert_rate(&times(&node.sent("rerr")?), 10);
        Ok(())
    })
}

fn stays_bounded_at_30_percent_loss(packets: u32) -> Result<()> {
    let mut statements: String = (0..30).map(|n| format!("node n{n};")).collect();
    for (a, b) in (0..24)
        .map(|n| (n, n + 6))
        .chain((0..30).filter(|n| n % 6 < 5).map(|n| (n, n + 1)))
    {
        statements += &format!("link n{a} n{b} loss=30%;");
    }
    // Wide enough for the grid, and narrow enough that failed discoveries end soon.
    mesh(plan(&statements)?.set("net_diameter=10"), |lab| {
        let nodes = lab.nodes();
        let air = [7, 10, 19, 22]
            .map(|n| nodes[n].capture("wlan0"))
            .into_iter()
            .collect::<Result<Vec<_>>>()?;
        let pairs = [(0, 29), (5, 24), (12, 17), (8, 20), (27, 15), (14, 15)];
        let flows = pairs.map(|(a, b)| Flow::start(&nodes[a], &nodes[b], ms(50), packets));
        let flows = flows.into_iter().collect::<Result<Vec<_>>>()?;
        let delivered: usize = std::thread::scope(|scope| {
            let ends: Vec<_> = flows
                .into_iter()
                .map(|flow| scope.spawn(|| flow.complete().arrived().len()))
                .collect();
            ends.into_iter().map(|end| end.join().unwrap()).sum()
        });
        assert!(delivered > 0);
        wait_for_silence(&air, ms(2000))?;

        let floods = nodes
            .iter()
            .map(|node| Ok(node.originated_rreqs()?.len()))
            .sum::<Result<usize>>()?;
        for node in nodes {
            assert_rate(&times(&node.originated_rreqs()?), 10);
            assert_rate(&times(&node.sent("rerr")?), 10);
            let (hellos, replies): (Vec<_>, Vec<_>) = node
                .sent("rrep")?
                .into_iter()
                .partition(|(_, send)| send["to"] == "255.255.255.255");
            assert_rate(&times(&hellos), 1);
            let requests = node.sent("rreq")?;
            let names = requests.iter().map(|(_, send)| {
                (
                    send["msg"]["orig"].to_string(),
                    send["msg"]["rreq_id"].as_u64(),
                )
            });
            assert_eq!(
                names.collect::<BTreeSet<_>>().len(),
                requests.len(),
                "a request went out twice"
            );
            // Each of four neighbours can pass on an answer, and each may add a gratuitous RREP.
            assert!(
                replies.len() <= 8 * floods,
                "{} replies to {floods} floods",
                replies.len()
            );
        }
        Ok(())
    })
}

#[test]
fn control_traffic_stays_bounded_among_30_nodes_at_30_percent_loss() -> Result<()> {
    stays_bounded_at_30_percent_loss(120)
}

#[test]
#[ignore = "long tier"]
fn control_traffic_stays_bounded_at_30_percent_loss_for_two_minutes() -> Result<()> {
    stays_bounded_at_30_percent_loss(2400)
}

#[test]
fn a_noisy_neighbor_is_limited_and_the_others_are_served() -> Result<()> {
    mesh(
        Topology::chain(3)?
            .without_daemon("A")?
            .set("neighbor_ratelimit=10"),
        |lab| {
            let (peer, node, start) = (Peer::new(&lab["A"])?, &lab["B"], std::time::Instant::now());
            for _ in 0..150 {
                peer.flood(peer.request(ABSENT))?;
            }
            ping(lab, "C", "B")?;
            let relayed = peer
                .air
                .rreqs(node)?
                .iter()
                .filter(|rreq| rreq.dest == ABSENT)
                .count() as u64;
            // The limit allows a burst of five seconds' worth.
            assert!(
                (50..=60 + 10 * start.elapsed().as_secs()).contains(&relayed),
                "{relayed}"
            );
            let limited = ask(node, "status")?["counters"]["rejected"]["rate_limited"].as_u64();
            assert!(limited >= Some(150 - relayed), "{limited:?}");
            Ok(())
        },
    )
}
