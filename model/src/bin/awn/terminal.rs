//! Output and errors.

use std::fmt::Display;
use std::io::{ErrorKind, Write, stderr, stdout};

pub enum Failure {
    Model(aodv_model::Error),
    Other(String),
}

impl From<aodv_model::Error> for Failure {
    fn from(error: aodv_model::Error) -> Self {
        Failure::Model(error)
    }
}

impl Failure {
    pub fn report(&self) {
        let _ = match self {
            Failure::Model(error) => write!(stderr(), "{}", error.render()),
            Failure::Other(message) => writeln!(stderr(), "error: {message}"),
        };
    }
}

/// A verdict on an earlier revision must not pass for one on today's.
pub fn note_fallback(spec: &aodv_model::Spec) {
    if let Some((revision, why)) = spec.fallback() {
        let _ = writeln!(
            stderr(),
            "note: using revision {revision} of timed.awn, since today's gives an error: {why}"
        );
    }
}

pub fn warn(warnings: &[aodv_model::Warning]) {
    for warning in warnings {
        let _ = writeln!(stderr(), "{}", warning.render());
    }
}

/// Says which statements of a scenario had no effect.
pub fn note_unused(notes: &[String]) {
    const MAX_SHOWN: usize = 20;
    for note in notes.iter().take(MAX_SHOWN) {
        let _ = writeln!(stderr(), "note: {note}");
    }
    if notes.len() > MAX_SHOWN {
        let _ = writeln!(stderr(), "note: and {} more", notes.len() - MAX_SHOWN);
    }
}

/// Prints to standard output. A closed pipe is no error, so the exit status still gives the
/// verdict.
pub fn say(text: impl Display) -> Result<(), Failure> {
    match write!(stdout(), "{text}").and_then(|()| stdout().flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Other(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}
