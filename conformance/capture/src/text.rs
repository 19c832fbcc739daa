//! The text report: each rule once, with the frames of its first node.

use std::fmt::{self, Display, Formatter};

use aodv_ascii::Format;
use aodv_findings::{Conclusion, Finding, Severity, WireEvidence, counted};
use aodv_terminal::printable;

use crate::collector::severity;
use crate::outcome::{Outcome, SIMULATED_US};
use crate::report::Report;

/// The JSON report has the rest.
const MAX_FRAMES: usize = 5;
const MAX_NODES: usize = 8;
const MAX_FILES: usize = 30;

fn label(wire: &WireEvidence) -> &'static str {
    match wire.severity {
        Some(Severity::Must) => "breaks a MUST",
        Some(Severity::Should) => "departs from a SHOULD",
        Some(_) => "cannot tell",
        None if wire.can_loop == Some(true) => "a reading that can loop",
        None => "a reading",
    }
}

fn place(finding: &Finding, wire: &WireEvidence) -> String {
    let unit = wire.frames.first().map_or("step", |frame| frame.unit);
    format!("{} {unit} {}", printable(&finding.file), finding.at)
}

fn write_evidence(f: &mut Formatter<'_>, finding: &Finding, wire: &WireEvidence) -> fmt::Result {
    for frame in wire.frames.iter().take(MAX_FRAMES) {
        let file =
            (*frame.file != *finding.file).then(|| format!(" of {}", printable(&frame.file)));
        // A simulator's own clock is the one that its user knows.
        let mut shown = frame.clone();
        if let Some(own_us @ 0..SIMULATED_US) = frame.time_us {
            shown.t_us = own_us as u64;
        }
        let (unit, number, file) = (frame.unit, frame.frame, file.unwrap_or_default());
        writeln!(f, "  {unit:<7} {number}{file} at {shown}")?;
    }
    if let Some(next) = wire.frames.get(MAX_FRAMES) {
        writeln!(
            f,
            "  {:<7} and {} more",
            next.unit,
            wire.frames.len() - MAX_FRAMES
        )?;
    }
    (finding.spec.iter()).try_for_each(|line| writeln!(f, "  spec    {line}"))
}

/// Findings of one rule and severity.
fn write_group(f: &mut Formatter<'_>, kind: &str, group: &[Finding]) -> fmt::Result {
    let first = &group[0];
    let (rule, message) = (printable(first.rule()), printable(&first.message));
    let Some((node, wire)) = first.node.zip(first.wire()) else {
        return writeln!(f, "{kind} [{rule}] {}: {message}", printable(&first.file));
    };
    let section = wire.section.map(|section| format!(" (RFC 3561 {section})"));
    let (label, section) = (label(wire), section.unwrap_or_default());
    writeln!(f, "{kind} [{rule}] {label}{section}: {message}")?;
    let about = first.about.map(|about| format!(" about {about}"));
    let (times, about) = (counted(wire.count, "time"), about.unwrap_or_default());
    writeln!(
        f,
        "  node    {node}, {times}, first{about} in {}",
        place(first, wire)
    )?;
    if kind == "finding" || first.can_loop() {
        write_evidence(f, first, wire)?;
    }
    if group.len() > 1 {
        let others = group[1..].iter().take(MAX_NODES);
        let others =
            others.filter_map(|other| Some(format!("{} ({})", other.node?, other.wire()?.count)));
        write!(f, "  also    {}", others.collect::<Vec<_>>().join(", "))?;
        match group.len().saturating_sub(1 + MAX_NODES) {
            0 => writeln!(f)?,
            more => writeln!(f, " and {more} more")?,
        }
    }
    Ok(())
}

fn groups(list: &[Finding]) -> impl Iterator<Item = &[Finding]> {
    list.chunk_by(|a, b| a.node.is_some() && (&a.rule, severity(a)) == (&b.rule, severity(b)))
}

fn write_files(f: &mut Formatter<'_>, files: &[Outcome]) -> fmt::Result {
    let opened: Vec<_> = files
        .iter()
        .filter(|file| file.why_empty.is_some())
        .collect();
    for file in opened.iter().take(MAX_FILES) {
        let view = file.view.map_or("a sniffer".to_owned(), |n| n.to_string());
        let what = match file.format {
            Some(format) => format!("an {format}, {}", counted(file.frames, "line")),
            None => format!("the view of {view}, {}", counted(file.frames, "frame")),
        };
        writeln!(
            f,
            "{}: {what}, {} AODV",
            printable(&file.file),
            file.messages
        )?;
    }
    if opened.len() > MAX_FILES {
        writeln!(f, "and {} more", opened.len() - MAX_FILES)?;
    }
    for (format, what) in [
        (
            Format::Ns2,
            "NS-2's node N is 0.0.0.N here, and hops count from 0. It prints no number in a RERR",
        ),
        (Format::Ns3, "ns-3 prints no hop count"),
    ] {
        if let Some(file) = files.iter().find(|file| file.format == Some(format)) {
            writeln!(
                f,
                "{what}, so these are not checked: {}",
                file.unchecked.join(", ")
            )?;
        }
    }
    Ok(())
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(traces) = &self.traces {
            writeln!(f, "{traces}")?;
        }
        write_files(f, &self.captures)?;
        write!(f, "{}", self.skipped)?;
        let lists = &self.lists;
        let safe = groups(&lists.readings).filter(|group| !group[0].can_loop());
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
        (self.error.iter()).try_for_each(|why| write!(f, "; {why}"))?;
        writeln!(f)
    }
}
