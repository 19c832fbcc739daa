//! What a running daemon tells: aodvctl, the control socket and the metrics.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use aodv_lab::{Flow, Lab, Node, Topology};
use serde_json::{Value, json};

use crate::offered::Offer;
use crate::support::{Folder, PATIENCE, exited, json_lines, quick, wait_until};

/// In the mesh's prefix, and no node's.
const ABSENT: &str = "10.0.99.1";

/// Counters that [`Mesh::provoke_counters`] makes A show, with at least one of each group.
const COUNTERS: [&str; 16] = [
    "sent/rreq",
    "sent/hello",
    "sent/challenge",
    "sent/response",
    "received/rreq",
    "received/rrep",
    "received/hello",
    "received/challenge",
    "received/response",
    "rejected/unsigned",
    "rejected/looped_back",
    "ignored/own_message",
    "packets/forwarded",
    "packets/unreachable",
    "dropped/queue_full",
    "errors/reload",
];

/// The signed chain A - B - C with a flow from A to C, and X with no daemon beside A.
struct Mesh {
    _flow: Flow,
    lab: Lab,
    folder: Folder,
}

impl Mesh {
    fn start() -> Result<Self> {
        let folder = Folder::new()?;
        fs::write(folder.path("live.toml"), "")?;
        // A has no route to what it announces, which is a problem to report.
        let plan = "topology 1
            node A --announce=192.168.7.0/24 queue_per_dest=1
            node B
            node C
            node X no-daemon
            link A B
            link B C
            link A X";
        let topology = quick(Topology::parse(plan)?)
            .set(&format!("--key-file={}", folder.path("keys").display()))
            .set(&format!("--config={}", folder.path("live.toml").display()));
        let lab = Lab::start(&topology)?;
        let flow = Flow::start(&lab["A"], &lab["C"], Duration::from_millis(20), 10_000)?;
        flow.wait_for_delivery(5)?;
        Ok(Self {
            _flow: flow,
            lab,
            folder,
        })
    }

    fn configure(&self, text: &str) -> Result<()> {
        Ok(fs::write(self.folder.path("live.toml"), text)?)
    }

    fn provoke_counters(&self) -> Result<()> {
        let node = &self.lab["A"];
        let unsigned_rrep_ack = [4, 0];
        self.lab["X"]
            .udp(654)?
            .send_to(&unsigned_rrep_ack, (node.address(), 654))?;
        for _ in 0..3 {
            node.udp(0)?.send_to(b"data", (ABSENT, 9))?;
        }
        self.configure("no_such_key = 1")?;
        exited("reload", node.run(&["aodvctl", "reload"])?, 1)?;
        self.configure("")?;
        for counter in COUNTERS {
            answer_with(by_aodvctl, node, "status", &format!("/counters/{counter}"))?;
        }
        Ok(())
    }

    /// Cuts the link that the flow takes.
    fn break_link(&self) -> Result<()> {
        self.lab.cut("A", "B")?;
        answer_with(
            by_aodvctl,
            &self.lab["A"],
            "status",
            "/counters/links/failed",
        )
        .map(drop)
    }
}

/// A way to put a request to a node's daemon.
type Client = fn(&Node, &Value) -> Result<Value>;

fn by_aodvctl(node: &Node, request: &Value) -> Result<Value> {
    let words = [&request["command"], &request["dest"]]
        .into_iter()
        .filter_map(Value::as_str);
    let words: Vec<_> = ["aodvctl", "--json"].into_iter().chain(words).collect();
    let code = i32::from(request["dest"] == ABSENT);
    Ok(serde_json::from_str(&exited(
        &words.join(" "),
        node.run(&words)?,
        code,
    )?)?)
}

fn by_socket(node: &Node, request: &Value) -> Result<Value> {
    let mut line = String::new();
    BufReader::new(send(node, request)?).read_line(&mut line)?;
    Ok(serde_json::from_str(&line)?)
}

fn send(node: &Node, request: &Value) -> Result<UnixStream> {
    // Each node has a `/run` of its own.
    let mut stream = node.enter(|| Ok(UnixStream::connect("/run/aodvd/aodvd.sock")?))?;
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.write_all(format!("{request}\n").as_bytes())?;
    Ok(stream)
}

/// Asks until the answer has something at the JSON pointer `place`.
fn answer_with(client: Client, node: &Node, command: &str, place: &str) -> Result<Value> {
    aodv_lab::wait_for(&format!("{place} in {command}"), PATIENCE, || {
        let answer = client(node, &json!({ "command": command }))?;
        Ok(answer.pointer(place).is_some().then_some(answer))
    })
}

