//! The way out of the mesh.

mod choice;
mod tunnel;
mod uplink;

use std::net::Ipv4Addr;
use std::sync::atomic::{AtomicU16, Ordering};

use crate::support::*;

/// Beyond X, so that only a default route leads there.
const SERVER: Ipv4Addr = Ipv4Addr::new(198, 51, 100, 1);

/// What the server sees of the users of G and of H.
const BY_G: &str = "203.0.113.2";
const BY_H: &str = "203.0.113.3";

const CHAIN: &str = "link G B; link B A; link A C; link C H";

/// A, B and C use the gateways G and H. Those reach X, which knows nothing of the mesh.
fn gateways(links: &str) -> Result<Topology> {
    plan(&format!(
        "node A; node B; node C; node X 203.0.113.1/24 no-daemon; set --use-gateway
         node G no-daemon --announce=0.0.0.0/0; interface G:eth0 {BY_G}/24 off-mesh
         node H no-daemon --announce=0.0.0.0/0; interface H:eth0 {BY_H}/24 off-mesh
         interface A:eth0 203.0.113.4/24 off-mesh
         link G:eth0 X; link H:eth0 X; link A:eth0 X; {links}"
    ))
}

fn with_nat(topology: Topology, test: impl FnOnce(&Lab) -> Result<()>) -> Result<()> {
    mesh(topology, |lab| {
        ip(&lab["X"], &format!("address add {SERVER}/32 dev lo"))?;
        for gateway in ["G", "H"] {
            ip(&lab[gateway], "route add default via 203.0.113.1")?;
            masquerade(&lab[gateway], "eth0")?;
            lab[gateway].start()?;
        }
        test(lab)
    })
}

/// G - B - A - C - H.
fn two_gateways(test: impl FnOnce(&Lab) -> Result<()>) -> Result<()> {
    with_nat(quick(gateways(CHAIN)?), test)
}

fn masquerade(node: &Node, interface: &str) -> Result<()> {
    let chain = format!("type nat hook postrouting priority 100; oifname {interface} masquerade");
    let table = format!("table ip nat {{ chain out {{ {chain}; }}; }}");
    node.output(&["nft", &table]).map(drop)
}

fn restart(node: &Node, setting: &str) -> Result<()> {
    node.stop()?;
    node.start_with(&[&format!("--set={setting}")])
}

/// A new connection to the server, which has carried data both ways.
fn connect(lab: &Lab, from: &str) -> Result<Connection> {
    static PORT: AtomicU16 = AtomicU16::new(1000);
    let to = (SERVER, PORT.fetch_add(1, Ordering::Relaxed));
    let connection = Dialed::new(&lab[from], &lab["X"], to)?.accept()?;
    connection.talk().map(|()| connection)
}

/// Why the node uses the gateway that it does.
fn reason(node: &Node) -> Result<serde_json::Value> {
    Ok(ask(node, "gateway")?["reason"].take())
}

/// Pings the server from A until it answers, and names the node whose address it saw.
fn way_out(lab: &Lab) -> Result<&'static str> {
    let wire = lab["X"].capture("wlan0")?;
    wait_until_reachable(&lab["A"], SERVER)?;
    let request = wire
        .all_packets()?
        .into_iter()
        .rfind(|packet| packet.dst == SERVER);
    match request.context("no request")?.src.octets() {
        [203, 0, 113, 2] => Ok("G"),
        [203, 0, 113, 3] => Ok("H"),
        [203, 0, 113, 4] => Ok("A"),
        other => anyhow::bail!("a request from {other:?}"),
    }
}

/// Steady traffic, so that the route cannot simply expire.
fn keep_pinging(node: &Node) -> Result<aodv_lab::Process> {
    node.spawn(
        std::process::Command::new("ping")
            .args(["-i0.1", "-w120", &SERVER.to_string()])
            .stdout(std::process::Stdio::null()),
    )
}

