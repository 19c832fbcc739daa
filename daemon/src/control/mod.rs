//! The control socket: one line of JSON in, one line out.

pub(crate) mod api;
pub(crate) mod client;
mod keygen;
mod lines;
mod manuals;
mod metrics;
pub(crate) mod monitor;
pub(crate) mod server;
mod session;
mod tables;

pub(crate) const DEFAULT_SOCKET: &str = "/run/aodvd/aodvd.sock";
