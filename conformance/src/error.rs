use std::fmt::Display;

use crate::report::printable;

/// Why the audit could not read or judge its input.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    pub(crate) fn new(cause: impl Display) -> Self {
        Self(printable(&cause.to_string()))
    }

    /// An error in a file, or at a place in one.
    pub(crate) fn at(place: impl Display, cause: impl Display) -> Self {
        Self::new(format_args!("{place}: {cause}"))
    }

    pub(crate) fn spec(error: aodv_model::Error) -> Self {
        Self::new(error)
    }
}
