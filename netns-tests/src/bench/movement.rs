//! Random waypoints: each node heads for a random place at a random speed, and on arriving picks the next.

use std::time::Duration;

use anyhow::Result;
use fastrand::Rng;

use crate::{Position, Topology};

/// In metres, and metres a second.
#[derive(Clone, Copy)]
pub(super) struct Field {
    pub(super) nodes: usize,
    pub(super) size: (f64, f64),
    pub(super) fastest: f64,
}

/// The field of Broch et al. (MobiCom 1998), and the range of its nodes.
const BROCH: Field = Field {
    nodes: 50,
    size: (1500.0, 300.0),
    fastest: 20.0,
};
const RANGE: f64 = 250.0;
const SLOWEST: f64 = 1.0;

struct MovingNode {
    at: Position,
    goal: Position,
    speed: f64,
}

pub(super) struct Movement {
    field: Field,
    random: Rng,
    nodes: Vec<MovingNode>,
}

impl Movement {
    /// On the field of Broch et al., and the same for the same seed. It starts connected, so that
    /// a proactive mesh can converge.
    pub(super) fn new(seed: u64) -> Result<Self> {
        let mut random = Rng::with_seed(seed);
        loop {
            let movement = Self::on(BROCH, &mut random);
            if movement.topology()?.next_hops(0)[1..]
                .iter()
                .all(Option::is_some)
            {
                return Ok(movement);
            }
        }
    }

    pub(super) fn on(field: Field, random: &mut Rng) -> Self {
        let start = |_| MovingNode::leaving(Position::random(field.size, random), field, random);
        Self {
            field,
            nodes: (0..field.nodes).map(start).collect(),
            random: random.fork(),
        }
    }

    pub(super) fn positions(&self) -> impl Iterator<Item = Position> {
        self.nodes.iter().map(|node| node.at)
    }

    /// Who is within range of whom now.
    pub(super) fn topology(&self) -> Result<Topology> {
        Topology::shape(self.nodes.len(), |a, b| {
            self.nodes[a].at.distance(self.nodes[b].at) <= RANGE
        })
    }

    pub(super) fn advance(&mut self, time: Duration) {
        for node in &mut self.nodes {
            node.at = node.at.towards(node.goal, node.speed * time.as_secs_f64());
            if node.at == node.goal {
                *node = MovingNode::leaving(node.goal, self.field, &mut self.random);
            }
        }
    }
}

impl MovingNode {
    fn leaving(at: Position, field: Field, random: &mut Rng) -> Self {
        let speed = SLOWEST + random.f64() * (field.fastest - SLOWEST);
        Self {
            at,
            goal: Position::random(field.size, random),
            speed,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_subject_meets_the_same_changing_links() -> Result<()> {
        let (mut one, mut other) = (Movement::new(7)?, Movement::new(7)?);
        let start = one.topology()?;
        for _ in 0..200 {
            let before: Vec<Position> = one.positions().collect();
            one.advance(Duration::from_secs(1));
            other.advance(Duration::from_secs(1));
            for (node, before) in one.nodes.iter().zip(before) {
                assert!(node.at.distance(before) <= BROCH.fastest);
            }
        }
        assert_eq!(one.topology()?, other.topology()?);
        assert_ne!(one.topology()?, start);
        Ok(())
    }
}
