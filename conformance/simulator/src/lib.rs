//! The real engine on a virtual clock, with each step judged by the model. This is the only crate
//! that holds both.
//!
//! A [`Batch`] makes seeded runs under faults: whole networks (`network`), and single nodes that get
//! arbitrary input (`stranger`). A [`Study`] measures faultless networks of many sizes. In all of
//! them `host` plays the daemon and the kernel for one engine, and `judge` passes its steps to the audit.
//!
//! ```
//! use aodv_findings::{Conclusion, Verdict};
//! use clap::Parser;
//!
//! #[derive(Parser)]
//! struct Command {
//!     #[command(flatten)]
//!     batch: aodv_simulator::Batch,
//! }
//!
//! let command = Command::parse_from(["simulate", "--seed", "1", "--runs", "1", "--nodes", "3"]);
//! let summary = command.batch.simulate(&aodv_replay::Options::default())?;
//! assert_eq!(summary.verdict(), Verdict::Conforms, "{summary}");
//! # Ok::<(), aodv_findings::Error>(())
//! ```
//!
//! `docs/simulator.md` describes the runs.

mod agenda;
mod batch;
mod dice;
mod host;
mod judge;
mod network;
mod scale;
mod settings;
mod stranger;
mod summary;

pub use batch::Batch;
pub use scale::{Results, Study};
pub use summary::Summary;
