//! The daemon's side of the control socket: one line of JSON in, one line out.
//!
//! [`server::Server`] hands each request to the event loop as a [`server::Query`], and
//! [`monitor::Monitor`] passes events to the clients that watch. [`api`] is the JSON, shared with the
//! client in `ctl`.

pub(crate) mod api;
pub(crate) mod gateway;
pub(crate) mod monitor;
pub(crate) mod server;
mod session;
