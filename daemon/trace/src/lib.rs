//! The trace format of aodvd: what goes into a step of the protocol and what comes out, as plain
//! data and as JSON Lines. It holds none of the protocol's logic.
//!
//! `docs/reference/trace.md` describes the format.

mod compact;
mod gateway;
mod host;
mod input;
mod output;
mod reader;
mod record;
mod route;
mod snapshot;

pub use gateway::{GatewayReason, Gateways};
pub use host::HostEvent;
pub use input::{Auth, Boot, Input, Mark, Packet, Received, SavedRoute, Start, Timer};
pub use output::{DropReason, IgnoreReason, Output, Sent};
pub use reader::{MAX_LINE_LEN, ReadError, Reader};
pub use record::{FORMAT, Header, Param, REVISION, Record, Refusal, Step, VERSION};
pub use route::{Link, Route, RouteChange};
pub use snapshot::{Challenge, Discovery, HeldRequest, Peer, Price, ReplyKind, SentList, Snapshot};

/// Keeps an optional field out of the JSON while it has its default.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
