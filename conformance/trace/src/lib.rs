//! The trace format of aodvd: what goes into a step of the protocol and what comes out, as plain
//! data and as JSON Lines. It holds none of the protocol's logic.
//!
//! `docs/trace.md` describes the format.

mod input;
mod output;
mod reader;
mod record;
mod route;

pub use input::{Boot, Input, Mark, Packet, Received, SavedRoute, Start, Timer};
pub use output::{DropReason, IgnoreReason, Output, Sent};
pub use reader::{MAX_LINE_LEN, ReadError, Reader};
pub use record::{FORMAT, Header, Param, Record, Refusal, Step, VERSION};
pub use route::{Link, Route, RouteChange};
