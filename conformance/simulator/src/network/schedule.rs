//! How long each phase lasts, and the limits that follow from the parameters. All are in microseconds.

use super::TIMER_SLACK;
use super::scenario::Scenario;
use crate::config::Values;
use crate::time::{MS, SECOND};

/// No network has more flows, so no node seeks more destinations.
pub(super) const MAX_FLOWS: u64 = 10;

/// At most two nodes have slow links, so no path has more than four.
const MAX_SLOW_HOPS: u64 = 4;

const MAX_INTERFACES: u64 = 2;

#[derive(Clone, Copy)]
pub(super) struct Schedule {
    /// `node_traversal_time`, `active_route_timeout`, `delete_period` and `net_traversal_time` of most nodes.
    pub(super) hop: u64,
    pub(super) active: u64,
    pub(super) delete: u64,
    pub(super) flood: u64,
    pub(super) storm: u64,
    /// From the last fault until every connected flow has delivered.
    pub(super) recovery: u64,
    /// The same if a dead daemon has left routes. Their data prolongs a quiet period to its limit.
    pub(super) recovery_with_orphans: u64,
    pub(super) sustained: u64,
    pub(super) settled: u64,
    pub(super) steady: u64,
    /// From the last packet to the last search and the last hello.
    pub(super) silence: u64,
    /// With no probes, a neighbour whose hellos end is taken for lost, and that draws a RERR (sections
    /// 6.9 and 6.11). Whoever hears the RERR waits anew for its sender, so these can follow one another.
    /// The longest gap in such a chain, and its longest duration. Both are 0 if every node has probes.
    pub(super) error_gap: u64,
    pub(super) error_chain: u64,
    /// From the last message to the last timer.
    pub(super) rest: u64,
    /// The most hops that a control message and those that it draws may make.
    pub(super) max_message_hops: u64,
}

impl Schedule {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let base = &scenario.configs[0].values;
        let longest = |time: fn(&Values) -> u64| {
            let [a, b] = &scenario.configs;
            time(&a.values).max(time(&b.values)) * MS
        };
        let delete = base.delete_period * MS;
        // A RREQ, its RREP and the data cross the slow links, each perhaps after a challenge.
        let slow = 3 * MAX_SLOW_HOPS * scenario.slow_links * if scenario.signed { 3 } else { 1 };
        // The wait of a restarted node, or the life of an entry with a number that its destination forgot.
        let stale = longest(|v| v.delete_period + lifetime(v));
        // The last search may have asked just before that ended. Then a new one has to get there.
        let searches = longest(|v| last_wait(v) + rings(v)) + SECOND;
        let silence = longest(|v| search(v) + 2 * v.active_route_timeout) + slow;
        let nodes = scenario.revisions.len() as u64;
        // A RERR may also wait a second for its rate limit.
        let hello_timeout = longest(|v| v.allowed_hello_loss * v.hello_interval).max(SECOND);
        let error_gap = match scenario.configs.iter().all(|config| config.values.probes) {
            true => 0,
            false => hello_timeout + scenario.max_delay.max(scenario.slow_links) + 2 * TIMER_SLACK,
        };
        Self {
            hop: base.node_traversal_time * MS,
            active: base.active_route_timeout * MS,
            flood: base.net_traversal_time * MS,
            delete,
            storm: scenario.style.periods() * delete,
            recovery: stale + searches + slow,
            recovery_with_orphans: stale.max(longest(|v| 2 * v.delete_period)) + searches + slow,
            sustained: 3 * base.active_route_timeout * MS,
            settled: 3 * delete,
            steady: 2 * SECOND + slow,
            silence,
            error_gap,
            // Each gap ends with a link given up, and only a hello makes a node wait for it again.
            error_chain: error_gap * MAX_INTERFACES * nodes * (nodes - 1),
            rest: stale,
            max_message_hops: 2 * (base.net_diameter + nodes),
        }
    }
}

/// The longest that a route lasts with no data, in milliseconds.
fn lifetime(v: &Values) -> u64 {
    v.my_route_timeout.max(2 * v.net_traversal_time)
}

/// How long a RREQ may wait behind those of other flows.
fn queueing(v: &Values) -> u64 {
    1000 * ((MAX_FLOWS - 1) / v.rreq_ratelimit)
}

/// From a search's first RREQ to its first at `net_diameter`.
fn rings(v: &Values) -> u64 {
    let wider = |ttl: &u64| Some(ttl + v.ttl_increment).filter(|&ttl| ttl <= v.ttl_threshold);
    let ttls = std::iter::successors(Some(v.ttl_start), wider);
    let waits = ttls.map(|ttl| 2 * v.node_traversal_time * (ttl + v.timeout_buffer) + queueing(v));
    waits.sum::<u64>() + queueing(v)
}

fn last_wait(v: &Values) -> u64 {
    v.net_traversal_time << v.rreq_retries
}

/// A whole search that finds nothing.
fn search(v: &Values) -> u64 {
    rings(v) + 2 * last_wait(v) - v.net_traversal_time + v.rreq_retries * queueing(v)
}
