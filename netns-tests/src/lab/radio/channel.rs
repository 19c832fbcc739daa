//! The process that emulates 802.11, `ns3/channel.cc`, and what it reports.

use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, BufReader, PipeReader, PipeWriter, Write};
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::system::compiler::Ns3Program;
use crate::system::namespace::{Namespace, path_of};
use crate::system::process::Process;

const PROGRAM: Ns3Program = Ns3Program {
    name: "radio-channel",
    source: include_str!("../../../ns3/channel.cc"),
    optimization: "-O1",
    libraries: &["wifi", "mobility", "propagation", "network", "core"],
};

/// A longer stall than this can pass for a broken link.
const MAX_LAG_SECONDS: f64 = 0.1;
const MAX_LATE_SHARE: f64 = 0.01;

/// What happened on the radio channel. Times are in seconds.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RadioReport {
    /// Whether the channel was allowed a real-time scheduling policy.
    pub real_time: bool,
    /// The time that the report covers.
    pub seconds: f64,
    /// For how long the channel was more than 20 ms behind the clock.
    pub late_seconds: f64,
    /// The furthest that it was behind.
    pub worst_lag_seconds: f64,
    /// For each radio, in the order in which the topology declares the interfaces.
    pub stations: Vec<Airtime>,
}

/// One radio's time on the air, in seconds. A frame's retries and its ACK count with it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Airtime {
    /// Sending IP, other than AODV, Babel and ICMPv6.
    pub data: f64,
    /// Sending anything else.
    pub control: f64,
    /// The `control` of this radio, and of all that are within 108 dB of it.
    pub control_in_range: f64,
}

impl RadioReport {
    /// Whether the channel was late for over 1% of the time, or ever by over 100 ms.
    /// Rates and losses then say as much about the machine as about the mesh.
    pub fn fell_behind(&self) -> bool {
        self.worst_lag_seconds > MAX_LAG_SECONDS
            || self.late_seconds > MAX_LATE_SHARE * self.seconds
    }

    pub(crate) fn percent(&self, seconds: f64) -> f64 {
        100.0 * seconds / self.seconds.max(f64::MIN_POSITIVE)
    }
}

/// Says how well the channel kept time.
impl fmt::Display for RadioReport {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.fell_behind() {
            "FELL BEHIND"
        } else {
            "kept up with"
        };
        write!(
            formatter,
            "The radio channel {verdict} the clock: at worst {:.0} ms late, and over 20 ms for {:.1}% of the time.",
            self.worst_lag_seconds * 1e3,
            self.percent(self.late_seconds)
        )?;
        if !self.real_time {
            formatter.write_str(" It was not allowed a real-time policy.")?;
        }
        Ok(())
    }
}

/// Compiles the channel, unless that has been done.
pub(crate) fn executable() -> Result<Arc<File>> {
    static COMPILED: Mutex<Option<Arc<File>>> = Mutex::new(None);
    let mut compiled = COMPILED.lock().unwrap_or_else(PoisonError::into_inner);
    let file = match compiled.take() {
        Some(file) => file,
        None => Arc::new(PROGRAM.executable()?),
    };
    Ok(Arc::clone(compiled.insert(file)))
}

#[derive(Debug)]
pub(super) struct Channel {
    commands: PipeWriter,
    answers: BufReader<PipeReader>,
    _process: Process,
}

impl Channel {
    /// Starts the channel, which makes a TAP device of each name in `namespace`.
    pub(super) fn start(namespace: &Namespace, seed: u32, taps: &[String]) -> Result<Self> {
        let ((stdin, commands), (answers, stdout)) = (io::pipe()?, io::pipe()?);
        let process = namespace.spawn(
            Command::new(path_of(&*executable()?)?)
                .arg(seed.to_string())
                .args(taps)
                // So that a Ctrl-C meant for another program does not reach it.
                .process_group(0)
                .stdin(stdin)
                .stderr(stdout.try_clone()?)
                .stdout(stdout),
        )?;
        let mut channel = Self {
            commands,
            answers: BufReader::new(answers),
            _process: Process(process),
        };
        let greeting = channel.answer()?;
        ensure!(
            greeting == "ready",
            "the radio channel did not start: {greeting}"
        );
        Ok(channel)
    }

    /// Returns once the channel has obeyed these lines.
    pub(super) fn obey(&mut self, lines: &str) -> Result<RadioReport> {
        // If it has ended, its last words are the better error.
        let _ = self
            .commands
            .write_all(format!("{lines}report\n").as_bytes());
        let answer = self.answer()?;
        serde_json::from_str(&answer)
            .ok()
            .with_context(|| format!("the radio channel failed: {answer}"))
    }

    fn answer(&mut self) -> Result<String> {
        let line = (&mut self.answers).lines().next();
        Ok(line.context("the radio channel has ended")??)
    }
}
