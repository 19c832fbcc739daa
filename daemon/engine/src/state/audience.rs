//! The addressees of a RERR that waits for the rate limit.

/// Who must learn that a destination is unreachable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Audience {
    Precursors,
    Everyone,
}
