//! The share of packets that arrive when links change or lose frames, and what that costs.

use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::Result;
use fastrand::Rng;

use super::mesh::Mesh;
use super::movement::Movement;
use super::plan::Plan;
use super::results::{Measure, Readings, milliseconds, quantile};
use super::subject::Subject;
use crate::lab::medium::Change;
use crate::measure::meter::Overhead;
use crate::system::threads::in_parallel;
use crate::{Loss, Topology};

struct Measures {
    delivery: Measure,
    overhead: Measure,
    arp: Measure,
    delay: Measure,
}

const MOVING: Measures = Measures {
    delivery: Measure::new("moving_delivery", "Delivery among 50 moving nodes", "%"),
    overhead: Measure::new(
        "moving_overhead",
        "Control traffic of a moving node",
        "bytes/s",
    ),
    arp: Measure::new("moving_arp", "Of that, ARP", "bytes/s"),
    delay: Measure::new(
        "moving_delay",
        "Delay that 1 in 100 of the delivered exceed",
        "ms",
    ),
};

const LOSSY: Measures = Measures {
    delivery: Measure::new("lossy_delivery", "Delivery on a lossy 5x5 grid", "%"),
    overhead: Measure::new(
        "lossy_overhead",
        "Control traffic of a node of that grid",
        "bytes/s",
    ),
    arp: Measure::new("lossy_arp", "Of that, ARP", "bytes/s"),
    delay: Measure::new(
        "lossy_delay",
        "Delay that 1 in 100 of the delivered exceed",
        "ms",
    ),
};

const FLOWS: usize = 10;
const INTERVAL: Duration = Duration::from_millis(100);
/// How often the links follow the nodes' positions.
const TICK: Duration = Duration::from_millis(500);
const RUNS: u16 = 3;

pub(super) fn moving(plan: &Plan, subject: Subject) -> Result<Readings> {
    let window = plan.window(60);
    let topology = |run: u16| Movement::new(run.into())?.topology();
    side_by_side(plan, subject, topology, |mesh, run| {
        measure_flows(mesh, run, window, &MOVING, || {
            move_nodes(mesh, Movement::new(run.into())?, window)
        })
    })
}

pub(super) fn lossy(plan: &Plan, subject: Subject) -> Result<Readings> {
    let window = plan.window(30);
    let mut grid = Topology::grid(5, 5)?;
    let wifi = Loss::percent(20.0, 1.0)?;
    grid.links.values_mut().for_each(|loss| *loss = wifi);
    side_by_side(
        plan,
        subject,
        |_| Ok(grid.clone()),
        |mesh, run| {
            measure_flows(mesh, run, window, &LOSSY, || {
                sleep(window);
                Ok(())
            })
        },
    )
}

/// Does several runs at once, since each mostly waits. None is timed while another starts or ends.
fn side_by_side(
    plan: &Plan,
    subject: Subject,
    topology: impl Fn(u16) -> Result<Topology> + Sync,
    job: impl Fn(&Mesh, u16) -> Result<Readings> + Sync,
) -> Result<Readings> {
    let mut readings = Readings::new();
    for runs in plan.groups(RUNS, RUNS) {
        let meshes = in_parallel(runs.clone(), |run| {
            Mesh::start(plan, subject, topology(run)?)
        })?;
        readings
            .extend(in_parallel(meshes.iter().zip(runs), |(mesh, run)| job(mesh, run))?.concat());
        in_parallel(meshes, Mesh::finish)?;
    }
    Ok(readings)
}

/// Sends the flows for `window`, which is as long as `meanwhile` takes.
fn measure_flows(
    mesh: &Mesh,
    run: u16,
    window: Duration,
    measures: &'static Measures,
    meanwhile: impl FnOnce() -> Result<()>,
) -> Result<Readings> {
    mesh.settle();
    let (nodes, count) = (
        mesh.lab.nodes().len(),
        window.div_duration_f64(INTERVAL).round() as u32,
    );
    let overhead = Overhead::count(&mesh.lab)?;
    let start = |pair| mesh.flow(pair, INTERVAL, count);
    let flows = pairs(nodes, FLOWS, run)
        .into_iter()
        .map(start)
        .collect::<Result<Vec<_>>>()?;
    meanwhile()?;
    let (bytes, arp_bytes) = (overhead.bytes()?, overhead.arp_bytes()?);
    let deliveries = in_parallel(flows, |flow| Ok(flow.complete()))?;

    let lost: usize = deliveries
        .iter()
        .map(|delivery| delivery.lost().len())
        .sum();
    let delays = deliveries.iter().flat_map(|delivery| delivery.delays());
    let delays: Vec<f64> = delays.map(milliseconds).collect();
    let rate = |bytes: u64| bytes as f64 / window.as_secs_f64() / nodes as f64;
    let mut readings = vec![
        (
            &measures.delivery,
            mesh.subject,
            100.0 - 100.0 * lost as f64 / FLOWS as f64 / f64::from(count),
        ),
        (&measures.overhead, mesh.subject, rate(bytes)),
        (&measures.arp, mesh.subject, rate(arp_bytes)),
    ];
    readings.extend(quantile(&delays, 0.99).map(|delay| (&measures.delay, mesh.subject, delay)));
    Ok(readings)
}

/// Moves the nodes, and makes and breaks links as they come into and out of range.
fn move_nodes(mesh: &Mesh, mut movement: Movement, window: Duration) -> Result<()> {
    let (start, mut old) = (Instant::now(), movement.topology()?.links);
    for due in (1..)
        .map(|ticks| TICK * ticks)
        .take_while(|due| *due <= window)
    {
        movement.advance(TICK);
        let new = movement.topology()?.links;
        let changed = old
            .keys()
            .chain(new.keys())
            .filter(|link| old.get(link) != new.get(link));
        let changes: Vec<Change> = changed
            .map(|&(a, b)| (a, b, new.get(&(a, b)).copied()))
            .collect();
        sleep(due.saturating_sub(start.elapsed()));
        mesh.lab.medium.apply(&changes)?;
        old = new;
    }
    Ok(())
}

/// Random pairs of nodes, no node in two, and the same for the same run.
pub(super) fn pairs(nodes: usize, count: usize, run: u16) -> Vec<(usize, usize)> {
    let mut nodes: Vec<usize> = (0..nodes).collect();
    Rng::with_seed(run.into()).shuffle(&mut nodes);
    let (pairs, _) = nodes.as_chunks();
    pairs
        .iter()
        .take(count)
        .map(|&[from, to]| (from, to))
        .collect()
}
