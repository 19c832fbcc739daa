//! Reads the whole lines of a file as it grows, is rotated, or is truncated.

use std::fs;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use aodv_trace::{MAX_LINE_LEN, ReadError};
use same_file::Handle;

const CHUNK_LEN: usize = 64 << 10;

/// Each read begins this far back. If those bytes have changed, the file was truncated, even though
/// it may have grown again.
const OVERLAP_LEN: usize = 1024;

/// How many rotated files are searched for the one that was being read.
const MAX_ROTATED: u32 = 1000;

pub(super) enum News<'a> {
    Nothing,
    /// Whole lines, or none if one is still being written.
    Lines(&'a [u8]),
    /// The next lines are from the start of a file.
    Restart {
        /// The last file ended within a line.
        cut_off: bool,
        /// Lines may have been written, and lost, in between.
        gap: bool,
    },
}

pub(super) struct Tail {
    path: PathBuf,
    file: Option<Handle>,
    /// The file after this one, and whether it may not be the very next.
    successor: Option<(Handle, bool)>,
    offset: u64,
    overlap: Vec<u8>,
    /// What was read, of which the first `given` bytes have been handed out.
    pending: Vec<u8>,
    given: usize,
}

impl Tail {
    pub(super) fn new(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            file: None,
            successor: None,
            offset: 0,
            overlap: Vec::new(),
            pending: Vec::new(),
            given: 0,
        }
    }

    /// Reads a little, and never waits.
    pub(super) fn poll(&mut self) -> io::Result<News<'_>> {
        self.pending.drain(..std::mem::take(&mut self.given));
        if self.file.is_none() {
            self.file = open(&self.path)?;
        }
        let Some(handle) = &self.file else {
            return Ok(News::Nothing);
        };
        let (mut file, mut chunk) = (handle.as_file(), Vec::new());
        file.seek(SeekFrom::Start(self.offset - self.overlap.len() as u64))?;
        file.take(CHUNK_LEN as u64).read_to_end(&mut chunk)?;
        let Some(new) = chunk.strip_prefix(self.overlap.as_slice()) else {
            return Ok(self.restart(true));
        };
        if !new.is_empty() {
            self.offset += new.len() as u64;
            self.overlap = chunk[chunk.len().saturating_sub(OVERLAP_LEN)..].to_vec();
            return self.take_in(new);
        }
        if let Some((next, gap)) = self.successor.take() {
            self.file = Some(next);
            return Ok(self.restart(gap));
        }
        // The old file is read once more, for what it gained just before it was replaced.
        self.successor = successor(&self.path, handle)?;
        Ok(match self.successor {
            Some(_) => News::Lines(&[]),
            None => News::Nothing,
        })
    }

    fn take_in(&mut self, mut new: &[u8]) -> io::Result<News<'_>> {
        if self.pending.is_empty() {
            self.pending.shrink_to(2 * CHUNK_LEN);
            // A writer that keeps its offset in a truncated file leaves zeros before it.
            new = &new[new.iter().take_while(|&&byte| byte == 0).count()..];
        }
        let held = self.pending.len();
        self.given = memchr::memrchr(b'\n', new).map_or(0, |at| held + at + 1);
        self.pending.extend_from_slice(new);
        if self.pending.len() - self.given > MAX_LINE_LEN {
            return Err(io::Error::other(ReadError::TooLong));
        }
        Ok(News::Lines(&self.pending[..self.given]))
    }

    fn restart(&mut self, gap: bool) -> News<'_> {
        let cut_off = !self.pending.is_empty();
        (self.offset, self.overlap, self.pending) = (0, Vec::new(), Vec::new());
        News::Restart { cut_off, gap }
    }
}

fn open(path: &Path) -> io::Result<Option<Handle>> {
    // Opening a pipe would wait for its writer.
    let opened = fs::metadata(path).and_then(|metadata| match metadata.is_file() {
        true => Handle::from_path(path),
        false => Err(io::Error::other("--follow needs a regular file")),
    });
    match opened {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// The file that comes after `old`, once `path` has been replaced and written to. There may have
/// been several rotations, which leave `path.1`, `path.2` and so on, each older than the last.
fn successor(path: &Path, old: &Handle) -> io::Result<Option<(Handle, bool)>> {
    let Some(mut next) = open(path)?.filter(|new| new != old) else {
        return Ok(None);
    };
    if next.as_file().metadata()?.len() == 0 {
        return Ok(None);
    }
    let modified = |file: &Handle| file.as_file().metadata()?.modified();
    let (mut oldest_newer, mut absent) = (None, 0);
    for number in 1..=MAX_ROTATED {
        // One number is absent for a moment during a rotation.
        let Ok(Some(rotated)) = open(&path.with_added_extension(number.to_string())) else {
            absent += 1;
            if absent == 2 { break } else { continue }
        };
        if rotated == *old {
            return Ok(Some((next, false)));
        }
        let is_newer = modified(&rotated)? > modified(old)?;
        let previous = std::mem::replace(&mut next, rotated);
        oldest_newer = if is_newer {
            None
        } else {
            oldest_newer.or(Some(previous))
        };
    }
    Ok(Some((oldest_newer.unwrap_or(next), true)))
}
