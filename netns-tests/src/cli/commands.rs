//! The commands of `aodv-lab run`.

use std::path::PathBuf;
use std::process;
use std::time::Duration;

use anyhow::{Result, anyhow};
use clap::{CommandFactory, Parser};

use crate::system::process::command;
use crate::topology::radio::parse_path_loss;
use crate::topology::shaping::{parse_delay, parse_rate};
use crate::{Loss, Position};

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
    /// Delays a link each way: 20ms
    Delay {
        a: String,
        b: String,
        #[arg(value_parser = parse_delay, allow_hyphen_values = true)]
        delay: Duration,
    },
    /// Limits a link each way: 5.5Mbit; with no rate, lifts the limit
    Rate {
        a: String,
        b: String,
        #[arg(value_parser = parse_rate, allow_hyphen_values = true)]
        rate: Option<u64>,
    },
    /// Sets the path loss between two radios: 95dB; with none, shows it
    PathLoss {
        a: String,
        b: String,
        #[arg(value_parser = parse_path_loss, allow_hyphen_values = true)]
        loss: Option<f64>,
    },
    /// Sets a radio off to X,Y at 1.5m/s; with no speed, puts it there
    Move {
        node: String,
        #[arg(allow_hyphen_values = true)]
        to: Position,
        #[arg(value_parser = speed, allow_hyphen_values = true)]
        speed: Option<f64>,
    },
    /// Shows each radio's share of the time so far
    Airtime,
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
    pub(crate) node: String,
    #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true)]
    program: Vec<String>,
}

impl Program {
    pub(crate) fn command(&self) -> Result<process::Command> {
        command(&Vec::from_iter(self.program.iter().map(String::as_str)))
    }
}

fn loss_word(word: &str) -> Result<String> {
    Loss::default().with(word).map(|_| word.to_owned())
}

fn speed(word: &str) -> Result<f64> {
    let number = word.strip_suffix("m/s").and_then(|n| n.parse().ok());
    let speed = number.filter(|&speed: &f64| speed > 0.0 && speed.is_finite());
    speed.ok_or_else(|| anyhow!("expected a speed above 0, such as 1.5m/s"))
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
