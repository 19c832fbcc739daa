//! Random waypoints, on the field of Broch et al. (MobiCom 1998): each node heads for a random
//! place at a random speed, and on arriving picks the next.

use std::time::Duration;

use anyhow::Result;
use fastrand::Rng;

use crate::Topology;

pub(super) const NODES: usize = 50;
/// In metres, and metres a second.
const FIELD: (f64, f64) = (1500.0, 300.0);
const RANGE: f64 = 250.0;
const SLOWEST: f64 = 1.0;
const FASTEST: f64 = 20.0;

type Position = (f64, f64);

struct MovingNode {
    at: Position,
    goal: Position,
    speed: f64,
}

pub(super) struct Movement {
    random: Rng,
    nodes: Vec<MovingNode>,
}

impl Movement {
    /// The same for the same seed. It starts connected, so that a proactive mesh can converge.
    pub(super) fn new(seed: u64) -> Result<Self> {
        let mut random = Rng::with_seed(seed);
        loop {
            let start = |_| MovingNode::leaving(random_position(&mut random), &mut random);
            let nodes = (0..NODES).map(start).collect();
            let movement = Self {
                random: random.fork(),
                nodes,
            };
            if movement.topology()?.next_hops(0)[1..]
                .iter()
                .all(Option::is_some)
            {
                return Ok(movement);
            }
        }
    }

    /// Who hears whom now.
    pub(super) fn topology(&self) -> Result<Topology> {
        Topology::shape(NODES, |a, b| {
            distance(self.nodes[a].at, self.nodes[b].at) <= RANGE
        })
    }

    pub(super) fn advance(&mut self, time: Duration) {
        for node in &mut self.nodes {
            let (at, goal) = (node.at, node.goal);
            let share = node.speed * time.as_secs_f64() / distance(at, goal);
            if share < 1.0 {
                node.at = (
                    at.0 + (goal.0 - at.0) * share,
                    at.1 + (goal.1 - at.1) * share,
                );
            } else {
                *node = MovingNode::leaving(goal, &mut self.random);
            }
        }
    }
}

impl MovingNode {
    fn leaving(at: Position, random: &mut Rng) -> Self {
        let speed = SLOWEST + random.f64() * (FASTEST - SLOWEST);
        Self {
            at,
            goal: random_position(random),
            speed,
        }
    }
}

fn random_position(random: &mut Rng) -> Position {
    (random.f64() * FIELD.0, random.f64() * FIELD.1)
}

fn distance(a: Position, b: Position) -> f64 {
    (a.0 - b.0).hypot(a.1 - b.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_subject_meets_the_same_changing_links() -> Result<()> {
        let (mut one, mut other) = (Movement::new(7)?, Movement::new(7)?);
        let start = one.topology()?;
        for _ in 0..200 {
            let before: Vec<Position> = one.nodes.iter().map(|node| node.at).collect();
            one.advance(Duration::from_secs(1));
            other.advance(Duration::from_secs(1));
            for (node, before) in one.nodes.iter().zip(before) {
                assert!(distance(node.at, before) <= FASTEST);
            }
        }
        assert_eq!(one.topology()?, other.topology()?);
        assert_ne!(one.topology()?, start);
        Ok(())
    }
}
