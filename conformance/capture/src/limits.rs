//! Limits that several stages share.

/// How many nodes are followed at once.
pub(crate) const MAX_NODES: usize = 4096;
