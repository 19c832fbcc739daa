//! Replays AODV traces against the AWN model, and checks the network's invariants after every step.
//!
//! ```no_run
//! let report = aodv_audit::audit(&["a.jsonl", "b.jsonl"], &aodv_audit::Options::default())?;
//! assert!(report.conforms(), "{report}");
//! # Ok::<(), aodv_audit::Error>(())
//! ```
//!
//! `docs/audit.md` describes the rules.

mod auditor;
mod capture;
mod cli;
mod error;
mod files;
mod follow;
mod graph;
mod html;
mod merge;
mod model;
mod replay;
mod report;
mod simulate;
#[cfg(test)]
mod tests;
mod witness;

use std::path::{Path, PathBuf};
use std::time::Duration;

use auditor::Auditor;
pub use cli::run_command_line;
pub use error::Error;
pub use report::{Finding, Report};

/// How to audit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// A specification to use in place of the built-in `timed.awn`.
    pub spec: Option<PathBuf>,
    /// A timer that fires later than this after its deadline draws a warning.
    pub late: Duration,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            spec: None,
            late: Duration::from_millis(100),
        }
    }
}

/// Audits traces as one network. A path is a file, a folder of traces, or `-` for standard input.
///
/// # Errors
///
/// If the traces cannot be read or judged. A deviation is no error: it is in the report.
pub fn audit(paths: &[impl AsRef<Path>], options: &Options) -> Result<Report, Error> {
    audit_with(&mut Auditor::new(options)?, paths)
}

fn audit_with(auditor: &mut Auditor, paths: &[impl AsRef<Path>]) -> Result<Report, Error> {
    merge::replay(&files::index(paths)?, auditor)?;
    Ok(auditor.finish())
}
