//! ns-3's AODV as a live node.

use std::sync::LazyLock;

use anyhow::anyhow;
use aodv_lab::{Ns3, Process};

use super::*;

/// [`Ns3::start`], with one compilation for all tests.
pub fn start_ns3(node: &Node, arguments: &[&str]) -> Result<Process> {
    static NS3: LazyLock<Result<Ns3>> = LazyLock::new(Ns3::compile);
    NS3.as_ref()
        .map_err(|error| anyhow!("this test needs ns-3: {error:#}"))?
        .start(node, arguments)
}
