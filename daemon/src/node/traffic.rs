//! Looks at what the kernel has forwarded: which next hops are in use, and whether packets circle.
//!
//! This goes on only while a route is valid, so an idle node never wakes for it.

use std::collections::BTreeMap;
use std::io;
use std::net::Ipv4Addr;

use aodv_trace::{Input, RouteChange};
use aodv_wire::SeqNo;

use super::Node;
use crate::clock::{Clock, KernelAges, MS};
use crate::counters::Fault;

/// The engine must hear of a next hop's use within half a second.
const INTERVAL: u64 = 450 * MS;
/// The kernel counts ages in ticks of at most this length.
pub(super) const TICK: u64 = 10 * MS;

pub(super) struct Traffic {
    pub(super) ages: KernelAges,
    /// The last look, or when a route became valid after there was none. `None` while there is none.
    looked_at: Option<u64>,
    /// A link has become dearer, so its routes must not wait for the next look.
    pub(super) is_urgent: bool,
    /// When routes lately came, went, moved, or got another number or hop count. What the kernel saw before says nothing about them.
    pub(super) moved_at: BTreeMap<Ipv4Addr, u64>,
    /// The number and hop count of each valid route.
    ranks: BTreeMap<Ipv4Addr, (Option<SeqNo>, u8)>,
}

impl Traffic {
    pub(super) fn new(clock: Clock) -> Self {
        Self {
            ages: KernelAges::new(clock),
            looked_at: None,
            is_urgent: false,
            moved_at: BTreeMap::new(),
            ranks: BTreeMap::new(),
        }
    }

    pub(super) fn deadline(&self) -> Option<u64> {
        self.looked_at.map(|at| at + INTERVAL)
    }

    /// Call when a route in the kernel comes, goes or gets another next hop, or is reranked.
    pub(super) fn route_moved(&mut self, dest: Ipv4Addr, now: u64) {
        self.looked_at.get_or_insert(now);
        self.moved_at.insert(dest, now);
    }

    /// Takes note of a change to an entry. Says whether it stays valid with another number or hop count.
    pub(super) fn is_reranked(&mut self, change: &RouteChange) -> bool {
        let RouteChange::Valid(route) = change else {
            self.ranks.remove(&change.dest());
            return false;
        };
        let rank = (route.dest_seq, route.hop_count);
        (self.ranks.insert(route.dest, rank)).is_some_and(|old| old != rank)
    }
}

impl Node {
    pub(super) fn look_at_traffic(&mut self, now: u64) {
        if std::mem::take(&mut self.traffic.is_urgent) && self.traffic.looked_at.is_some() {
            // The next look reports a failure.
            let _ = self.queue_uses(now, now.saturating_sub(INTERVAL));
            self.finish(now);
        }
        let Some(since) = self.traffic.looked_at.take_if(|at| *at + INTERVAL <= now) else {
            return;
        };
        let valid = |entry| matches!(entry, RouteChange::Valid(_));
        if !self.engine.routes().any(valid) {
            return self.traffic.moved_at.clear();
        }
        self.traffic.looked_at = Some(now);
        if let Err(error) = self.queue_uses(now, since).and(self.queue_loops(now)) {
            let text = format_args!("cannot read route use from nftables: {error}");
            self.counters.warn(Fault::Nftables, text);
        }
    }

    /// Names the route that was last used, for each next hop that has had data `since` and is not
    /// watched already; and each route in use whose review is due.
    fn queue_uses(&mut self, now: u64, since: u64) -> io::Result<()> {
        let uses = self.host.usage.uses()?;
        let date = self.traffic.ages.dates();
        let (mut latest, mut due) = (BTreeMap::new(), BTreeMap::new());
        for (address, age_us) in uses {
            if let Some(at_us) = date(age_us).filter(|at| at + TICK > since)
                && let Some(link) = self.engine.next_hop(address)
                && let Some(dest) = self.engine.covering(address)
            {
                self.links.carried(now, link);
                let this = (at_us.min(now), dest);
                if self.engine.is_review_due(dest, now) {
                    due.insert(dest, this);
                } else if !self.engine.is_watched(link) {
                    let latest = latest.entry(link).or_insert(this);
                    *latest = this.max(*latest);
                }
            }
        }
        // The engine sends few reviews at a time, so no route may always come first.
        let mut due: Vec<_> = due.into_values().collect();
        fastrand::shuffle(&mut due);
        let all = due.into_iter().chain(latest.into_values());
        let used = |(at_us, dest)| Input::Used {
            dest: Some(dest),
            at_us,
        };
        self.steps.queued.extend(all.map(used));
        Ok(())
    }
}