fn answers_have_their_fields(client: Client) -> Result<()> {
    let (mesh, mut offer) = (Mesh::start()?, Offer::default());
    let (source, relay) = (&mesh.lab["A"], &mesh.lab["B"]);
    for (node, command, place) in [
        (source, "status", "/problems/0"),
        (relay, "routes", "/routes/1/precursors/0"),
        (relay, "neighbors", "/neighbors/0/marks/0"),
        (source, "reload", "/reloaded"),
    ] {
        offer.add_json(command, &answer_with(client, node, command, place)?);
    }
    for dest in ["10.0.0.3", ABSENT] {
        offer.add_json(
            "discover",
            &client(source, &json!({ "command": "discover", "dest": dest }))?,
        );
    }
    // Which of them are there yet is a matter of timing. They have a test of their own.
    offer.omit("status.counters.");
    offer.ensure_covers("control")
}

#[test]
fn the_answers_of_aodvctl_have_their_fields() -> Result<()> {
    answers_have_their_fields(by_aodvctl)
}

#[test]
fn the_answers_of_the_socket_have_their_fields() -> Result<()> {
    answers_have_their_fields(by_socket)
}

#[test]
fn a_bad_request_and_a_second_daemon_are_refused_as_they_were() -> Result<()> {
    let lab = Lab::start(&Topology::chain(1)?)?;
    let answer = by_socket(&lab["A"], &json!({ "command": "no_such_command" }))?;
    assert!(answer["error"].is_string(), "{answer}");
    let second = ["timeout", "60", "aodvd", "--state-dir=/run/second", "wlan0"];
    exited("a second aodvd", lab["A"].run(&second)?, 1)?;
    // This demands exit code 0.
    lab["A"].stop()
}

#[test]
fn counters_and_metrics_have_their_names_and_labels() -> Result<()> {
    let (mesh, mut offer) = (Mesh::start()?, Offer::default());
    mesh.provoke_counters()?;
    mesh.break_link()?;
    let answer = by_aodvctl(&mesh.lab["A"], &json!({ "command": "metrics" }))?;
    let page = mesh.lab["A"].ctl(&["metrics"])?;
    let wrapped = answer["metrics"].as_str().context("no field `metrics`")?;
    assert_eq!(wrapped.lines().next(), page.lines().next());

    for line in page.lines() {
        if let Some(declaration) = line.strip_prefix("# TYPE ") {
            offer.add(declaration.to_owned());
        } else if !line.starts_with('#') {
            let (series, _) = line.rsplit_once(' ').context("a sample with no value")?;
            add_series(&mut offer, series);
        }
    }
    offer.ensure_covers("metrics")
}

/// `series` is like `aodvd_routes{state="valid"}`.
fn add_series(offer: &mut Offer, series: &str) {
    let (name, labels) = series.split_once('{').unwrap_or((series, ""));
    offer.add(name.to_owned());
    for (label, value) in labels
        .split([',', '}'])
        .filter_map(|pair| pair.split_once('='))
    {
        offer.add(format!("{name}{{{label}}}"));
        let value = value.trim_matches('"');
        let provoked = COUNTERS.iter().any(|counter| {
            counter
                .split_once('/')
                .is_some_and(|(group, kind)| kind == value && name.contains(group))
        });
        if provoked || label == "state" {
            offer.add(format!("{name}{{{label}={value}}}"));
        }
    }
}

#[test]
fn monitored_events_have_their_fields() -> Result<()> {
    let mesh = Mesh::start()?;
    let (node, folder) = (&mesh.lab["A"], &mesh.folder);
    let mut aodvctl = folder.shell("exec aodvctl --json monitor")?;
    let _aodvctl = node.spawn(aodvctl.stdout(File::create(folder.path("aodvctl.jsonl"))?))?;
    let mut stream = send(node, &json!({ "command": "monitor" }))?;
    let mut copy = File::create(folder.path("socket.jsonl"))?;
    // It ends with the daemon.
    thread::spawn(move || io::copy(&mut stream, &mut copy));

    let files = ["aodvctl.jsonl", "socket.jsonl"];
    let wait_for_event = |name: &str, field: &str, value: Value| {
        files.iter().try_for_each(|file| {
            wait_until(
                &format!("a {name} event with {field} {value} in {file}"),
                || {
                    let events = json_lines(&folder.read(file)?)?;
                    Ok(events
                        .iter()
                        .any(|event| event["event"] == name && event[field] == value))
                },
            )
        })
    };
    wait_for_event("monitoring", "event", json!("monitoring"))?;
    mesh.provoke_counters()?;
    mesh.break_link()?;
    wait_for_event("route", "state", json!("invalid"))?;
    mesh.lab.link("A", "B")?;
    wait_for_event("route", "state", json!("valid"))?;
    mesh.lab.set_carrier("A", false)?;
    wait_for_event("problem", "cleared", json!(false))?;
    mesh.lab.set_carrier("A", true)?;
    wait_for_event("problem", "cleared", json!(true))?;
    mesh.configure("ttl_start = 3")?;
    let answer = by_aodvctl(node, &json!({ "command": "reload" }))?;
    assert_eq!(answer["restarted"], true);
    wait_for_event("run", "state", json!("started"))?;

    for file in files {
        let mut offer = Offer::default();
        for event in json_lines(&folder.read(file)?)? {
            offer.add_json("$", &event);
        }
        offer.ensure_covers("monitor")?;
    }
    Ok(())
}
