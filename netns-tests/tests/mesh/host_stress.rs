//! Bad input, bad links, stalls and full disks: routing goes on.

use std::fs;
use std::io::{Read, Write};
use std::net::Ipv4Addr;
use std::os::unix::net::UnixStream;
use std::time::Duration;

use crate::support::*;

fn chain_with_peer_at_a() -> Result<Topology> {
    Topology::chain(3)?.without_daemon("A")
}

/// Waits until nothing is queued on the node's port 654.
fn wait_until_read(node: &Node) -> Result<()> {
    wait_until("the daemon to read", || {
        let sockets = node.enter(|| Ok(fs::read_to_string("/proc/thread-self/net/udp")?))?;
        Ok(sockets
            .lines()
            .filter(|row| row.contains(":028E "))
            .all(|row| row.contains(" 00000000:00000000 ")))
    })
}

#[test]
fn messages_that_name_impossible_addresses_are_refused_and_counted() -> Result<()> {
    mesh(chain_with_peer_at_a()?, |lab| {
        let (peer, node) = (Peer::new(&lab["A"])?, &lab["B"]);
        let bad = [
            "224.0.0.1",
            "255.255.255.255",
            "10.0.255.255",
            "127.0.0.1",
            "192.0.2.1",
            "0.0.0.0",
        ];
        for address in bad {
            let address = address.parse()?;
            peer.flood(peer.request(address))?;
            let mut rreq = peer.request(node.address());
            rreq.orig = address;
            peer.flood(rreq)?;
            peer.offer(node, node, address, 1, 6000)?;
        }
        wait_until("the count", || {
            Ok(count(node, "rejected")? == 3 * bad.len() as u64)
        })?;

        let mut subnet = Rrep::new(1, ABSENT, SeqNo::new(1), node.address(), 6000);
        subnet.prefix_size = 24;
        peer.send(node, Message::Rrep(subnet))?;
        wait_until("the count", || {
            Ok(count(node, "rejected")? + count(node, "ignored")? == 3 * bad.len() as u64 + 1)
        })?;
        assert!(installed(node)?.iter().all(|dest| dest == "10.0.0.1"));
        assert_eq!(peer.air.messages(node)?.len(), 0);
        Ok(())
    })
}

/// A message with random fields, half of them damaged afterwards.
fn invent(random: &mut fastrand::Rng) -> Result<Vec<u8>> {
    // Not the real nodes' addresses: a stranger may lie about those, and only a key stops that.
    let mut address = || Ipv4Addr::new(10, 0, random.u8(1..), random.u8(..));
    let (dest, orig) = (address(), address());
    let seq = SeqNo::new(random.u32(..));
    let mut bytes = match random.u8(..3) {
        0 => Message::Rreq(Rreq::new(random.u32(..), dest, Some(seq), orig, seq)),
        1 => Message::Rrep(Rrep::new(random.u8(..), dest, seq, orig, random.u32(..))),
        _ => Message::Rerr(Rerr::new(vec![Unreachable::new(dest, seq)])),
    }
    .encode()?;
    match random.u8(..6) {
        0 => bytes.truncate(random.usize(..bytes.len())),
        1 => bytes.extend((0..random.u8(..)).map(|_| random.u8(..))),
        2 => bytes[random.usize(..6)] = random.u8(..),
        _ => {}
    }
    Ok(bytes)
}

fn survives_garbage(messages: u32) -> Result<()> {
    mesh(chain_with_peer_at_a()?, |lab| {
        let (peer, node, mut random) = (
            Peer::new(&lab["A"])?,
            &lab["B"],
            fastrand::Rng::with_seed(654),
        );
        let flow = flow(lab, "C", "B")?;
        for _ in 0..messages / 100 {
            for _ in 0..100 {
                peer.send_bytes(node.address(), 1, &invent(&mut random)?)?;
            }
            // So that the socket's buffer drops none of them.
            wait_until_read(node)?;
        }
        assert!(count(node, "rejected")? + count(node, "received")? >= u64::from(messages));
        flow.wait_for_delivery(10)?;
        assert_eq!(flow.finish().lost(), [0; 0]);

        assert!(
            installed(node)?
                .iter()
                .all(|dest| dest.starts_with("10.0."))
        );
        assert!(node.log().lines().count() < 100, "{}", node.log());
        let status = fs::read_to_string(format!(
            "/proc/{}/status",
            node.daemon_id().context("not running")?
        ))?;
        // The program's own pages are left out: they are several times larger in a debug build.
        let kib = status.lines().find_map(|row| {
            row.strip_prefix("RssAnon:")?
                .strip_suffix("kB")?
                .trim()
                .parse::<u32>()
                .ok()
        });
        assert!(kib.is_some_and(|kib| kib < 13 * 1024), "{kib:?} KiB");
        Ok(())
    })
}

#[test]
fn ten_thousand_damaged_or_invented_messages_leave_it_routing() -> Result<()> {
    survives_garbage(10_000)
}

#[test]
#[ignore = "long tier"]
fn a_hundred_thousand_damaged_or_invented_messages_leave_it_routing() -> Result<()> {
    survives_garbage(100_000)
}

