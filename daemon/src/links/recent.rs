//! A short, bounded memory of when things last happened.

use std::collections::BTreeMap;

/// At this many, half are forgotten early.
const MAX_KEYS: usize = 1024;

pub(super) struct Recent<K>(BTreeMap<K, u64>);

impl<K: Ord> Recent<K> {
    pub(super) fn new() -> Self {
        Self(BTreeMap::new())
    }

    /// Remembers `key` until a time.
    pub(super) fn note(&mut self, key: K, now: u64, until: u64) {
        if self.0.len() >= MAX_KEYS && !self.0.contains_key(&key) {
            self.0.retain(|_, until| *until > now);
            while self.0.len() > MAX_KEYS / 2 {
                self.0.pop_first();
            }
        }
        self.0.insert(key, until);
    }

    pub(super) fn has(&self, key: &K, now: u64) -> bool {
        self.0.get(key).is_some_and(|&until| until > now)
    }
}
