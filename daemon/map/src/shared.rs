//! What all surveys of a node share.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_trace::Link;
use fastrand::Rng;

use crate::allowance::Allowance;
use crate::output::Output;

const MAX_PROBES: usize = 32;

pub(crate) struct Shared {
    pub(crate) address: Ipv4Addr,
    pub(crate) rng: Rng,
    /// When each neighbour was last heard.
    pub(crate) heard: BTreeMap<Link, u64>,
    /// For accepts and acks, which replays can draw.
    pub(crate) answers: Allowance,
    pub(crate) out: Vec<Output>,
}

impl Shared {
    /// Has the host probe the neighbours that have said nothing `since` then.
    pub(crate) fn probe_the_silent(&mut self, since: u64) {
        let silent = self.heard.iter().filter(|(_, at)| **at < since);
        let mut silent: Vec<_> = silent.map(|(&link, &at)| (at, link)).collect();
        silent.sort_unstable();
        let latest = silent.into_iter().rev().take(MAX_PROBES);
        self.out.extend(latest.map(|(_, link)| Output::Probe(link)));
    }
}
