//! What `--follow` prints: each finding at once, and the verdict last.

use std::collections::BTreeSet;
use std::fmt::Arguments;
use std::io::{self, ErrorKind, Write};
use std::net::Ipv4Addr;

use aodv_findings::{Coverage, Error, Finding, Unseen, Verdict, counted};
use serde::Serialize;
use serde_json::json;

use crate::output::{Format, complain};

/// The version of the JSON lines.
const VERSION: u32 = 1;

#[derive(Serialize)]
struct Line<'a, T> {
    version: u32,
    kind: &'a str,
    #[serde(flatten)]
    content: T,
}

pub(super) struct Console {
    format: Format,
    findings: u64,
    warnings: u64,
    /// The first reason why something could not be judged.
    error: Option<Error>,
    /// What the latest audit across nodes could not see.
    pub(super) unseen: Unseen,
    /// Nobody reads any more.
    pub(super) closed: bool,
}

/// How much was audited.
#[derive(Default)]
pub(super) struct Totals {
    pub(super) nodes: BTreeSet<Ipv4Addr>,
    pub(super) runs: u64,
    pub(super) steps: u64,
}

impl Console {
    pub(super) fn new(format: Format) -> Self {
        Self {
            format,
            findings: 0,
            warnings: 0,
            error: None,
            unseen: Unseen::default(),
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
        complain(&error);
        self.error.get_or_insert(error);
    }

    pub(super) fn has_error(&self) -> bool {
        self.error.is_some()
    }

    /// A deviation stands, even if something else could not be judged.
    pub(super) fn conclude(mut self, totals: &Totals, coverage: Option<&Coverage>) -> Verdict {
        let verdict = self.verdict();
        let content = json!({
            "verdict": verdict, "nodes": totals.nodes.len(), "runs": totals.runs, "steps": totals.steps,
            "finding_count": self.findings, "warning_count": self.warnings, "coverage": coverage,
            "unseen": self.unseen, "error": self.error.as_ref().map(Error::to_string),
        });
        let listed = coverage.filter(|_| self.format.coverage);
        let mut text = listed
            .map(|coverage| format!("{coverage}\n"))
            .unwrap_or_default();
        text.extend(self.unseen.lines().into_iter().map(|line| line + "\n"));
        let (steps, nodes) = (
            counted(totals.steps, "step"),
            counted(totals.nodes.len() as u64, "node"),
        );
        text += &format!("{verdict}: {steps} of {nodes}");
        for (count, noun) in [(self.findings, "finding"), (self.warnings, "warning")] {
            text.extend((count > 0).then(|| format!(", {}", counted(count, noun))));
        }
        self.print("verdict", content, format_args!("{text}"));
        self.verdict()
    }

    fn verdict(&self) -> Verdict {
        match (self.findings, &self.error) {
            (0, None) => Verdict::Conforms,
            (0, Some(_)) => Verdict::Unjudged,
            _ => Verdict::Deviates,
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
        let text = match self.format.json {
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
