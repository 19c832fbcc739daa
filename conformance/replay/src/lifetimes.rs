//! The timers of a header that other nodes rely on.

use aodv_trace::{Header, Param};

/// In milliseconds. `docs/reference/protocol.md` defines them, alike for every revision.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Lifetimes {
    /// The larger of `active_route_timeout` and `my_route_timeout`.
    pub(crate) granted: u64,
    /// For how long a neighbour's route may outlast this node's, with no risk of a loop.
    pub(crate) longest: u64,
    pub(crate) delete_period: u64,
}

impl Lifetimes {
    pub(crate) fn of(header: &Header) -> Self {
        let ms = |name| match header.params.get(name) {
            Some(&Param::Number(ms)) => u64::from(ms),
            _ => 0,
        };
        let delete_period = ms("delete_period");
        let traversal = ms("node_traversal_time") + ms("net_traversal_time");
        Self {
            granted: ms("active_route_timeout").max(ms("my_route_timeout")),
            longest: delete_period.saturating_sub(traversal + 1),
            delete_period,
        }
    }

    /// Whether this node may still hold a route when `other` has forgotten its number.
    pub(crate) fn outlasts(self, other: Self) -> bool {
        self.granted > other.longest
    }
}
