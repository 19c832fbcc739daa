//! Many route discoveries at once.

use anyhow::Result;

use super::delivery::pairs;
use super::mesh::Mesh;
use super::plan::Plan;
use super::results::{Measure, Readings, milliseconds, quantile};
use super::subject::Subject;
use crate::Topology;
use crate::system::threads::in_parallel;

const ANSWERED: Measure = Measure::new(
    "crowd_answered",
    "First packets answered, of 100 pairs among 200 nodes",
    "%",
);
const MEDIAN: Measure = Measure::new("crowd_median", "Their median round trip", "ms");
const SLOWEST: Measure = Measure::new("crowd_slowest", "Their slowest round trip", "ms");

const PAIRS: usize = 100;

pub(super) fn measure(plan: &Plan) -> Result<Readings> {
    let (mut readings, subject) = (Readings::new(), Subject::Aodvd);
    for run in 0..plan.runs(3) {
        let mesh = Mesh::start(plan, subject, Topology::grid(20, 10)?)?;
        let nodes = mesh.lab.nodes();
        let pings = in_parallel(pairs(nodes.len(), PAIRS, run), |(from, to)| {
            nodes[from].ping(nodes[to].address(), 1)
        })?;
        let times = pings.iter().flat_map(|ping| ping.round_trips());
        let times: Vec<f64> = times.copied().map(milliseconds).collect();
        readings.push((
            &ANSWERED,
            subject,
            100.0 * times.len() as f64 / PAIRS as f64,
        ));
        for (measure, share) in [(&MEDIAN, 0.5), (&SLOWEST, 1.0)] {
            readings.extend(quantile(&times, share).map(|time| (measure, subject, time)));
        }
        mesh.finish()?;
    }
    Ok(readings)
}
