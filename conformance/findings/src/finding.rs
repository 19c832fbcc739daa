//! One finding, of a trace or of a capture.

use std::fmt::{self, Display, Formatter};
use std::net::Ipv4Addr;
use std::sync::Arc;

use aodv_terminal::printable;
use aodv_trace::Input;
use serde::Serialize;

use crate::coverage::SpecLine;
use crate::evidence::{Difference, Evidence, Severity, StepEvidence, WireEvidence};
use crate::rule::Rule;
use crate::text::{json, seconds};

/// A step of a trace.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Place {
    /// The node that took it.
    pub node: Ipv4Addr,
    /// The trace, as the user named it.
    pub file: Arc<str>,
    /// The step's `n`; 0 for a header.
    pub at: u64,
    /// Which of the node's runs, from 1.
    pub run: u64,
    /// The line of the file.
    pub line: Option<u64>,
    /// The time on the run's clock.
    pub t_us: u64,
}

impl Place {
    /// The place before the node's first run.
    pub fn new(node: Ipv4Addr, file: &str) -> Self {
        Self {
            node,
            file: file.into(),
            at: 0,
            run: 0,
            line: None,
            t_us: 0,
        }
    }

    /// A finding at this step.
    pub fn finding(&self, rule: Rule, message: impl Into<String>) -> Finding {
        Finding {
            rule,
            node: Some(self.node),
            about: None,
            file: self.file.clone(),
            at: self.at,
            t_us: self.t_us,
            message: message.into(),
            evidence: Evidence::Step(StepEvidence {
                run: self.run,
                line: self.line,
                ..StepEvidence::default()
            }),
            spec: None,
        }
    }
}

/// One fault, or one warning. `Display` shows a trace's as the text report does.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The rule that applied.
    pub rule: Rule,
    /// The node at fault. `None` for a warning about a capture file as a whole.
    pub node: Option<Ipv4Addr>,
    /// The destination whose route it concerns.
    pub about: Option<Ipv4Addr>,
    /// The file that shows it, as the user named it.
    pub file: Arc<str>,
    /// The number of the step or frame; 0 for a header or a whole file.
    pub at: u64,
    /// The time of that step or frame.
    pub t_us: u64,
    /// What is wrong, for people. Programs should read the other fields.
    pub message: String,
    /// What it rests on.
    #[serde(flatten)]
    pub evidence: Evidence,
    /// The line of the specification that says otherwise.
    pub spec: Option<SpecLine>,
}

impl Finding {
    /// A finding at this frame and time of a capture, as yet of no node.
    pub fn on_wire(
        rule: Rule,
        (file, at, t_us): (&str, u64, u64),
        message: String,
        evidence: WireEvidence,
    ) -> Self {
        Self {
            rule,
            node: None,
            about: None,
            file: file.into(),
            at,
            t_us,
            message,
            evidence: Evidence::Wire(evidence),
            spec: None,
        }
    }

    /// A warning about a file as a whole, or about what begins at this frame or line.
    pub fn of_file(rule: Rule, file: &str, at: u64, message: String) -> Self {
        let evidence = WireEvidence {
            severity: Some(Severity::CannotTell),
            count: 1,
            ..WireEvidence::default()
        };
        Self::on_wire(rule, (file, at, 0), message, evidence)
    }

    /// The rule's name, as `docs/research/audit.md` lists it.
    pub fn rule(&self) -> &str {
        self.rule.name()
    }

    /// The node whose trace shows it. 0.0.0.0 for a warning about a capture file as a whole.
    pub fn node(&self) -> Ipv4Addr {
        self.node.unwrap_or(Ipv4Addr::UNSPECIFIED)
    }

    /// The number of the step in its run; 0 for a header.
    pub fn at(&self) -> u64 {
        self.at
    }

    /// The evidence, if it is from a trace.
    pub fn step(&self) -> Option<&StepEvidence> {
        match &self.evidence {
            Evidence::Step(step) => Some(step),
            Evidence::Wire(_) => None,
        }
    }

    /// The evidence, if it is from captures.
    pub fn wire(&self) -> Option<&WireEvidence> {
        match &self.evidence {
            Evidence::Step(_) => None,
            Evidence::Wire(wire) => Some(wire),
        }
    }

    /// Whether it is a reading of the RFC that can cause routing loops.
    pub fn can_loop(&self) -> bool {
        self.wire().is_some_and(|wire| wire.can_loop == Some(true))
    }

    /// A trace's finding, with the input of its step.
    pub fn with_input(mut self, input: &Input) -> Self {
        if let Evidence::Step(step) = &mut self.evidence {
            step.input = Some(input.clone());
        }
        self
    }

    /// A trace's finding, with the fields in which it is not the model's.
    pub fn with_differences(mut self, differences: Vec<Difference>) -> Self {
        if let Evidence::Step(step) = &mut self.evidence {
            step.differences = differences;
        }
        self
    }

    /// The finding, with the destination that it concerns.
    pub fn with_about(mut self, dest: Option<Ipv4Addr>) -> Self {
        self.about = dest;
        self
    }

    /// The finding in one line.
    pub fn headline(&self) -> String {
        if self.node.is_none() {
            return printable(&format!(
                "[{}] {}: {}",
                self.rule(),
                self.file,
                self.message
            ));
        }
        let place = match (&self.evidence, self.at) {
            (Evidence::Step(_), 0) => "header".to_owned(),
            (Evidence::Wire(wire), n) if !wire.frames.is_empty() => {
                format!("{} {n}", wire.frames[0].unit)
            }
            (_, n) => format!("step {n}"),
        };
        let run = self.step().filter(|step| step.run > 1);
        let run = run
            .map(|step| format!(" run {}", step.run))
            .unwrap_or_default();
        let (rule, node) = (self.rule(), self.node());
        printable(&format!("[{rule}] {node}{run} {place}: {}", self.message))
    }
}

fn row(f: &mut Formatter<'_>, label: &str, text: impl Display) -> fmt::Result {
    writeln!(f, "  {label:<7} {}", printable(&text.to_string()))
}

impl Display for Finding {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.headline())?;
        // The report of captures lists frames itself, for a whole group of findings.
        let Some(step) = self.step() else {
            return Ok(());
        };
        let line = step.line.map(|n| format!(":{n}")).unwrap_or_default();
        let time = seconds(self.t_us);
        row(f, "trace", format_args!("{}{line}, at {time}", self.file))?;
        if let Some(input) = &step.input {
            row(f, "input", json(input))?;
        }
        for difference in &step.differences {
            row(f, "differs", difference)?;
        }
        if let Some(spec) = &self.spec {
            row(f, "spec", spec)?;
        }
        for consequence in &step.consequences {
            row(f, "hence", consequence)?;
        }
        match step.consequence_count - step.consequences.len() as u64 {
            0 => Ok(()),
            more => row(f, "hence", format_args!("{more} more")),
        }
    }
}
