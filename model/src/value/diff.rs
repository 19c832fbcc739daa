//! The difference between two versions of a tree, skipping what they share.

use std::cmp::Ordering;

use super::Value;
use super::tree::{Tree, TreeNode};

/// A key, its old value and its new one.
pub(super) type Change<'a> = (&'a Value, Option<&'a Value>, Option<&'a Value>);

/// What is left of a tree, in order: `ahead`, then each node of `path` and its right subtree.
struct Cursor<'a> {
    ahead: &'a Tree,
    skipped: bool,
    path: Vec<&'a TreeNode>,
}

impl<'a> Cursor<'a> {
    fn new(ahead: &'a Tree) -> Self {
        Self {
            ahead,
            skipped: false,
            path: Vec::with_capacity(24),
        }
    }

    fn len_ahead(&self) -> usize {
        if self.skipped { 0 } else { self.ahead.len() }
    }

    fn descend(&mut self) {
        if let Some(node) = self.ahead.root() {
            self.path.push(node);
            self.ahead = &node.left;
        }
    }

    fn advance(&mut self) -> Option<&'a TreeNode> {
        let node = self.path.pop()?;
        (self.ahead, self.skipped) = (&node.right, false);
        Some(node)
    }
}

pub(super) fn diff<'a>(old: &'a Tree, new: &'a Tree, changes: &mut Vec<Change<'a>>) {
    match (old.root(), new.root()) {
        _ if old.same(new) => {}
        // Most updates rotate nothing, so the two trees can be walked side by side.
        (Some(was), Some(is)) if was.key == is.key => {
            diff(&was.left, &is.left, changes);
            if was.value != is.value {
                changes.push((&was.key, Some(&was.value), Some(&is.value)));
            }
            diff(&was.right, &is.right, changes);
        }
        _ => merge(old, new, changes),
    }
}

fn merge<'a>(old: &'a Tree, new: &'a Tree, changes: &mut Vec<Change<'a>>) {
    let (mut old, mut new) = (Cursor::new(old), Cursor::new(new));
    loop {
        match (old.len_ahead(), new.len_ahead()) {
            (0, 0) => {
                let order = match (old.path.last(), new.path.last()) {
                    (None, None) => return,
                    (Some(_), None) => Ordering::Less,
                    (None, Some(_)) => Ordering::Greater,
                    (Some(a), Some(b)) => a.key.cmp(&b.key),
                };
                let was = order.is_le().then(|| old.advance()).flatten();
                let is = order.is_ge().then(|| new.advance()).flatten();
                let values = (was.map(|node| &node.value), is.map(|node| &node.value));
                if let Some(node) = was.or(is).filter(|_| values.0 != values.1) {
                    changes.push((&node.key, values.0, values.1));
                }
            }
            (a, b) if a == b && old.ahead.same(new.ahead) => {
                (old.skipped, new.skipped) = (true, true)
            }
            (a, b) if a >= b => old.descend(),
            _ => new.descend(),
        }
    }
}
