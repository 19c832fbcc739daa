//! The AODV protocol as a state machine with no I/O, clock or randomness of its own.
//!
//! `docs/reference/protocol.md` says what it does, and [`Engine`] how to call it. `examples/discovery.rs`
//! has three engines find a route. Section numbers in this crate are those of RFC 3561.

// A `match` must name every variant. The enums of aodv-trace and aodv-wire are `#[non_exhaustive]`,
// so without this lint a new input, timer or message would compile unhandled.
#![deny(clippy::wildcard_enum_match_arm)]

mod engine;
mod handlers;
mod params;
mod send;
mod state;
mod time;

pub use engine::{Effects, Engine};
pub use params::{ParamError, Params, Settings, Timers};
