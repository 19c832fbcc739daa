//! The text report.

use std::fmt::{self, Display, Formatter};

use serde::Serialize;

use super::{Difference, Finding, Report, SpecLine};

/// How many findings, and how many warnings, the text shows.
const MAX_SHOWN: usize = 50;

/// Longer values are cut; the JSON report has them whole.
const MAX_VALUE_CHARS: usize = 400;

/// `text` with its control characters escaped, so that a file cannot steer a terminal.
pub(crate) fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

/// `value` as a trace would have it.
pub(crate) fn json(value: &impl Serialize) -> String {
    cut_short(serde_json::to_string(value).unwrap_or_default())
}

pub(crate) fn cut_short(text: String) -> String {
    match text.char_indices().nth(MAX_VALUE_CHARS) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text,
    }
}

pub(crate) fn seconds(us: u64) -> String {
    format!("{}.{:06} s", us / 1_000_000, us % 1_000_000)
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn row(f: &mut Formatter<'_>, label: &str, text: impl Display) -> fmt::Result {
    writeln!(f, "  {label:<7} {}", printable(&text.to_string()))
}

impl Display for SpecLine {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut text = format!("{}:{}, {}", self.file, self.line, self.process);
        if let Some(citation) = &self.citation {
            text += &format!(" ({citation})");
        }
        write!(f, "{}: {}", printable(&text), printable(&self.text))
    }
}

impl Display for Difference {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let show = |value: &Option<_>| value.as_ref().map_or("nothing".to_owned(), json);
        let (expected, actual) = (show(&self.expected), show(&self.actual));
        write!(f, "{}: expected {expected}, actual {actual}", self.field)
    }
}

impl Finding {
    /// The finding in one line.
    pub(crate) fn headline(&self) -> String {
        let place = &self.place;
        let run = (place.run > 1).then(|| format!(" run {}", place.run));
        let at = match place.at {
            0 => "header".to_owned(),
            n => format!("step {n}"),
        };
        let (rule, node, run) = (self.rule(), place.node, run.unwrap_or_default());
        printable(&format!("[{rule}] {node}{run} {at}: {}", self.message))
    }
}

impl Display for Finding {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.headline())?;
        let place = &self.place;
        let line = place.line.map(|n| format!(":{n}")).unwrap_or_default();
        let time = seconds(place.t_us);
        row(f, "trace", format_args!("{}{line}, at {time}", place.file))?;
        if let Some(input) = &self.input {
            row(f, "input", json(input))?;
        }
        for difference in &self.differences {
            row(f, "differs", difference)?;
        }
        if let Some(spec) = &self.spec {
            row(f, "spec", spec)?;
        }
        for consequence in &self.consequences {
            row(f, "hence", consequence)?;
        }
        match self.consequence_count - self.consequences.len() as u64 {
            0 => Ok(()),
            more => row(f, "hence", format_args!("{more} more")),
        }
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for finding in self.findings.iter().take(MAX_SHOWN) {
            writeln!(f, "finding {finding}")?;
        }
        for warning in self.warnings.iter().take(MAX_SHOWN) {
            writeln!(f, "warning {}", warning.headline())?;
        }
        let counts = [
            (self.finding_count, "finding"),
            (self.warning_count, "warning"),
        ];
        let steps = counted(self.steps, "step");
        let nodes = counted(self.nodes as u64, "node");
        write!(f, "{}: {steps} of {nodes}", self.verdict)?;
        for (count, noun) in counts.into_iter().filter(|(count, _)| *count > 0) {
            write!(f, ", {}", counted(count, noun))?;
            if count > MAX_SHOWN as u64 {
                write!(f, " (the first {MAX_SHOWN} shown)")?;
            }
        }
        writeln!(f)
    }
}
