//! Real AODV meshes in Linux network namespaces.
//!
//! A [`Lab`] turns a [`Topology`] into one namespace per [`Node`], joined by a
//! medium that behaves like a radio: a broadcast reaches the neighbours only,
//! and a cut is silent. Nothing of it is visible on the host, and nothing
//! outlives the process, however that ends.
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

mod bench;
mod capture;
mod cli;
mod daemon;
mod flow;
mod lab;
mod loss;
mod medium;
mod meter;
mod namespace;
mod node;
mod ping;
mod privilege;
mod process;
mod programs;
mod soak;
mod text;
mod topology;
mod wait;

pub use anyhow::{Error, Result};
pub use capture::{Capture, Frame};
#[doc(hidden)]
pub use cli::main;
pub use flow::{Delivery, Flow};
pub use lab::{Audit, Lab};
pub use loss::Loss;
pub use node::Node;
pub use ping::Ping;
pub use privilege::acquire_privileges;
pub use process::Process;
pub use programs::find_program;
pub use text::{printable, read_text};
pub use topology::Topology;
pub use wait::wait_for;
