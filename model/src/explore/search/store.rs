//! The states that a search has seen.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::FxBuildHasher;

pub(super) type StateId = u32;

/// States as rows of ids, numbered in the order they came, each with the state that it was first
/// reached from. An initial state is its own parent.
pub(super) struct Store {
    width: usize,
    rows: Vec<u32>,
    parents: Vec<StateId>,
    ids: HashTable<StateId>,
}

impl Store {
    pub fn new(width: usize) -> Self {
        Self {
            width,
            rows: Vec::new(),
            parents: Vec::new(),
            ids: HashTable::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.parents.len()
    }

    pub fn row(&self, id: StateId) -> &[u32] {
        &self.rows[id as usize * self.width..][..self.width]
    }

    pub fn insert(&mut self, row: &[u32], parent: Option<StateId>) -> StateId {
        let Self {
            width,
            rows,
            parents,
            ids,
        } = self;
        let stored = |id: &StateId| &rows[*id as usize * *width..][..*width];
        match ids.entry(
            FxBuildHasher.hash_one(row),
            |id| stored(id) == row,
            |id| FxBuildHasher.hash_one(stored(id)),
        ) {
            Entry::Occupied(entry) => *entry.get(),
            Entry::Vacant(entry) => {
                let id = parents.len() as StateId;
                entry.insert(id);
                rows.extend_from_slice(row);
                parents.push(parent.unwrap_or(id));
                id
            }
        }
    }

    /// A shortest path from an initial state to this one.
    pub fn path_to(&self, id: StateId) -> Vec<StateId> {
        let parent = |id: &StateId| Some(self.parents[*id as usize]).filter(|parent| parent != id);
        let mut states: Vec<_> = std::iter::successors(Some(id), parent).collect();
        states.reverse();
        states
    }
}
