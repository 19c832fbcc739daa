//! Many destinations at once, with the system's fping and nmap.

mod absent;
mod plain_peers;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::net::Ipv4Addr;
use std::process::Command;
use std::thread;
use std::time::Duration;

use aodv_wire::DestinationList;
use serde_json::Value;

use crate::support::*;

const SWEEP: [&str; 2] = ["-g", "10.0.0.0/24"];

/// A grid of 2×4 that is spread over the /24, with Z outside it at the far end.
const SPREAD: &str = "node A 10.0.0.1/16; node B 10.0.0.3/16; node C 10.0.0.40/16; node D 10.0.0.41/16
    node E 10.0.0.99/16; node F 10.0.0.150/16; node G 10.0.0.201/16; node H 10.0.0.254/16; node Z 10.0.1.1/16
    link A B; link B C; link C D; link E F; link F G; link G H
    link A E; link B F; link C G; link D H; link H Z";

fn addresses(lab: &Lab, names: &str) -> BTreeSet<Ipv4Addr> {
    let address = |name: char| lab[name.to_string().as_str()].address();
    names.chars().map(address).collect()
}

fn number(node: &Node, field: &str) -> Result<u64> {
    ask(node, "status")?[field]
        .as_u64()
        .context("no such field")
}

fn wait_for_status(node: &Node, problem: &str) -> Result<()> {
    wait_until(problem, || Ok(problems(node)?.contains(problem)))
}

fn wait_until_searches_end(node: &Node) -> Result<()> {
    wait_until("the searches to end", || {
        thread::sleep(ms(200));
        Ok(number(node, "discoveries")? == 0)
    })
}

/// The destination that a `send` output's RREQ names, and then those that it lists.
fn sought(send: &Value) -> Vec<Ipv4Addr> {
    let Ok(Message::Rreq(rreq)) = serde_json::from_value(send["msg"].clone()) else {
        panic!("{send} is no RREQ");
    };
    let listed = DestinationList::find(&rreq.extensions).unwrap_or_default();
    let all = [rreq.sought()].into_iter().chain(listed.dests);
    all.map(|(dest, _)| dest).collect()
}

/// How long the first packet for `dest` waited for its RREQ, by the daemon's own clock.
fn wait_for_request(node: &Node, dest: Ipv4Addr) -> Result<Duration> {
    let steps = node.all_steps()?;
    let is_packet = |step: &&Step| step.is("packet") && step.input["dest"] == dest.to_string();
    let asks = |step: &&Step| step.sends("rreq").any(|send| sought(send).contains(&dest));
    let packet = steps.iter().find(is_packet).context("no packet")?;
    Ok(steps.iter().find(asks).context("no RREQ")?.time - packet.time)
}

/// Stops the daemons. Neither the captures nor the traces may draw a word against any node.
fn assert_nobody_is_accused(lab: &Lab, captures: &[Capture]) -> Result<()> {
    let (frames, traces) = (tempfile::tempdir()?, tempfile::tempdir()?);
    for (node, capture) in lab.nodes().iter().zip(captures) {
        node.stop()?;
        capture.write_pcap(File::create(frames.path().join(node.name()))?)?;
    }
    lab.save(traces.path())?;
    let report = |arguments: &[&str], folder: &tempfile::TempDir| {
        let mut audit = Command::new(aodv_lab::find_program("aodv-audit")?);
        let done = audit.args(arguments).arg(folder.path()).output()?;
        let report: Value = serde_json::from_slice(&done.stdout).context(text(&done.stderr))?;
        assert_eq!(report["suspects"][0], Value::Null);
        Ok::<_, aodv_lab::Error>(report)
    };
    report(&["stats", "--json"], &traces)?;
    let audit = report(&["--json"], &frames)?;
    for list in ["findings", "warnings"] {
        assert_eq!(audit[list], Value::Array(Vec::new()), "{:#}", audit[list]);
    }
    Ok(())
}

fn capture_all(lab: &Lab) -> Result<Vec<Capture>> {
    let captures = lab.nodes().iter().map(|node| node.capture("wlan0"));
    captures.collect()
}

fn sweep_finds_all_cheaply_and_holds_up_nothing(topology: Topology) -> Result<()> {
    mesh(topology, |lab| {
        let (source, outsider) = (&lab["A"], lab["Z"].address());
        let captures = capture_all(lab)?;
        let alive = thread::scope(|scope| {
            let sweep = scope.spawn(|| source.fping(&SWEEP));
            wait_until("the sweep", || Ok(number(source, "discoveries")? > 100))?;
            ping(lab, "A", "Z")?;
            sweep.join().unwrap()
        })?;
        assert_eq!(alive, addresses(lab, "ABCDEFGH"));
        let waited = wait_for_request(source, outsider)?;
        assert!(waited < ms(1000), "{waited:?}");

        wait_until_searches_end(source)?;
        assert_eq!(number(source, "absent_destinations")?, 246);
        let floods = source.originated_rreqs()?;
        assert!(floods.len() <= 250, "{} floods", floods.len());
        assert_rate(&Vec::from_iter(floods.iter().map(|(time, _)| *time)), 10);
        assert_nobody_is_accused(lab, &captures)
    })
}

