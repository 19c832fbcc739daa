//! Whole networks, made fast by numbering everything.
//!
//! The interpreter runs once for each state of a process and each message given to it. The
//! [`StepCache`] remembers the results, for processes and then for nodes. A state of a [`Network`] is
//! a row of numbers, one for each node and one for the [`World`] around them, and a transition is a
//! few look-ups. `crate::semantics::algebra` states the same rules as the paper does, and tests compare the two.

#[cfg(test)]
mod agreement;
mod cache;
mod interner;
mod monitor;
mod moves;
mod node;
mod process;
mod setup;
mod step;
mod world;

pub(crate) use cache::StepCache;
pub(crate) use monitor::{Atom, Monitor};
pub(crate) use moves::{Move, Turn, members};
pub(crate) use process::{Act, Audience};
pub(crate) use setup::{Network, Queries};
pub(crate) use step::{Step, Trigger};
pub(crate) use world::{World, connected_topologies, pairs};
