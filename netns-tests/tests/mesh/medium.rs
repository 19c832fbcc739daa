//! The lab's links behave like a radio. No daemon runs here.

use std::net::{Ipv4Addr, UdpSocket};

use socket2::SockRef;

use crate::support::*;

const PORT: u16 = 9000;
const ALL: Ipv4Addr = Ipv4Addr::BROADCAST;

fn radio(node: &Node, interface: &str) -> Result<UdpSocket> {
    let socket = node.udp(0)?;
    socket.set_broadcast(true)?;
    SockRef::from(&socket).bind_device(Some(interface.as_bytes()))?;
    Ok(socket)
}

/// The first payload byte of each datagram from `from`.
fn heard(air: &Capture, from: &Node) -> Result<Vec<u8>> {
    let packets = air.packets(from)?;
    let datagrams = packets
        .iter()
        .filter(|packet| packet.protocol == Packet::UDP);
    Ok(datagrams.map(|packet| packet.udp_payload()[0]).collect())
}

/// What `to` has heard from `from`. To be sure that nothing is still in flight, it links the two,
/// sends a mark and waits for that.
fn heard_before_mark(lab: &Lab, from: &str, to: &str, air: &Capture) -> Result<Vec<u8>> {
    lab.link(from, to)?;
    radio(&lab[from], "wlan0")?.send_to(b"!", (ALL, PORT))?;
    wait_for("the mark", || {
        Ok(heard(air, &lab[from])?
            .strip_suffix(b"!")
            .map(<[u8]>::to_vec))
    })
}

#[test]
fn a_broadcast_reaches_the_neighbors_only() -> Result<()> {
    let lab = Lab::without_daemons(&Topology::chain(3)?)?;
    let (near, far) = (lab["B"].capture("wlan0")?, lab["C"].capture("wlan0")?);
    radio(&lab["A"], "wlan0")?.send_to(b"x", (ALL, PORT))?;
    assert_eq!(heard_before_mark(&lab, "A", "B", &near)?, b"x");
    assert_eq!(heard_before_mark(&lab, "A", "C", &far)?, b"");
    Ok(())
}

#[test]
fn a_cut_stops_every_frame_with_no_error_and_no_carrier_change() -> Result<()> {
    let lab = Lab::without_daemons(&Topology::chain(2)?)?;
    ping(&lab, "A", "B")?;
    let carrier = || lab["A"].output(&["cat", "/sys/class/net/wlan0/carrier_changes"]);
    let before = carrier()?;
    for (from, to) in [("A", "B"), ("B", "A")] {
        lab.cut("A", "B")?;
        let (socket, air) = (radio(&lab[from], "wlan0")?, lab[to].capture("wlan0")?);
        socket.send_to(b"u", (lab[to].address(), PORT))?;
        socket.send_to(b"b", (ALL, PORT))?;
        assert_eq!(heard_before_mark(&lab, from, to, &air)?, b"");
    }
    assert_eq!(carrier()?, before);
    Ok(())
}

#[test]
fn arp_does_not_cross_a_cut() -> Result<()> {
    let lab = Lab::without_daemons(&Topology::chain(2)?)?;
    lab.cut("A", "B")?;
    let air = lab["B"].capture("wlan0")?;
    lab["A"].udp(0)?.send_to(b"u", (lab["B"].address(), PORT))?;
    let entry = || ip(&lab["A"], "neighbour show 10.0.0.2");
    wait_until("ARP to end", || Ok(!entry()?.contains("INCOMPLETE")))?;
    assert!(entry()?.contains("FAILED"));
    assert_eq!(air.frames()?.len(), 0);
    Ok(())
}

#[test]
fn a_one_way_link_carries_one_direction() -> Result<()> {
    let lab = Lab::without_daemons(&Topology::chain(2)?)?;
    lab.one_way("A", "B")?;
    let (at_a, at_b) = (lab["A"].capture("wlan0")?, lab["B"].capture("wlan0")?);
    radio(&lab["A"], "wlan0")?.send_to(b"a", (ALL, PORT))?;
    radio(&lab["B"], "wlan0")?.send_to(b"b", (ALL, PORT))?;
    assert_eq!(heard_before_mark(&lab, "A", "B", &at_b)?, b"a");
    assert_eq!(heard_before_mark(&lab, "B", "A", &at_a)?, b"");
    Ok(())
}

#[test]
fn broadcasts_and_unicasts_are_lost_at_their_own_rates() -> Result<()> {
    let lab = Lab::without_daemons(&Topology::chain(2)?)?;
    ping(&lab, "A", "B")?;
    lab.set_loss("A", "B", Loss::percent(60.0, 10.0)?)?;
    let (socket, air) = (radio(&lab["A"], "wlan0")?, lab["B"].capture("wlan0")?);
    for _ in 0..2000 {
        socket.send_to(b"b", (ALL, PORT))?;
        socket.send_to(b"u", (lab["B"].address(), PORT))?;
    }
    let heard = heard_before_mark(&lab, "A", "B", &air)?;
    let count = |kind| heard.iter().filter(|&&byte| byte == kind).count();
    // Seven standard deviations either side.
    assert!(
        count(b'b').abs_diff(800) < 154,
        "{} broadcasts",
        count(b'b')
    );
    assert!(count(b'u').abs_diff(1800) < 94, "{} unicasts", count(b'u'));
    Ok(())
}

#[test]
fn each_interface_has_its_own_neighbors() -> Result<()> {
    let topology = plan("node A; node B; node C; interface A:wlan1; link A B; link A:wlan1 C")?;
    let lab = Lab::without_daemons(&topology)?;
    let (at_b, at_c) = (lab["B"].capture("wlan0")?, lab["C"].capture("wlan0")?);
    radio(&lab["A"], "wlan0")?.send_to(b"0", (ALL, PORT))?;
    radio(&lab["A"], "wlan1")?.send_to(b"1", (ALL, PORT))?;
    assert_eq!(heard_before_mark(&lab, "A", "B", &at_b)?, b"0");
    assert_eq!(heard_before_mark(&lab, "A", "C", &at_c)?, b"1");
    Ok(())
}

#[test]
fn a_node_has_its_interfaces_alone_and_no_ipv6() -> Result<()> {
    let lab = Lab::without_daemons(&Topology::chain(2)?)?;
    let listed = ip(&lab["B"], "-brief address")?;
    let rows: Vec<Vec<_>> = listed
        .lines()
        .map(|row| row.split_whitespace().collect())
        .collect();
    let addresses: Vec<_> = rows.iter().map(|row| &row[2..]).collect();
    assert_eq!(addresses, [["127.0.0.1/8"], ["10.0.0.2/16"]]);
    Ok(())
}
