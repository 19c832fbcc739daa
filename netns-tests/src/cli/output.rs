//! What the program prints, and the files that it leaves on request.

use std::fs;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use crate::{Lab, Result, Topology, printable};
use anyhow::{Context, ensure};

/// `println!` that escapes control characters, and takes a closed pipe calmly.
macro_rules! say {
    ($($format:tt)*) => { $crate::cli::output::line(&format!($($format)*)) };
}
pub(crate) use say;

pub(crate) fn line(text: &str) {
    let _ = writeln!(io::stdout(), "{}", printable(text));
}

/// Prints another program's output, set in from the margin.
pub(crate) fn quote(text: &str) {
    for row in text.lines() {
        line(format!("    {row}").trim_end());
    }
}

pub(crate) fn complain(text: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(text));
}

/// Replaces the last such line on a terminal. An empty text clears it.
pub(crate) fn progress(text: &str) {
    if io::stderr().is_terminal() {
        let _ = write!(io::stderr(), "\r\x1b[K{text}");
    }
}

#[derive(clap::Args)]
pub(crate) struct Keep {
    /// Saves each node's trace and log in this new or empty directory
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
}

impl Keep {
    /// Does `job` on a new lab, and saves its files however the job ends.
    pub(crate) fn with_lab(
        &self,
        topology: &Topology,
        job: impl FnOnce(&Lab) -> Result<bool>,
    ) -> Result<bool> {
        let Some(directory) = &self.keep else {
            return job(&Lab::start(topology)?);
        };
        let shown = directory.display();
        // Refuse now, not after the work is done.
        let mut entries = fs::create_dir_all(directory)
            .and_then(|()| fs::read_dir(directory))
            .with_context(|| format!("cannot keep files in {shown}"))?;
        ensure!(
            entries.next().is_none(),
            "{shown} is not empty; give --keep a new directory"
        );

        let lab = Lab::start(topology)?;
        let result = job(&lab);
        lab.save(directory)?;
        say!("The traces and logs are in {shown}.");
        result
    }
}
