//! The AODV protocol as a state machine with no I/O, clock or randomness of its own.
//!
//! `docs/protocol.md` says what it does, and [`Engine`] how to call it.

mod engine;
mod handlers;
mod params;
mod send;
mod state;
mod time;

pub use engine::{Effects, Engine};
pub use params::{ParamError, Params, Settings};
