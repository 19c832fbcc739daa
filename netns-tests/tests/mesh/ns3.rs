//! Live interoperation with ns-3's AODV, under both broadcast conventions, and the audit of
//! its answers to crafted messages.

use std::net::UdpSocket;
use std::process::Command;

use aodv_lab::Process;
use serde_json::Value;

use crate::support::*;

/// A - B - C - D, and a longer way round from A to D that is closed at first.
const LOOP: &str = "node A; node B; node C; node D; node E; node F; node G
    link A B; link B C; link C D; link E F; link F G; link G D";

struct Mixed<'a> {
    lab: &'a Lab,
    limited: bool,
    running: Vec<Process>,
}

impl Mixed<'_> {
    fn start(&mut self, name: &str, target: Option<&str>) -> Result<()> {
        let mut arguments = vec![format!("--limited={}", self.limited)];
        arguments.extend(target.map(|to| format!("--target={}", self.lab[to].address())));
        let arguments: Vec<_> = arguments.iter().map(String::as_str).collect();
        self.running.push(start_ns3(&self.lab[name], &arguments)?);
        Ok(())
    }
}

/// Runs `test` under each broadcast convention, with ns-3 on the `foreign` nodes.
/// If A is one of them, `test` starts it.
fn mixed(
    topology: Topology,
    foreign: &[&str],
    test: impl Fn(&Lab, &mut Mixed) -> Result<()>,
) -> Result<()> {
    let topology = foreign
        .iter()
        .try_fold(topology, |plan, name| plan.without_daemon(name))?;
    for (convention, limited) in [("limited", true), ("subnet", false)] {
        mesh(
            topology.clone().set(&format!("broadcast={convention}")),
            |lab| {
                // ns-3 reads raw frames, so their checksums must be filled in.
                for node in lab.nodes() {
                    node.output(&["ethtool", "-K", "wlan0", "tx", "off"])?;
                }
                let mut mixed = Mixed {
                    lab,
                    limited,
                    running: Vec::new(),
                };
                for name in foreign.iter().filter(|name| **name != "A") {
                    mixed.start(name, None)?;
                }
                test(lab, &mut mixed)
            },
        )
        .with_context(|| format!("with {convention} broadcasts"))?;
    }
    Ok(())
}

/// Waits for ten more datagrams than are already there.
fn expect_datagrams(socket: &UdpSocket) -> Result<()> {
    socket.set_nonblocking(true)?;
    while socket.recv(&mut [0; 64]).is_ok() {}
    socket.set_nonblocking(false)?;
    socket.set_read_timeout(Some(PATIENCE))?;
    for _ in 0..10 {
        receive(socket, &mut [0; 64]).context("nothing came from ns-3")?;
    }
    Ok(())
}

#[test]
fn we_are_source_relay_and_destination_with_ns3_between() -> Result<()> {
    mixed(Topology::chain(5)?, &["B", "D"], |lab, _| {
        ping(lab, "A", "E")?;
        let dest = lab["E"].address();
        let found = wait_for_step(&lab["A"], "the route", |step| step.made(dest, "valid"))?;
        assert_eq!(
            found.route(dest).map(|route| &route["hop_count"]),
            Some(&4.into())
        );
        Ok(())
    })
}

#[test]
fn we_find_an_ns3_destination() -> Result<()> {
    mixed(Topology::chain(4)?, &["B", "D"], |lab, _| {
        ping(lab, "A", "D")
    })
}

#[test]
fn ns3_finds_ns3_through_us() -> Result<()> {
    mixed(Topology::chain(4)?, &["A", "D"], |lab, mixed| {
        let air = lab["A"].capture("wlan0")?;
        mixed.start("A", Some("D"))?;
        wait_until("ten echoes", || {
            let packets = air.packets(&lab["D"])?;
            Ok(packets
                .iter()
                .filter(|packet| packet.protocol == Packet::UDP)
                .count()
                >= 10)
        })
    })
}

#[test]
fn our_rerr_crosses_ns3_and_our_source_repairs() -> Result<()> {
    mixed(plan(LOOP)?, &["B", "E", "G"], |lab, _| {
        let (flow, dest) = (flow(lab, "A", "D")?, lab["D"].address());
        lab.link("A", "E")?;
        lab.cut("C", "D")?;
        let told = wait_for_step(&lab["A"], "the RERR", |step| step.made(dest, "invalid"))?;
        assert!(told.heard("rerr"), "{told:?}");
        flow.wait_for_delivery(50)?;
        assert_eq!(path(lab, "A", "D")?, "AE");
        Ok(())
    })
}

