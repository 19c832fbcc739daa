//! The program `aodv-audit`, and the audit of traces as one function.
//!
//! ```
//! let traces = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/v1");
//! let report = aodv_audit::audit(&[traces], &aodv_audit::Options::default())?;
//! assert!(report.conforms(), "{report}");
//! # Ok::<(), aodv_audit::Error>(())
//! ```
//!
//! The judging is in `aodv-replay`, `aodv-capture` and `aodv-simulator`. This crate has the command
//! line, `--follow` and `--html`. `docs/research/audit.md` describes the rules.

mod cli;
mod follow;
mod html;
mod observer;
mod output;
mod stats;

use std::path::Path;

pub use aodv_findings::{Error, Finding, Report};
pub use aodv_replay::Options;
pub use cli::run_command_line;

/// Audits traces as one network. A path is a file, a folder of traces, or `-` for standard input.
///
/// # Errors
///
/// If the traces cannot be read or judged. A deviation is no error: it is in the report.
pub fn audit(paths: &[impl AsRef<Path>], options: &Options) -> Result<Report, Error> {
    aodv_replay::Auditor::new(options)?.audit(paths, &mut ())
}
