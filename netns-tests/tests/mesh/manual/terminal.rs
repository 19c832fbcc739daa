//! Runs commands as a reader at a terminal does.

use std::io::{Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::{env, thread};

use crate::support::*;

const PROMPT: &str = "lab> ";

/// A program with the built ones first on its `PATH`.
fn command(folder: &Path, program: &str) -> Result<Command> {
    let built = Path::new(LAB).parent().context("no folder")?.to_owned();
    let path = env::var_os("PATH").unwrap_or_default();
    let path = env::join_paths([built].into_iter().chain(env::split_paths(&path)))?;
    let mut command = Command::new(aodv_lab::find_program(program)?);
    command.current_dir(folder).env("PATH", path);
    Ok(command)
}

/// All that a command prints. Exit code 1 is an answer, such as "the property fails".
pub fn shell(folder: &Path, line: &str) -> Result<String> {
    let script = format!("set -o pipefail; exec 2>&1; {line}");
    let done = command(folder, "bash")?.args(["-c", &script]).output()?;
    let printed = text(&done.stdout);
    let answered = done.status.code() == Some(1) && !printed.is_empty();
    ensure!(
        done.status.success() || answered,
        "{}:\n{printed}",
        done.status
    );
    Ok(printed)
}

/// `aodv-lab run`, with a terminal as its input.
pub struct Session {
    child: Child,
    output: Receiver<Vec<u8>>,
}

impl Session {
    pub fn start(folder: &Path, line: &str) -> Result<Self> {
        let line = format!("set -o pipefail; stty -echo -onlcr; {line} 2>&1 | cat");
        let mut child = command(folder, "script")?
            .env("SHELL", aodv_lab::find_program("bash")?)
            .args(["--quiet", "--return", "--command", &line, "/dev/null"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let mut stdout = child.stdout.take().context("no output")?;
        let (sender, output) = mpsc::channel();
        thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(length @ 1..) = stdout.read(&mut buffer) {
                let _ = sender.send(buffer[..length].to_vec());
            }
        });
        Ok(Self { child, output })
    }

    /// What it prints before its next prompt, or its end.
    pub fn read_to_prompt(&mut self) -> Result<String> {
        let mut printed = Vec::new();
        while !printed.ends_with(PROMPT.as_bytes()) {
            match self.output.recv_timeout(PATIENCE) {
                Err(RecvTimeoutError::Disconnected) => break,
                more => printed.extend(more.with_context(|| text(&printed))?),
            }
        }
        Ok(text(&printed).trim_end_matches(PROMPT).into())
    }

    pub fn enter(&mut self, line: &str) -> Result<String> {
        writeln!(self.child.stdin.as_mut().context("no input")?, "{line}")?;
        self.read_to_prompt()
    }

    pub fn quit(mut self) -> Result<String> {
        let printed = self.enter("quit")?;
        ensure!(self.child.wait()?.success(), "the lab failed:\n{printed}");
        Ok(printed)
    }
}

impl Drop for Session {
    /// The terminal hangs up, which ends the lab.
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
