//! Prints how a command ended.

use std::fmt::Display;
use std::io::{self, Write};

use aodv_findings::{Conclusion, Error, Verdict};
use aodv_terminal::printable;
use clap::Args;

// What to print.
#[derive(Args, Clone, Copy)]
pub(crate) struct Format {
    /// Print the report as JSON
    #[arg(long)]
    pub(crate) json: bool,
    /// List the branches of the specification that no step took
    #[arg(long)]
    pub(crate) coverage: bool,
}

/// Prints the report. Its verdict stands unless that fails.
pub(crate) fn conclude(format: Format, report: &impl Conclusion) -> Verdict {
    let text = if format.json {
        serde_json::to_string_pretty(report).expect("a report has only string keys") + "\n"
    } else if format.coverage {
        format!("{}\n{report}", report.coverage())
    } else {
        report.to_string()
    };
    if print(&text) {
        report.verdict()
    } else {
        Verdict::Unjudged
    }
}

/// Says why there is no report.
pub(crate) fn give_up(format: Format, error: &Error) -> Verdict {
    complain(error);
    if format.json {
        let json = serde_json::json!({
            "verdict": Verdict::Unjudged, "findings": [], "error": error.to_string(),
        });
        print(&format!("{json:#}\n"));
    }
    Verdict::Unjudged
}

/// Says whether it worked. A reader that has gone away, as `head` does, is no failure.
pub(crate) fn print(text: &str) -> bool {
    let mut stdout = io::stdout().lock();
    match stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
    {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            complain(Error::at("standard output", error));
            false
        }
        _ => true,
    }
}

/// Writes a line to standard error. If that is closed, the exit code is all that is left.
pub(crate) fn complain(text: impl Display) {
    let _ = writeln!(io::stderr(), "aodv-audit: {}", printable(&text.to_string()));
}