#[test]
fn an_ns3_source_repairs_after_our_rerr() -> Result<()> {
    mixed(plan(LOOP)?, &["A", "C", "F"], |lab, mixed| {
        let sink = lab["D"].udp(7)?;
        mixed.start("A", Some("D"))?;
        expect_datagrams(&sink)?;
        lab.link("A", "E")?;
        lab.cut("B", "C")?;
        expect_datagrams(&sink)?;
        assert!(!lab["B"].sent("rerr")?.is_empty());
        assert_eq!(path(lab, "E", "D")?, "EF");
        Ok(())
    })
}

/// Lets peers at A and C provoke ns-3 at B, and gives the audit's report on B's own capture.
fn provoked(provoke: impl FnOnce(&Node, [&Peer; 2]) -> Result<()>) -> Result<Value> {
    let bare = |plan: Topology, name| plan.without_daemon(name);
    let lab = Lab::start(
        &["A", "B", "C"]
            .into_iter()
            .try_fold(Topology::chain(3)?, bare)?,
    )?;
    for node in lab.nodes() {
        node.output(&["ethtool", "-K", "wlan0", "tx", "off"])?;
    }
    let (air, a, c) = (
        lab["B"].capture("wlan0")?,
        Peer::new(&lab["A"])?,
        Peer::new(&lab["C"])?,
    );
    let _ns3 = start_ns3(&lab["B"], &[])?;
    provoke(&lab["B"], [&a, &c])?;

    let file = tempfile::NamedTempFile::new()?;
    air.write_pcap(&file)?;
    let mut audit = Command::new(aodv_lab::find_program("aodv-audit")?);
    audit.args([
        "--json",
        "--complete",
        &format!("--view={}", lab["B"].address()),
    ]);
    Ok(serde_json::from_slice(
        &audit.arg(file.path()).output()?.stdout,
    )?)
}

/// The rules that one list of the report names for ns-3.
fn rules<'a>(report: &'a Value, list: &str) -> Vec<&'a str> {
    let all = report[list].as_array().into_iter().flatten();
    all.filter(|found| found["node"] == report["captures"][0]["view"])
        .filter_map(|found| found["rule"].as_str())
        .collect()
}

/// Two requests of a distant node overtake each other: the later comes through `short`, in 2 hops,
/// and then the earlier through `long`, in 5.
fn overtake(ns3: &Node, short: &Peer, long: &Peer) -> Result<()> {
    for (peer, number, hops) in [(short, 8, 1), (long, 7, 4)] {
        let mut request = Rreq::new(number, ABSENT, None, absent_address(0), SeqNo::new(number));
        request.hop_count = hops;
        peer.flood(request)?;
        wait_until("the relayed request", || {
            Ok(peer
                .air
                .rreqs(ns3)?
                .iter()
                .any(|relayed| relayed.rreq_id == number))
        })?;
    }
    Ok(())
}

#[test]
fn ns3_is_caught_advertising_a_fresh_number_with_a_stale_requests_path() -> Result<()> {
    let report = provoked(|ns3, [a, c]| {
        overtake(ns3, a, c)?;
        let reply = a.ask(ns3, a.request(absent_address(0)))?;
        assert_eq!((reply.dest_seq.get(), reply.hop_count), (8, 5));
        Ok(())
    })?;
    assert_eq!(rules(&report, "findings"), ["stale_rreq"], "{report:#}");
    Ok(())
}

#[test]
fn ns3_is_caught_replying_along_a_stale_requests_path() -> Result<()> {
    let report = provoked(|ns3, [a, c]| {
        overtake(ns3, a, c)?;
        let reply = Message::Rrep(Rrep::new(1, ABSENT, SeqNo::new(1), absent_address(0), 6000));
        a.send_bytes(ns3.address(), 9, &reply.encode()?)?;
        wait_until("the reply on the stale path", || {
            Ok(!c.air.replies(ns3)?.is_empty())
        })
    })?;
    assert_eq!(rules(&report, "findings"), ["stale_rreq"], "{report:#}");
    Ok(())
}

#[test]
fn ns3_is_seen_to_take_only_its_next_number() -> Result<()> {
    let report = provoked(|ns3, [a, _]| {
        // ns-3's number starts at 0. Section 6.6.1 takes only the next number, where section 6.1 takes any.
        for (asked, given) in [(2, 0), (1, 1)] {
            let mut request = a.request(ns3.address());
            (request.dest_seq, request.unknown_seq) = (SeqNo::new(asked), false);
            assert_eq!(a.ask(ns3, request)?.dest_seq.get(), given);
        }
        Ok(())
    })?;
    assert_eq!(rules(&report, "readings"), ["reply_adds_one"], "{report:#}");
    assert_eq!(report["verdict"], "conforms", "{report:#}");
    Ok(())
}
