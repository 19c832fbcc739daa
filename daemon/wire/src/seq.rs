//! Sequence numbers and their comparison.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A sequence number (section 6.1). They wrap, so they have no total order and no `Ord`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct SeqNo(u32);

impl SeqNo {
    /// The number with this value on the wire.
    pub const fn new(value: u32) -> Self {
        Self(value)
    }

    /// The value on the wire.
    pub const fn get(self) -> u32 {
        self.0
    }

    /// One more; 0 follows the largest.
    #[must_use]
    pub const fn next(self) -> Self {
        Self(self.0.wrapping_add(1))
    }

    /// One less.
    #[must_use]
    pub const fn previous(self) -> Self {
        Self(self.0.wrapping_sub(1))
    }

    /// Whether the signed 32-bit difference to `other` is above zero.
    pub const fn is_newer_than(self, other: Self) -> bool {
        self.0.wrapping_sub(other.0).cast_signed() > 0
    }
}

impl fmt::Display for SeqNo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::SeqNo;

    #[test]
    fn the_next_number_is_newer_across_both_rollovers() {
        for (value, next) in [(1, 2), (2147483647, 2147483648), (4294967295, 0)] {
            let (value, next) = (SeqNo::new(value), SeqNo::new(next));
            assert_eq!((value.next(), next.previous()), (next, value));
            assert!(next.is_newer_than(value));
            assert!(!value.is_newer_than(next));
            assert!(!value.is_newer_than(value));
        }
    }

    #[test]
    fn numbers_half_the_range_apart_are_both_stale() {
        let (a, b) = (SeqNo::new(5), SeqNo::new(5 + (1 << 31)));
        assert!(!a.is_newer_than(b) && !b.is_newer_than(a));
    }
}