#[test]
fn a_client_that_stalls_in_a_dump_of_5000_routes_does_not_stall_routing() -> Result<()> {
    mesh(
        // Under the rate limit, offers that are repeated would crowd out those that are missing.
        chain_with_peer_at_a()?.set("neighbor_ratelimit=0"),
        |lab| {
            let (peer, node) = (Peer::new(&lab["A"])?, &lab["B"]);
            restart_with(&[node, &lab["C"]], "active_route_timeout=240000")?;
            let (mut next, start) = (0, std::time::Instant::now());
            while next < 5000 {
                ensure!(start.elapsed() < 3 * PATIENCE, "stuck at {next} routes");
                (next..next + 100).try_for_each(|index| {
                    peer.offer(node, node, absent_address(index), 1, 240_000)
                })?;
                wait_until_read(node)?;
                // A daemon drops messages that waited too long, so an offer may need repeating.
                if ask(node, "status")?["valid_routes"].as_u64() > Some(u64::from(next) + 100) {
                    next += 100;
                }
            }
            let mut client = node.enter(|| Ok(UnixStream::connect("/run/aodvd/aodvd.sock")?))?;
            client.write_all(b"{\"command\":\"routes\"}\n")?;
            client.read_exact(&mut [0])?;

            ping(lab, "C", "B")?;
            let mut rest = String::new();
            client.read_to_string(&mut rest)?;
            assert!(
                rest.matches("next_hop").count() >= 5000,
                "routing waited until the client was thrown out"
            );
            Ok(())
        },
    )
}

#[test]
fn routing_outlasts_a_full_disk_and_the_trace_marks_its_gap() -> Result<()> {
    mesh(chain_with_peer_at_a()?, |lab| {
        let (peer, node) = (Peer::new(&lab["A"])?, &lab["B"]);
        shell(
            node,
            "mount -o remount,size=4m /run/aodv-lab; ! cat /dev/zero >/run/aodv-lab/ballast",
        )?;
        // Each takes a line of the trace, and a number that the state file must reserve.
        for number in (1..=30).map(|n| SeqNo::new(n * 1_000_000)) {
            let mut rreq = peer.request(node.address());
            (rreq.unknown_seq, rreq.dest_seq) = (false, number);
            assert_eq!(peer.ask(node, rreq)?.dest_seq, number);
        }
        ping(lab, "B", "C")?;
        wait_until("both failures to be counted", || {
            let errors = &ask(node, "status")?["counters"]["errors"];
            Ok(errors["trace"].is_u64() && errors["state"].is_u64())
        })?;

        shell(node, "rm /run/aodv-lab/ballast")?;
        wait_until("the trace to go on from a snapshot", || {
            peer.ask(node, peer.request(node.address()))?;
            Ok(node
                .trace()?
                .iter()
                .any(|record| record["snapshot"].is_object()))
        })?;
        assert!(lab.audit()?.report().contains("warning"));
        Ok(())
    })
}

#[test]
fn a_wall_clock_that_jumps_a_day_either_way_changes_nothing() -> Result<()> {
    let shim = compile_preload("tests/helpers/wall-clock.c")?;
    let wrapper = ["env", &format!("LD_PRELOAD={}", shim.display())];
    mesh(quick(Topology::chain(3)?).without_daemon("B")?, |lab| {
        let node = &lab["B"];
        node.launch(&wrapper, &[])?;
        node.wait_until_ready()?;
        let flow = flow(lab, "A", "C")?;
        for offset in [86_400, -86_400] {
            shell(
                node,
                &format!("echo {offset} >/run/next; mv /run/next /run/clock-offset"),
            )?;
            flow.wait_for_delivery(120)?;
        }
        assert_eq!(flow.finish().lost(), [0; 0]);
        wait_until("the routes to expire", || Ok(installed(node)?.is_empty()))?;
        ping(lab, "A", "C")?;

        // The next header shows that the daemon did see the false clock.
        node.stop()?;
        node.launch(&wrapper, &[])?;
        node.wait_until_ready()?;
        node.stop()?;
        let clocks: Vec<_> = node
            .trace()?
            .iter()
            .filter_map(|record| record["wall_us"].as_u64())
            .collect();
        assert!(clocks[1] < clocks[0], "{clocks:?}");
        Ok(())
    })
}

fn wakes_without_stale_routes(chain: Topology, stall: Duration) -> Result<()> {
    mesh(chain, |lab| {
        let (node, dest, air) = (&lab["B"], lab["C"].address(), lab["B"].capture("wlan0")?);
        let flow = flow(lab, "A", "C")?;
        node.pause()?;
        // These hellos wait in the socket, and tell of a neighbour that is long gone.
        let heard = air.hellos(&lab["C"])?.len();
        wait_until("hellos", || Ok(air.hellos(&lab["C"])?.len() > heard))?;
        drop(flow);
        lab.cut("B", "C")?;
        let asleep = node.steps()?.last().context("no step")?.time;
        std::thread::sleep(stall);
        node.resume()?;

        assert_eq!(ask(node, "status")?["address"], "10.0.0.2");
        wait_for_step(node, "the expiry", |step| step.made(dest, "invalid"))?;
        ping(lab, "A", "B")?;
        assert_eq!(path(lab, "B", "C")?, "B");
        assert!(
            !node
                .all_steps()?
                .iter()
                .any(|step| step.time > asleep + stall && step.made(dest, "valid"))
        );
        lab.link("B", "C")?;
        ping(lab, "A", "C")
    })
}

#[test]
fn a_stopped_process_wakes_without_stale_routes() -> Result<()> {
    wakes_without_stale_routes(quick(Topology::chain(3)?), ms(3000))
}

#[test]
#[ignore = "long tier"]
fn a_process_stopped_for_30_seconds_wakes_without_stale_routes() -> Result<()> {
    wakes_without_stale_routes(Topology::chain(3)?, ms(30_000))
}
