//! The real engine on a virtual clock, with each step judged by the model. This is the only crate
//! that holds both.
//!
//! A [`Batch`] makes seeded runs under faults: whole networks (`network`), and single nodes that get
//! arbitrary input (`stranger`). A [`Study`] measures faultless networks of many sizes. In all of
//! them a `daemon` drives one `router` and writes its routes into a `kernel`. The `judge` passes each
//! step to the audit, and keeps the run's broken promises.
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
//! `docs/development/simulator.md` describes the runs.

mod address;
mod batch;
mod config;
mod daemon;
mod events;
mod excuses;
mod fault;
mod judge;
mod kernel;
mod network;
mod promise;
mod random;
mod replies;
mod router;
mod scale;
mod stranger;
mod summary;
mod time;

pub use batch::Batch;
pub use scale::{Results, Study};
pub use summary::Summary;
