//! The states and transitions of a whole network, made fast by giving everything an id.
//!
//! The machine runs once for each state of a process and each message given to it. The
//! [`StepCache`] remembers the results, for processes and then for nodes. A state of a [`Network`]
//! is a row of ids, one for each node and one for the [`World`] around them, and a transition is a
//! few look-ups. `agreement` tests this against the paper's rules in `semantics::algebra`.
//!
//! A set of nodes is a `u64` with a bit for each. A cast is a broadcast, groupcast or unicast.

#[cfg(test)]
mod agreement;
mod cache;
mod clock;
mod deadlock;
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
pub(crate) use setup::{DEADLOCK_FREE, Network, Queries};
pub(crate) use step::{Step, Trigger};
pub(crate) use world::{World, connected_topologies, pairs};
