//! How long a flow stops for, when a link of its path goes silent.

use std::thread::sleep;
use std::time::Duration;

use anyhow::Result;

use super::mesh::{Mesh, PEER_PATIENCE};
use super::plan::Plan;
use super::results::{Measure, Readings, milliseconds};
use super::subject::Subject;
use crate::Topology;
use crate::system::threads::in_parallel;

const OUTAGE: Measure = Measure::new("outage", "Outage after a silent cut, ring of 7", "ms");
const RUNS: u16 = 15;

pub(super) fn measure(plan: &Plan, subject: Subject) -> Result<Readings> {
    let mut readings = Readings::new();
    // A run mostly waits, for as long as a minute, so several share the machine.
    for runs in plan.groups(RUNS, RUNS) {
        let meshes = in_parallel(runs.clone(), |_| {
            Mesh::start(plan, subject, Topology::ring(7)?)
        })?;
        let gaps = in_parallel(meshes.iter().zip(runs), |(mesh, run)| {
            outage(mesh, f64::from(run) / f64::from(plan.runs(RUNS)))
        })?;
        meshes.into_iter().try_for_each(Mesh::finish)?;
        readings.extend(
            gaps.into_iter()
                .map(|gap| (&OUTAGE, subject, milliseconds(gap))),
        );
    }
    Ok(readings)
}

/// The longest gap in a flow from A to D, when the second link of its path is cut.
fn outage(mesh: &Mesh, phase: f64) -> Result<Duration> {
    let lab = &mesh.lab;
    mesh.settle();
    let flow = mesh.flow((0, 3), Duration::from_millis(10), 40_000)?;
    let deliver = |count, otherwise| {
        flow.wait_within(PEER_PATIENCE, count)
            .map_err(|_| mesh.failure(otherwise))
    };
    deliver(100, "the flow never arrived")?;
    // Spread the cuts over a hello interval, or every run would cut at the same phase of the timers.
    sleep(mesh.subject.hello_interval().mul_f64(phase));
    let before = (lab["B"].frames_sent()?, lab["G"].frames_sent()?);
    deliver(50, "the flow stopped by itself")?;
    if lab["B"].frames_sent()? - before.0 > lab["G"].frames_sent()? - before.1 {
        lab.cut("B", "C")?;
    } else {
        lab.cut("G", "F")?;
    }
    deliver(50, "the flow did not heal")?;
    Ok(flow.finish().longest_gap())
}
