//! From paths to files that can be read again, and at any place.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use aodv_findings::{Error, Skipped};
use aodv_unpack::Unpacked;
use tempfile::{NamedTempFile, TempPath};

use super::scan;

/// A file as the user gave it.
pub(super) struct Given {
    pub(super) path: PathBuf,
    /// Whether it was only found in a folder, so that the audit can go on without it.
    pub(super) optional: bool,
}

pub(super) struct Source {
    /// As the user named it.
    pub(super) name: String,
    /// Where its content is, unpacked.
    pub(super) path: PathBuf,
    /// Why the rest of a compressed file could not be unpacked.
    pub(super) broken: Option<io::Error>,
    /// For FILE.3 or FILE.3.gz, FILE and 3. A higher number is older.
    pub(super) rotation: (PathBuf, Reverse<u64>),
    _spool: Option<TempPath>,
}

/// Each file once, however often it is named.
pub(super) fn list(paths: &[impl AsRef<Path>], skipped: &mut Skipped) -> Result<Vec<Given>, Error> {
    let mut files = Vec::new();
    for path in paths.iter().map(AsRef::as_ref) {
        if path != Path::new("-") && path.is_dir() {
            let found = traces_in(path, skipped).map_err(|why| Error::at(path.display(), why))?;
            files.extend(found.into_iter().map(|path| (path, true)));
        } else {
            files.push((path.to_owned(), false));
        }
    }
    let mut seen = BTreeSet::new();
    files.retain(|(path, _)| seen.insert(fs::canonicalize(path).unwrap_or_else(|_| path.clone())));
    let given = |(path, optional)| Given { path, optional };
    Ok(files.into_iter().map(given).collect())
}

impl Source {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let name = path.display().to_string();
        if path == Path::new("-") {
            return Self::spool("standard input".to_owned(), path, io::stdin());
        }
        let (mut file, mut start) = (File::open(path)?, Vec::new());
        if !file.metadata()?.is_file() {
            return Self::spool(name, path, file);
        }
        // Resolving links would break a path into a container, under /proc/PID/root.
        let path = std::path::absolute(path)?;
        file.by_ref().take(8).read_to_end(&mut start)?;
        if aodv_unpack::is_packed(&start) {
            return Self::spool(name, &path, io::Cursor::new(start).chain(file));
        }
        Ok(Self {
            name,
            broken: None,
            rotation: rotation(&path),
            path,
            _spool: None,
        })
    }

    fn spool(name: String, path: &Path, stream: impl Read + Send + 'static) -> io::Result<Self> {
        let mut copy = NamedTempFile::new()?;
        let broken = scan::copy(Unpacked::new(stream)?, &mut copy)?;
        let spool = copy.into_temp_path();
        Ok(Self {
            name,
            path: spool.to_path_buf(),
            broken,
            rotation: rotation(path),
            _spool: Some(spool),
        })
    }
}

fn rotation(path: &Path) -> (PathBuf, Reverse<u64>) {
    let path = aodv_unpack::plain_name(path);
    match path.extension().and_then(|ext| ext.to_str()?.parse().ok()) {
        Some(number) => (path.with_extension(""), Reverse(number)),
        None => (path, Reverse(0)),
    }
}

/// The files that are named like traces, or that begin like one.
fn traces_in(folder: &Path, skipped: &mut Skipped) -> io::Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let (mut found, mut hint) = (Vec::new(), None);
    for path in entries.collect::<io::Result<BTreeSet<_>>>()? {
        let named = (aodv_unpack::plain_name(&path).extension()).is_some_and(|ext| ext == "jsonl");
        let start = aodv_unpack::beginning(&path);
        let first_line = start.iter().flat_map(|start| start.split(|&b| b == b'\n'));
        if named && !path.is_dir() || first_line.take(1).any(scan::names_the_format) {
            found.push(path);
            continue;
        }
        match start.map(|start| aodv_unpack::foreign_format(&start)) {
            Ok(None) => skipped.add(path.display(), Skipped::UNKNOWN),
            Ok(Some(why)) => {
                hint.get_or_insert_with(|| format!("; {}: {why}", path.display()));
                skipped.add(path.display(), why);
            }
            Err(why) => skipped.add(path.display(), why),
        }
    }
    match found.is_empty() {
        true => Err(io::Error::other(format!(
            "the folder holds no trace or capture{}",
            hint.unwrap_or_default()
        ))),
        false => Ok(found),
    }
}
