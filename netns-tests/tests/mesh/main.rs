//! End-to-end tests: real daemons in real namespaces, each mesh audited at its end.
//!
//! They need root, and the workspace's programs built: `scripts/test` sees to both.

mod daemon;
mod discovery;
mod errors;
mod flags;
mod hellos;
mod interfaces;
mod isolation;
mod limits;
mod medium;
mod numbers;
mod one_way;
mod program;
mod repair;
mod restart;
mod routing;
mod steady;
mod support;
mod tampering;
