//! The control socket and aodvctl.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::process::Command;

use crate::host::connect;
use crate::sandbox::{AODVCTL, Host, text};

#[test]
fn stalled_clients_hold_up_neither_routing_nor_other_clients() {
    let (a, b) = Host::pair();
    let _daemons = [a.start(), b.start()];
    let stall = |_| {
        let mut client = UnixStream::connect(a.path("control")).unwrap();
        // The daemon may already have pushed this client out.
        let _ = client.write_all(b"{\"command\":");
        client
    };
    let _stalled: Vec<_> = (0..100).map(stall).collect();
    a.ping_peer();
    assert_eq!(a.ask("routes")["routes"][0]["dest"], "10.0.0.2");
}

#[test]
fn an_unknown_request_is_answered_with_an_error() {
    let (host, _peer) = Host::pair();
    let _daemon = host.start();
    let mut client = UnixStream::connect(host.path("control")).unwrap();
    client.write_all(b"{\"command\":\"fly\"}\n").unwrap();
    let mut answer = String::new();
    client.read_to_string(&mut answer).unwrap();
    assert!(
        answer.starts_with("{\"error\":") && answer.contains("fly"),
        "{answer}"
    );
}

#[test]
fn the_tables_show_the_node_its_route_and_its_neighbor() {
    let (a, b) = Host::pair();
    let _daemons = connect(&a, &b);
    let table = |request| {
        let text = a.sh(&format!(
            "ping -c 1 10.0.0.2 > /dev/null; '{AODVCTL}' {request} --socket control"
        ));
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    };
    assert!(table("status").contains("mesh 10.0.0.0/24 interfaces wlan0 (up, MTU 1500)"));
    assert!(table("routes").contains("PRECURSORS 10.0.0.2 valid 10.0.0.2 wlan0 1"));
    assert!(table("neighbors").contains("MARKS 10.0.0.2 wlan0"));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (host, _peer) = Host::pair();
    let _daemon = host.start();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut aodvctl = Command::new(AODVCTL);
    aodvctl
        .arg("status")
        .arg("--socket")
        .arg(host.path("control"));
    let output = aodvctl.stdout(writer).output().unwrap();
    assert_eq!(
        (output.status.code(), text(&output.stderr)),
        (Some(0), String::new())
    );
}

#[test]
fn with_no_daemon_aodvctl_says_so_and_exits_1() {
    let dir = tempfile::tempdir().unwrap();
    let mut aodvctl = Command::new(AODVCTL);
    aodvctl
        .arg("status")
        .arg("--socket")
        .arg(dir.path().join("none"));
    let output = aodvctl.output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(text(&output.stderr).contains("no aodvd is listening"));
}
