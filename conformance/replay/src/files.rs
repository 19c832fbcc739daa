//! From paths to each node's runs. Files are read more than once, so a stream is spooled first.

mod cursor;
mod scan;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, Read};
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use aodv_findings::Error;
pub(crate) use cursor::{Cursor, Item, for_each_sending_step};
use scan::Span;
use tempfile::{NamedTempFile, TempPath};

/// How far into a file of a folder a header's mark is sought.
const SNIFF_LEN: u64 = 4096;

/// A file that can be read again.
struct Source {
    /// As the user named it.
    name: String,
    path: PathBuf,
    _spool: Option<TempPath>,
}

/// One node's runs, in order.
pub(crate) struct Trace {
    pub(crate) node: Ipv4Addr,
    /// Each with its file. A run that was rotated has a span for each header.
    runs: Vec<(Arc<Source>, Span)>,
    /// The line of a header that was cut off before the first whole one.
    pub(crate) false_start: Option<u64>,
    has_step: bool,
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
            && last.rotation().0 != source.rotation().0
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

impl Source {
    /// For FILE.3, FILE and 3. A higher number is older.
    fn rotation(&self) -> (PathBuf, Reverse<u64>) {
        let number = self
            .path
            .extension()
            .and_then(|ext| ext.to_str()?.parse().ok());
        match number {
            Some(number) => (self.path.with_extension(""), Reverse(number)),
            None => (self.path.clone(), Reverse(0)),
        }
    }
}

/// The traces at these paths, by node.
pub(crate) fn index(paths: &[impl AsRef<Path>]) -> Result<Vec<Trace>, Error> {
    let mut sources = sources(paths)?;
    sources.sort_by_cached_key(Source::rotation);
    let mut traces = BTreeMap::new();
    for source in sources.into_iter().map(Arc::new) {
        let mut layout = scan::scan(&source.path).map_err(|why| Error::at(&source.name, why))?;
        for (node, span) in layout.runs {
            let trace = traces.entry(node).or_insert_with(|| Trace {
                node,
                runs: Vec::new(),
                false_start: layout.false_start.take(),
                has_step: false,
                lines: 0,
            });
            trace.has_step |= layout.has_step;
            trace.lines += std::mem::take(&mut layout.lines);
            trace.add(&source, span)?;
        }
    }
    match traces.values().find(|trace| !trace.has_step) {
        Some(trace) => Err(Error::at(
            trace.name(),
            "the trace has a header but no steps",
        )),
        None if traces.is_empty() => Err(Error::new("no trace was given")),
        None => Ok(traces.into_values().collect()),
    }
}

/// Each file once, however often it is named.
fn sources(paths: &[impl AsRef<Path>]) -> Result<Vec<Source>, Error> {
    let mut files = Vec::new();
    for path in paths.iter().map(AsRef::as_ref) {
        if path != Path::new("-") && path.is_dir() {
            files.extend(traces_in(path).map_err(|why| Error::at(path.display(), why))?);
        } else {
            files.push(path.to_owned());
        }
    }
    let mut seen = BTreeSet::new();
    files.retain(|path| seen.insert(fs::canonicalize(path).unwrap_or_else(|_| path.clone())));
    let open = |path: &PathBuf| open(path).map_err(|why| Error::at(path.display(), why));
    files.iter().map(open).collect()
}

fn open(path: &Path) -> io::Result<Source> {
    let name = path.display().to_string();
    if path == Path::new("-") {
        return spool("standard input".to_owned(), io::stdin().lock());
    }
    let file = File::open(path)?;
    if !file.metadata()?.is_file() {
        return spool(name, file);
    }
    Ok(Source {
        name,
        // Resolving links would break a path into a container, under /proc/PID/root.
        path: std::path::absolute(path)?,
        _spool: None,
    })
}

fn spool(name: String, stream: impl Read) -> io::Result<Source> {
    let mut copy = NamedTempFile::new()?;
    scan::copy(stream, &mut copy)?;
    let spool = copy.into_temp_path();
    Ok(Source {
        name,
        path: spool.to_path_buf(),
        _spool: Some(spool),
    })
}

/// The files that are named like traces, or that begin like one.
fn traces_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let named = path.extension().is_some_and(|ext| ext == "jsonl");
        if !path.is_dir() && (named || path.is_file() && begins_like_a_trace(&path)) {
            found.push(path);
        }
    }
    if found.is_empty() {
        return Err(io::Error::other("the folder holds no trace or capture"));
    }
    found.sort();
    Ok(found)
}

fn begins_like_a_trace(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = File::open(path).and_then(|file| file.take(SNIFF_LEN).read_to_end(&mut start));
    let first_line = start.split(|&byte| byte == b'\n').next();
    read.is_ok() && first_line.is_some_and(scan::names_the_format)
}
