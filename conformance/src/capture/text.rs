//! The text report: each rule once, with the frames of its first node.

use std::fmt::{self, Display, Formatter};

use super::report::{Evidence, Finding, Report, Severity};
use crate::report::{printable, seconds};

/// The JSON report has the rest.
const MAX_FRAMES: usize = 5;
const MAX_NODES: usize = 8;
const MAX_FILES: usize = 30;
const MAX_CONTENT_CHARS: usize = 200;

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Display for Evidence {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let to = self.to.map_or("all".to_owned(), |to| to.to_string());
        let (from, ttl, time) = (self.from, self.ttl, seconds(self.t_us));
        let content = printable(&self.content);
        write!(
            f,
            "{time}, {from} to {to}, TTL {ttl}: {content:.MAX_CONTENT_CHARS$}"
        )
    }
}

impl Finding {
    fn label(&self) -> &'static str {
        match self.severity {
            Some(Severity::Must) => "breaks a MUST",
            Some(Severity::Should) => "departs from a SHOULD",
            Some(Severity::CannotTell) => "cannot tell",
            None if self.can_loop == Some(true) => "a reading that can loop",
            None => "a reading",
        }
    }

    fn place(&self) -> String {
        let unit = if self.frames.is_empty() {
            "step"
        } else {
            "frame"
        };
        format!("{} {unit} {}", printable(&self.file), self.at)
    }

    fn write_evidence(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for frame in self.frames.iter().take(MAX_FRAMES) {
            let file = (frame.file != self.file).then(|| format!(" of {}", printable(&frame.file)));
            writeln!(
                f,
                "  frame   {}{} at {frame}",
                frame.frame,
                file.unwrap_or_default()
            )?;
        }
        if self.frames.len() > MAX_FRAMES {
            writeln!(f, "  frame   and {} more", self.frames.len() - MAX_FRAMES)?;
        }
        (self.spec.iter()).try_for_each(|line| writeln!(f, "  spec    {line}"))
    }
}

/// Findings of one rule and severity.
fn write_group(f: &mut Formatter<'_>, kind: &str, group: &[Finding]) -> fmt::Result {
    let first = &group[0];
    let (rule, message) = (printable(&first.rule), printable(&first.message));
    let Some(node) = first.node else {
        return writeln!(f, "{kind} [{rule}] {}: {message}", printable(&first.file));
    };
    let section = first
        .section
        .map(|section| format!(" (RFC 3561 {section})"));
    let (label, section) = (first.label(), section.unwrap_or_default());
    writeln!(f, "{kind} [{rule}] {label}{section}: {message}")?;
    let about = first.about.map(|about| format!(" about {about}"));
    let (times, about) = (counted(first.count, "time"), about.unwrap_or_default());
    writeln!(
        f,
        "  node    {node}, {times}, first{about} in {}",
        first.place()
    )?;
    if kind == "finding" || first.can_loop == Some(true) {
        first.write_evidence(f)?;
    }
    if group.len() > 1 {
        let others = group[1..].iter().take(MAX_NODES);
        let others = others.filter_map(|other| Some(format!("{} ({})", other.node?, other.count)));
        write!(f, "  also    {}", others.collect::<Vec<_>>().join(", "))?;
        match group.len().saturating_sub(1 + MAX_NODES) {
            0 => writeln!(f)?,
            more => writeln!(f, " and {more} more")?,
        }
    }
    Ok(())
}

fn groups(list: &[Finding]) -> impl Iterator<Item = &[Finding]> {
    list.chunk_by(|a, b| a.node.is_some() && (&a.rule, a.severity) == (&b.rule, b.severity))
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(traces) = &self.traces {
            writeln!(f, "{traces}")?;
        }
        for file in self.captures.iter().take(MAX_FILES) {
            let view = file.view.map_or("a sniffer".to_owned(), |n| n.to_string());
            let (name, frames) = (printable(&file.file), counted(file.frames, "frame"));
            writeln!(
                f,
                "{name}: the view of {view}, {frames}, {} AODV",
                file.messages
            )?;
        }
        if self.captures.len() > MAX_FILES {
            writeln!(f, "and {} more", self.captures.len() - MAX_FILES)?;
        }
        let lists = &self.lists;
        let safe = groups(&lists.readings).filter(|group| group[0].can_loop != Some(true));
        let all = (groups(&lists.findings).map(|group| ("finding", group)))
            .chain(groups(&lists.warnings).map(|group| ("warning", group)))
            .chain(safe.map(|group| ("reading", group)));
        for (kind, group) in all {
            writeln!(f)?;
            write_group(f, kind, group)?;
        }
        writeln!(f)?;
        for (rule, count) in &lists.allowed {
            writeln!(
                f,
                "allowed [{}] {}",
                printable(rule),
                counted(*count, "time")
            )?;
        }
        let (steps, nodes) = (counted(self.steps, "step"), counted(self.nodes, "node"));
        write!(f, "{}: {steps} of {nodes} on the wire", self.verdict())?;
        if self.traces.is_some() {
            write!(f, ", {} as traced", counted(self.matched, "message"))?;
        }
        for (list, noun) in [(&lists.findings, "finding"), (&lists.warnings, "warning")] {
            if !list.is_empty() {
                write!(f, ", {}", counted(list.len() as u64, noun))?;
            }
        }
        writeln!(f)
    }
}
