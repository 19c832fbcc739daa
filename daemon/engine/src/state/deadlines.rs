//! A timer queue with one entry for each key.

use std::collections::{BTreeMap, BTreeSet};

use crate::time::Micros;

/// At most one deadline for each key, with the earliest at hand.
#[derive(Clone, Debug)]
pub(crate) struct Deadlines<K> {
    by_key: BTreeMap<K, Micros>,
    by_time: BTreeSet<(Micros, K)>,
}

impl<K> Default for Deadlines<K> {
    fn default() -> Self {
        Self {
            by_key: BTreeMap::new(),
            by_time: BTreeSet::new(),
        }
    }
}

impl<K: Copy + Ord> Deadlines<K> {
    pub(crate) fn set(&mut self, key: K, deadline: Micros) {
        self.remove(key);
        self.by_key.insert(key, deadline);
        self.by_time.insert((deadline, key));
    }

    /// Says whether the key had a deadline.
    pub(crate) fn remove(&mut self, key: K) -> bool {
        let deadline = self.by_key.remove(&key);
        deadline.is_some_and(|deadline| self.by_time.remove(&(deadline, key)))
    }

    pub(crate) fn get(&self, key: K) -> Option<Micros> {
        self.by_key.get(&key).copied()
    }

    pub(crate) fn earliest(&self) -> Option<(Micros, K)> {
        self.by_time.first().copied()
    }

    pub(crate) fn len(&self) -> usize {
        self.by_key.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (K, Micros)> {
        self.by_key.iter().map(|(&key, &deadline)| (key, deadline))
    }
}
