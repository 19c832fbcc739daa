//! Real AODV meshes in Linux network namespaces.
//!
//! A [`Lab`] turns a [`Topology`] into one namespace per [`Node`], joined by a
//! plain medium, on which a broadcast reaches the neighbours only and a cut is
//! silent, or by an emulated 802.11 channel. Nothing of it is visible on the
//! host, and nothing outlives the process, however that ends.
//!
//! ```no_run
//! use aodv_lab::{Lab, Topology};
//!
//! # fn main() -> aodv_lab::Result<()> {
//! aodv_lab::acquire_privileges()?;
//! let lab = Lab::start(&Topology::ring(5)?)?;
//! lab.cut("A", "B")?;
//! assert!(lab["A"].ping(lab["B"].address(), 1)?.all_answered());
//! assert!(lab.finish()?.conforms());
//! # Ok(())
//! # }
//! ```
//!
//! `cargo run -p aodv-lab --example cut_ring` runs a longer example.

mod bench;
mod cli;
mod keep;
mod lab;
mod measure;
mod ns3;
mod output;
mod soak;
mod system;
mod text;
mod topology;

pub use anyhow::{Error, Result};
#[doc(hidden)]
pub use cli::main;
pub use lab::node::Node;
pub use lab::radio::channel::{Airtime, RadioReport};
pub use lab::{Audit, Lab};
pub use measure::capture::{Capture, Frame};
pub use measure::flow::{Delivery, Flow};
pub use measure::ping::Ping;
pub use ns3::Ns3;
pub use system::privilege::acquire_privileges;
pub use system::process::Process;
pub use system::programs::find_program;
pub use system::wait::wait_for;
pub use text::{printable, read_text};
pub use topology::Topology;
pub use topology::loss::Loss;
pub use topology::radio::Position;
