//! What processes do, by the rules of "A Process Algebra for Wireless Mesh Networks" (ESOP 2012).
//! That is "the paper" throughout this crate.
//!
//! [`sequential`] gives every transition of one process, and [`algebra`] those of nodes and
//! networks, with no reduction. `handler` is a fast path through the same rules for a process that
//! never has a choice, and [`replay`] offers it to callers such as the audit.

pub(crate) mod algebra;
mod handler;
pub(crate) mod replay;
pub(crate) mod sequential;
