//! A persistent weight-balanced tree, behind sets, maps and lists alike.
//!
//! The explorer keeps millions of collections of two or three entries. The wide nodes of the
//! persistent-collection crates would cost each of them about a kilobyte. An update copies the
//! nodes on its path that another tree shares, and changes the others in place.

use std::cmp::Ordering;
use std::mem;

use triomphe::Arc;

use super::{PRESENT, Value};

/// The only integer pair for which one rotation always restores balance (Hirai and Yamamoto).
const DELTA: usize = 3;
const GAMMA: usize = 2;

#[derive(Clone, Default)]
pub(crate) struct Tree(Option<Arc<TreeNode>>);

#[derive(Clone)]
pub(crate) struct TreeNode {
    pub key: Value,
    pub value: Value,
    pub left: Tree,
    pub right: Tree,
    size: usize,
}

fn join(left: Tree, key: Value, value: Value, right: Tree) -> Tree {
    let size = left.len() + 1 + right.len();
    Tree(Some(Arc::new(TreeNode {
        key,
        value,
        left,
        right,
        size,
    })))
}

#[inline(never)]
fn unshare(node: &mut Arc<TreeNode>) {
    Arc::make_mut(node);
}

#[derive(Clone, Copy)]
enum Side {
    Left,
    Right,
}

impl Side {
    fn other(self) -> Self {
        match self {
            Side::Left => Side::Right,
            Side::Right => Side::Left,
        }
    }
}

impl TreeNode {
    fn child(&mut self, side: Side) -> &mut Tree {
        match side {
            Side::Left => &mut self.left,
            Side::Right => &mut self.right,
        }
    }

    /// Restores size and balance, after the child on `side` has gained or lost an entry.
    #[inline(always)]
    fn resize(&mut self, size: usize, side: Side) {
        self.size = size;
        let near = self.child(side).len() + 1;
        let far = size + 1 - near;
        if near > DELTA * far {
            self.rebalance(side);
        } else if far > DELTA * near {
            self.rebalance(side.other());
        }
    }

    #[inline(never)]
    fn rebalance(&mut self, heavy: Side) {
        if let Some(child) = self.child(heavy).root_mut()
            && child.child(heavy.other()).len() + 1 >= GAMMA * (child.child(heavy).len() + 1)
        {
            child.rotate(heavy.other());
        }
        self.rotate(heavy);
    }

    /// A rotation: the child on `side` and this node change places.
    fn rotate(&mut self, side: Side) {
        let mut below = mem::take(self.child(side));
        let Some(lower) = below.root_mut() else {
            return;
        };
        mem::swap(self, lower);
        self.size = lower.size;
        *lower.child(side) = mem::take(self.child(side.other()));
        lower.size = lower.left.len() + 1 + lower.right.len();
        *self.child(side.other()) = below;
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

    /// A list, whose keys are ascending integers with no other meaning.
    pub fn list(elements: impl ExactSizeIterator<Item = Value>) -> Tree {
        Self::from_sorted(elements.len(), &mut (0..).map(Value::from).zip(elements))
    }

    #[inline(always)]
    fn root_mut(&mut self) -> Option<&mut TreeNode> {
        let root = self.0.as_mut()?;
        if !root.is_unique() {
            unshare(root);
        }
        Arc::get_mut(root)
    }

    /// Whether another tree has this root. Then even an update that changes nothing copies nodes.
    pub fn is_shared(&self) -> bool {
        self.0.as_ref().is_some_and(|root| !root.is_unique())
    }

    #[inline]
    pub fn root(&self) -> Option<&TreeNode> {
        self.0.as_deref()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.root().map_or(0, |node| node.size)
    }

    /// Whether the two have the same root allocation.
    pub fn same(&self, other: &Tree) -> bool {
        self.root().map(std::ptr::from_ref) == other.root().map(std::ptr::from_ref)
    }

    #[inline]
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

    pub fn nth(&self, index: usize) -> Option<&TreeNode> {
        let node = self.root()?;
        match index.cmp(&node.left.len()) {
            Ordering::Less => node.left.nth(index),
            Ordering::Equal => Some(node),
            Ordering::Greater => node.right.nth(index - node.left.len() - 1),
        }
    }

    pub fn last(&self) -> Option<&TreeNode> {
        self.nth(self.len().checked_sub(1)?)
    }

    /// The entry with the least key above `key`.
    pub fn after(&self, key: &Value) -> Option<&TreeNode> {
        let node = self.root()?;
        if node.key > *key {
            node.left.after(key).or(Some(node))
        } else {
            node.right.after(key)
        }
    }

    pub fn put(&mut self, key: Value, value: Value) {
        self.insert_entry(key, value);
    }

    fn insert_entry(&mut self, key: Value, value: Value) -> bool {
        let Some(node) = self.root_mut() else {
            *self = join(Tree::default(), key, value, Tree::default());
            return true;
        };
        let side = match key.cmp(&node.key) {
            Ordering::Less => Side::Left,
            Ordering::Greater => Side::Right,
            Ordering::Equal => {
                node.value.assign(value);
                return false;
            }
        };
        let grew = node.child(side).insert_entry(key, value);
        if grew {
            node.resize(node.size + 1, side);
        }
        grew
    }

    pub fn remove(&mut self, key: &Value) {
        if !self.is_shared() || self.get(key).is_some() {
            self.remove_entry(key);
        }
    }

    fn remove_entry(&mut self, key: &Value) -> bool {
        let Some(node) = self.root_mut() else {
            return false;
        };
        let side = match key.cmp(&node.key) {
            Ordering::Less if node.left.remove_entry(key) => Side::Left,
            Ordering::Greater if node.right.remove_entry(key) => Side::Right,
            Ordering::Equal => {
                let Some(next) = node.right.pop_first() else {
                    *self = mem::take(&mut node.left);
                    return true;
                };
                (node.key, node.value) = next;
                Side::Right
            }
            _ => return false,
        };
        node.resize(node.size - 1, side);
        true
    }

    pub fn pop_first(&mut self) -> Option<(Value, Value)> {
        let node = self.root_mut()?;
        if let Some(first) = node.left.pop_first() {
            node.resize(node.size - 1, Side::Left);
            return Some(first);
        }
        let first = [&mut node.key, &mut node.value].map(|part| mem::replace(part, PRESENT));
        *self = mem::take(&mut node.right);
        Some(first.into())
    }

    /// Appends to a list.
    pub fn push(&mut self, value: Value) {
        let last = self.last().and_then(|node| node.key.as_int());
        self.put(Value::from(last.map_or(0, |key| key + 1)), value);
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
            tree.push(Value::from(n));
            if n % 3 == 0 {
                tree.remove(&tree.nth(tree.len() / 4).unwrap().key.clone());
            }
            assert!(is_balanced(&tree));
        }
    }
}
