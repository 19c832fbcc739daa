//! The control socket: one line of JSON in, one line out.

pub(crate) mod api;
pub(crate) mod client;
pub(crate) mod server;
mod tables;

pub(crate) const DEFAULT_SOCKET: &str = "/run/aodvd/aodvd.sock";
