//! What `--follow` prints: each finding at once, and the verdict last.

use std::fmt::Arguments;
use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;

use serde::Serialize;
use serde_json::json;

use super::watch::Tally;
use crate::Error;
use crate::cli::Common;
use crate::report::{Coverage, Finding, printable};

/// The version of the JSON lines.
const VERSION: u32 = 1;

#[derive(Serialize)]
struct Line<'a, T> {
    version: u32,
    kind: &'a str,
    #[serde(flatten)]
    content: T,
}

pub(super) struct Console<'a> {
    flags: &'a Common,
    findings: u64,
    warnings: u64,
    /// The first reason why something could not be judged.
    error: Option<Error>,
    /// Nobody reads any more.
    pub(super) closed: bool,
}

pub(super) fn notice(text: Arguments) {
    // Nothing depends on it being read.
    let _ = writeln!(io::stderr(), "aodv-audit: {}", printable(&text.to_string()));
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl<'a> Console<'a> {
    pub(super) fn new(flags: &'a Common) -> Self {
        Self {
            flags,
            findings: 0,
            warnings: 0,
            error: None,
            closed: false,
        }
    }

    pub(super) fn tell(&mut self, findings: &[Finding], warnings: &[Finding]) {
        for warning in warnings {
            self.warnings += 1;
            self.print(
                "warning",
                warning,
                format_args!("warning {}", warning.headline()),
            );
        }
        for finding in findings {
            self.findings += 1;
            self.print("finding", finding, format_args!("finding {finding}"));
        }
    }

    pub(super) fn unjudged(&mut self, error: Error) {
        notice(format_args!("{error}"));
        self.error.get_or_insert(error);
    }

    pub(super) fn has_error(&self) -> bool {
        self.error.is_some()
    }

    /// A deviation stands, even if something else could not be judged.
    pub(super) fn conclude(mut self, tally: &Tally, coverage: Option<&Coverage>) -> ExitCode {
        let (verdict, _) = self.verdict();
        let content = json!({
            "verdict": verdict, "nodes": tally.nodes.len(), "runs": tally.runs, "steps": tally.steps,
            "finding_count": self.findings, "warning_count": self.warnings, "coverage": coverage,
            "error": self.error.as_ref().map(Error::to_string),
        });
        let listed = coverage.filter(|_| self.flags.coverage);
        let mut text = listed
            .map(|coverage| format!("{coverage}\n"))
            .unwrap_or_default();
        let (steps, nodes) = (
            counted(tally.steps, "step"),
            counted(tally.nodes.len() as u64, "node"),
        );
        text += &format!("{verdict}: {steps} of {nodes}");
        for (count, noun) in [(self.findings, "finding"), (self.warnings, "warning")] {
            text.extend((count > 0).then(|| format!(", {}", counted(count, noun))));
        }
        self.print("verdict", content, format_args!("{text}"));
        ExitCode::from(self.verdict().1)
    }

    fn verdict(&self) -> (&'static str, u8) {
        match (self.findings, &self.error) {
            (0, None) => ("conforms", 0),
            (0, Some(_)) => ("unjudged", 2),
            _ => ("deviates", 1),
        }
    }

    fn print(&mut self, kind: &str, content: impl Serialize, text: Arguments) {
        if self.closed {
            return;
        }
        let line = Line {
            version: VERSION,
            kind,
            content,
        };
        let text = match self.flags.json {
            true => serde_json::to_string(&line).expect("a line has only string keys"),
            false => text.to_string(),
        };
        let mut stdout = io::stdout().lock();
        if let Err(error) = writeln!(stdout, "{text}").and_then(|()| stdout.flush()) {
            self.closed = true;
            if error.kind() != ErrorKind::BrokenPipe {
                self.unjudged(Error::at("standard output", error));
            }
        }
    }
}
