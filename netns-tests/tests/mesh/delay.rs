//! Links with up to half a second of delay each way work with the defaults, beside fast ones.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Instant;

use crate::keys::signed;
use crate::support::*;

fn slow_chain(hops: u8) -> Result<Topology> {
    let name = |n: u8| char::from(b'A' + n);
    let hop = |n| format!("node {1}; link {0} {1} delay=500ms;", name(n), name(n + 1));
    plan(&format!(
        "node A; {}",
        (0..hops).map(hop).collect::<String>()
    ))
}

fn breaks(node: &Node) -> Result<usize> {
    let broke = |step: &Step| step.is("link_failed") || step.input["timer"]["mark"] == "question";
    Ok(node.all_steps()?.into_iter().filter(broke).count())
}

/// From a cold start, and for some seconds after the first packet has arrived.
fn delivers_everything(lab: &Lab, seconds: usize) -> Result<()> {
    let [first, .., last] = lab.nodes() else {
        anyhow::bail!("too few nodes");
    };
    let flow = Flow::start(first, last, ms(100), 1000)?;
    flow.wait_for_delivery(1)?;
    flow.wait_for_delivery(seconds * 10)?;
    assert_eq!(flow.finish().lost(), [0; 0]);
    for node in lab.nodes() {
        assert_eq!(breaks(node)?, 0, "{}", node.name());
    }
    Ok(())
}

#[test]
fn the_lab_delays_both_directions_carries_tcp_and_still_cuts() -> Result<()> {
    let lab = Lab::without_daemons(&plan("node A; node B; link A B delay=50ms")?)?;
    let (a, b) = (&lab["A"], &lab["B"]);
    let ping = a.ping(b.address(), 2)?;
    assert!(
        ping.all_answered() && ping.round_trips().iter().all(|&time| time >= ms(100)),
        "{}",
        ping.text()
    );

    let listener = b.enter(|| Ok(TcpListener::bind((b.address(), 80))?))?;
    let mut client = a.enter(|| {
        Ok(TcpStream::connect_timeout(
            &(b.address(), 80).into(),
            PATIENCE,
        )?)
    })?;
    let (mut server, mut received) = (listener.accept()?.0, [0; 30_000]);
    client.write_all(&[7; 30_000])?;
    server.set_read_timeout(Some(PATIENCE))?;
    server.read_exact(&mut received)?;
    assert_eq!(received, [7; 30_000]);

    lab.cut("A", "B")?;
    assert!(
        !a.run(&["ping", "-nc1", "-W0.3", "10.0.0.2"])?
            .status
            .success()
    );
    lab.set_delay("A", "B", ms(0))?;
    lab.link("A", "B")?;
    assert!(a.ping(b.address(), 1)?.all_answered());
    assert!(lab.set_delay("A", "B", ms(60_001)).is_err());
    Ok(())
}

#[test]
fn a_rate_limit_spaces_frames_and_queues_a_burst() -> Result<()> {
    let lab = Lab::without_daemons(&plan("node A; node B; link A B rate=1Mbit")?)?;
    assert!(lab["A"].ping(lab["B"].address(), 1)?.all_answered());
    let (source, sink) = (lab["A"].udp(0)?, lab["B"].udp(9)?);
    sink.set_read_timeout(Some(PATIENCE))?;
    // With its headers, each is a frame of 10,000 bits.
    let send = |mark| source.send_to(&[mark; 1208], "10.0.0.2:9");
    let (start, mut first_byte) = (Instant::now(), [0]);
    (0..10).try_for_each(|_| send(0).map(drop))?;
    (0..10).try_for_each(|_| sink.recv(&mut first_byte).map(drop))?;
    assert!(start.elapsed() >= ms(100));

    // The link takes a frame each 10 ms, and queues 200 ms of them.
    let (start, mut arrived) = (Instant::now(), 0);
    (0..80).try_for_each(|_| send(1).map(drop))?;
    while first_byte != [2] {
        sink.recv(&mut first_byte)?;
        arrived += u32::from(first_byte == [1]);
        send(2)?;
    }
    assert!(
        arrived >= 20 && ms(10) * arrived <= start.elapsed(),
        "{arrived}"
    );
    assert!(lab.set_rate("A", "B", Some(0)).is_err());
    Ok(())
}

#[test]
fn two_slow_hops_deliver_everything() -> Result<()> {
    mesh(slow_chain(2)?, |lab| delivers_everything(lab, 3))
}

#[test]
#[ignore = "long tier"]
fn two_slow_hops_deliver_everything_with_a_key() -> Result<()> {
    signed(slow_chain(2)?, |lab, _| delivers_everything(lab, 20))
}

#[test]
#[ignore = "long tier"]
fn three_slow_hops_deliver_everything() -> Result<()> {
    mesh(slow_chain(3)?, |lab| delivers_everything(lab, 20))
}

#[test]
fn a_fast_link_is_not_given_the_time_of_a_slow_one_on_the_same_interface() -> Result<()> {
    let nodes = "node A; node B; node C; node S;";
    let links = "link A B; link A C; link C B; link A S delay=500ms";
    mesh(plan(&[nodes, links].concat())?, |lab| {
        let slow = Flow::start(&lab["A"], &lab["S"], ms(100), 1000)?;
        let fast = flow(lab, "A", "B")?;
        slow.wait_for_delivery(5)?;
        lab.cut("A", "B")?;
        fast.wait_for_delivery(10)?;
        let lost = fast.finish().lost().len();
        assert!((1..100).contains(&lost), "{lost} packets, of 100 a second");
        assert_eq!(slow.finish().lost(), [0; 0]);
        Ok(())
    })
}

#[test]
fn a_link_that_turns_slow_breaks_at_most_once() -> Result<()> {
    mesh(Topology::chain(2)?, |lab| {
        let flow = flow(lab, "A", "B")?;
        flow.wait_for_delivery(50)?;
        lab.set_delay("A", "B", ms(500))?;
        flow.wait_for_delivery(600)?;
        for node in lab.nodes() {
            assert!(breaks(node)? <= 1, "{}", node.name());
        }
        Ok(())
    })
}

#[test]
fn a_bound_socket_starts_a_search_after_probe_count_requests() -> Result<()> {
    mesh(Topology::chain(3)?, |lab| {
        let (node, air) = (&lab["A"], lab["A"].capture("wlan0")?);
        node.run(&["ping", "-nc1", "-W3", "-I", "wlan0", "10.0.0.3"])?;
        wait_for_route(lab, "A", "C")?;
        // An ARP frame for Ethernet ends with the address that is sought.
        let asks = |frame: &aodv_lab::Frame| {
            frame.bytes.len() == 42 && frame.bytes.ends_with(&[10, 0, 0, 3])
        };
        assert_eq!(air.frames()?.into_iter().filter(asks).count(), 8);
        Ok(())
    })
}
