//! The system's `fping`, run on a node with its defaults.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use anyhow::{Context, Result, ensure};

use crate::lab::node::Node;

impl Node {
    /// The addresses that the system's `fping` finds alive. `targets` are its arguments: addresses,
    /// or `-g` and a network.
    pub fn fping(&self, targets: &[impl AsRef<str>]) -> Result<BTreeSet<Ipv4Addr>> {
        let mut words = vec!["fping", "--alive"];
        words.extend(targets.iter().map(AsRef::as_ref));
        let done = self.run(&words)?;
        // With 1, some target did not answer.
        ensure!(
            matches!(done.status.code(), Some(0 | 1)),
            "on node {}: {}",
            self.name(),
            String::from_utf8_lossy(&done.stderr).trim_end()
        );
        let address = |line: &str| {
            let address = line.trim().parse();
            address.with_context(|| format!("fping printed {line:?}, which is no address"))
        };
        let alive = String::from_utf8_lossy(&done.stdout);
        alive.lines().map(address).collect()
    }
}
