//! From paths to each node's runs. Files are read more than once, so a stream is spooled first.

mod cursor;
mod scan;
mod sources;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::net::Ipv4Addr;
use std::path::Path;
use std::sync::Arc;

use aodv_findings::{Error, Finding, Report, Rule, Skipped};
pub(crate) use cursor::{Cursor, Item, for_each_sending_step};
use scan::{Layout, Span};
use sources::{Given, Source};

const NO_STEPS: &str = "the trace has a header but no steps";

/// One node's runs, in order.
pub(crate) struct Trace {
    pub(crate) node: Ipv4Addr,
    /// Each with its file. A run that was rotated has a span for each header.
    runs: Vec<(Arc<Source>, Span)>,
    /// The line of a header that was cut off before the first whole one.
    pub(crate) false_start: Option<u64>,
    /// The lines of the files that begin with this node, to measure progress by.
    pub(crate) lines: u64,
}

impl Trace {
    /// The name of its first file.
    pub(crate) fn name(&self) -> &str {
        self.runs.first().map_or("", |(source, _)| &source.name)
    }

    fn add(&mut self, source: &Arc<Source>, span: Span) -> Result<(), Error> {
        if let Some((last, _)) = self.runs.last()
            && !Arc::ptr_eq(last, source)
            && last.rotation.0 != source.rotation.0
        {
            return Err(Error::new(format!(
                "{} and {} are both traces of {}: \
                 join them in the order of their runs, or audit them apart",
                last.name, source.name, self.node
            )));
        }
        self.runs.push((source.clone(), span));
        Ok(())
    }
}

/// What the paths hold beside readable traces.
#[derive(Default)]
pub(crate) struct Unread {
    skipped: Skipped,
    warnings: Vec<Finding>,
    /// The sizes of the traces that were read, and of those that could not be.
    read_bytes: u64,
    lost_bytes: u64,
}

impl Unread {
    /// Goes on without a bad file, unless the user named it.
    fn pass_over(&mut self, file: &Given, why: String) -> Result<(), Error> {
        let name = match file.path.to_string_lossy() {
            name if name == "-" => "standard input".into(),
            name => name,
        };
        if !file.optional {
            return Err(Error::at(name, why));
        }
        self.lost_bytes += size(&file.path);
        (self.warnings).push(Finding::of_file(Rule::UnreadableFile, &name, 0, why));
        Ok(())
    }

    pub(crate) fn add_to(self, report: &mut Report) {
        report.add_unread(self.skipped, self.warnings);
        let (lost, all) = (self.lost_bytes, self.lost_bytes + self.read_bytes);
        if lost > self.read_bytes {
            report.leave_unjudged(format!(
                "{lost} of the traces' {all} bytes could not be read"
            ));
        }
    }
}

fn size(path: &Path) -> u64 {
    fs::metadata(path).map_or(0, |file| file.len())
}

/// The traces at these paths, by node.
pub(crate) fn index(paths: &[impl AsRef<Path>]) -> Result<(Vec<Trace>, Unread), Error> {
    let (mut unread, mut files) = (Unread::default(), Vec::new());
    for file in sources::list(paths, &mut unread.skipped)? {
        match Source::open(&file.path).and_then(|source| Ok((scan::scan(&source.path)?, source))) {
            Ok((layout, source)) => files.push((file, layout, Arc::new(source))),
            Err(why) => unread.pass_over(&file, why.to_string())?,
        }
    }
    files.sort_by(|a, b| a.2.rotation.cmp(&b.2.rotation));
    let nodes = |layout: &Layout| Vec::from_iter(layout.runs.iter().map(|(node, _)| *node));
    let with_steps = files.iter().filter(|(_, layout, _)| layout.has_step);
    let with_steps: BTreeSet<_> = with_steps
        .flat_map(|(_, layout, _)| nodes(layout))
        .collect();
    let mut traces = BTreeMap::new();
    for (file, mut layout, source) in files {
        if !nodes(&layout).iter().all(|node| with_steps.contains(node)) {
            unread.pass_over(&file, NO_STEPS.to_owned())?;
            continue;
        }
        unread.read_bytes += size(&source.path);
        if let Some(why) = &source.broken {
            let (name, line) = (&source.name, layout.lines);
            let message = format!("after line {line}, {why}");
            (unread.warnings).push(Finding::of_file(Rule::CutOff, name, line, message));
        }
        for (node, span) in layout.runs {
            let trace = traces.entry(node).or_insert_with(|| Trace {
                node,
                runs: Vec::new(),
                false_start: layout.false_start.take(),
                lines: 0,
            });
            trace.lines += std::mem::take(&mut layout.lines);
            trace.add(&source, span)?;
        }
    }
    match (traces.is_empty(), unread.warnings.first()) {
        (true, Some(first)) => Err(Error::at(&first.file, &first.message)),
        (true, None) => Err(Error::new("no trace was given")),
        (false, _) => Ok((traces.into_values().collect(), unread)),
    }
}
