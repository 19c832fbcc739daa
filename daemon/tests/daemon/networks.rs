//! Announced networks and the way out, as one host sees them.

use std::fs;

use aodv_trace::Input;

use crate::sandbox::{FILES, Host, wait_for};

fn await_offer(host: &Host, offered: bool) {
    wait_for(&format!("offered to be {offered}"), || {
        host.ask("status")["announced"][0]["offered"] == offered
    });
}

#[test]
fn a_network_is_offered_while_it_can_be_reached_and_the_stop_restores_its_interface() {
    let (a, _b) = Host::pair();
    a.add_wire();
    // As dhcpcd would have it: behind the metrics of our routes.
    a.sh("ip route del 192.0.2.0/24; ip route add 192.0.2.0/24 dev eth0 metric 1002");
    let before = a.snapshot();
    fs::write(a.path("a.toml"), "").unwrap();
    let daemon = a.start_with(&format!("{FILES} --config a.toml wlan0"));
    fs::write(a.path("a.toml"), "announce = ['192.0.2.0/24']").unwrap();
    assert_eq!(a.ask("reload")["restarted"], false);
    await_offer(&a, true);
    assert!(a.sh("ip route get 192.0.2.9").contains("dev eth0"));
    assert!(a.sh("nft list table aodv0").contains("192.0.2.0/24"));
    assert_eq!(a.sh("cat /proc/sys/net/ipv4/conf/eth0/forwarding"), "1\n");

    for (take, give) in [
        ("ip link set eth1 down", "ip link set eth1 up"),
        (
            "ip route del 192.0.2.0/24 dev eth0",
            "ip route add 192.0.2.0/24 dev eth0 metric 1002",
        ),
    ] {
        a.sh(take);
        await_offer(&a, false);
        a.sh(give);
        await_offer(&a, true);
    }
    daemon.stop();
    assert_eq!(a.snapshot(), before);
}

#[test]
fn a_gateway_whose_router_falls_silent_withdraws_repeatedly_and_offers_again() {
    let (a, b) = Host::pair();
    a.add_wire();
    a.sh(&format!("ip link set eth1 netns {}", b.id()));
    b.sh("ip link set eth1 up");
    a.sh("ip route add default via 192.0.2.2; echo 20 > /proc/sys/net/ipv4/neigh/eth0/retrans_time_ms");
    let _daemon = a.start_with(&format!("{FILES} --announce 0.0.0.0/0 wlan0"));
    await_offer(&a, true);
    a.sh("! ping -c 1 198.51.100.1");
    await_offer(&a, false);
    wait_for("the repeats", || {
        let steps = a.steps().into_iter();
        steps
            .filter(|step| matches!(step.input, Input::Attach { offered: false, .. }))
            .count()
            >= 3
    });
    b.sh("ip address add 192.0.2.2/24 dev eth1");
    await_offer(&a, true);
}

#[test]
fn a_packet_is_local_by_where_it_arrived_and_not_by_its_source() {
    let (a, b) = Host::pair();
    a.add_wire();
    a.sh(&format!("ip link set eth1 netns {}", b.id()));
    b.sh("ip link set eth1 up; ip address add 192.0.2.2/24 dev eth1
          ip route add 10.0.0.8 via 192.0.2.1; ip route add 10.0.0.9 via 10.0.0.1");
    let _daemon = a.start_with(&format!("{FILES} --announce 192.0.2.0/24 wlan0"));
    await_offer(&a, true);
    for (dest, local) in [(8, true), (9, false)] {
        let mut packet = None;
        wait_for("the packet", || {
            b.sh(&format!("! ping -c 1 -W 0.1 -I 192.0.2.2 10.0.0.{dest}"));
            packet = a.steps().into_iter().find_map(|step| match step.input {
                Input::Packet(packet) if packet.dest.octets()[3] == dest => Some(packet),
                _ => None,
            });
            packet.is_some()
        });
        assert_eq!(
            packet.map(|p| (p.src.octets(), p.local)),
            Some(([192, 0, 2, 2], local))
        );
    }
}
