//! Tells captures, simulators' traces and the daemon's traces apart, by content.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};

use aodv_ascii::Format;
use aodv_findings::{Error, Skipped};
use aodv_unpack::Unpacked;
use memchr::memmem;
use tempfile::{NamedTempFile, TempPath};

use super::read::{self, Packets};

/// The most that is copied from a pipe to a temporary file.
const MAX_STREAM_LEN: u64 = 64 << 30;

/// A file that can be read again.
pub(crate) struct Source {
    /// As the user named it.
    pub(super) name: String,
    pub(super) path: PathBuf,
    /// Whether it was only found in a folder, so that the audit can go on without it.
    pub(super) optional: bool,
}

impl Source {
    /// Its content, unpacked.
    pub(super) fn open(&self) -> Result<Unpacked, Error> {
        aodv_unpack::open(&self.path).map_err(|why| Error::at(&self.name, why))
    }

    pub(super) fn packets(&self) -> Result<Packets, read::Broken> {
        Packets::open(File::open(&self.path)?)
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
    pub(super) simulated: Vec<(Source, Format)>,
    pub(super) skipped: Skipped,
    seen: BTreeSet<PathBuf>,
    spools: Vec<TempPath>,
}

enum Kind {
    Capture,
    Simulated(Format),
    Trace,
    /// With what is known of it.
    Other(Option<String>),
}

impl Kind {
    fn of_start(start: &[u8]) -> Self {
        let first_line = start.trim_ascii().split(|&byte| byte == b'\n').next();
        if read::is_capture(start) {
            Self::Capture
        } else if first_line.is_some_and(|line| memmem::find(line, b"\"aodv-trace\"").is_some()) {
            Self::Trace
        } else {
            Self::Other(aodv_unpack::foreign_format(start))
        }
    }

    /// What cannot be read here fails with its cause where it is read in earnest.
    fn of_file(path: &Path) -> Self {
        let kind = match aodv_unpack::beginning(path) {
            Ok(start) => Self::of_start(&start),
            Err(why) if !path.is_file() => return Self::Other(Some(why.to_string())),
            Err(why) => Self::Other(Some(why.to_string())),
        };
        let Self::Other(_) = kind else {
            return kind;
        };
        let name = aodv_unpack::plain_name(path);
        let head = aodv_unpack::open(path).map(|mut file| head(&mut file));
        match head.ok().and_then(|head| Format::detect(&head)) {
            Some(format) => Self::Simulated(format),
            None if (name.extension()).is_some_and(|end| end == "pcap" || end == "pcapng") => {
                Self::Capture
            }
            None => kind,
        }
    }
}

/// Enough to know a simulator's trace by, or all that can be read.
fn head(stream: &mut impl Read) -> Vec<u8> {
    let mut head = Vec::new();
    let _ = stream
        .take(Format::HEAD_BYTES as u64)
        .read_to_end(&mut head);
    head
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

    /// What the audit of the daemon's traces is to read. A pipe has been copied to a file.
    pub fn traces(&self) -> &[PathBuf] {
        &self.traces
    }

    /// Where each simulator's trace can be read, and its name for the user.
    pub fn simulators_traces(&self) -> impl Iterator<Item = (&Path, &str)> {
        (self.simulated.iter()).map(|(source, _)| (source.path.as_path(), source.name.as_str()))
    }

    /// Whether any is a capture.
    pub fn has_captures(&self) -> bool {
        !self.captures.is_empty()
    }

    /// Whether any is a capture or a simulator's trace, which [`crate::Audit`] judges alike.
    pub fn has_packets(&self) -> bool {
        self.has_captures() || !self.simulated.is_empty()
    }

    fn add(&mut self, path: &Path) -> io::Result<()> {
        let name = path.display().to_string();
        let file = fs::metadata(path)?;
        if file.is_dir() {
            self.add_folder(path)
        } else if file.is_file() {
            self.add_file(name, path);
            Ok(())
        } else {
            self.add_stream(name, File::open(path)?)
        }
    }

    fn add_file(&mut self, name: String, path: &Path) {
        let kind = Kind::of_file(path);
        if matches!(kind, Kind::Trace | Kind::Other(_)) {
            self.traces.push(path.to_owned());
        }
        self.note(kind, name, path, false);
    }

    fn add_folder(&mut self, folder: &Path) -> io::Result<()> {
        let entries = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
        let (mut has_traces, mut has_packets) = (false, false);
        for path in entries.collect::<io::Result<BTreeSet<_>>>()? {
            let kind = Kind::of_file(&path);
            match &kind {
                Kind::Other(why) => {
                    (self.skipped).add(path.display(), why.as_deref().unwrap_or(Skipped::UNKNOWN));
                }
                Kind::Trace => has_traces = true,
                Kind::Capture | Kind::Simulated(_) => has_packets = true,
            }
            self.note(kind, path.display().to_string(), &path, true);
        }
        if has_traces || !has_packets {
            self.traces.push(folder.to_owned());
        }
        Ok(())
    }

    /// Takes each file once, however often it is named.
    fn note(&mut self, kind: Kind, name: String, path: &Path, optional: bool) {
        let identity = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        if matches!(kind, Kind::Other(_)) || !self.seen.insert(identity) {
            return;
        }
        let source = Source {
            name,
            path: path.to_owned(),
            optional,
        };
        match kind {
            Kind::Capture => self.captures.push(source),
            Kind::Simulated(format) => self.simulated.push((source, format)),
            Kind::Trace | Kind::Other(_) => self.trace_files.push(source),
        }
    }

    /// Standard input can be looked at without using it up, so a trace alone is left there.
    fn add_stdin(&mut self) -> io::Result<()> {
        let mut stdin = io::stdin().lock();
        let start = stdin.fill_buf()?.to_vec();
        let is_json = head(&mut Unpacked::new(io::Cursor::new(start.clone()))?).starts_with(b"{");
        if self.has_packets() || !is_json && !start.trim_ascii().is_empty() {
            return self.add_stream("standard input".to_owned(), stdin);
        }
        self.traces.push("-".into());
        Ok(())
    }

    fn add_stream(&mut self, name: String, mut stream: impl Read) -> io::Result<()> {
        let start = head(&mut stream);
        // Anything else is refused, and may never end.
        if let Kind::Other(why) = Kind::of_start(&start)
            && !aodv_unpack::is_packed(&start)
            && Format::detect(&start).is_none()
        {
            let unknown = "it is neither a trace nor a capture";
            return Err(io::Error::other(why.as_deref().unwrap_or(unknown)));
        }
        let mut copy = NamedTempFile::new()?;
        if io::copy(&mut start.chain(stream).take(MAX_STREAM_LEN), &mut copy)? == MAX_STREAM_LEN {
            let limit = MAX_STREAM_LEN >> 30;
            return Err(io::Error::other(format!(
                "the limit for a pipe is {limit} GiB: give it as a file"
            )));
        }
        let spool = copy.into_temp_path();
        self.add_file(name, &spool);
        self.spools.push(spool);
        Ok(())
    }
}
