//! Whole networks, made fast by numbering everything.
//!
//! The interpreter runs once for each state of a process and each message given to it. The
//! [`Engine`] remembers the results, for processes and then for nodes. A state of a [`Network`] is
//! a row of numbers, one for each node and one for the [`World`] around them, and a transition is a
//! few look-ups. `crate::algebra` states the same rules as the paper does, and tests compare the two.

mod engine;
mod moves;
mod node;
mod observe;
mod process;
mod setup;
mod step;
mod table;
mod world;

pub(crate) use engine::Engine;
pub(crate) use moves::{Move, Turn, members};
pub(crate) use observe::{Atom, Watch};
pub(crate) use process::{Act, Audience};
pub(crate) use setup::{Network, Questions};
pub(crate) use step::{Step, Trigger};
pub(crate) use world::{World, connected_topologies, pairs};
