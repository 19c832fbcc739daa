//! One node seeks many destinations at once: every address of a /24, or every other node.

use std::net::Ipv4Addr;
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use serde_json::Value;

use super::benchmark::Benchmark;
use super::mesh::{Mesh, PEER_PATIENCE};
use super::plan::Plan;
use super::results::{Measure, Readings, milliseconds};
use super::subject::Subject;
use crate::system::threads::join;
use crate::{Node, Position, Topology, wait_for};

/// Declares a measure on plain links and on the radio.
macro_rules! measures {
    ($($constant:ident: $name:literal, $title:literal, $unit:literal;)*) => {$(
        const $constant: [Measure; 2] = [
            Measure::new($name, $title, $unit),
            Measure::new(concat!("radio_", $name), concat!($title, ", on the radio"), $unit),
        ];
    )*};
}

measures! {
    SWEEP_FOUND: "sweep_found", "Live nodes that fping finds in a /24", "%";
    SWEEP_FLOODS: "sweep_floods", "Floods that the sweep causes", "RREQs";
    SWEEP_OTHER: "sweep_other", "First round trip to another node during the sweep", "ms";
    POLL_FOUND: "poll_found", "Idle nodes that fping finds", "%";
    POLL_FLOODS: "poll_floods", "Floods that the poll causes", "RREQs";
    POLL_TIME: "poll_time", "Time that the poll takes", "ms";
}

const SWEEP_LAG: Measure = Measure::new(
    "radio_sweep_lag",
    "The channel's worst lag in the sweep",
    "ms",
);
const POLL_LAG: Measure = Measure::new(
    "radio_poll_lag",
    "The channel's worst lag in the poll",
    "ms",
);

/// Between the radios of a grid, in metres.
const SPACING: f64 = 60.0;
/// fping is then about halfway through the addresses.
const MID_SWEEP: Duration = Duration::from_millis(1250);

pub(super) fn sweep(plan: &Plan, benchmark: Benchmark) -> Result<Readings> {
    let on_radio = benchmark.needs_channel();
    let (mut readings, kind) = (Readings::new(), usize::from(on_radio));
    for run in 0..plan.runs(3) {
        let mut topology = grid(3, on_radio.then_some(run))?;
        // Eight are spread over the /24, and the far corner lies outside it.
        for (port, host) in topology.ports.iter_mut().zip((1..).step_by(35)) {
            port.address = Ipv4Addr::from_bits(Ipv4Addr::new(10, 0, 0, 0).to_bits() + host);
        }
        let mesh = Mesh::start(plan, Subject::Aodvd, topology)?;
        let nodes = mesh.lab.nodes();
        let (source, live, outsider) = (&nodes[0], &nodes[1..8], &nodes[8]);
        let before = begin(&mesh, on_radio)?;
        let (alive, ping) = thread::scope(|scope| {
            let ping = scope.spawn(|| {
                sleep(MID_SWEEP);
                source.ping(outsider.address(), 1)
            });
            (source.fping(&["-g", "10.0.0.0/24"]), join(ping))
        });
        let (alive, ping) = (alive?, ping?);
        let other = ping.round_trips().first().copied();
        let other = other.ok_or_else(|| mesh.failure("a ping during the sweep had no answer"))?;
        let found = live.iter().filter(|node| alive.contains(&node.address()));
        let mut figures = vec![
            (&SWEEP_FOUND[kind], percent(found.count(), live.len())),
            (&SWEEP_FLOODS[kind], floods_since(&mesh, before)?),
            (&SWEEP_OTHER[kind], milliseconds(other)),
        ];
        figures.extend(lag(&mesh, on_radio)?.map(|lag| (&SWEEP_LAG, lag)));
        readings.extend(figures.into_iter().map(|(m, n)| (m, Subject::Aodvd, n)));
        mesh.finish()?;
    }
    Ok(readings)
}

pub(super) fn poll(plan: &Plan, benchmark: Benchmark) -> Result<Readings> {
    let on_radio = benchmark.needs_channel();
    // Each frame is work for every radio, and one core cannot keep time for a hundred.
    let side = if on_radio { 5 } else { 10 };
    let (mut readings, kind) = (Readings::new(), usize::from(on_radio));
    for run in 0..plan.runs(3) {
        let mesh = Mesh::start(plan, Subject::Aodvd, grid(side, on_radio.then_some(run))?)?;
        let nodes = mesh.lab.nodes();
        let targets = Vec::from_iter(nodes[1..].iter().map(|node| node.address().to_string()));
        let (before, start) = (begin(&mesh, on_radio)?, Instant::now());
        let found = nodes[0].fping(&targets)?.len();
        let time = milliseconds(start.elapsed());
        let mut figures = vec![
            (&POLL_FOUND[kind], percent(found, targets.len())),
            (&POLL_FLOODS[kind], floods_since(&mesh, before)?),
            (&POLL_TIME[kind], time),
        ];
        figures.extend(lag(&mesh, on_radio)?.map(|lag| (&POLL_LAG, lag)));
        readings.extend(figures.into_iter().map(|(m, n)| (m, Subject::Aodvd, n)));
        mesh.finish()?;
    }
    Ok(readings)
}

/// A square of plain links, or of radios in the given run.
fn grid(side: usize, radio_run: Option<u16>) -> Result<Topology> {
    let Some(run) = radio_run else {
        return Topology::grid(side, side);
    };
    let mut topology = Topology::shape(side * side, |_, _| false)?;
    topology.radio.seed = u32::from(run) + 1;
    for port in 0..side * side {
        let [x, y] = [port % side, port / side].map(|steps| steps as f64 * SPACING);
        topology.radio.add(port, Some(Position::new(x, y)?))?;
    }
    Ok(topology)
}

/// Returns the source's RREQ ID.
fn begin(mesh: &Mesh, on_radio: bool) -> Result<u64> {
    if on_radio {
        mesh.lab.radio()?.reset()?;
    }
    status(&mesh.lab.nodes()[0], "rreq_id")
}

/// Waits until the source has ended its searches, and counts its RREQs.
fn floods_since(mesh: &Mesh, rreq_id: u64) -> Result<f64> {
    let source = &mesh.lab.nodes()[0];
    let ended = || {
        // Each look starts a program, which should not compete with the mesh.
        sleep(Duration::from_millis(250));
        Ok((status(source, "discoveries")? == 0).then_some(()))
    };
    wait_for("the searches to end", PEER_PATIENCE, ended)
        .map_err(|error| mesh.failure(format_args!("{error:#}")))?;
    Ok((status(source, "rreq_id")?.saturating_sub(rreq_id)) as f64)
}

fn status(node: &Node, field: &str) -> Result<u64> {
    let status: Value = serde_json::from_str(&node.ctl(&["--json", "status"])?)?;
    let number = status[field].as_u64();
    number.with_context(|| format!("the status has no {field}"))
}

fn lag(mesh: &Mesh, on_radio: bool) -> Result<Option<f64>> {
    let report = on_radio.then(|| mesh.lab.radio_report()).transpose()?;
    Ok(report.map(|report| report.worst_lag_seconds * 1e3))
}

fn percent(part: usize, whole: usize) -> f64 {
    100.0 * part as f64 / whole as f64
}
