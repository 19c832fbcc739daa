//! How a command ends.

use std::fmt::{self, Display, Formatter};

use serde::Serialize;

use crate::coverage::Coverage;

/// The one word that sums up a report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// There is no finding. There may be warnings.
    Conforms,
    /// There is a finding.
    Deviates,
    /// The input could not be read or judged.
    Unjudged,
    /// A simulation ran to its end with no audit.
    Measured,
}

impl Verdict {
    /// The verdict of an audit that ran to its end.
    pub fn of(conforms: bool) -> Self {
        if conforms {
            Self::Conforms
        } else {
            Self::Deviates
        }
    }

    /// The program's exit code.
    pub fn exit_code(self) -> u8 {
        match self {
            Self::Conforms | Self::Measured => 0,
            Self::Deviates => 1,
            Self::Unjudged => 2,
        }
    }
}

impl Display for Verdict {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Conforms => "conforms",
            Self::Deviates => "deviates",
            Self::Unjudged => "unjudged",
            Self::Measured => "measured",
        })
    }
}

/// The result of a command: text by `Display`, and JSON by `Serialize`.
pub trait Conclusion: Display + Serialize {
    /// What it comes to.
    fn verdict(&self) -> Verdict;

    /// The branches of the specification that were exercised.
    fn coverage(&self) -> &Coverage;
}
