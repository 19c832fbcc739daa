//! The tables of a node. Each has a limit, and each operation takes logarithmic time.

mod deadlines;
mod discoveries;
mod gate;
mod marks;
mod network;
mod peers;
mod seen;
mod table;

pub(crate) use discoveries::Discoveries;
pub(crate) use gate::Gate;
pub(crate) use marks::Marks;
pub(crate) use network::Network;
pub(crate) use peers::Peers;
pub(crate) use seen::Seen;
pub(crate) use table::{Entry, Offer, Table};
