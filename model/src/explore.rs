//! Running whole networks: once, or in every possible way.
//!
//! A [`scenario`] gives the topology, the packets and the bounds. [`network`] joins it with a
//! specification into states and transitions. [`play`] follows a schedule, [`search`] checks properties
//! on all runs, [`run`] on one, and [`study`] repeats a published experiment with thousands of searches.

mod network;
mod play;
pub(crate) mod run;
pub(crate) mod scenario;
pub(crate) mod search;
pub(crate) mod study;
