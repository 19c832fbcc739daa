//! Unmodified applications across a mesh with default settings.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use tempfile::NamedTempFile;

use crate::support::*;

#[test]
fn the_first_ping_over_five_hops_is_answered() -> Result<()> {
    mesh(Topology::chain(6)?, |lab| {
        assert_eq!(path(lab, "A", "F")?, "A");
        let ping = lab["A"].ping(lab["F"].address(), 1)?;
        // Four relays each take one from Linux's TTL of 64.
        assert!(ping.text().contains("icmp_seq=1 ttl=60"), "{}", ping.text());
        wait_for_route(lab, "A", "F")?;
        assert_eq!(path(lab, "A", "F")?, "ABCDEF");
        assert_eq!(path(lab, "F", "A")?, "FEDCBA");
        Ok(())
    })
}

#[test]
fn a_cold_tcp_connection_needs_no_second_syn() -> Result<()> {
    mesh(Topology::chain(5)?, |lab| {
        let listener = lab["E"].enter(|| Ok(TcpListener::bind((lab["E"].address(), 80))?))?;
        let server = listener.local_addr()?;
        let mut client = lab["A"].enter(|| Ok(TcpStream::connect_timeout(&server, PATIENCE)?))?;
        assert_eq!(kernel_counter(&lab["A"], "TcpExt", "TCPSynRetrans")?, 0);

        let sent: Vec<u8> = (0..1_000_000_u32).map(|n| (n % 251) as u8).collect();
        let (mut accepted, mut received, copy) = (listener.accept()?.0, Vec::new(), sent.clone());
        accepted.set_read_timeout(Some(PATIENCE))?;
        std::thread::spawn(move || client.write_all(&copy));
        accepted.read_to_end(&mut received)?;
        assert!(received == sent, "{} bytes arrived", received.len());
        Ok(())
    })
}

#[test]
fn the_kernel_forwards_without_the_daemons() -> Result<()> {
    mesh(Topology::chain(4)?, |lab| {
        ping(lab, "A", "D")?;
        lab.nodes().iter().try_for_each(Node::pause)?;
        ping(lab, "A", "D")?;
        lab.nodes().iter().try_for_each(Node::resume)
    })
}

fn heals_after_a_silent_cut(ring: Topology) -> Result<()> {
    mesh(ring, |lab| {
        let flow = flow(lab, "A", "D")?;
        let (near, far, other_way) = match path(lab, "A", "D")?.as_str() {
            "ABCD" => ("B", "C", "AGFED"),
            _ => ("F", "E", "ABCD"),
        };
        let (dest, neighbor) = (lab["D"].address(), lab[far].address().to_string());
        wait_for_step(&lab[near], "a hello", |step| {
            step.heard("rrep") && step.input["msg"]["dest"] == neighbor
        })?;
        lab.cut(near, far)?;
        wait_for_step(&lab["A"], "the RERR", |step| {
            step.heard("rerr") && step.made(dest, "invalid")
        })?;
        flow.wait_for_delivery(100)?;
        assert_eq!(path(lab, "A", "D")?, other_way);

        let lost = flow.finish().lost();
        assert!(!lost.is_empty(), "the cut cost nothing, so it was none");
        assert!(
            lost.windows(2).all(|pair| pair[1] == pair[0] + 1),
            "more than one outage: {lost:?}"
        );
        Ok(())
    })
}

#[test]
fn a_silent_cut_under_a_one_way_flow_heals() -> Result<()> {
    heals_after_a_silent_cut(Topology::ring(7)?)
}

#[test]
fn hellos_alone_find_a_silent_cut() -> Result<()> {
    heals_after_a_silent_cut(Topology::ring(7)?.set("probes=false"))
}

#[test]
fn an_idle_mesh_falls_silent() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        let air = [lab["B"].capture("wlan0")?];
        wait_for_silence(&air, ms(1500))?;
        assert_eq!(air[0].frames()?.len(), 0, "before any traffic");

        let flow = flow(lab, "A", "C")?;
        for node in lab.nodes() {
            wait_until("hellos", || Ok(!air[0].hellos(node)?.is_empty()))?;
        }
        drop(flow);
        // Longer than ACTIVE_ROUTE_TIMEOUT, and four hello intervals.
        wait_for_silence(&air, ms(4000))?;
        wait_until("the routes to leave the kernel", || {
            Ok(path(lab, "A", "C")? == "A")
        })
    })
}

#[test]
fn tshark_decodes_every_kind_of_message_that_we_send() -> Result<()> {
    // So that there are RREP-ACKs and an extension.
    let topology = Topology::chain(4)?
        .set("rrep_ack=true")
        .set("next_hop_wait=1000")
        .set("hello_interval=500");
    mesh(topology, |lab| {
        let (node, air) = (&lab["B"], lab["B"].capture("wlan0")?);
        let flow = flow(lab, "A", "D")?;
        wait_until("a hello", || Ok(!air.hellos(node)?.is_empty()))?;
        lab.cut("C", "D")?;
        wait_until("a RERR", || Ok(!air.rerrs(node)?.is_empty()))?;
        drop(flow);
        node.stop()?;

        let file = NamedTempFile::new()?;
        air.write_pcap(&file)?;
        let faulty = "udp.port == 654 && !icmp && (!aodv || _ws.malformed || _ws.expert.severity >= warning)";
        assert_eq!(tshark(file.path(), faulty, "frame.number")?, [""; 0]);
        let types = tshark(
            file.path(),
            "aodv && !icmp && ip.src == 10.0.0.2",
            "aodv.type",
        )?;
        for (code, name) in [
            ("1", "rreq"),
            ("2", "rrep"),
            ("3", "rerr"),
            ("4", "rrep_ack"),
        ] {
            let decoded = types.iter().filter(|found| *found == code).count();
            assert!(decoded > 0, "no {name}");
            assert_eq!(decoded, node.sent(name)?.len(), "{name}");
        }
        Ok(())
    })
}
