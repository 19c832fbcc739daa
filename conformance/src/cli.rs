//! The command line.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use aodv_capture::{Audit, Inputs};
use aodv_findings::{Error, Verdict};
use aodv_replay::{Auditor, Options};
use aodv_simulator::{Batch, Study};
use clap::{Args, Parser, Subcommand};

use crate::follow::follow;
use crate::html::{Page, Subject};
use crate::observer::Observer;
use crate::output::{Format, complain, conclude, give_up};
use crate::stats::{Stats, WithSuspects};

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
    capture: aodv_capture::Flags,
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
    /// Measure delivery, delay and overhead in captures and simulators' traces, and name suspects
    Stats(Stats),
}

/// The flags of every command that ends in a report.
#[derive(Args)]
struct Common {
    #[command(flatten)]
    format: Format,
    /// Use this specification in place of the built-in timed.awn
    #[arg(long, value_name = "FILE")]
    spec: Option<PathBuf>,
}

/// The `aodv-audit` program, on the process's own arguments.
pub fn run_command_line() -> ExitCode {
    let cli: Cli = aodv_terminal::parse_with_manual();
    let common = match &cli.command {
        Some(Command::Simulate { common, .. }) => common,
        Some(Command::Stats(stats)) => return stats.run(),
        Some(Command::Decode { .. }) | None => &cli.common,
    };
    let format = common.format;
    let mut options = Options::default();
    options.spec.clone_from(&common.spec);
    options.late = Duration::from_millis(cli.late.into());
    let verdict = match &cli.command {
        None if cli.follow => (cli.capture.refuse()).map(|()| follow(&cli.paths, &options, format)),
        None => audit_paths(&cli, &options),
        Some(Command::Decode { capture }) => aodv_capture::decode(capture).map(|warnings| {
            warnings.iter().for_each(complain);
            Verdict::Conforms
        }),
        Some(Command::Stats(_)) => unreachable!("it has no verdict, and has returned"),
        Some(Command::Simulate { batch, study, .. }) if study.is_asked() => {
            note_unused_spec(&options)
                .and_then(|()| study.measure(batch.seed(), &options))
                .map(|results| conclude(format, &results))
        }
        Some(Command::Simulate { batch, .. }) => note_unused_spec(&options)
            .and_then(|()| batch.simulate(&options))
            .map(|summary| conclude(format, &summary)),
    };
    let verdict = verdict.unwrap_or_else(|error| give_up(format, &error));
    ExitCode::from(verdict.exit_code())
}

/// A finished audit, with what judged it.
enum Audited {
    Traces(Box<aodv_findings::Report>, Box<Auditor>),
    Captures(
        Box<aodv_capture::Report>,
        Option<PathBuf>,
        Option<aodv_stats::Report>,
    ),
}

fn audit_paths(cli: &Cli, options: &Options) -> Result<Verdict, Error> {
    let page = cli.html.as_ref().map(|path| Page::new(path, &cli.paths));
    let mut observer = Observer::new(page.transpose()?);
    let audited = audit(cli, options, &mut observer);
    let written = observer.finish(audited.as_ref().map(|audited| match audited {
        Audited::Traces(report, auditor) => Subject::of_traces(report, auditor.specifications()),
        Audited::Captures(report, spec, measured) => {
            Subject::of_captures(report, spec.as_deref(), measured.as_ref())
        }
    }));
    let format = cli.common.format;
    let verdict = match audited {
        Ok(Audited::Traces(report, _)) => conclude(format, &*report),
        Ok(Audited::Captures(report, _, measured)) => {
            conclude(format, &WithSuspects::new(&report, measured.as_ref()))
        }
        Err(error) => give_up(format, &error),
    };
    Ok(written
        .inspect_err(|error| complain(error))
        .map_or(Verdict::Unjudged, |()| verdict))
}

fn audit(cli: &Cli, options: &Options, observer: &mut Observer) -> Result<Audited, Error> {
    let inputs = Inputs::sort(&cli.paths)?;
    let traces = inputs.traces();
    if !inputs.has_packets() {
        cli.capture.refuse()?;
        let (report, auditor) = audit_traces(traces, options, observer)?;
        return Ok(Audited::Traces(Box::new(report), Box::new(auditor)));
    }
    // Given traces too, --spec is for them.
    let spec = options.spec.clone().filter(|_| traces.is_empty());
    let audit = Audit::prepare(&inputs, &cli.capture, spec.as_deref())?;
    let of_traces = (!traces.is_empty()).then(|| audit_traces(traces, options, observer));
    let report = audit.run(of_traces.transpose()?.map(|(report, _)| report), observer)?;
    // What cannot be measured could not be read, and the report says so.
    let measured = aodv_stats::measure_inputs(&inputs, &cli.capture).ok();
    Ok(Audited::Captures(Box::new(report), spec, measured))
}

fn audit_traces(
    paths: &[impl AsRef<Path>],
    options: &Options,
    observer: &mut Observer,
) -> Result<(aodv_findings::Report, Auditor), Error> {
    let mut auditor = Auditor::new(options)?;
    let report = auditor.audit(paths, observer);
    auditor.take_notes().iter().for_each(complain);
    Ok((report?, auditor))
}

/// Says so if `--spec` cannot judge today's engine.
fn note_unused_spec(options: &Options) -> Result<(), Error> {
    if options.spec.is_some() {
        let mut auditor = Auditor::new(options)?;
        auditor.prepare(aodv_trace::REVISION)?;
        auditor.take_notes().iter().for_each(complain);
    }
    Ok(())
}
