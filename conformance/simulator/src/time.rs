//! The virtual clock counts microseconds.

pub(crate) const MS: u64 = 1000;
pub(crate) const SECOND: u64 = 1000 * MS;

/// A time or a duration, for a message.
pub(crate) fn seconds(us: u64) -> String {
    format!("{}.{:03} s", us / SECOND, us % SECOND / MS)
}
