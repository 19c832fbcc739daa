//! The tables of a node. They store and index, and `handlers` decides what goes in them.
//!
//! Each has a limit, and operations take logarithmic time or less on average.

mod absences;
mod audience;
mod costs;
mod deadlines;
mod discoveries;
mod gate;
mod lists;
mod marks;
mod network;
mod peers;
mod replies;
mod requests;
mod seen;
mod table;

pub(crate) use absences::Absences;
pub(crate) use audience::Audience;
pub(crate) use costs::{CABLE, Costs};
pub(crate) use discoveries::{Discoveries, Queue};
pub(crate) use gate::Gate;
pub(crate) use lists::Lists;
pub(crate) use marks::Marks;
pub(crate) use network::Network;
pub(crate) use peers::Peers;
pub(crate) use replies::Replies;
pub(crate) use requests::{RequestId, Requests};
pub(crate) use seen::Seen;
pub(crate) use table::{Entry, Offer, Table};

/// A hash table gives memory back once it has room for this many times what it holds.
const SPARSE: usize = 8;
