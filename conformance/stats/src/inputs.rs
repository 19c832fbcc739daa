//! Tells the kinds of file by their content, and groups them into runs.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use aodv_ascii::{Format, Layer, Reader};
use aodv_capture::{CaptureSet, Flags, Inputs};
use aodv_findings::Error;
use aodv_unpack::Unpacked;
use tempfile::{NamedTempFile, TempPath};

use crate::options::Options;
use crate::source::Trace;

/// Enough to tell most files, so that a folder of thousands is sorted quickly.
const SHORT_HEAD: usize = 1 << 14;

pub(crate) struct Group {
    pub name: String,
    pub files: Files,
}

pub(crate) enum Files {
    Traces(Vec<Text>),
    Captures(Vec<Capture>),
}

/// A simulator's trace.
pub(crate) struct Text {
    name: String,
    format: Format,
    /// A file is opened again when its turn comes. A stream is kept.
    content: Result<PathBuf, Box<dyn Read>>,
}

impl Text {
    pub fn open(self) -> Result<Trace, Error> {
        let input: Box<dyn Read> = match self.content {
            Ok(path) => {
                Box::new(aodv_unpack::open(path).map_err(|why| Error::at(&self.name, why))?)
            }
            Err(stream) => stream,
        };
        Ok(Trace {
            name: self.name,
            format: self.format,
            input,
        })
    }
}

pub(crate) struct Capture {
    path: PathBuf,
    /// Captures are read more than once, so a stream is copied.
    _copy: Option<TempPath>,
}

pub(crate) fn captures(captures: &[Capture]) -> Result<Inputs, Error> {
    Inputs::sort(&Vec::from_iter(
        captures.iter().map(|capture| capture.path.clone()),
    ))
}

/// The kinds of file. Of ns-3's views of one run, the first shows most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Ns3Ip { whole: bool },
    Capture,
    Ns3Device { whole: bool },
    Ns2,
}

/// What the files of one run have in common: their kind, and their folder if that was named.
type RunKey<'a> = (Kind, Option<&'a PathBuf>);

struct Found {
    name: String,
    kind: Kind,
    files: Files,
}

/// The runs, and what was passed over with the reason.
pub(crate) fn group(
    paths: &[PathBuf],
    options: &Options,
    name: &dyn Fn(&Path) -> String,
) -> Result<(Vec<Group>, Vec<String>), Error> {
    let (mut skipped, mut seen) = (Vec::new(), BTreeSet::new());
    let mut runs: Vec<(Option<RunKey>, Group)> = Vec::new();
    for path in paths {
        let in_path = |why| Error::at(path.display(), why);
        let is_folder = path.is_dir();
        let mut files = match is_folder {
            true => list(path).map_err(in_path)?,
            false => vec![path.clone()],
        };
        files.retain(|file| seen.insert(fs::canonicalize(file).unwrap_or_else(|_| file.clone())));
        let mut found = Vec::new();
        for file in files {
            match look(&file, name(&file)) {
                Ok(file) => found.push(file),
                Err(error) if is_folder => skipped.push(error.to_string()),
                Err(error) => return Err(error),
            }
        }
        let best = found.iter().map(|file| file.kind).min();
        for Found { name, kind, files } in found {
            let like_best =
                best.as_ref().map(std::mem::discriminant) == Some(std::mem::discriminant(&kind));
            if !like_best && kind != Kind::Ns2 && !options.each {
                skipped.push(format!(
                    "{name}: taken for a lesser view of a run in its folder; name it to measure it"
                ));
                continue;
            }
            let is_part = matches!(
                kind,
                Kind::Capture | Kind::Ns3Ip { whole: false } | Kind::Ns3Device { whole: false }
            );
            let folder = Some(path).filter(|_| is_folder && !options.together);
            let key = (is_part && !options.each).then_some((kind, folder));
            let run = runs
                .iter_mut()
                .find(|(other, _)| key.is_some() && *other == key);
            match run {
                Some((_, run)) => join(run, files),
                None => {
                    let name = key
                        .and(folder)
                        .map_or(name, |folder| folder.display().to_string());
                    runs.push((key, Group { name, files }));
                }
            }
        }
    }
    let named = runs.into_iter().map(|(key, mut run)| {
        let count = match &run.files {
            Files::Traces(files) => files.len(),
            Files::Captures(files) => files.len(),
        };
        if matches!(key, Some((_, None))) && count > 1 {
            run.name += &format!(" and {} more", count - 1);
        }
        run
    });
    Ok((named.collect(), skipped))
}

