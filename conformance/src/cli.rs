use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};

use crate::report::Coverage;
use crate::simulate::Batch;
use crate::{Error, Options};

const EXIT_CODES: &str = "Exits 0 if the traces conform, 1 if they deviate, \
                          and 2 if they could not be read or judged.";

/// Replays traces of aodvd against the AWN model, and checks the network for routing loops
#[derive(Parser)]
#[command(name = "aodv-audit", version, after_help = EXIT_CODES)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    common: Common,
    /// Warn of timers that fire more than this many milliseconds late
    #[arg(long, value_name = "MS", default_value_t = 100)]
    late: u32,
    /// A trace, a folder of traces, or - for standard input
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
}

#[derive(Subcommand)]
enum Command {
    /// Run the daemon's engine on a virtual clock, under faults, and audit every step
    Simulate {
        #[command(flatten)]
        batch: Batch,
        #[command(flatten)]
        common: Common,
    },
}

/// What a command ends in.
pub(crate) trait Verdict: Display + serde::Serialize {
    fn conforms(&self) -> bool;
    fn coverage(&self) -> &Coverage;
}

/// The flags of every command that ends in a report.
#[derive(Args)]
pub(crate) struct Common {
    /// Print the report as JSON
    #[arg(long)]
    pub(crate) json: bool,
    /// List the branches of the specification that no step took
    #[arg(long)]
    pub(crate) coverage: bool,
    /// Use this specification in place of the built-in timed.awn
    #[arg(long, value_name = "FILE")]
    pub(crate) spec: Option<PathBuf>,
}

/// The `aodv-audit` program, on the process's own arguments.
pub fn run_command_line() -> ExitCode {
    let cli = Cli::parse();
    let options = |common: &Common| Options {
        spec: common.spec.clone(),
        late: Duration::from_millis(cli.late.into()),
    };
    match &cli.command {
        None => conclude(&cli.common, crate::audit(&cli.paths, &options(&cli.common))),
        Some(Command::Simulate { batch, common }) => {
            conclude(common, batch.simulate(&options(common)))
        }
    }
}

/// Prints the result, and gives its exit code.
pub(crate) fn conclude(flags: &Common, result: Result<impl Verdict, Error>) -> ExitCode {
    let (text, code) = match result {
        Ok(report) => (render(flags, &report), u8::from(!report.conforms())),
        Err(error) => {
            complain(&error);
            let json = serde_json::json!({
                "verdict": "unjudged", "findings": [], "error": error.to_string(),
            });
            let text = flags.json.then(|| format!("{json:#}\n"));
            (text.unwrap_or_default(), 2)
        }
    };
    let mut stdout = io::stdout().lock();
    match stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
    {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            complain(&Error::at("standard output", error));
            ExitCode::from(2)
        }
        _ => ExitCode::from(code),
    }
}

fn render(flags: &Common, report: &impl Verdict) -> String {
    if flags.json {
        serde_json::to_string_pretty(report).expect("a report has only string keys") + "\n"
    } else if flags.coverage {
        format!("{}\n{report}", report.coverage())
    } else {
        report.to_string()
    }
}

fn complain(error: &Error) {
    // If standard error is closed too, the exit code is all that is left.
    let _ = writeln!(io::stderr(), "aodv-audit: {error}");
}
