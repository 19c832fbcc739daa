//! A start that cannot work is one error that names the cause, and leaves nothing behind.

use crate::sandbox::{FILES, Host, text};

fn assert_refused(host: &Host, arguments: &str, code: i32, words: &str) {
    let everything = || host.snapshot() + &host.sh("find . | sort");
    let before = everything();
    let output = host.refused(arguments);
    let stderr = text(&output.stderr);
    assert_eq!(output.status.code(), Some(code), "{arguments}: {stderr}");
    assert!(stderr.contains(words), "{arguments}: {stderr}");
    assert!(!stderr.contains('\x1b'), "{arguments}: {stderr}");
    assert_eq!(everything(), before, "{arguments}");
}

#[test]
fn a_bad_command_line_exits_2() {
    let (host, _peer) = Host::pair();
    for (arguments, words) in [
        ("--set ttl_strat=3", "the nearest is ttl_start"),
        ("--set HELLO_INTERVAL=3", "the nearest is hello_interval"),
        ("--set jiter=3", "the nearest is jitter"),
        ("--set \x1b[2J=3", "there is no setting"),
        ("--set ttl_start", "KEY=VALUE"),
        ("--set ttl_start=256", "from 1 to 255"),
        ("--set probe_count=-1", "from 1 to 100"),
        ("--set broadcast=all", "limited or subnet"),
        ("--set tun=../x", "tun must be"),
        ("--set delete_period=4000", "delete_period"),
        ("--prefix 10.0.0.1/24", "did you mean 10.0.0.0/24?"),
        ("--prefix fd00::/8", "IPv4 prefix"),
        ("wlan0", "named twice"),
        (
            "--announce 10.8.0.0/16 --announce 10.8.1.0/24",
            "they overlap",
        ),
        ("--announce 0.0.0.0/1", "cannot announce"),
        ("--prefix 0.0.0.0/0 --use-gateway", "nothing is left"),
        ("--set accept_unsigned=true", "needs a key_file"),
        ("--key-file nowhere", "cannot use the key file"),
        (&["eth0"; 32].join(" "), "the limit is 32"),
    ] {
        assert_refused(&host, &format!("{FILES} {arguments} wlan0"), 2, words);
    }
}

#[test]
fn a_host_that_cannot_route_exits_1() {
    let (host, _peer) = Host::pair();
    host.sh("ip link add bare type veth peer name other; nft add table ip taken");
    host.sh("ip address add 10.1.0.1/32 dev bare");
    for (arguments, words) in [
        ("lo", "loopback"),
        ("bare", "names no subnet"),
        ("--announce 10.0.0.128/25 wlan0", "overlaps 10.0.0.0/24"),
        (
            "--set tun=other wlan0",
            "TUN device other: the name is taken",
        ),
        ("--set tun=taken wlan0", "table taken: the name is taken"),
    ] {
        assert_refused(&host, &format!("{FILES} {arguments}"), 1, words);
    }
}

#[test]
fn a_path_that_is_something_else_is_left_alone() {
    let (host, _peer) = Host::pair();
    host.sh("echo precious > file");
    let long = format!("--state-dir a/b --socket {}", "s".repeat(107));
    for (arguments, words) in [
        ("--state-dir file --socket s", "not a directory"),
        ("--state-dir a/b --socket file", "not a socket"),
        ("--state-dir a/b --socket a/c/s --trace .", "trace file"),
        (&long, "longer than 106 bytes"),
    ] {
        assert_refused(&host, &format!("{arguments} wlan0"), 1, words);
    }
    assert_eq!(host.read("file"), "precious\n");
}

#[test]
fn a_start_that_fails_late_undoes_its_changes() {
    let (host, _peer) = Host::pair();
    host.sh("mkdir -p state/state.tmp");
    assert_refused(&host, &format!("{FILES} wlan0"), 1, "state.json");
}

#[test]
fn a_second_daemon_is_refused_and_harms_nothing() {
    let (host, _peer) = Host::pair();
    host.sh("ip link add eth0 type veth peer name eth1; ip address add 10.1.0.1/24 dev eth0");
    host.sh("ip link set eth0 up; ip link set eth1 up");
    let daemon = host.start();
    for (arguments, words) in [
        ("--state-dir s --socket c wlan0", "another AODV daemon"),
        ("--state-dir state --socket c eth0", "its own --state-dir"),
        ("--state-dir s --socket control eth0", "its own --socket"),
        (
            "--state-dir s --socket c --trace trace eth0",
            "its own --trace",
        ),
        ("--state-dir s --socket c eth0", "--set tun=NAME"),
    ] {
        assert_refused(&host, arguments, 1, words);
    }
    assert_eq!(host.ask("status")["address"], "10.0.0.1");
    daemon.stop();
}