fn join(run: &mut Group, more: Files) {
    match (&mut run.files, more) {
        (Files::Traces(files), Files::Traces(more)) => files.extend(more),
        (Files::Captures(files), Files::Captures(more)) => files.extend(more),
        _ => unreachable!("the files of a run are of one kind"),
    }
}

fn list(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut files = entries.collect::<io::Result<Vec<_>>>()?;
    files.sort();
    Ok(files)
}

fn look(path: &Path, name: String) -> Result<Found, Error> {
    let is_stdin = path == Path::new("-");
    let name = match is_stdin {
        true => "standard input".to_owned(),
        false => name,
    };
    let failed = |why: io::Error| Error::at(&name, why);
    let content = match is_stdin {
        true => Unpacked::new(io::stdin()),
        false if path.is_dir() => Err(io::Error::other(
            "a folder within a folder is not read; name it",
        )),
        false => File::open(path).and_then(Unpacked::new),
    };
    let (mut content, is_file) = (content.map_err(failed)?, !is_stdin && path.is_file());
    let mut head = Vec::new();
    let mut format = None;
    for length in [SHORT_HEAD, Format::HEAD_BYTES] {
        // What is damaged further on is reported by the reader that gets there.
        let read = content
            .by_ref()
            .take((length - head.len()) as u64)
            .read_to_end(&mut head);
        format = Format::detect(&head);
        if format.is_some() || head.contains(&0) {
            break;
        }
        read.map_err(failed)?;
    }
    if let Some(format) = format {
        let kind = kind_of(&head, format);
        let content = match is_file {
            true => Ok(path.to_owned()),
            false => Err(Box::new(io::Cursor::new(head).chain(content)) as Box<dyn Read>),
        };
        let files = Files::Traces(vec![Text {
            name: name.clone(),
            format,
            content,
        }]);
        return Ok(Found { name, kind, files });
    }
    let mut copy = (!is_file)
        .then(NamedTempFile::new)
        .transpose()
        .map_err(failed)?;
    if let Some(copy) = &mut copy {
        io::copy(&mut &head[..], copy).map_err(failed)?;
    }
    let path = copy.as_ref().map_or(path, NamedTempFile::path).to_owned();
    let alone = Inputs::sort(std::slice::from_ref(&path))?;
    if head.is_empty() || !alone.has_captures() {
        return Err(Error::at(&name, why_not(&head)));
    }
    if let Some(copy) = &mut copy {
        io::copy(&mut content, copy).map_err(failed)?;
    }
    // One that cannot be opened must not stop the others of its folder.
    CaptureSet::open(&alone, &Flags::default())?;
    let _copy = copy.map(NamedTempFile::into_temp_path);
    let files = Files::Captures(vec![Capture { path, _copy }]);
    Ok(Found {
        name,
        kind: Kind::Capture,
        files,
    })
}

fn kind_of(head: &[u8], format: Format) -> Kind {
    let mut reader = Reader::new(head, format);
    let first = reader.next_event().ok().flatten();
    let whole = first.is_some_and(|event| event.node.is_some());
    match first.map(|event| event.layer) {
        _ if format == Format::Ns2 => Kind::Ns2,
        Some(Layer::Network | Layer::Arp) => Kind::Ns3Ip { whole },
        _ => Kind::Ns3Device { whole },
    }
}

fn why_not(head: &[u8]) -> String {
    let start = &head[..head.len().min(SHORT_HEAD)];
    let why = match () {
        () if head.is_empty() => "it is empty",
        () if String::from_utf8_lossy(start).contains("\"aodv-trace\"") => {
            "a trace of aodvd does not show data packets; capture them with tcpdump"
        }
        () => "it is no capture, and no wireless trace of NS-2 or ASCII trace of ns-3",
    };
    aodv_unpack::foreign_format(start).unwrap_or_else(|| why.to_owned())
}