#[test]
fn a_sweep_finds_every_node_with_few_floods_and_holds_up_no_other_search() -> Result<()> {
    sweep_finds_all_cheaply_and_holds_up_nothing(plan(SPREAD)?.set("net_diameter=7"))
}

#[test]
#[ignore = "long tier"]
fn so_does_a_sweep_with_the_default_timers() -> Result<()> {
    sweep_finds_all_cheaply_and_holds_up_nothing(plan(SPREAD)?)
}

#[test]
#[ignore = "long tier"]
fn a_sweep_of_a_signed_mesh_finds_every_node_and_fits_a_small_mtu() -> Result<()> {
    let key = tempfile::NamedTempFile::new()?;
    fs::write(&key, "5a".repeat(32))?;
    let topology = plan(SPREAD)?.set(&format!("--key-file={}", key.path().display()));
    mesh(topology, |lab| {
        for node in lab.nodes() {
            node.stop()?;
            ip(node, "link set wlan0 mtu 300")?;
            node.start()?;
        }
        let air = lab["B"].capture("wlan0")?;
        let alive = lab["A"].fping(&["-i1", SWEEP[0], SWEEP[1]])?;
        assert_eq!(alive, addresses(lab, "ABCDEFGH"));
        let packets = air.all_packets()?;
        assert!(packets.iter().any(|packet| packet.length > 280));
        assert!(!packets.iter().any(|packet| packet.fragment));
        Ok(())
    })
}

#[test]
#[ignore = "long tier"]
fn fping_with_its_defaults_sees_all_of_99_idle_nodes_each_time() -> Result<()> {
    // fping does not wait for a busy machine, and a tree is less work for it than a grid.
    let nodes = (0..100).map(|n| format!("node n{n};"));
    let links = (1..100).map(|n| format!("link n{n} n{};", (n - 1) / 4));
    mesh(plan(&String::from_iter(nodes.chain(links)))?, |lab| {
        let (source, others) = lab.nodes().split_first().context("no nodes")?;
        let targets = Vec::from_iter(others.iter().map(|node| node.address().to_string()));
        // The second time the routes have expired, and each node must be asked for a newer number.
        for _ in 0..2 {
            assert_eq!(source.fping(&targets)?.len(), 99);
            wait_until("idleness", || Ok(number(source, "valid_routes")? == 0))?;
        }
        Ok(())
    })
}

/// The commands are those of docs/guide/searches.md.
#[test]
#[ignore = "long tier"]
fn nmap_finds_the_nodes() -> Result<()> {
    for options in ["--unprivileged", "-e wlan0 --send-ip"] {
        mesh(plan(SPREAD)?, |lab| {
            let report = shell(
                &lab["A"],
                &format!("nmap -sn -n --min-rtt-timeout 1s {options} -oG - 10.0.0.0/24"),
            )?;
            let up = report.lines().filter(|line| line.ends_with("Status: Up"));
            let mut up =
                BTreeSet::from_iter(up.filter_map(|line| line.split(' ').nth(1)?.parse().ok()));
            // On wlan0 it does not hear its own host.
            up.remove(&lab["A"].address());
            assert_eq!(up, addresses(lab, "BCDEFGH"), "{report}");
            Ok(())
        })?;
    }
    Ok(())
}

#[test]
fn the_status_says_when_searches_are_backed_up() -> Result<()> {
    mesh(
        Topology::chain(2)?
            .set("rreq_ratelimit=1")
            .set("rreq_retries=0")
            .set("net_diameter=2"),
        |lab| {
            let (node, socket) = (&lab["A"], lab["A"].udp(0)?);
            assert_eq!(problems(node)?, "");
            for index in 0..130 {
                socket.send_to(b"data", (absent_address(index), 9))?;
            }
            wait_for_status(node, "searches are backed up")?;
            let status = node.ctl(&["status"])?;
            assert!(status.contains(" backed up"), "{status}");
            assert!(number(node, "queued_discoveries")? > 0);
            wait_until_searches_end(node)?;
            assert_eq!(problems(node)?, "");
            assert!(node.ctl(&["status"])?.contains("130 absent"));
            Ok(())
        },
    )
}
