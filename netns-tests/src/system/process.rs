//! A child process that is killed when dropped.

use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::system::programs::find_program;
use crate::system::wait::{PATIENCE, wait_for};

/// A program running in a lab. Dropping it kills it.
#[derive(Debug)]
pub struct Process(pub(crate) Child);

impl Process {
    /// Its process id, as the caller sees it.
    pub fn id(&self) -> u32 {
        self.0.id()
    }

    /// Its exit status, if it has ended.
    pub fn status(&mut self) -> Result<Option<ExitStatus>> {
        Ok(self.0.try_wait()?)
    }

    /// Waits for it to end, for at most `limit`.
    pub fn wait(&mut self, limit: Duration) -> Result<ExitStatus> {
        wait_for("a program to end", limit, || self.status())
    }

    pub(crate) fn signal(&mut self, signal: Signal) -> Result<()> {
        // Once reaped, the id may be another process's.
        if self.status()?.is_none() {
            kill(Pid::from_raw(self.id().cast_signed()), signal)?;
        }
        Ok(())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.wait(PATIENCE);
    }
}

/// A command for `words`, the first of which names the program.
pub(crate) fn command(words: &[&str]) -> Result<Command> {
    let (program, arguments) = words.split_first().context("no program to run")?;
    let mut command = Command::new(find_program(program)?);
    command.args(arguments).stdin(Stdio::null());
    Ok(command)
}
