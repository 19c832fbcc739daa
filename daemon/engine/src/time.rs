//! Instants and durations.

/// An instant on the host's clock, or a duration, in microseconds.
pub(crate) type Micros = u64;

pub(crate) const SECOND: Micros = 1_000_000;

/// A host that is later than this with a timer has stalled, or was suspended.
pub(crate) const MAX_LATENESS: Micros = SECOND;

/// Later instants are taken as this one, so that adding a timeout cannot overflow.
pub(crate) const END_OF_TIME: Micros = i64::MAX.cast_unsigned();

pub(crate) fn millis(ms: u32) -> Micros {
    Micros::from(ms) * 1000
}

/// Whole milliseconds, as a RREP's lifetime field holds them.
pub(crate) fn to_millis(duration: Micros) -> u32 {
    u32::try_from(duration / 1000).unwrap_or(u32::MAX)
}
