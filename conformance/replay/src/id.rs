//! The auditor's handle for a node.

/// A node of one [`Auditor`](crate::Auditor), until its next `reset` or `finish`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub(crate) u32);
