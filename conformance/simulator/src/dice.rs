//! The one source of chance. It draws no `usize`, so a seed means the same on every platform.

pub(super) struct Dice(fastrand::Rng);

impl Dice {
    pub(super) fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    /// A number from `low` to `high`, both included.
    pub(super) fn between(&mut self, low: u64, high: u64) -> u64 {
        self.0.u64(low..=high)
    }

    /// An index into `len` things, of which there must be some.
    pub(super) fn index(&mut self, len: usize) -> usize {
        self.0.u64(..len as u64) as usize
    }

    pub(super) fn percent(&mut self, chance: u64) -> bool {
        self.between(0, 99) < chance
    }

    pub(super) fn pick<T: Copy, const N: usize>(&mut self, from: [T; N]) -> T {
        from[self.index(N)]
    }

    /// A sequence number or RREQ ID that is small, or about to pass one of the two rollovers.
    pub(super) fn number(&mut self) -> u32 {
        let edge: u32 = self.pick([20, 1 << 31, 0]);
        edge.wrapping_sub(self.0.u32(..20))
    }
}
