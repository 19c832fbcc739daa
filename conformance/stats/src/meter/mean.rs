//! Means, kept exactly.

/// A sum, and how many values it has.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mean {
    sum: u128,
    pub count: u64,
}

impl Mean {
    #[inline]
    pub fn add(&mut self, value: u64) {
        self.merge(Self {
            sum: value.into(),
            count: 1,
        });
    }

    #[inline]
    pub fn merge(&mut self, other: Self) {
        (self.sum, self.count) = (self.sum + other.sum, self.count + other.count);
    }

    pub fn get(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum as f64 / self.count as f64)
    }

    /// Of nanoseconds, in milliseconds.
    pub fn ms(self) -> Option<f64> {
        self.get().map(|ns| ns / 1e6)
    }
}
