//! Running whole networks: once, or in every possible way.
//!
//! A [`scenario`] gives the topology, the packets and the bounds. [`network`] joins it with a
//! specification into states and transitions. [`play`] follows one run, [`search`] checks properties
//! on all runs, and [`study`] repeats a published experiment with thousands of searches.

mod network;
pub(crate) mod play;
pub(crate) mod scenario;
pub(crate) mod search;
pub(crate) mod study;
