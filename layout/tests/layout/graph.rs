//! A directed graph of names.

use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct Graph(BTreeMap<String, BTreeSet<String>>);

impl Graph {
    pub fn add(&mut self, from: &str, to: &str) {
        if from != to {
            let edges = self.0.entry(from.to_owned()).or_default();
            edges.insert(to.to_owned());
        }
    }

    /// All that one or more edges lead to.
    pub fn reach(&self, from: &str) -> BTreeSet<&str> {
        let (mut reached, mut open) = (BTreeSet::new(), vec![self.0.get(from)]);
        while let Some(edges) = open.pop() {
            let next = edges.into_iter().flatten().map(String::as_str);
            open.extend(
                next.filter(|next| reached.insert(*next))
                    .map(|next| self.0.get(next)),
            );
        }
        reached
    }

    /// Each largest set of names that all reach each other.
    pub fn circles(&self) -> Vec<Vec<&str>> {
        let circles = self.0.keys().map(|name| {
            let reached = self.reach(name).into_iter();
            Vec::from_iter(reached.filter(|other| self.reach(other).contains(name.as_str())))
        });
        let circles: BTreeSet<_> = circles.filter(|circle| !circle.is_empty()).collect();
        circles.into_iter().collect()
    }

    /// The graph between the groups that the names belong to.
    pub fn merged(&self, group: impl Fn(&str) -> String) -> Self {
        let mut merged = Self::default();
        for (from, edges) in &self.0 {
            for to in edges {
                merged.add(&group(from), &group(to));
            }
        }
        merged
    }
}
