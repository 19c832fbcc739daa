//! Tells captures from traces, by content.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};

use aodv_findings::Error;
use memchr::memmem;
use tempfile::{NamedTempFile, TempPath};

use super::read::{self, Packets};

/// How much of a file is read to tell its kind.
const SNIFF_LEN: u64 = 4096;

/// A file that can be read again.
pub(crate) struct Source {
    /// As the user named it.
    pub(super) name: String,
    path: PathBuf,
}

impl Source {
    pub(super) fn open(&self) -> Result<File, Error> {
        File::open(&self.path).map_err(|why| Error::at(&self.name, why))
    }

    pub(super) fn packets(&self) -> Result<Packets, Error> {
        Packets::new(&self.name, self.open()?)
    }

    pub(super) fn len(&self) -> u64 {
        fs::metadata(&self.path).map_or(0, |file| file.len())
    }
}

/// The paths of a command line, by kind.
#[derive(Default)]
pub struct Inputs {
    traces: Vec<PathBuf>,
    /// The files among those, and in those folders, that begin with a header.
    pub(super) trace_files: Vec<Source>,
    pub(super) captures: Vec<Source>,
    seen: BTreeSet<PathBuf>,
    spools: Vec<TempPath>,
}

#[derive(PartialEq)]
enum Kind {
    Capture,
    Trace,
    Other,
}

impl Inputs {
    /// Looks into each file, folder or pipe. `-` is standard input.
    pub fn sort(paths: &[PathBuf]) -> Result<Self, Error> {
        let mut inputs = Self::default();
        let is_stdin = |path: &&PathBuf| *path == Path::new("-");
        for path in paths.iter().filter(|path| !is_stdin(path)) {
            (inputs.add(path)).map_err(|why| Error::at(path.display(), why))?;
        }
        if paths.iter().any(|path| is_stdin(&path)) {
            (inputs.add_stdin()).map_err(|why| Error::at("standard input", why))?;
        }
        Ok(inputs)
    }

    /// What the audit of traces is to read. A pipe has been copied to a file.
    pub fn traces(&self) -> &[PathBuf] {
        &self.traces
    }

    /// Whether any is a capture.
    pub fn has_captures(&self) -> bool {
        !self.captures.is_empty()
    }

    fn add(&mut self, path: &Path) -> io::Result<()> {
        let name = path.display().to_string();
        let file = fs::metadata(path)?;
        if file.is_dir() {
            self.add_folder(path)
        } else if file.is_file() {
            self.add_file(name, path)
        } else {
            self.add_stream(name, File::open(path)?)
        }
    }

    fn add_file(&mut self, name: String, path: &Path) -> io::Result<()> {
        if self.note(name, path)? != Kind::Capture {
            self.traces.push(path.to_owned());
        }
        Ok(())
    }

    fn add_folder(&mut self, folder: &Path) -> io::Result<()> {
        let entries = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
        let mut kinds = Vec::new();
        for path in entries.collect::<io::Result<BTreeSet<_>>>()? {
            if path.is_file() {
                kinds.push(self.note(path.display().to_string(), &path)?);
            }
        }
        if kinds.contains(&Kind::Trace) || !kinds.contains(&Kind::Capture) {
            self.traces.push(folder.to_owned());
        }
        Ok(())
    }

    /// Takes each file once, however often it is named.
    fn note(&mut self, name: String, path: &Path) -> io::Result<Kind> {
        let mut start = Vec::new();
        // What cannot be read here fails with its cause where it is read in earnest.
        let _ =
            aodv_unpack::open(path).and_then(|file| file.take(SNIFF_LEN).read_to_end(&mut start));
        let first_line = start.trim_ascii().split(|&byte| byte == b'\n').next();
        let named = (path.extension()).is_some_and(|ext| ext == "pcap" || ext == "pcapng");
        let (kind, list) = if read::is_capture(&start) {
            (Kind::Capture, &mut self.captures)
        } else if first_line.is_some_and(|line| memmem::find(line, b"\"aodv-trace\"").is_some()) {
            (Kind::Trace, &mut self.trace_files)
        } else if named {
            (Kind::Capture, &mut self.captures)
        } else {
            return Ok(Kind::Other);
        };
        if self
            .seen
            .insert(fs::canonicalize(path).unwrap_or_else(|_| path.into()))
        {
            let path = path.to_owned();
            list.push(Source { name, path });
        }
        Ok(kind)
    }

    /// Standard input can be looked at without using it up, so a trace alone is left there.
    fn add_stdin(&mut self) -> io::Result<()> {
        let mut stdin = io::stdin().lock();
        let start = stdin.fill_buf()?;
        if self.has_captures() || start.len() < 4 && !start.is_empty() || is_binary(start) {
            return self.add_stream("standard input".to_owned(), stdin);
        }
        self.traces.push("-".into());
        Ok(())
    }

    fn add_stream(&mut self, name: String, mut stream: impl Read) -> io::Result<()> {
        let mut start = Vec::new();
        stream.by_ref().take(SNIFF_LEN).read_to_end(&mut start)?;
        // Anything else is refused, and may never end.
        if !is_binary(&start) && memmem::find(&start, b"\"aodv-trace\"").is_none() {
            return Err(io::Error::other("it is neither a trace nor a capture"));
        }
        let mut copy = NamedTempFile::new()?;
        io::copy(&mut start.chain(stream), &mut copy)?;
        let spool = copy.into_temp_path();
        self.add_file(name, &spool)?;
        self.spools.push(spool);
        Ok(())
    }
}

fn is_binary(start: &[u8]) -> bool {
    read::is_capture(start) || aodv_unpack::is_packed(start)
}
