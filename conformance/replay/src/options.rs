//! The choices of an audit.

use std::path::PathBuf;
use std::time::Duration;

/// How to audit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// A specification to use in place of the built-in one for its revision of the protocol.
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
