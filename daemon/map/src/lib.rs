//! Surveys a mesh for `aodvctl map`, with no I/O or clock of its own.
//! `docs/reference/map-protocol.md` has the protocol.
//!
//! A survey spreads from its origin as a tree. A node that hears a neighbour *call* asks to *join*
//! it, and once *accepted* calls in its turn. It notes whose calls it hears, and *reports* that to
//! its parent with all that its children have reported. No route is needed, and none is made.
//!
//! [`Mapper`] is one node's part in all surveys, and [`Record`] what a node tells of itself.

mod allowance;
mod collection;
mod joining;
mod mapper;
mod output;
mod packet;
mod peer;
mod record;
mod shared;
mod survey;
mod time;
mod uplink;

pub use mapper::{Mapper, Refusal};
pub use output::{Outcome, Output, Sighting};
pub use packet::Plan;
pub use record::{Neighbor, Network, Record};
pub use survey::CALLS;
