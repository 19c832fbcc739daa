//! A node's daemon: starting and stopping it, and reading what it wrote.

use std::fs::{self, File};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::ExitStatus;
use std::sync::{MutexGuard, PoisonError};

use anyhow::{Context, Result, bail, ensure};
use nix::sys::signal::Signal;
use serde_json::Value;

use crate::lab::node::Node;
use crate::system::namespace::FILES;
use crate::system::privilege::check_tun;
use crate::system::process::{Process, command};
use crate::system::wait::{PATIENCE, wait_for};

/// The default of aodvd and aodvctl. Each node has a `/run` of its own.
const SOCKET: &str = "/run/aodvd/aodvd.sock";

impl Node {
    /// Starts the daemon, and waits until it is ready to route.
    ///
    /// Its state, trace and log carry on from an earlier run.
    pub fn start(&self) -> Result<()> {
        self.start_with(&[])
    }

    /// Like [`start`](Self::start), with more arguments for this one run.
    pub fn start_with(&self, arguments: &[&str]) -> Result<()> {
        self.launch(&[], arguments)?;
        self.wait_until_ready()
    }

    /// Stops the daemon with SIGTERM. Fails unless it exits 0.
    pub fn stop(&self) -> Result<()> {
        self.signal(Signal::SIGTERM)?;
        self.wait_until_stopped()
    }

    /// Kills the daemon with SIGKILL, as a crash would.
    pub fn kill(&self) -> Result<()> {
        self.signal(Signal::SIGKILL)?;
        self.reap().map(drop)
    }

    /// Freezes the daemon. The kernel goes on forwarding.
    pub fn pause(&self) -> Result<()> {
        self.signal(Signal::SIGSTOP)
    }

    /// Lets a paused daemon go on.
    pub fn resume(&self) -> Result<()> {
        self.signal(Signal::SIGCONT)
    }

    /// Sends the daemon SIGHUP.
    pub fn hang_up(&self) -> Result<()> {
        self.signal(Signal::SIGHUP)
    }

    /// The daemon's process id, from its start until it is stopped or killed.
    pub fn daemon_id(&self) -> Option<u32> {
        self.process().as_ref().map(Process::id)
    }

    /// Runs `aodvctl` on the node, and returns what it prints.
    pub fn ctl(&self, arguments: &[&str]) -> Result<String> {
        self.output(&[&["aodvctl", "--socket", SOCKET], arguments].concat())
    }

    /// The daemon's `--state-dir`, by a path that works while the lab lives.
    pub fn state_dir(&self) -> PathBuf {
        self.file("state")
    }

    /// All that the daemon has printed.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.file("log")).unwrap_or_default()).into_owned()
    }

    /// The files of the daemon's trace, oldest first, by paths that work while the lab lives.
    pub fn trace_files(&self) -> Vec<PathBuf> {
        let rotated = (1..).map(|age| self.file(&format!("jsonl.{age}")));
        let mut files: Vec<_> = rotated.take_while(|file| file.exists()).collect();
        files.reverse();
        files.extend(Some(self.file("jsonl")).filter(|file| file.exists()));
        files
    }

    /// The records that the daemon's trace holds so far.
    pub fn trace(&self) -> Result<Vec<Value>> {
        let files = self.trace_files().into_iter().map(fs::read);
        let bytes = files
            .collect::<Result<Vec<_>, _>>()
            .context("cannot read the trace")?
            .join(&b'\n');
        // The last line may be half written, and a kill may have cut an earlier one short.
        let lines = bytes.split(|&byte| byte == b'\n');
        Ok(lines
            .filter_map(|line| serde_json::from_slice(line).ok())
            .collect())
    }

    pub(crate) fn file(&self, extension: &str) -> PathBuf {
        self.files.join(self.file_name(extension))
    }

    fn file_name(&self, extension: &str) -> String {
        format!("{}.{extension}", self.name())
    }

    /// Starts the daemon without waiting for it.
    ///
    /// `wrapper` is empty, or a command such as `env` or `setpriv` that executes its arguments.
    pub fn launch(&self, wrapper: &[&str], arguments: &[&str]) -> Result<()> {
        let mut process = self.process();
        ensure!(
            process.is_none(),
            "{}'s daemon is already running",
            self.name()
        );
        check_tun()?;
        self.enter(|| Ok(fs::create_dir_all("/run/aodvd")?))?;
        fs::create_dir_all(self.state_dir())?;
        let log = File::options()
            .create(true)
            .append(true)
            .open(self.file("log"))?;
        let mut daemon =
            command(&[wrapper, &[self.program.as_str(), "--socket", SOCKET]].concat())?;
        let trace = format!("--trace={FILES}/{}", self.file_name("jsonl"));
        daemon
            .args(self.traced.then_some(trace))
            .arg(format!("--state-dir={FILES}/{}", self.file_name("state")))
            .args(&self.arguments)
            .args(arguments)
            .envs(self.environment.iter().copied())
            // In its own process group, a Ctrl-C meant for another program does not reach it.
            .process_group(0)
            .stdout(log.try_clone()?)
            .stderr(log);
        *process = Some(self.spawn(&mut daemon)?);
        Ok(())
    }

    /// Waits until a launched daemon is ready to route. Fails with its log if it ends.
    pub fn wait_until_ready(&self) -> Result<()> {
        wait_for(
            &format!("{}'s daemon to start", self.name()),
            PATIENCE,
            || {
                if let Some(status) = self.with_process(Process::status)? {
                    *self.process() = None;
                    bail!(self.exit_report(status));
                }
                // Connect, because a killed daemon leaves its socket behind.
                self.enter(|| Ok(UnixStream::connect(SOCKET).ok().map(drop)))
            },
        )
    }

    pub(crate) fn wait_until_stopped(&self) -> Result<()> {
        self.resume()?;
        let status = self.reap()?;
        ensure!(status.success(), self.exit_report(status));
        Ok(())
    }

    pub(crate) fn signal(&self, signal: Signal) -> Result<()> {
        self.with_process(|process| process.signal(signal))
    }

    fn reap(&self) -> Result<ExitStatus> {
        let status = self.with_process(|process| process.wait(PATIENCE));
        *self.process() = None;
        status.with_context(|| format!("{}'s daemon did not stop", self.name()))
    }

    fn exit_report(&self, status: ExitStatus) -> String {
        let log = self.log();
        let lines: Vec<&str> = log.lines().collect();
        let last = lines[lines.len().saturating_sub(10)..].join("\n");
        format!("{}'s daemon ended ({status}):\n{last}", self.name())
    }

    fn with_process<T>(&self, job: impl FnOnce(&mut Process) -> Result<T>) -> Result<T> {
        match self.process().as_mut() {
            Some(process) => job(process),
            None => bail!("{}'s daemon is not running", self.name()),
        }
    }

    fn process(&self) -> MutexGuard<'_, Option<Process>> {
        self.daemon.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
