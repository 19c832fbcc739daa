//! Nodes that read no lists are found, and so are those beyond them.

use super::*;

/// P is the peer, and Q lies beyond it. Neither is among the first addresses, which get RREQs of their own.
const CHAIN: &str = "node A 10.0.0.1/16; node B 10.0.0.2/16; node C 10.0.0.3/16
    node P 10.0.0.120/16 no-daemon; node Q 10.0.0.200/16
    link A B; link B C; link C P; link P Q";

/// A packet for each address of the /24. Each node's must arrive, though it is not sent again.
fn every_node_gets_its_packet(lab: &Lab) -> Result<()> {
    let (source, socket) = (&lab["A"], lab["A"].udp(0)?);
    let beyond = lab["Q"].udp(9)?;
    for host in 2..=254 {
        socket.send_to(b"data", (Ipv4Addr::new(10, 0, 0, host), 9))?;
    }
    let peer = lab["P"].address();
    let found = wait_for_step(source, "the peer", |step| step.made(peer, "valid"))?;
    // Had it to wait for its turn, it would be named after a hundred others.
    let before = source.originated_rreqs()?.into_iter();
    let before = before.filter(|(time, _)| *time <= found.time).count();
    assert!(before < 30, "found after {before} floods");

    wait_for_status(source, "some nodes read no lists")?;
    beyond.set_read_timeout(Some(PATIENCE))?;
    receive(&beyond, &mut [0; 8]).context("nothing reached the node beyond the peer")?;
    Ok(())
}

#[test]
#[ignore = "long tier"]
fn ns3_and_a_node_beyond_it_are_found() -> Result<()> {
    mesh(plan(CHAIN)?, |lab| {
        // ns-3 reads raw frames, so their checksums must be filled in.
        for node in lab.nodes() {
            node.output(&["ethtool", "-K", "wlan0", "tx", "off"])?;
        }
        // Its hellos would tell C of it before any search.
        let _peer = start_ns3(
            &lab["P"],
            &[
                "--limited=true",
                "--ns3::aodv::RoutingProtocol::EnableHello=false",
            ],
        )?;
        every_node_gets_its_packet(lab)
    })
}

fn start_released(node: &Node) -> Result<()> {
    let program =
        aodv_lab::find_program("aodvd-0.1.0").context("`scripts/test --long` builds it")?;
    let script = format!("shift; exec '{}' \"$@\"", program.display());
    node.launch(&["sh", "-c", &script, "sh"], &[])?;
    node.wait_until_ready()
}

#[test]
#[ignore = "long tier"]
fn release_0_1_and_a_node_beyond_it_are_found_and_nobody_is_accused() -> Result<()> {
    mesh(plan(CHAIN)?, |lab| {
        let captures = capture_all(lab)?;
        start_released(&lab["P"])?;
        every_node_gets_its_packet(lab)?;
        wait_until_searches_end(&lab["A"])?;
        println!("{} floods", lab["A"].originated_rreqs()?.len());
        assert_nobody_is_accused(lab, &captures)
    })
}

#[test]
#[ignore = "long tier"]
fn fping_sees_release_0_1_in_a_sweep() -> Result<()> {
    mesh(plan(CHAIN)?, |lab| {
        start_released(&lab["P"])?;
        assert!(lab["A"].fping(&SWEEP)?.is_superset(&addresses(lab, "ABCP")));
        Ok(())
    })
}
