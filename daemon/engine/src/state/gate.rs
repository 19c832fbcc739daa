//! RREQ_RATELIMIT and RERR_RATELIMIT.

use std::collections::VecDeque;

use crate::time::{Micros, SECOND};

/// A rate limit that holds for every window of one second, which a token bucket would not.
#[derive(Clone, Debug)]
pub(crate) struct Gate {
    limit: usize,
    /// When the last `limit` messages were sent, oldest first.
    sent: VecDeque<Micros>,
}

impl Gate {
    pub(crate) fn new(limit: u16) -> Self {
        Self {
            limit: limit.into(),
            sent: VecDeque::new(),
        }
    }

    /// The first instant at which another message may be sent.
    pub(crate) fn opens_at(&self) -> Micros {
        self.falls_below(self.limit)
    }

    /// The first instant at which less than half of the limit was used in the last second.
    pub(crate) fn half_opens_at(&self) -> Micros {
        self.falls_below(self.limit.div_ceil(2))
    }

    /// Like `opens_at`, but what is beyond half of the limit is spread over the rest of the second.
    /// So a burst does not shut the gate for long.
    pub(crate) fn paced_opens_at(&self) -> Micros {
        let (freely, last) = (self.falls_below(self.limit / 2 + 1), self.last());
        if freely <= last {
            return freely;
        }
        let first = self.sent.partition_point(|at| at + SECOND <= last);
        let unused = self.limit - (self.sent.len() - first);
        freely.min(last + (self.sent[first] + SECOND - last) / (unused as Micros + 1))
    }

    /// The first instant at which fewer than `count` messages were sent in the last second.
    fn falls_below(&self, count: usize) -> Micros {
        let place = self.sent.len().checked_sub(count);
        place.map_or(0, |place| self.sent[place] + SECOND)
    }

    pub(crate) fn last(&self) -> Micros {
        self.sent.back().copied().unwrap_or(0)
    }

    pub(crate) fn sent(&self) -> impl Iterator<Item = Micros> {
        self.sent.iter().copied()
    }

    /// Counts a message, unless the limit forbids it.
    pub(crate) fn pass(&mut self, now: Micros) -> bool {
        if now < self.opens_at() {
            return false;
        }
        if self.sent.len() == self.limit {
            self.sent.pop_front();
        }
        self.sent.push_back(now);
        true
    }
}
