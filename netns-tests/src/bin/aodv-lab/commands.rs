//! The commands of `aodv-lab run`.

use std::fs::File;
use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::process::{self, Stdio};
use std::thread::sleep;
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use aodv_lab::{Capture, Lab, Loss, Process, Result, find_program};
use clap::{CommandFactory, Parser};

use crate::output::say;

/// The most captures, and the most background programs, in one run.
const MAX_JOBS: usize = 1000;

#[derive(Debug, Parser)]
#[command(
    multicall = true,
    disable_help_subcommand = true,
    disable_help_flag = true
)]
pub(crate) enum Command {
    /// Lists the nodes
    Nodes,
    /// Pings a node or an address; fails unless every request is answered
    Ping {
        from: String,
        to: String,
        #[arg(default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
        count: u16,
    },
    /// Follows the kernels' routes; fails if they do not get there
    Path { from: String, to: String },
    /// Shows a daemon's routing table
    Routes { node: String },
    /// Shows a daemon's status
    Status { node: String },
    /// Shows what a daemon has printed
    Log { node: String },
    /// Silently breaks a link
    Cut { a: String, b: String },
    /// Mends a link, or makes a new one
    #[command(alias = "link")]
    Heal { a: String, b: String },
    /// Lets frames pass in this direction only
    OneWay { from: String, to: String },
    /// Makes a link lossy: 20%, or broadcast=20% unicast=1%
    Loss {
        a: String,
        b: String,
        #[arg(required = true, value_parser = loss_word)]
        loss: Vec<String>,
    },
    /// Starts a daemon
    Start { node: String },
    /// Stops a daemon with SIGTERM
    Stop { node: String },
    /// Kills a daemon, as a crash would
    Kill { node: String },
    /// Runs a program on a node; fails if it does
    Exec(Program),
    /// Starts a program on a node, and leaves it running
    Spawn(Program),
    /// Records an interface in a new pcap file, written when the run ends
    Capture { node: String, file: PathBuf },
    /// Waits
    Sleep {
        #[arg(value_parser = seconds)]
        seconds: Duration,
    },
    /// Audits the traces so far; fails on a deviation
    Audit,
    /// Lists the commands
    Help,
    /// Stops the daemons, audits their traces, and leaves
    #[command(alias = "exit")]
    Quit,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Program {
    node: String,
    #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true)]
    program: Vec<String>,
}

fn loss_word(word: &str) -> Result<String> {
    Loss::default().with(word).map(|_| word.to_owned())
}

fn seconds(word: &str) -> Result<Duration> {
    Ok(Duration::try_from_secs_f64(word.parse()?)?)
}

/// One line for each command.
pub(crate) fn help() -> String {
    let mut text = String::from("Commands:\n");
    for command in Command::command().get_subcommands() {
        let mut usage = command.get_name().to_owned();
        for argument in command.get_positionals() {
            let name = argument.get_id().as_str().to_uppercase();
            usage += &match (argument.is_required_set(), argument.get_action()) {
                (false, _) => format!(" [{name}]"),
                (true, clap::ArgAction::Append) => format!(" {name}..."),
                (true, _) => format!(" {name}"),
            };
        }
        text += &format!("  {usage:24}{}\n", command.get_about().unwrap_or_default());
    }
    text + "Write NODE:INTERFACE for a node's other interfaces. `! COMMAND` must fail."
}

impl Command {
    pub(crate) fn from_words(words: &[String]) -> Result<Self> {
        Self::try_parse_from(words).map_err(|error| {
            let text = error.to_string();
            let reason = text.split("\n\n").next().unwrap_or_default();
            let reason: Vec<_> = reason
                .trim_start_matches("error:")
                .split_whitespace()
                .collect();
            let reason = reason.join(" ").replace("subcommand", "command");
            anyhow!("{reason}; `help` lists the commands")
        })
    }
}

/// A lab, and what commands have left running in it.
pub(crate) struct Console<'a> {
    lab: &'a Lab,
    programs: Vec<Process>,
    captures: Vec<(Capture, File)>,
}

impl<'a> Console<'a> {
    pub(crate) fn new(lab: &'a Lab) -> Self {
        Self {
            lab,
            programs: Vec::new(),
            captures: Vec::new(),
        }
    }

