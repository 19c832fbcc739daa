//! The price of finding a route on demand: the first round trip beside the later ones.

use std::time::Duration;

use anyhow::Result;

use super::mesh::Mesh;
use super::plan::Plan;
use super::results::{Measure, Readings, milliseconds, quantile};
use super::subject::Subject;
use crate::Topology;
use crate::system::threads::in_parallel;

const COLD: Measure = Measure::new("cold_round_trip", "First round trip, 7 hops", "ms");
const WARM: Measure = Measure::new("warm_round_trip", "Later round trips, five a second", "ms");
const BUSY: Measure = Measure::new("busy_round_trip", "Later round trips, back to back", "ms");
const TRACE_COST: Measure = Measure::new(
    "trace_cost",
    "First round trip, with and without a trace",
    "ms",
);

const NODES: usize = 8;

pub(super) fn measure(plan: &Plan, subject: Subject) -> Result<Readings> {
    let mut readings = Readings::new();
    // Babel converges slowly, so its meshes start together. They are still measured one by one.
    for runs in plan.groups(9, if subject.speaks_babel() { 9 } else { 1 }) {
        for mesh in in_parallel(runs, |_| {
            Mesh::start(plan, subject, Topology::chain(NODES)?)
        })? {
            let spaced = round_trips(&mesh, 6, Duration::from_millis(200))?;
            let busy = round_trips(&mesh, 100, Duration::ZERO)?;
            for (measure, times) in [(&COLD, &spaced[..1]), (&WARM, &spaced[1..]), (&BUSY, &busy)] {
                readings.extend(quantile(times, 0.5).map(|median| (measure, subject, median)));
            }
            mesh.finish()?;
        }
    }
    Ok(readings)
}

/// The subjects alternate, so that a machine whose speed drifts favours none.
pub(super) fn alternate(plan: &Plan, subjects: &[Subject]) -> Result<Readings> {
    let mut readings = Readings::new();
    for _ in 0..plan.runs(41) {
        for &subject in subjects {
            let mesh = Mesh::start(plan, subject, Topology::chain(NODES)?)?;
            readings.push((
                &TRACE_COST,
                subject,
                round_trips(&mesh, 1, Duration::ZERO)?[0],
            ));
            mesh.finish()?;
        }
    }
    Ok(readings)
}

/// From end to end, in milliseconds.
fn round_trips(mesh: &Mesh, count: usize, interval: Duration) -> Result<Vec<f64>> {
    if let [first, .., last] = &mesh.proxies[..] {
        let echo = |_| {
            std::thread::sleep(interval);
            let time = first.echo(last).map(milliseconds);
            time.map_err(|_| mesh.failure("an echo went unanswered"))
        };
        return (0..count).map(echo).collect();
    }
    let nodes = mesh.lab.nodes();
    let ping = nodes[0].ping_every(interval, nodes[NODES - 1].address(), count)?;
    if !ping.all_answered() {
        return Err(mesh.failure(format!("a ping went unanswered:\n{}", ping.text())));
    }
    Ok(ping
        .round_trips()
        .iter()
        .copied()
        .map(milliseconds)
        .collect())
}
