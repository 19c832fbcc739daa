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
        match self.sent.front() {
            Some(oldest) if self.sent.len() == self.limit => oldest + SECOND,
            _ => 0,
        }
    }

    pub(crate) fn sent(&self) -> impl Iterator<Item = Micros> {
        self.sent.iter().copied()
    }

    /// Whether less than half of the limit was used in the last second.
    pub(crate) fn is_half_open(&self, now: Micros) -> bool {
        2 * self.sent().filter(|at| at + SECOND > now).count() < self.limit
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
