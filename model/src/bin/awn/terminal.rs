//! Output, progress and errors.

use std::fmt::Display;
use std::io::{ErrorKind, IsTerminal, Write, stderr, stdout};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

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

/// A reader that has gone away changes neither the work nor the exit status.
pub fn say(text: impl Display) -> Result<(), Failure> {
    match write!(stdout(), "{text}").and_then(|()| stdout().flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Other(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// A line on standard error: redrawn in place on a terminal, and written now and then to a log.
pub struct Meter {
    shown: Mutex<Instant>,
    terminal: bool,
}

impl Meter {
    pub fn new() -> Self {
        Self {
            shown: Mutex::new(Instant::now()),
            terminal: stderr().is_terminal(),
        }
    }

    pub fn show(&self, line: impl FnOnce() -> String) {
        let mut shown = self.shown.lock().unwrap_or_else(PoisonError::into_inner);
        if shown.elapsed() >= Duration::from_millis(if self.terminal { 200 } else { 10_000 }) {
            *shown = Instant::now();
            let _ = write!(
                stderr(),
                "{:<78}{}",
                line(),
                if self.terminal { '\r' } else { '\n' }
            );
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if self.terminal {
            let _ = write!(stderr(), "{:78}\r", "");
        }
    }
}
