use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};

use crate::capture::{self, Inputs};
use crate::follow::follow;
use crate::html::Page;
use crate::report::Coverage;
use crate::simulate::{Batch, Study};
use crate::witness::Witness;
use crate::{Error, Options, Report};

const EXIT_CODES: &str = "Exits 0 if the files conform, 1 if they deviate, \
                          and 2 if they could not be read or judged.";

/// Checks traces of aodvd, and packet captures of anyone's AODV, against the AWN model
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
    /// Also write the report as one self-contained web page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Watch growing traces, and print each finding as it comes, until SIGINT or SIGTERM
    #[arg(long, conflicts_with = "html")]
    follow: bool,
    /// A trace, a capture, a folder of them, or - for standard input
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    capture: capture::Flags,
}

#[derive(Subcommand)]
enum Command {
    /// Print a JSON line for each AODV frame of a capture
    Decode {
        /// A pcap or pcapng file, or - for standard input
        capture: PathBuf,
    },
    /// Run the daemon's engine on a virtual clock, under faults, and audit every step
    Simulate {
        #[command(flatten)]
        batch: Batch,
        #[command(flatten)]
        common: Common,
        #[command(flatten)]
        study: Study,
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
        None if cli.follow => match cli.capture.refuse() {
            Ok(()) => follow(&cli.paths, &options(&cli.common), &cli.common),
            Err(error) => conclude(&cli.common, Err::<Report, _>(error)),
        },
        None => audit_paths(&cli, &options(&cli.common)),
        Some(Command::Decode { capture }) => capture::decode(capture),
        Some(Command::Simulate {
            batch,
            common,
            study,
        }) if study.is_asked() => conclude(common, study.measure(batch.seed, &options(common))),
        Some(Command::Simulate { batch, common, .. }) => {
            conclude(common, batch.simulate(&options(common)))
        }
    }
}

fn audit_paths(cli: &Cli, options: &Options) -> ExitCode {
    let page = cli.html.as_ref().map(|path| Page::new(path, &cli.paths));
    let mut witness = match page.transpose() {
        Ok(page) => Witness::new(page),
        Err(error) => return conclude(&cli.common, Err::<Report, _>(error)),
    };
    let spec_path = options.spec.as_deref();
    let (written, code) = match Inputs::sort(&cli.paths) {
        Ok(inputs) if inputs.has_captures() => {
            let report = capture::audit(&inputs, &cli.capture, options, &mut witness);
            let spec_path = spec_path.filter(|_| inputs.traces.is_empty());
            let written = witness.finish(report.as_ref().map(|r| (r, (&r.spec, spec_path))));
            (written, conclude(&cli.common, report))
        }
        inputs => {
            let inputs = inputs.and_then(|inputs| cli.capture.refuse().map(|()| inputs));
            let audit = inputs.and_then(|inputs| witness.audit(&inputs.traces, options));
            let written = witness.finish(audit.as_ref().map(|(r, spec)| (r, (spec, spec_path))));
            (
                written,
                conclude(&cli.common, audit.map(|(report, _)| report)),
            )
        }
    };
    written
        .inspect_err(complain)
        .map_or(ExitCode::from(2), |()| code)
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
