//! The one source of chance. It draws no `usize`, so a seed means the same on every platform.

pub(crate) struct Random(fastrand::Rng);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    /// A number from `low` to `high`, both included.
    pub(crate) fn between(&mut self, low: u64, high: u64) -> u64 {
        self.0.u64(low..=high)
    }

    /// An index into `len` things, of which there must be some.
    pub(crate) fn index(&mut self, len: usize) -> usize {
        self.0.u64(..len as u64) as usize
    }

    pub(crate) fn percent(&mut self, chance: u64) -> bool {
        self.between(0, 99) < chance
    }

    pub(crate) fn pick<T: Copy, const N: usize>(&mut self, from: [T; N]) -> T {
        from[self.index(N)]
    }

    /// One of these, if there is any.
    pub(crate) fn choose<T: Copy>(&mut self, from: &[T]) -> Option<T> {
        (!from.is_empty()).then(|| from[self.index(from.len())])
    }

    /// A sequence number or RREQ ID that is small, or about to pass one of the two rollovers.
    pub(crate) fn number(&mut self) -> u32 {
        let edge: u32 = self.pick([20, 1 << 31, 0]);
        edge.wrapping_sub(self.0.u32(..20))
    }
}
