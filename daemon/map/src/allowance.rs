//! A token bucket.

pub(crate) struct Allowance {
    interval: u64,
    burst: u64,
    full_at: u64,
}

impl Allowance {
    /// Allows `burst` at once, and then one in each `interval`.
    pub(crate) fn new(burst: u64, interval: u64) -> Self {
        Self {
            interval,
            burst,
            full_at: 0,
        }
    }

    pub(crate) fn opens_at(&self) -> u64 {
        (self.full_at).saturating_sub((self.burst - 1) * self.interval)
    }

    /// Returns whether there was a token to spend.
    pub(crate) fn spend(&mut self, now: u64) -> bool {
        let open = self.opens_at() <= now;
        if open {
            self.full_at = self.full_at.max(now) + self.interval;
        }
        open
    }
}