/// Sends bulk data both ways on a cold connection. Returns the packets that B has relayed.
fn relayed_in_bulk(lab: &Lab, from: &str) -> Result<Vec<Packet>> {
    lab.cut("A", "C")?;
    for node in lab.nodes() {
        node.output(&["ethtool", "-K", "wlan0", "tx", "off"])?;
    }
    let air = lab["B"].capture("wlan0")?;
    let connection = connect(lab, from)?;
    (0..25).try_for_each(|_| connection.talk())?;
    air.all_packets()
}

fn has_full_size(packets: &[Packet], kind: (Ipv4Addr, Ipv4Addr), udp: bool) -> bool {
    let protocol = if udp { Packet::UDP } else { Packet::TCP };
    let fits = |p: &Packet| ((p.src, p.dst), p.protocol, p.length) == (kind, protocol, 1500);
    packets.iter().any(fits)
}

#[test]
fn with_no_tunnel_a_cold_tcp_connection_carries_full_size_packets_out_and_back() -> Result<()> {
    let topology = quick(gateways(CHAIN)?).set("gateway_tunnel=false");
    with_nat(topology, |lab| {
        let (packets, a) = (relayed_in_bulk(lab, "A")?, lab["A"].address());
        assert_eq!(kernel_counter(&lab["A"], "TcpExt", "TCPSynRetrans")?, 0);
        assert!(has_full_size(&packets, (a, SERVER), false));
        assert!(has_full_size(&packets, (SERVER, a), false));
        assert_eq!(problems(&lab["A"])?, "");
        Ok(())
    })
}

fn moves_to_the_other_gateway(lose: fn(&Lab, &str) -> Result<()>) -> Result<()> {
    two_gateways(|lab| {
        let _traffic = keep_pinging(&lab["A"])?;
        let first = way_out(lab)?;
        lose(lab, first)?;
        assert_eq!(way_out(lab)?, if first == "G" { "H" } else { "G" });
        Ok(())
    })
}

#[test]
fn traffic_moves_when_a_gateway_stops() -> Result<()> {
    moves_to_the_other_gateway(|lab, gateway| lab[gateway].stop())
}

#[test]
fn traffic_moves_when_a_gateway_goes_out_of_range() -> Result<()> {
    moves_to_the_other_gateway(|lab, gateway| {
        lab.cut(gateway, if gateway == "G" { "B" } else { "C" })
    })
}

#[test]
fn traffic_moves_when_a_gateway_loses_its_default_route() -> Result<()> {
    moves_to_the_other_gateway(|lab, gateway| {
        ip(&lab[gateway], "route delete default via 203.0.113.1").map(drop)
    })
}

#[test]
fn traffic_moves_when_a_gateway_s_uplink_loses_its_carrier() -> Result<()> {
    moves_to_the_other_gateway(|lab, gateway| lab.set_carrier(&format!("{gateway}:eth0"), false))
}

#[test]
fn a_node_s_own_default_route_is_never_replaced() -> Result<()> {
    two_gateways(|lab| {
        assert_ne!(way_out(lab)?, "A");
        // A metric as high as a Wi-Fi uplink's under NetworkManager before it has checked it.
        ip(&lab["A"], "route add default via 203.0.113.1 metric 20600")?;
        wait_until("the tunnel's rules to go", || {
            Ok(reason(&lab["A"])? == "own_route")
        })?;
        assert_eq!(way_out(lab)?, "A");
        ip(
            &lab["A"],
            "route delete default via 203.0.113.1 metric 20600",
        )?;
        assert_ne!(way_out(lab)?, "A");
        Ok(())
    })
}

#[test]
fn a_mesh_address_never_falls_through_to_a_gateway() -> Result<()> {
    two_gateways(|lab| {
        let air = [lab["A"].capture("wlan0")?, lab["X"].capture("wlan0")?];
        way_out(lab)?;
        for node in ["A", "G"] {
            lab[node].udp(0)?.send_to(b"data", (ABSENT, 9))?;
        }
        for node in ["A", "G"] {
            wait_for_step(&lab[node], "the failure", |step| step.gave("unreachable"))?;
        }
        for capture in air {
            assert!(
                capture
                    .all_packets()?
                    .iter()
                    .all(|packet| packet.dst != ABSENT)
            );
        }
        Ok(())
    })
}