    /// Returns whether the command succeeded. An error means that it could not be tried.
    pub(crate) fn obey(&mut self, command: &Command) -> Result<bool> {
        let lab = self.lab;
        match command {
            Command::Ping { from, to, count } => {
                let ping = lab
                    .node(from)?
                    .ping(self.address(to)?, usize::from(*count))?;
                say!("{}", ping.text().trim_end());
                return Ok(ping.all_answered());
            }
            Command::Path { from, to } => return self.path(from, to),
            Command::Exec(program) => {
                return Ok(self.spawn(program)?.wait(Duration::MAX)?.success());
            }
            Command::Audit => {
                let audit = lab.audit()?;
                say!("{}", audit.report().trim_end());
                return Ok(audit.conforms());
            }
            Command::Nodes => self.list(),
            Command::Routes { node } => say!("{}", lab.node(node)?.ctl(&["routes"])?.trim_end()),
            Command::Status { node } => say!("{}", lab.node(node)?.ctl(&["status"])?.trim_end()),
            Command::Log { node } => say!("{}", lab.node(node)?.log().trim_end()),
            Command::Cut { a, b } => lab.cut(a, b)?,
            Command::Heal { a, b } => lab.link(a, b)?,
            Command::OneWay { from, to } => lab.one_way(from, to)?,
            Command::Loss { a, b, loss } => {
                let loss = loss
                    .iter()
                    .try_fold(Loss::default(), |loss, word| loss.with(word))?;
                lab.set_loss(a, b, loss)?;
            }
            Command::Start { node } => lab.node(node)?.start()?,
            Command::Stop { node } => lab.node(node)?.stop()?,
            Command::Kill { node } => lab.node(node)?.kill()?,
            Command::Spawn(program) => self.background(program)?,
            Command::Capture { node, file } => self.capture(node, file)?,
            Command::Sleep { seconds } => sleep(*seconds),
            Command::Help => say!("{}", help()),
            Command::Quit => {}
        }
        Ok(true)
    }

    /// Ends the background programs, and writes the captures.
    pub(crate) fn close(self) -> Result<()> {
        drop(self.programs);
        let written = self
            .captures
            .iter()
            .map(|(capture, file)| capture.write_pcap(file));
        // One that fails does not cost the others.
        written.collect::<Vec<_>>().into_iter().collect()
    }

    fn address(&self, name: &str) -> Result<Ipv4Addr> {
        name.parse().or_else(|_| Ok(self.lab.node(name)?.address()))
    }

    fn list(&self) {
        for node in self.lab.nodes() {
            let note = node.daemon_id().map_or("  no daemon", |_| "");
            say!("{:15} {}{note}", node.name(), node.address());
        }
    }

    fn path(&self, from: &str, to: &str) -> Result<bool> {
        let path = self
            .lab
            .path(self.lab.node(from)?, self.lab.node(to)?.address())?;
        let arrives = path.last() == Some(&to);
        say!(
            "{}{}",
            path.join(" > "),
            if arrives { "" } else { ", and no further" }
        );
        Ok(arrives)
    }

    fn spawn(&self, Program { node, program }: &Program) -> Result<Process> {
        let (name, arguments) = program.split_first().context("no program to run")?;
        let mut command = process::Command::new(find_program(name)?);
        self.lab
            .node(node)?
            .spawn(command.args(arguments).stdin(Stdio::null()))
    }

    fn background(&mut self, program: &Program) -> Result<()> {
        self.programs
            .retain_mut(|process| matches!(process.status(), Ok(None)));
        ensure!(
            self.programs.len() < MAX_JOBS,
            "{MAX_JOBS} programs are already running"
        );
        self.programs.push(self.spawn(program)?);
        Ok(())
    }

    fn capture(&mut self, end: &str, path: &PathBuf) -> Result<()> {
        ensure!(
            self.captures.len() < MAX_JOBS,
            "{MAX_JOBS} captures are already running"
        );
        let (node, interface) = end.split_once(':').unwrap_or((end, "wlan0"));
        let capture = self.lab.node(node)?.capture(interface)?;
        let file =
            File::create_new(path).with_context(|| format!("cannot make {}", path.display()))?;
        self.captures.push((capture, file));
        Ok(())
    }
}
