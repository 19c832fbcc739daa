//! Who talks to whom, and when.

use serde::Serialize;

use super::Study;
use super::field::Field;
use crate::random::Random;
use crate::time::SECOND;

/// A conversation is this many packets, a second apart. Each is answered.
pub(super) const PACKETS: u64 = 10;
const LOCAL_HOPS: u64 = 3;

#[derive(Clone, Copy, clap::ValueEnum, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Traffic {
    /// Any node to any other
    Pairs,
    /// Any node to one within three hops
    Local,
    /// Any node to the one in the middle
    Gateway,
}

pub(super) struct Conversation {
    pub(super) begins: u64,
    pub(super) src: usize,
    pub(super) dest: usize,
    /// On the shortest path.
    pub(super) hops: u64,
}

/// The time in which a network of this size begins the study's conversations.
pub(super) fn span(study: &Study, nodes: usize) -> u64 {
    let talk = u64::from(study.conversations) * PACKETS * SECOND;
    100 * talk / (u64::from(study.active) * nodes as u64)
}

/// Each begins at a moment of its own choosing, as in a Poisson process.
pub(super) fn plan(study: &Study, random: &mut Random, field: &Field) -> Vec<Conversation> {
    let conversation = |_| {
        let (one, reach) = match study.traffic {
            Traffic::Pairs => (random.index(field.nodes()), u64::MAX),
            Traffic::Local => (random.index(field.nodes()), LOCAL_HOPS),
            Traffic::Gateway => (field.centre, u64::MAX),
        };
        let others = field.hops_from(one).into_iter().flatten().enumerate();
        let others: Vec<_> = others
            .filter(|(_, hops)| (1..=reach).contains(hops))
            .collect();
        let (other, hops) = others[random.index(others.len())];
        let (src, dest) = match study.traffic {
            Traffic::Gateway => (other, one),
            _ => (one, other),
        };
        let begins = random.between(0, span(study, field.nodes()));
        Conversation {
            begins,
            src,
            dest,
            hops,
        }
    };
    (0..study.conversations).map(conversation).collect()
}
