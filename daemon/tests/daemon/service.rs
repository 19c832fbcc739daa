//! The daemon under a service manager: notifications, the journal, and reloads.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use aodv_trace::Input;

use crate::sandbox::{AODVCTL, AODVD, FILES, Host, Process, text, wait_for};

#[test]
fn the_manager_hears_of_the_wait_the_start_a_reload_and_the_stop() {
    let (host, _peer) = Host::pair();
    host.sh("ip link set wlan0 down");
    let manager = UnixDatagram::bind(host.path("notify")).unwrap();
    manager
        .set_read_timeout(Some(Duration::from_secs(30)))
        .unwrap();
    let expect = |start: &str| {
        wait_for(start, || {
            let mut buffer = [0; 512];
            let length = manager.recv(&mut buffer).unwrap();
            text(&buffer[..length]).starts_with(start)
        });
    };
    let log = File::create(host.path("log")).unwrap();
    let stream = log
        .metadata()
        .map(|file| format!("{}:{}", file.dev(), file.ino()));
    let mut command = host.command("sh");
    command
        .env("NOTIFY_SOCKET", host.path("notify"))
        .env("JOURNAL_STREAM", stream.unwrap());
    command.args([
        "-c",
        "WATCHDOG_USEC=200000 WATCHDOG_PID=$$ exec \"$0\" \"$@\"",
        AODVD,
    ]);
    let daemon = Process(
        command
            .args(FILES.split(' '))
            .arg("wlan0")
            .stderr(log)
            .spawn()
            .unwrap(),
    );

    expect("READY=1");
    expect("STATUS=waiting: wlan0 is down");
    expect("WATCHDOG=1");
    assert!(!host.path("control").exists());
    assert_eq!(host.ask("status")["problems"][0], "wlan0 is down");
    host.sh("ip link set wlan0 up");
    expect("STATUS=routing as 10.0.0.1");
    daemon.signal("HUP");
    expect("RELOADING=1\nMONOTONIC_USEC=");
    expect("READY=1");
    daemon.signal("TERM");
    expect("STOPPING=1");
    assert!(host.read("log").starts_with("<4>waiting: wlan0 is down\n"));
}

#[test]
fn a_reload_starts_a_new_run_only_for_new_parameters_and_a_bad_one_changes_nothing() {
    let (host, _peer) = Host::pair();
    host.sh("ip link add taken type veth peer name other");
    let write = |lines: &str| {
        fs::write(
            host.path("a.toml"),
            format!("interfaces = ['wlan0']\n{lines}"),
        )
        .unwrap()
    };
    let refused = || host.sh(&format!("! '{AODVCTL}' --socket control reload 2>&1"));
    let runs = || {
        host.steps()
            .iter()
            .filter(|step| matches!(step.input, Input::Start(_)))
            .count()
    };
    write("");
    let daemon = host.start_with(&format!("{FILES} --config a.toml"));
    host.await_routing();

    write("probe_count = 5");
    assert_eq!(host.ask("reload")["restarted"], false);
    assert_eq!(
        host.sh("cat /proc/sys/net/ipv4/neigh/wlan0/ucast_solicit"),
        "5\n"
    );
    write("ttl_start = 3\nttl_strat = 4");
    assert!(refused().contains("a.toml:3"));
    assert_eq!(
        (runs(), &host.ask("status")["params"]["ttl_start"]),
        (1, &7.into())
    );

    write("ttl_start = 3");
    assert_eq!(host.ask("reload")["restarted"], true);
    assert_eq!((runs(), &host.ask("status")["boot"]), (2, &"clean".into()));

    // Only the attempt shows this fault.
    write("tun = 'taken'");
    assert!(refused().contains("the name is taken"));
    let status = host.ask("status");
    assert_eq!(
        (&status["state"], &status["params"]["ttl_start"]),
        (&"routing".into(), &3.into())
    );
    daemon.stop();
}
