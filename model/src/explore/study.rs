//! The experiments of "Automated Analysis of AODV using UPPAAL" (TACAS 2012).

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::explore::network::{Queries, StepCache, World, connected_topologies, members, pairs};
use crate::explore::scenario::{Link, Scenario};
use crate::explore::search::{Exploration, Options, Verdict};
use crate::spec::Spec;
use crate::value::Value;

/// A, B and C send packets. D and E only relay.
const NODES: [&str; 5] = ["A", "B", "C", "D", "E"];
/// The four scenarios, each with the originator and destination of two packets.
const WORKLOADS: [[(usize, usize); 2]; 4] = [
    [(0, 1), (0, 2)],
    [(1, 0), (2, 0)],
    [(0, 1), (1, 2)],
    [(1, 2), (0, 1)],
];

/// A class of topologies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Class {
    /// No link changes.
    Static,
    /// One link is added.
    Add,
    /// One link is removed.
    Remove,
}

/// How a specification fares on a class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Score {
    /// The number of topologies, or of pairs of them.
    pub cases: usize,
    /// How many pass in all four scenarios: P1, P2, P3, P1 and P2, all three.
    pub passed: [usize; 5],
    /// States stored, over all searches.
    pub states: usize,
}

/// A topology, and for a class with a change, the link that it lacks.
struct Case {
    sparse: World,
    extra: Option<Link>,
}

impl Class {
    /// The paper's Table 3 for one of its models, 1 to 4, in percent and in the order of [`Score::passed`].
    pub fn published(self, model: usize) -> Option<[f64; 5]> {
        Some(match (self, model) {
            (Class::Static, 1) => [52.7, 93.2, 50.7, 50.0, 13.5],
            (Class::Static, 2) => [100.0, 93.2, 47.5, 93.2, 47.5],
            (Class::Static, 3 | 4) => [100.0, 99.1, 47.5, 99.1, 47.5],
            (Class::Add, 1) => [57.5, 90.8, 49.1, 53.3, 18.1],
            (Class::Add, 2) => [100.0, 90.6, 46.2, 90.6, 46.2],
            (Class::Add, 3) => [100.0, 97.8, 46.2, 97.8, 46.2],
            (Class::Add, 4) => [100.0, 96.3, 46.2, 96.3, 46.2],
            (Class::Remove, 1) => [26.7, 90.5, 59.7, 26.2, 6.0],
            (Class::Remove, 2) => [53.0, 89.4, 57.1, 51.2, 28.9],
            (Class::Remove, 3) => [53.0, 93.1, 57.1, 52.8, 28.9],
            (Class::Remove, 4) => [75.4, 94.0, 54.0, 73.8, 41.0],
            _ => return None,
        })
    }

    fn cases(self) -> Vec<Case> {
        if self == Class::Static {
            return topologies()
                .map(|sparse| Case {
                    sparse,
                    extra: None,
                })
                .collect();
        }
        let with_each_link = |sparse: World| {
            // A link between two isolated relays would lead out of the class.
            let attached = |link: &Link| sparse.ranges[link.from] | sparse.ranges[link.to] != 0;
            let absent: Vec<_> = pairs(NODES.len())
                .filter(|link| !sparse.hears(link.from, link.to) && attached(link))
                .collect();
            absent.into_iter().map(move |link| Case {
                sparse: sparse.clone(),
                extra: Some(link),
            })
        };
        topologies().flat_map(with_each_link).collect()
    }
}

/// A, B and C are connected, and each relay is connected to them or to nothing. Of two topologies
/// that differ by swapping the relays, only one.
fn topologies() -> impl Iterator<Item = World> {
    connected_topologies(NODES.len(), 0b111).filter(|world| {
        let (d, e) = (world.ranges[3] & 0b111, world.ranges[4] & 0b111);
        d >= e && (d != 0 || !world.hears(3, 4))
    })
}

fn distance(world: &World, (from, to): (usize, usize)) -> i64 {
    let rings = std::iter::successors(Some(1_u64 << from), |near| {
        Some(members(*near).fold(*near, |all, node| all | world.ranges[node]))
    });
    rings
        .take(NODES.len())
        .take_while(|near| near >> to & 1 == 0)
        .count() as i64
}

