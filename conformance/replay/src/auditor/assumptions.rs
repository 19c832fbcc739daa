//! What traces can show of the assumptions of the proof of loop freedom, in `docs/research/proof.md`.
//!
//! Breaking one is no deviation of a node. It only means that the proof says nothing of this mesh.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use aodv_trace::{Header, Param, RouteChange};
use rustc_hash::FxHashMap;

use crate::invariants::Graph;
use crate::lifetimes::Lifetimes;

/// The first revision that is proved.
const PROVED: u32 = 2;
/// The host reports data to a next hop within this time.
const REPORT_MS: u64 = 500;
/// The numbers for one destination are less than this far apart.
const WINDOW: u32 = 2_000_000_000;
const MAX_DESTINATIONS: usize = 1 << 16;

/// What the proof reads of a header, in milliseconds.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Timers {
    revision: u32,
    delete_period: u64,
    /// `delete_period` less the longest learnt lifetime.
    margin: u64,
}

#[derive(Default)]
pub(crate) struct Assumptions {
    first: Option<(Ipv4Addr, Timers)>,
    /// The least time that any proved run's margin leaves for delay and lateness.
    spare_ms: Option<u64>,
    /// The longest that a message took, and its receiver.
    slowest: Option<(u64, Ipv4Addr)>,
    /// For each destination, the latest number that any node recorded, and that node.
    numbers: FxHashMap<Ipv4Addr, (u32, Ipv4Addr)>,
    broken: BTreeMap<&'static str, String>,
}

impl Assumptions {
    pub(super) fn run_began(&mut self, header: &Header) {
        let ms = |name| match header.params.get(name) {
            Some(&Param::Number(ms)) => u64::from(ms),
            _ => 0,
        };
        let (node, lifetimes) = (header.node, Lifetimes::of(header));
        let (active, longest) = (ms("active_route_timeout"), lifetimes.longest);
        let least = active.max(ms("net_traversal_time"));
        let learnt = longest.saturating_sub(2 * active).max(least).min(longest);
        let timers = Timers {
            revision: header.revision,
            delete_period: lifetimes.delete_period,
            margin: lifetimes.delete_period - learnt,
        };
        let (other, theirs) = *self.first.get_or_insert((node, timers));
        if timers != theirs {
            let why = format!("runs of {other} and {node} differ in their revision or timers");
            self.broken.entry("settings").or_insert(why);
        }
        if header.revision < PROVED {
            return;
        }
        let notice = active.max(REPORT_MS + ms("watch_timeout") + ms("answer_timeout"));
        let (margin, needed) = (timers.margin, ms("max_link_delay") + notice);
        if needed >= margin {
            let why =
                format!("the waits of {node} take {needed} ms, and its margin is {margin} ms");
            self.broken.entry("margin").or_insert(why);
        } else {
            self.spare_ms = Some(self.spare_ms.unwrap_or(u64::MAX).min(margin - notice));
        }
    }

    /// A message was under way for this long, as far as the two clocks are known.
    pub(crate) fn received(&mut self, node: Ipv4Addr, delay_us: i128) {
        let delay_us = u64::try_from(delay_us).unwrap_or(0);
        self.slowest = self.slowest.max(Some((delay_us, node)));
    }

    /// Call this after `graph` has taken in the change.
    pub(super) fn entry_changed(&mut self, node: Ipv4Addr, change: &RouteChange, graph: &Graph) {
        let (RouteChange::Valid(route) | RouteChange::Invalid(route)) = change else {
            return;
        };
        let (dest, Some(number)) = (route.dest, route.dest_seq.map(|seq| seq.get())) else {
            return;
        };
        if self.numbers.len() >= MAX_DESTINATIONS {
            self.numbers.clear();
        }
        if let Some((theirs, other)) = self.numbers.insert(dest, (number, node))
            && number.wrapping_sub(theirs).min(theirs.wrapping_sub(number)) >= WINDOW
            && (other == node || graph.number(other, dest) == Some(theirs))
        {
            self.broken.entry("window").or_insert_with(|| {
                format!(
                    "{node} has the number {number} for {dest}, too far from {theirs} at {other}"
                )
            });
        }
    }

    /// `latest` is the most that any timer was late, with its node. A mesh that runs no proved
    /// revision at all has nothing to report.
    pub(super) fn conclude(
        mut self,
        latest: Option<(u64, Ipv4Addr)>,
    ) -> BTreeMap<&'static str, String> {
        let parts = [("a message to", self.slowest), ("a timer of", latest)];
        let parts = parts.map(|(what, worst)| worst.map(|(us, node)| (what, us / 1000, node)));
        let parts = parts.iter().flatten().filter(|(_, ms, _)| *ms > 0);
        if let Some(spare) = self.spare_ms
            && parts.clone().map(|(_, ms, _)| ms).sum::<u64>() >= spare
        {
            let parts = parts.map(|(what, ms, node)| format!("{what} {node} was {ms} ms late"));
            let parts = parts.collect::<Vec<_>>().join(" and ");
            let why = format!("{parts}, but the margin leaves only {spare} ms");
            self.broken.insert("timing", why);
        }
        if self.spare_ms.is_none() && !self.broken.contains_key("margin") {
            self.broken.clear();
        }
        self.broken
    }
}
