//! Where the nodes are, and who sends to whom. All of it follows from the seed.

use std::f64::consts::TAU;
use std::time::Duration;

use anyhow::{Result, bail};
use fastrand::Rng;

use super::best::BestRoutes;
use crate::Topology;
use crate::bench::benchmark::Benchmark;
use crate::bench::movement::{Field, Movement};
use crate::bench::plan::Plan;
use crate::lab::radio::STEP;
use crate::topology::radio::{Position, RadioPlan};

const TOWN_NODES: usize = 14;
/// In metres.
const TOWN_SIZE: (f64, f64) = (330.0, 170.0);
/// The standard deviation of what walls and trees add to a path loss, in dB.
const SHADOWING: f64 = 4.0;
/// Links of at most this path loss join the whole town.
const TOWN_LINK: f64 = 97.0;

const CHAIN_NODES: usize = 7;
const CHAIN_SPACING: f64 = 68.0;

const WALK: Field = Field {
    nodes: 16,
    size: (420.0, 160.0),
    fastest: 10.0,
};
/// Links of at most this path loss join the walk's pairs, for this share of the time.
const WALK_LINK: f64 = 102.0;
const WALK_JOINED: f64 = 0.99;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Traffic {
    /// The pairs take turns.
    Tcp,
    /// The pairs all send at once, datagrams of this many bytes.
    Datagrams(usize),
}

#[derive(Debug, PartialEq)]
pub(super) struct Scene {
    /// The channel at each [`STEP`]. A still scene has one.
    pub(super) steps: Vec<RadioPlan>,
    pub(super) pairs: Vec<(usize, usize)>,
    pub(super) traffic: Traffic,
    /// For how long each pair sends.
    pub(super) window: Duration,
}

impl Scene {
    pub(super) fn new(plan: &Plan, benchmark: Benchmark, seed: u32) -> Result<Self> {
        let random = &mut Rng::with_seed(seed.into());
        let mut scene = match benchmark {
            Benchmark::Town => town(random, 6, Traffic::Tcp, plan.window(6)),
            Benchmark::Chain => chain(plan.window(20)),
            Benchmark::Busy => town(random, 8, Traffic::Datagrams(172), plan.window(30)),
            Benchmark::Walk => walk(random, plan.window(45)),
            _ => bail!("{} is not on the radio", benchmark.name()),
        }?;
        scene.steps[0].seed = seed;
        Ok(scene)
    }

    pub(super) fn topology(&self) -> Result<Topology> {
        let mut topology = Topology::shape(self.steps[0].stations.len(), |_, _| false)?;
        topology.radio = self.steps[0].clone();
        Ok(topology)
    }

    /// The channel at this time after the start.
    pub(super) fn at(&self, time: Duration) -> &RadioPlan {
        let step = time.div_duration_f64(STEP) as usize;
        &self.steps[step.min(self.steps.len() - 1)]
    }
}

fn town(random: &mut Rng, count: usize, traffic: Traffic, window: Duration) -> Result<Scene> {
    loop {
        let mut plan = placed((0..TOWN_NODES).map(|_| Position::random(TOWN_SIZE, random)))?;
        for (a, b) in all_pairs(TOWN_NODES) {
            plan.set_path_loss(a, b, plan.path_loss(a, b) + SHADOWING * normal(random))?;
        }
        let best = BestRoutes::new(&plan);
        let mut pairs = shuffled_pairs(TOWN_NODES, random);
        pairs.retain(|&(from, to)| best.path(from, to).len() > 2);
        // The same test for any count, so that a seed has one town.
        if BestRoutes::within(&plan, TOWN_LINK).joins_all() && pairs.len() >= TOWN_NODES {
            pairs.truncate(count);
            return Ok(Scene {
                steps: vec![plan],
                pairs,
                traffic,
                window,
            });
        }
    }
}

fn chain(window: Duration) -> Result<Scene> {
    let places = (0..CHAIN_NODES).map(|node| Position::new(node as f64 * CHAIN_SPACING, 0.0));
    Ok(Scene {
        steps: vec![placed(places.collect::<Result<Vec<_>>>()?)?],
        pairs: vec![(0, CHAIN_NODES - 1)],
        traffic: Traffic::Tcp,
        window,
    })
}

fn walk(random: &mut Rng, window: Duration) -> Result<Scene> {
    let count = window.div_duration_f64(STEP) as usize;
    'attempts: for _ in 0..1000 {
        let mut movement = Movement::on(WALK, random);
        let mut pairs = shuffled_pairs(WALK.nodes, random);
        pairs.truncate(5);
        let mut may_miss = (1.0 - WALK_JOINED) * (count * pairs.len()) as f64;
        let mut steps = Vec::new();
        for step in 0..count {
            let plan = placed(movement.positions())?;
            let best = BestRoutes::within(&plan, WALK_LINK);
            let apart = |&&(from, to): &&(usize, usize)| best.next_hop(from, to).is_none();
            may_miss -= pairs.iter().filter(apart).count() as f64;
            // It starts joined, so that a proactive mesh can converge.
            if may_miss < 0.0 || (step == 0 && !best.joins_all()) {
                continue 'attempts;
            }
            steps.push(plan);
            movement.advance(STEP);
        }
        return Ok(Scene {
            steps,
            pairs,
            traffic: Traffic::Datagrams(512),
            window,
        });
    }
    bail!("found no walk of {window:?} whose pairs stay joined; try fewer --seconds")
}

fn placed(positions: impl IntoIterator<Item = Position>) -> Result<RadioPlan> {
    let mut plan = RadioPlan::default();
    for (port, at) in positions.into_iter().enumerate() {
        plan.add(port, Some(at))?;
    }
    Ok(plan)
}

fn all_pairs(nodes: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..nodes).flat_map(|b| (0..b).map(move |a| (a, b)))
}

/// Every two nodes once, in either direction.
fn shuffled_pairs(nodes: usize, random: &mut Rng) -> Vec<(usize, usize)> {
    let turn = |(a, b)| if random.bool() { (a, b) } else { (b, a) };
    let mut pairs: Vec<_> = all_pairs(nodes).map(turn).collect();
    random.shuffle(&mut pairs);
    pairs
}

/// A standard normal variate, by Box and Muller's method.
fn normal(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos()
}

#[cfg(test)]
mod tests {
    use super::*;

    const WINDOW: Duration = Duration::from_secs(5);

    #[test]
    fn a_seed_has_one_town_whatever_it_carries() -> Result<()> {
        let make = |seed, count| town(&mut Rng::with_seed(seed), count, Traffic::Tcp, WINDOW);
        let (six, eight) = (make(1, 6)?, make(1, 8)?);
        assert_eq!(six.steps, eight.steps);
        assert_eq!(six.pairs, eight.pairs[..6]);
        assert_ne!(six.steps, make(2, 6)?.steps);
        Ok(())
    }

    #[test]
    fn a_walk_moves_and_is_the_same_for_every_subject() -> Result<()> {
        let scene = walk(&mut Rng::with_seed(1), WINDOW)?;
        assert_eq!(scene, walk(&mut Rng::with_seed(1), WINDOW)?);
        assert_ne!(scene.at(Duration::ZERO), scene.at(WINDOW));
        Ok(())
    }

    #[test]
    fn the_best_route_along_the_chain_skips_no_node() -> Result<()> {
        let plan = &chain(WINDOW)?.steps[0];
        assert_eq!(plan.path_loss(0, 2).round(), 104.0);
        assert_eq!(BestRoutes::new(plan).path(0, 6), [0, 1, 2, 3, 4, 5, 6]);
        Ok(())
    }
}