impl Case {
    fn scenario(&self, class: Class, [first, second]: [(usize, usize); 2]) -> Result<Scenario> {
        let [from, to, next_from, next_to] =
            [first.0, first.1, second.0, second.1].map(|node| NODES[node]);
        let lines = format!(
            "nodes {}; steps eager; check p1 p2 p3; schedule {from}:{to} {from}; packet {next_from} {next_to}",
            NODES.join(" ")
        );
        let mut scenario = Scenario::default().with(&lines)?;
        scenario.links = self.sparse.links();
        let Some(extra) = self.extra else {
            return Ok(scenario);
        };
        scenario
            .links
            .extend((class == Class::Remove).then_some(extra));
        let change = format!(
            "change {}{} when may_change()",
            if class == Class::Add { '+' } else { '-' },
            scenario.link_text(extra)
        );
        scenario.with(&change)
    }
}

impl Spec {
    /// Runs the study on this specification, which must declare what `tacas.awn` does under
    /// "Properties". `progress` gets the number of searches done, and of all.
    pub fn study(&self, class: Class, progress: impl Fn(usize, usize) + Sync) -> Result<Score> {
        let (cases, done) = (class.cases(), AtomicUsize::new(0));
        let (mut holds, mut states) = (vec![[true; 3]; cases.len()], 0);
        for workload in WORKLOADS {
            let name = |node: usize| self.eval(&format!("'{}'", NODES[node]));
            let ends = workload
                .iter()
                .map(|(from, to)| Ok(Value::tuple([name(*from)?, name(*to)?])));
            let spec =
                self.with_constants(&[("PAIRS", Value::list(ends.collect::<Result<Vec<_>>>()?))])?;
            let sample = cases[0].scenario(class, workload)?;
            let cache = Queries::new(&spec, &sample, |_| false)?.cache(&spec, &sample)?;
            let results = cases.par_iter().with_max_len(1).map(|case| {
                let result = search(&cache, case, class, workload);
                progress(
                    done.fetch_add(1, Ordering::Relaxed) + 1,
                    WORKLOADS.len() * cases.len(),
                );
                result
            });
            for (so_far, (verdicts, count)) in
                holds.iter_mut().zip(results.collect::<Result<Vec<_>>>()?)
            {
                *so_far = [0, 1, 2].map(|p| so_far[p] && verdicts[p]);
                states += count;
            }
        }
        let columns: [&[usize]; 5] = [&[0], &[1], &[2], &[0, 1], &[0, 1, 2]];
        let passed = columns.map(|column| {
            holds
                .iter()
                .filter(|case| column.iter().all(|p| case[*p]))
                .count()
        });
        Ok(Score {
            cases: cases.len(),
            passed,
            states,
        })
    }
}

/// Whether each property holds, and how many states it took to tell.
fn search(
    cache: &StepCache,
    case: &Case,
    class: Class,
    workload: [(usize, usize); 2],
) -> Result<([bool; 3], usize)> {
    let distances = Value::list(workload.map(|ends| distance(&case.sparse, ends).into()));
    let spec = &cache.spec.with_constants(&[("DISTANCES", distances)])?;
    let scenario = &case.scenario(class, workload)?;
    let queries = &Queries::new(spec, scenario, |_| false)?;
    let options = Options {
        parallel: false,
        max_memory: usize::MAX,
        ..Options::default()
    };
    let report = Exploration {
        cache,
        spec,
        scenario,
        queries,
        traces: false,
    }
    .run(&options, &mut |_| {})?;
    if report.limit.is_some() {
        return Err(Error::new(format!(
            "inconclusive: a search passed {} states",
            options.max_states
        )));
    }
    Ok((
        [0, 1, 2].map(|p| report.findings[p].verdict == Verdict::Holds),
        report.states,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_classes_have_the_published_sizes() {
        assert_eq!(
            [Class::Static, Class::Add, Class::Remove].map(|class| class.cases().len()),
            [444, 1978, 1978]
        );
    }
}
