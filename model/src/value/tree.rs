//! A persistent weight-balanced tree, behind sets, maps and lists alike.
//!
//! The explorer keeps millions of collections of two or three entries. The wide nodes of the
//! persistent-collection crates would cost each of them about a kilobyte.

use std::cmp::Ordering;
use std::sync::Arc;

use super::Value;

/// The only integer pair for which one rotation always restores balance (Hirai and Yamamoto).
const DELTA: usize = 3;
const GAMMA: usize = 2;

#[derive(Clone, Default)]
pub(crate) struct Tree(Option<Arc<Node>>);

pub(crate) struct Node {
    pub key: Value,
    pub value: Value,
    pub left: Tree,
    pub right: Tree,
    size: usize,
}

fn join(left: Tree, key: Value, value: Value, right: Tree) -> Tree {
    let size = left.len() + 1 + right.len();
    Tree(Some(Arc::new(Node {
        key,
        value,
        left,
        right,
        size,
    })))
}

impl Node {
    fn between(&self, left: Tree, right: Tree) -> Tree {
        join(left, self.key.clone(), self.value.clone(), right)
    }

    /// This entry between two trees that were in balance before one gained or lost an entry.
    fn balanced(&self, left: Tree, right: Tree) -> Tree {
        let weight = |tree: &Tree| tree.len() + 1;
        match (left.root(), right.root()) {
            (_, Some(r)) if weight(&right) > DELTA * weight(&left) => match r.left.root() {
                Some(inner) if weight(&r.left) >= GAMMA * weight(&r.right) => inner.between(
                    self.between(left, inner.left.clone()),
                    r.between(inner.right.clone(), r.right.clone()),
                ),
                _ => r.between(self.between(left, r.left.clone()), r.right.clone()),
            },
            (Some(l), _) if weight(&left) > DELTA * weight(&right) => match l.right.root() {
                Some(inner) if weight(&l.right) >= GAMMA * weight(&l.left) => inner.between(
                    l.between(l.left.clone(), inner.left.clone()),
                    self.between(inner.right.clone(), right),
                ),
                _ => l.between(l.left.clone(), self.between(l.right.clone(), right)),
            },
            _ => self.between(left, right),
        }
    }
}

impl Tree {
    /// The tree of the next `len` entries, whose keys must ascend.
    pub fn from_sorted(len: usize, entries: &mut impl Iterator<Item = (Value, Value)>) -> Tree {
        if len == 0 {
            return Tree::default();
        }
        let left = Self::from_sorted(len / 2, entries);
        let Some((key, value)) = entries.next() else {
            return left;
        };
        join(
            left,
            key,
            value,
            Self::from_sorted(len - len / 2 - 1, entries),
        )
    }

    /// Of entries with one key, the last stays.
    pub fn from_entries(mut entries: Vec<(Value, Value)>) -> Tree {
        entries.reverse();
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        entries.dedup_by(|a, b| a.0 == b.0);
        Self::from_sorted(entries.len(), &mut entries.into_iter())
    }

    pub fn root(&self) -> Option<&Node> {
        self.0.as_deref()
    }

    pub fn len(&self) -> usize {
        self.root().map_or(0, |node| node.size)
    }

    /// Whether the two are one in memory.
    pub fn same(&self, other: &Tree) -> bool {
        self.root().map(std::ptr::from_ref) == other.root().map(std::ptr::from_ref)
    }

    pub fn get(&self, key: &Value) -> Option<&Value> {
        let mut node = self.root()?;
        loop {
            node = match key.cmp(&node.key) {
                Ordering::Less => node.left.root()?,
                Ordering::Equal => return Some(&node.value),
                Ordering::Greater => node.right.root()?,
            };
        }
    }

    pub fn nth(&self, index: usize) -> Option<&Node> {
        let node = self.root()?;
        match index.cmp(&node.left.len()) {
            Ordering::Less => node.left.nth(index),
            Ordering::Equal => Some(node),
            Ordering::Greater => node.right.nth(index - node.left.len() - 1),
        }
    }

    pub fn last(&self) -> Option<&Node> {
        self.nth(self.len().checked_sub(1)?)
    }

    /// The entry with the least key above `key`.
    pub fn after(&self, key: &Value) -> Option<&Node> {
        let node = self.root()?;
        if node.key > *key {
            node.left.after(key).or(Some(node))
        } else {
            node.right.after(key)
        }
    }

    pub fn put(&self, key: Value, value: Value) -> Tree {
        let Some(node) = self.root() else {
            return join(Tree::default(), key, value, Tree::default());
        };
        match key.cmp(&node.key) {
            Ordering::Less => node.balanced(node.left.put(key, value), node.right.clone()),
            Ordering::Equal => join(node.left.clone(), key, value, node.right.clone()),
            Ordering::Greater => node.balanced(node.left.clone(), node.right.put(key, value)),
        }
    }

    pub fn remove(&self, key: &Value) -> Tree {
        self.without(key).unwrap_or_else(|| self.clone())
    }

    fn without(&self, key: &Value) -> Option<Tree> {
        let node = self.root()?;
        Some(match key.cmp(&node.key) {
            Ordering::Less => node.balanced(node.left.without(key)?, node.right.clone()),
            Ordering::Greater => node.balanced(node.left.clone(), node.right.without(key)?),
            Ordering::Equal => match node.right.nth(0) {
                Some(next) => next.balanced(node.left.clone(), node.right.remove(&next.key)),
                None => node.left.clone(),
            },
        })
    }

    /// Appends to a list, whose keys are ascending integers with no other meaning.
    pub fn push(&self, value: Value) -> Tree {
        let last = self.last().and_then(|node| node.key.as_int());
        self.put(Value::from(last.map_or(0, |key| key + 1)), value)
    }

    pub fn iter(&self) -> Iter<'_> {
        Iter {
            tree: self,
            next: 0,
            path: Vec::new(),
            below: self.root(),
        }
    }
}

/// Entries by ascending key.
pub(crate) struct Iter<'a> {
    tree: &'a Tree,
    next: usize,
    path: Vec<&'a Node>,
    below: Option<&'a Node>,
}

impl<'a> Iterator for Iter<'a> {
    type Item = &'a Node;

    fn next(&mut self) -> Option<&'a Node> {
        // In a small tree, descending afresh is cheaper than allocating a path.
        if self.tree.len() <= 16 {
            self.next += 1;
            return self.tree.nth(self.next - 1);
        }
        while let Some(node) = self.below {
            self.path.push(node);
            self.below = node.left.root();
        }
        let node = self.path.pop()?;
        self.below = node.right.root();
        Some(node)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_balanced(tree: &Tree) -> bool {
        tree.root().is_none_or(|node| {
            let (l, r) = (node.left.len() + 1, node.right.len() + 1);
            l <= DELTA * r && r <= DELTA * l && is_balanced(&node.left) && is_balanced(&node.right)
        })
    }

    #[test]
    fn a_queue_stays_balanced() {
        let mut tree = Tree::default();
        for n in 0..2000 {
            tree = tree.push(Value::from(n));
            if n % 3 == 0 {
                tree = tree.remove(&tree.nth(tree.len() / 4).unwrap().key);
            }
            assert!(is_balanced(&tree));
        }
    }
}
