//! A loop ends by itself, and what only looks like one breaks no route.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::process::Command;
use std::time::Duration;

use pnet_packet::ip::IpNextHeaderProtocols;
use pnet_packet::ipv4::MutableIpv4Packet;
use socket2::{Domain, Socket, Type};
use tempfile::NamedTempFile;

use crate::support::*;

/// The ring A, B, C, with S beside A. X runs no daemon, and all hear it.
fn ring(delay_ms: u32) -> Result<Topology> {
    let nodes = "node A; node B; node C; node S; node X no-daemon;";
    let ring = ["A B", "B C", "C A"].map(|ends| format!("link {ends} delay={delay_ms}ms;"));
    let others = "link S A; link X A; link X B; link X C; link X S";
    plan(&[nodes, &ring.concat(), others].concat())
}

/// Sends a RREP from X, under the address of `from`.
fn forge(lab: &Lab, from: &str, to: &str, rrep: Rrep) -> Result<()> {
    let socket = lab["X"].enter(|| Ok(Socket::new(Domain::IPV4, Type::DGRAM, None)?))?;
    let port = |name: &str| SocketAddrV4::new(lab[name].address(), aodv_wire::PORT).into();
    socket.set_ip_transparent_v4(true)?;
    socket.bind(&port(from))?;
    let dest = rrep.dest;
    socket.send_to(&Message::Rrep(rrep).encode()?, &port(to))?;
    wait_until("the forged route", || {
        Ok(lab[to].kernel_route(dest)?.is_some())
    })
}

/// Runs `test` on a loop A, B, C for `ABSENT`, into which S leads. The audit must find that loop
/// and the forgery, and nothing else.
fn with_a_loop(topology: Topology, test: impl FnOnce(&Lab) -> Result<()>) -> Result<()> {
    let lab = Lab::start(&topology)?;
    for (node, next_hop) in [("S", "A"), ("A", "B"), ("B", "C"), ("C", "A")] {
        let rrep = Rrep::new(1, ABSENT, SeqNo::new(1), lab[node].address(), 6000);
        forge(&lab, next_hop, node, rrep)?;
    }
    assert_eq!(lab.path(&lab["S"], ABSENT)?.concat(), "SABCA");
    test(&lab)?;

    Report::finish(&lab)?.assert_findings(&["loop", "route_order", "unsent_message"]);
    Ok(())
}

fn ends_within_5_s(topology: Topology, source: &str, ttl: u32, spacing: Duration) -> Result<()> {
    with_a_loop(topology, |lab| {
        let (ring, events) = ([&lab["A"], &lab["B"], &lab["C"]], NamedTempFile::new()?);
        let monitor = |node: &Node| {
            let output = std::fs::File::options().append(true).open(&events)?;
            node.spawn(Command::new("aodvctl").arg("monitor").stdout(output))
        };
        let _monitors = ring.map(monitor).into_iter().collect::<Result<Vec<_>>>()?;
        let published = |words| {
            Ok::<_, aodv_lab::Error>(std::fs::read_to_string(&events)?.matches(words).count())
        };
        wait_until("the monitors", || Ok(published("monitoring")? == 3))?;

        let socket = lab[source].udp(0)?;
        socket.set_ttl(ttl)?;
        let mut sent_at = None::<std::time::Instant>;
        let (node, looped) = wait_for("a node to see the loop", || {
            if sent_at.is_none_or(|at| at.elapsed() >= spacing) {
                socket.send_to(b"data", (ABSENT, 9))?;
                sent_at = Some(std::time::Instant::now());
            }
            for node in ring {
                if let Some(step) = node.steps()?.into_iter().find(|step| step.is("looped")) {
                    return Ok(Some((node, step)));
                }
            }
            Ok(None)
        })?;
        assert!(looped.made(ABSENT, "invalid"), "{looped:?}");
        let first_use = wait_for_step(node, "the first use", |step| {
            step.is("used") && step.input["dest"] == ABSENT.to_string()
        })?;
        let first_use =
            Duration::from_micros(first_use.input["at_us"].as_u64().context("no time")?);
        assert!(
            looped.time - first_use < ms(5000),
            "{looped:?} after {first_use:?}"
        );
        for node in ring {
            wait_until("the RERR", || Ok(node.kernel_route(ABSENT)?.is_none()))?;
        }

        let (words, status) = (
            format!("routing loop: packets for {ABSENT}"),
            ask(node, "status")?,
        );
        assert!(node.log().contains(&words), "{}", node.log());
        assert!(status["problems"].to_string().contains(&words), "{status}");
        assert_eq!(status["counters"]["links"]["looped"], 1);
        wait_until("the event", || Ok(published("loop: packets for")? > 0))
    })
}

#[test]
fn a_loop_ends_although_it_carries_one_packet_every_two_seconds() -> Result<()> {
    ends_within_5_s(ring(0)?, "S", 64, ms(2000))
}

#[test]
fn a_loop_through_the_source_ends() -> Result<()> {
    ends_within_5_s(ring(0)?, "A", 64, ms(2000))
}

#[test]
fn a_loop_through_the_source_ends_although_its_links_are_slow() -> Result<()> {
    ends_within_5_s(ring(400)?, "A", 64, ms(200))
}

#[test]
fn a_loop_of_slow_links_ends_long_before_a_ttl_of_255_runs_out() -> Result<()> {
    ends_within_5_s(ring(150)?, "S", 255, ms(20))
}

