//! The one error of an audit.

use std::fmt::Display;

use aodv_terminal::printable;

/// Why the audit could not read or judge its input.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    /// An error with this cause, which may quote a file.
    pub fn new(cause: impl Display) -> Self {
        Self(printable(&cause.to_string()))
    }

    /// An error in a file, or at a place in one.
    pub fn at(place: impl Display, cause: impl Display) -> Self {
        Self::new(format_args!("{place}: {cause}"))
    }
}
