//! Labelled transition systems, and strong bisimilarity.

use std::collections::VecDeque;
use std::fmt;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::error::{Error, Result};

/// A finite transition system. State 0 is the initial one.
///
/// It displays in the Aldebaran format, which CADP and mCRL2 read.
#[derive(Clone, Debug)]
pub struct Lts {
    edges: Vec<Vec<(String, usize)>>,
}

impl Lts {
    /// Everything reachable from `start`, numbered breadth first.
    pub(crate) fn build<S: Clone + Eq + Hash>(
        start: S,
        max_states: usize,
        mut steps: impl FnMut(&S) -> Result<Vec<(String, S)>>,
    ) -> Result<Self> {
        let mut ids = FxHashMap::from_iter([(start.clone(), 0)]);
        let (mut queue, mut edges) = (VecDeque::from([start]), Vec::new());
        while let Some(state) = queue.pop_front() {
            let mut own = Vec::new();
            for (label, next) in steps(&state)? {
                let fresh = ids.len();
                let id = ids.entry(next).or_insert_with_key(|next| {
                    queue.push_back(next.clone());
                    fresh
                });
                own.push((label, *id));
            }
            if ids.len() > max_states {
                return Err(Error::new(format!(
                    "inconclusive: the term has more than {max_states} states"
                )));
            }
            own.sort();
            own.dedup();
            edges.push(own);
        }
        Ok(Self { edges })
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.edges.len()
    }

    /// A state's transitions, as labels and targets, sorted.
    pub fn transitions(&self, state: usize) -> impl Iterator<Item = (&str, usize)> {
        self.edges
            .get(state)
            .into_iter()
            .flatten()
            .map(|(label, target)| (label.as_str(), *target))
    }

    /// Whether the two initial states are strongly bisimilar.
    pub fn bisimilar(&self, other: &Lts) -> bool {
        let mut labels = FxHashMap::default();
        let mut edges: Vec<Vec<(usize, usize)>> = Vec::new();
        for (lts, offset) in [(self, 0), (other, self.states())] {
            for own in &lts.edges {
                edges.push(
                    own.iter()
                        .map(|(label, target)| (number(&mut labels, label), offset + target))
                        .collect(),
                );
            }
        }
        // Split the classes by where their members can go, until that splits none.
        let (mut classes, mut count) = (vec![0; edges.len()], 1);
        while classes[0] == classes[self.states()] {
            let mut signatures = FxHashMap::default();
            let refined = edges.iter().zip(&classes).map(|(own, class)| {
                let mut moves: Vec<_> = own
                    .iter()
                    .map(|(label, target)| (*label, classes[*target]))
                    .collect();
                moves.sort_unstable();
                moves.dedup();
                number(&mut signatures, (*class, moves))
            });
            classes = refined.collect();
            if std::mem::replace(&mut count, signatures.len()) == signatures.len() {
                return true;
            }
        }
        false
    }
}

fn number<K: Eq + Hash>(numbers: &mut FxHashMap<K, usize>, key: K) -> usize {
    let fresh = numbers.len();
    *numbers.entry(key).or_insert(fresh)
}

impl fmt::Display for Lts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "des (0, {}, {})",
            self.edges.iter().map(Vec::len).sum::<usize>(),
            self.states()
        )?;
        for (source, own) in self.edges.iter().enumerate() {
            own.iter()
                .try_for_each(|(label, target)| writeln!(f, "({source}, \"{label}\", {target})"))?;
        }
        Ok(())
    }
}
