//! Replays AODV traces against the AWN model, and checks the network's invariants after every step.
//! This crate does not depend on the engine, so nothing that it expects can come from there.
//!
//! [`Auditor::audit`] is the way in for files. `files` finds each node's runs in them, and `merge`
//! puts all steps in one order. For each step, `node` asks the specification what it should have
//! done, through `binding`, and checks its host. `invariants` checks the tables of all nodes together.
//!
//! ```
//! use aodv_replay::{Auditor, Options};
//!
//! let traces = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/samples/v1");
//! let report = Auditor::new(&Options::default())?.audit(&[traces], &mut ())?;
//! assert!(report.conforms(), "{report}");
//! assert_eq!(report.nodes(), 4);
//! # Ok::<(), aodv_findings::Error>(())
//! ```
//!
//! `docs/research/audit.md` describes the rules.

mod auditor;
mod binding;
mod files;
mod id;
mod invariants;
mod lifetimes;
mod merge;
mod node;
mod observer;
mod options;
mod player;
mod revisions;
mod sums;
#[cfg(test)]
mod tests;

use std::path::Path;

use aodv_findings::{Error, Report};
pub use auditor::Auditor;
pub use id::NodeId;
pub use observer::{Clock, Observer};
pub use options::Options;
pub use player::Player;

impl Auditor {
    /// Audits traces as one network. A path is a file, a folder of traces, or `-` for standard input.
    ///
    /// # Errors
    ///
    /// If the traces cannot be read or judged. A deviation is no error: it is in the report.
    pub fn audit(
        &mut self,
        paths: &[impl AsRef<Path>],
        observer: &mut dyn Observer,
    ) -> Result<Report, Error> {
        let (traces, unread) = files::index(paths)?;
        merge::replay(&traces, self, observer)?;
        self.specifications.check_own_was_used()?;
        let mut report = self.finish();
        unread.add_to(&mut report);
        Ok(report)
    }
}
