//! The way out of the mesh.

mod uplink;

use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};

use crate::support::*;

/// Beyond X, so that only a default route leads there.
const SERVER: Ipv4Addr = Ipv4Addr::new(198, 51, 100, 1);

/// G - B - A - C - H, where the gateways G and H reach X, which knows nothing of the mesh.
fn two_gateways(test: impl FnOnce(&Lab) -> Result<()>) -> Result<()> {
    let topology = plan(
        "node A; node B; node C; node X 203.0.113.1/24 no-daemon; set --use-gateway
         node G no-daemon --announce=0.0.0.0/0; interface G:eth0 203.0.113.2/24 off-mesh
         node H no-daemon --announce=0.0.0.0/0; interface H:eth0 203.0.113.3/24 off-mesh
         interface A:eth0 203.0.113.4/24 off-mesh
         link G B; link B A; link A C; link C H; link G:eth0 X; link H:eth0 X; link A:eth0 X",
    )?;
    mesh(quick(topology), |lab| {
        ip(&lab["X"], &format!("address add {SERVER}/32 dev lo"))?;
        for gateway in ["G", "H"] {
            let setup = "ip route add default via 203.0.113.1
                nft 'table ip nat { chain out { type nat hook postrouting priority 100; oifname eth0 masquerade; }; }'";
            shell(&lab[gateway], setup)?;
            lab[gateway].start()?;
        }
        test(lab)
    })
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

#[test]
fn a_cold_tcp_connection_carries_full_size_packets_out_and_back_with_no_tunnel() -> Result<()> {
    two_gateways(|lab| {
        lab.cut("A", "C")?;
        for node in lab.nodes() {
            node.output(&["ethtool", "-K", "wlan0", "tx", "off"])?;
        }
        let air = lab["B"].capture("wlan0")?;
        let listener = lab["X"].enter(|| Ok(TcpListener::bind((SERVER, 80))?))?;
        let client =
            lab["A"].enter(|| Ok(TcpStream::connect_timeout(&(SERVER, 80).into(), PATIENCE)?))?;
        assert_eq!(kernel_counter(&lab["A"], "TcpExt", "TCPSynRetrans")?, 0);
        let server = listener.accept()?.0;
        for (mut from, mut to) in [(&client, &server), (&server, &client)] {
            to.set_read_timeout(Some(PATIENCE))?;
            for _ in 0..10 {
                from.write_all(&[7; 10_000])?;
                to.read_exact(&mut [0; 10_000])?;
            }
        }
        let packets = air.all_packets()?;
        let full = |src, dst| {
            packets
                .iter()
                .any(|p| (p.src, p.dst, p.protocol, p.length) == (src, dst, Packet::TCP, 1500))
        };
        assert!(full(lab["A"].address(), SERVER) && full(SERVER, lab["A"].address()));
        Ok(())
    })
}

fn moves_to_the_other_gateway(lose: fn(&Lab, &str) -> Result<()>) -> Result<()> {
    two_gateways(|lab| {
        let _traffic = keep_pinging(&lab["A"])?;
        // Both may answer at first; then it settles.
        way_out(lab)?;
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
