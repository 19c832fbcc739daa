//! What the daemon does to the host, and the host to it.

use crate::sandbox::{FILES, Host, Process, wait_for};

const ROUTE: &str = "10.0.0.2 dev wlan0 proto 54";

/// Starts a daemon on each host of a pair, and finds the route between them.
pub fn connect(a: &Host, b: &Host) -> [Process; 2] {
    let daemons = [a.start(), b.start()];
    b.await_routing();
    a.await_routing();
    a.ping_peer();
    daemons
}

#[test]
fn the_stop_after_a_kill_restores_the_host_and_spares_others_routes() {
    let (a, b) = Host::pair();
    a.sh(
        "ip route add 10.0.0.2 dev wlan0 metric 1000; ip route add 10.0.0.7 via 10.0.0.2
          echo 1 > /proc/sys/net/ipv4/conf/all/rp_filter",
    );
    let before = a.snapshot();
    let [daemon, _peer] = connect(&a, &b);
    drop(daemon);
    assert!(a.snapshot().contains("wlan0/forwarding:1"));
    a.sh("ip route add 10.0.0.9 via 10.0.0.2 onlink dev wlan0 proto 54 metric 654");

    let daemon = a.start();
    assert_eq!(a.ask("status")["boot"], "crash");
    assert!(!a.sh("ip route").contains("10.0.0.9"));
    daemon.stop();
    assert_eq!(a.snapshot(), before);

    // That stop came within the quiet period.
    let _daemon = a.start();
    assert_eq!(a.ask("status")["boot"], "crash");
}

#[test]
fn a_sysctl_that_the_operator_changed_meanwhile_stays_changed() {
    let (a, _b) = Host::pair();
    let path = "/proc/sys/net/ipv4/neigh/wlan0/ucast_solicit";
    let daemon = a.start();
    a.sh(&format!("echo 5 > {path}"));
    daemon.stop();
    assert_eq!(a.sh(&format!("cat {path}")), "5\n");
}

#[test]
fn deleted_routes_and_a_deleted_tun_come_back() {
    let (a, b) = Host::pair();
    let _daemons = connect(&a, &b);
    for damage in ["ip route flush proto 54", "ip link del aodv0"] {
        a.sh(damage);
        wait_for(damage, || {
            a.sh("ip route").contains("10.0.0.0/25 dev aodv0")
        });
        a.ping_peer();
        wait_for("the host route", || a.sh("ip route").contains(ROUTE));
    }
}

#[test]
fn an_interface_that_is_made_again_routes_again() {
    let (a, b) = Host::pair();
    let _daemons = connect(&a, &b);
    a.sh("ip link del wlan0");
    wait_for("the break", || a.ask("status")["valid_routes"] == 0);
    assert!(
        a.ask("status")["problems"]
            .to_string()
            .contains("wlan0 does not exist")
    );
    a.join(&b);
    for host in [&a, &b] {
        wait_for("the new link", || host.ask("status")["state"] == "routing");
    }
    a.ping_peer();
    assert_eq!(a.sh("cat /proc/sys/net/ipv4/conf/wlan0/forwarding"), "1\n");
}

#[test]
fn with_static_arp_a_reply_breaks_no_link_and_missing_hellos_do() {
    let (a, b) = Host::pair();
    for (host, peer, n) in [(&a, &b, 2), (&b, &a, 1)] {
        let link = peer.sh("ip -br link show wlan0");
        let mac = link.split_whitespace().nth(2).unwrap();
        host.sh(&format!(
            "ip neigh add 10.0.0.{n} lladdr {mac} dev wlan0 nud permanent"
        ));
    }
    let [_daemon, peer] = connect(&a, &b);
    wait_for("a hello", || {
        a.ping_peer();
        a.ask("neighbors")["neighbors"][0]["marks"][0] == "silence"
    });
    let failed = |host: &Host| host.ask("status")["counters"]["links"]["failed"].clone();
    assert!(failed(&b).is_null());
    drop(peer);
    wait_for("the break", || failed(&a) == 1);
}

#[test]
fn the_most_prefixes_allowed_are_all_routed() {
    let (a, _b) = Host::pair();
    let prefixes: String = (0..256)
        .map(|n| format!("--prefix 10.{n}.0.0/24 "))
        .collect();
    let _daemon = a.start_with(&format!("{FILES} {prefixes}wlan0"));
    assert_eq!(
        a.sh("ip route show dev aodv0 | grep 655").lines().count(),
        257
    );
}

#[test]
fn forwarding_that_is_turned_off_comes_back() {
    let (a, _b) = Host::pair();
    let path = "/proc/sys/net/ipv4/conf/wlan0/forwarding";
    let _daemon = a.start();
    a.sh(&format!("echo 0 > {path}"));
    wait_for("forwarding", || a.sh(&format!("cat {path}")) == "1\n");
}

#[test]
fn with_its_address_gone_packets_for_the_mesh_do_not_take_the_default_route() {
    let (a, _b) = Host::pair();
    a.add_wire();
    a.sh("ip route add default via 192.0.2.2");
    let _daemon = a.start();
    a.sh("ip address flush dev wlan0");
    wait_for("the wait", || a.ask("status")["state"] == "waiting");
    assert!(a.sh("ip route get 10.0.0.9").contains("dev aodv0"));
}

#[test]
fn a_second_interface_may_come_later() {
    let (a, _b) = Host::pair();
    let _daemon = a.start_with(&format!("{FILES} wlan0 eth0"));
    assert_eq!(a.ask("status")["problems"][0], "eth0 does not exist");
    a.add_wire();
    wait_for("its subnet", || {
        a.sh("ip route").contains("192.0.2.0/25 dev aodv0")
    });
    assert_eq!(a.ask("status")["interfaces"][1]["up"], true);
}

#[test]
fn a_queue_that_discards_everything_is_a_broken_link() {
    let (a, b) = Host::pair();
    let _daemons = connect(&a, &b);
    a.sh("tc qdisc add dev wlan0 root pfifo limit 0");
    wait_for("the break", || {
        a.sh("ping -c 1 -W 0.1 10.0.0.2 || true");
        a.ask("status")["counters"]["links"]["failed"].is_u64()
    });
}