#[test]
fn a_reply_that_enters_a_loop_circles_only_until_its_ttl_runs_out() -> Result<()> {
    // The forged messages are unsigned, but the nodes sign what they relay, so no quota stops it.
    let key = NamedTempFile::new()?;
    std::fs::write(&key, "000102030405060708090a0b0c0d0e0f")?;
    let topology = ring(0)?.set("accept_unsigned=true");
    with_a_loop(
        topology.set(&format!("--key-file={}", key.path().display())),
        |lab| {
            let dest = absent_address(0);
            forge(
                lab,
                "X",
                "A",
                Rrep::new(1, dest, SeqNo::new(1), ABSENT, 6000),
            )?;
            let relayed = wait_for("the reply to end", || {
                let steps = lab
                    .nodes()
                    .iter()
                    .map(Node::steps)
                    .collect::<Result<Vec<_>>>()?
                    .concat();
                let relayed = steps.iter().flat_map(|step| step.sends("rrep")).count();
                // It is news for one round, and then has `net_diameter` hops left.
                assert!(relayed <= 3 + 35, "{relayed} times");
                Ok(steps
                    .iter()
                    .any(|step| step.refused("ttl_expired"))
                    .then_some(relayed))
            })?;
            assert!(relayed > 3, "it never circled");
            Ok(())
        },
    )
}

#[test]
fn packets_that_a_queue_holds_and_a_repair_sends_back_are_no_loop() -> Result<()> {
    let links = "node A; node B; node C; node D; link A B; link B C; link A D";
    mesh(plan(links)?, |lab| {
        let (source, relay) = (&lab["A"], &lab["B"]);
        let flow = flow(lab, "A", "C")?;
        lab.link("D", "C")?;
        // Only the data for C waits, for longer than the route takes to move.
        for change in [
            "qdisc add dev wlan0 root handle 1: htb",
            "class add dev wlan0 parent 1: classid 1:1 htb rate 16kbit quantum 1500",
            "qdisc add dev wlan0 parent 1:1 pfifo limit 50",
        ] {
            shell(source, &format!("tc {change}"))?;
        }
        let classify = "ip daddr 10.0.0.3 meta priority set 0x10001";
        filter(source, "postrouting", classify)?;
        wait_until("a full queue", || {
            Ok(!shell(source, "tc -s qdisc show dev wlan0")?.contains("dropped 0,"))
        })?;
        lab.cut("B", "C")?;
        wait_until("the repair", || Ok(path(lab, "B", "C")? == "BADC"))?;
        wait_until("a packet to come back", || {
            Ok(shell(source, "nft list set ip aodv0 returned")?.contains("10.0.0.3"))
        })?;
        // These arrive after all that was queued for B has come back.
        flow.wait_for_delivery(20)?;
        assert!(!relay.sent("rreq")?.is_empty());
        assert_nothing_looped(lab)
    })
}

/// A UDP datagram whose headers are the same each time, but for the TTL.
fn look_alike(from: Ipv4Addr, to: Ipv4Addr, id: u16, ttl: u8) -> Result<[u8; 28]> {
    let mut bytes = [0; 28];
    let mut packet = MutableIpv4Packet::new(&mut bytes).context("no room")?;
    packet.set_version(4);
    packet.set_header_length(5);
    packet.set_total_length(28);
    packet.set_identification(id);
    packet.set_ttl(ttl);
    packet.set_next_level_protocol(IpNextHeaderProtocols::Udp);
    packet.set_source(from);
    packet.set_destination(to);
    // From port 9 to port 9, of length 8, with no checksum.
    packet.set_payload(&[0, 9, 0, 9, 0, 8, 0, 0]);
    Ok(bytes)
}

#[test]
fn traceroutes_duplicates_and_low_ttls_break_no_route() -> Result<()> {
    mesh(Topology::chain(4)?, |lab| {
        let (source, dest) = (&lab["A"], lab["D"].address());
        let flow = flow(lab, "A", "D")?;
        let raw = source.enter(|| Ok(Socket::new(Domain::IPV4, Type::RAW, Some(255.into()))?))?;
        let sweep: Vec<u8> = (1..=30).collect();
        let patterns = [
            // As traceroute's probes with each its own ID, and then with nothing to tell them apart.
            sweep
                .iter()
                .map(|&ttl| (100 + u16::from(ttl), ttl))
                .collect(),
            sweep.iter().map(|&ttl| (1, ttl)).collect(),
            // As mtr's rounds.
            sweep.repeat(3).iter().map(|&ttl| (2, ttl)).collect(),
            // Duplicates, and a flow that starts with a low TTL.
            vec![(3, 20); 30],
            (200..230).map(|id| (id, 5)).collect::<Vec<_>>(),
        ];
        for pattern in patterns {
            // For longer than the kernel waits between two samples, and the daemon between two looks.
            flow.wait_for_delivery(50)?;
            for (id, ttl) in pattern {
                let packet = look_alike(source.address(), dest, id, ttl)?;
                raw.send_to(&packet, &SocketAddrV4::new(dest, 0).into())?;
            }
        }
        let noted = shell(&lab["B"], "nft list set ip aodv0 seen_again")?;
        assert!(
            noted.contains("10.0.0.4"),
            "the kernel saw no packet twice: {noted}"
        );
        flow.wait_for_delivery(100)?;
        assert_eq!(flow.finish().lost(), [0; 0]);
        for node in lab.nodes() {
            assert!(
                !node.all_steps()?.iter().any(|step| step.is("looped")),
                "{}",
                node.log()
            );
        }
        Ok(())
    })
}
