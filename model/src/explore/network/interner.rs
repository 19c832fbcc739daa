//! An interner that threads share: it gives each key an id, and never drops or moves an entry.

use std::borrow::Borrow;
use std::convert::Infallible;
use std::hash::{BuildHasher, Hash};
use std::sync::{Mutex, OnceLock, PoisonError};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

const SHARDS: usize = 64;

/// Aligned so that two locks never share a cache line.
#[repr(align(64))]
#[derive(Default)]
struct Shard(Mutex<HashTable<(u32, u32)>>);

pub(crate) struct Interner<K, V = ()> {
    /// Hashes and ids. With the hash at hand, growing never visits a key.
    shards: Box<[Shard]>,
    entries: boxcar::Vec<(K, V)>,
}

impl<K, V> Default for Interner<K, V> {
    fn default() -> Self {
        Self {
            shards: (0..SHARDS).map(|_| Shard::default()).collect(),
            entries: boxcar::Vec::new(),
        }
    }
}

fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl<K, V> Interner<K, V> {
    /// The id of `key`. If it is new, `make` gives its entry; no lock is held meanwhile.
    pub fn find_or<Q, E>(&self, key: &Q, make: impl FnOnce() -> Result<(K, V), E>) -> Result<u32, E>
    where
        Q: Hash + Eq + ?Sized,
        K: Borrow<Q>,
    {
        let hash = FxBuildHasher
            .hash_one(key)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let (shard, hash) = (
            &self.shards[(hash >> 26) as usize % SHARDS].0,
            (hash >> 32) as u32,
        );
        let lock = || shard.lock().unwrap_or_else(PoisonError::into_inner);
        let is_key = |(other, id): &(u32, u32)| *other == hash && self.key(*id).borrow() == key;
        if let Some((_, id)) = lock().find(widen(hash), is_key) {
            return Ok(*id);
        }
        let entry = make()?;
        let mut ids = lock();
        let slot = ids.entry(widen(hash), is_key, |(hash, _)| widen(*hash));
        Ok(slot
            .or_insert_with(|| (hash, self.entries.push(entry) as u32))
            .get()
            .1)
    }

    /// The value for `key`, computed once.
    pub fn memo<Q, E>(&self, key: &Q, compute: impl FnOnce() -> Result<V, E>) -> Result<&V, E>
    where
        Q: Hash + Eq + ToOwned + ?Sized,
        K: Borrow<Q> + From<Q::Owned>,
    {
        Ok(self.value(self.find_or(key, || Ok((key.to_owned().into(), compute()?)))?))
    }

    pub fn id(&self, key: &K) -> u32
    where
        K: Hash + Eq + Clone,
        V: Default,
    {
        let Ok(id) = self.find_or::<K, Infallible>(key, || Ok((key.clone(), V::default())));
        id
    }

    pub fn key(&self, id: u32) -> &K {
        &self.entries[id as usize].0
    }

    pub fn value(&self, id: u32) -> &V {
        &self.entries[id as usize].1
    }
}

/// The cell's content, computed if it is empty. Two threads may both compute it.
#[inline]
pub(crate) fn once<T, E>(
    cell: &OnceLock<T>,
    compute: impl FnOnce() -> Result<T, E>,
) -> Result<&T, E> {
    match cell.get() {
        Some(value) => Ok(value),
        None => compute().map(|value| cell.get_or_init(|| value)),
    }
}
