//! Writes the trace.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use aodv_trace::{Header, Step};

/// Above this, the buffer is due for a write, and is given back after it.
const BUFFER: usize = 64 << 10;

/// Appends records to a file. When a write fails its steps are lost, which
/// the gap in their numbers shows, and the next write starts on a new line.
pub(crate) struct Recorder {
    file: File,
    /// Removed again if nothing is ever written.
    created: Option<PathBuf>,
    /// Kept until it is written, since the steps mean nothing without it.
    header: Vec<u8>,
    steps: Vec<u8>,
    mid_line: bool,
}

impl Recorder {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let open = || -> Result<Self> {
            let created = path.symlink_metadata().is_err().then(|| path.into());
            let file = OpenOptions::new()
                .read(true)
                .append(true)
                .create(true)
                // A pipe that nobody reads must not stop routing.
                .custom_flags(nix::libc::O_NONBLOCK)
                .open(path)?;
            let (metadata, mut last) = (file.metadata()?, [b'\n']);
            if metadata.is_file() {
                super::lock(&file, "--trace")?;
                file.read_at(&mut last, metadata.len().saturating_sub(1))?;
            }
            Ok(Self {
                file,
                created,
                header: Vec::new(),
                steps: Vec::new(),
                mid_line: last != [b'\n'],
            })
        };
        open().with_context(|| format!("cannot use the trace file {path:?}"))
    }

    pub(crate) fn begin(&mut self, header: &Header) -> io::Result<()> {
        header.write_to(&mut self.header)
    }

    pub(crate) fn record(&mut self, step: &Step) -> io::Result<()> {
        step.write_to(&mut self.steps)?;
        if self.steps.len() > BUFFER {
            self.flush()?;
        }
        Ok(())
    }

    pub(crate) fn flush(&mut self) -> io::Result<()> {
        if self.steps.is_empty() {
            return Ok(());
        }
        self.created = None;
        let mut write = || {
            append(&self.file, &self.header, &mut self.mid_line)?;
            self.header.clear();
            append(&self.file, &self.steps, &mut self.mid_line)
        };
        let result = write();
        self.steps.clear();
        self.steps.shrink_to(BUFFER);
        result
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        if let Some(path) = &self.created {
            let _ = fs::remove_file(path);
        }
    }
}

/// Writes whole lines, after ending the one that an earlier write left open.
fn append(mut sink: impl Write, lines: &[u8], mid_line: &mut bool) -> io::Result<()> {
    let separator: &[u8] = if *mid_line { b"\n" } else { b"" };
    for mut rest in [separator, lines] {
        while !rest.is_empty() {
            let (written, unwritten) = rest.split_at(sink.write(rest)?);
            *mid_line = *written.last().ok_or(io::ErrorKind::WriteZero)? != b'\n';
            rest = unwritten;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_cut_off_by_a_full_disk_does_not_spoil_the_next() {
        let (mut small, mut mid_line) = ([0; 6], false);
        assert!(append(&mut small[..], b"one\ntwo\n", &mut mid_line).is_err());
        let mut file = small.to_vec();
        append(&mut file, b"three\n", &mut mid_line).unwrap();
        append(&mut file, b"four\n", &mut mid_line).unwrap();
        assert_eq!(file, b"one\ntw\nthree\nfour\n");
    }
}
