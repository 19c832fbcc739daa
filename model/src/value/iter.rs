//! Going through a tree in order.

use super::tree::{Tree, TreeNode};

impl Tree {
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
    path: Vec<&'a TreeNode>,
    below: Option<&'a TreeNode>,
}

impl<'a> Iterator for Iter<'a> {
    type Item = &'a TreeNode;

    fn next(&mut self) -> Option<&'a TreeNode> {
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
