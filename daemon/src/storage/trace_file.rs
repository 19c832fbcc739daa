//! The trace on disk: FILE, and before it FILE.1, FILE.2 and so on.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use anyhow::Result;

/// Takes whole lines. After a write that failed halfway, the next starts on a new line.
pub(super) struct TraceFile {
    file: File,
    /// `None` for a pipe or a device, which is never rotated.
    path: Option<PathBuf>,
    /// We made it, and remove it again if nothing is ever written.
    unused: bool,
    mid_line: bool,
}

impl TraceFile {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let unused = path.symlink_metadata().is_err();
        // Opened for reading too, a pipe does not wait for a reader.
        let file = OpenOptions::new()
            .read(true)
            .append(true)
            .create(true)
            .open(path)?;
        let (metadata, mut last) = (file.metadata()?, [b'\n']);
        if metadata.is_file() {
            super::lock(&file, "--trace")?;
            file.read_at(&mut last, metadata.len().saturating_sub(1))?;
        }
        // Behind /dev/stdout there may be a file, but it is not ours to rename.
        let descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"]
            .iter()
            .any(|dir| path.starts_with(dir));
        let plain = metadata.is_file() && !descriptor;
        Ok(Self {
            path: plain.then(|| path.canonicalize()).transpose()?,
            mid_line: last != [b'\n'],
            unused,
            file,
        })
    }

    pub(super) fn rotates(&self) -> bool {
        self.path.is_some()
    }

    pub(super) fn size(&self) -> u64 {
        self.file.metadata().map_or(0, |metadata| metadata.len())
    }

    pub(super) fn append(
        &mut self,
        lines: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        self.unused = false;
        append(&self.file, lines, &mut self.mid_line)
    }

    /// Moves each file one back, and starts a new one. `files` are left in all.
    pub(super) fn rotate(&mut self, files: u32) -> io::Result<()> {
        let Some(path) = self.path.clone() else {
            return Ok(());
        };
        let name = |age: u32| match age {
            0 => path.clone(),
            _ => path.with_added_extension(age.to_string()),
        };
        self.unused = false;
        // Only as far as the first gap, so that trying again after a failure costs no history.
        let last = (0..files)
            .find(|&age| !name(age).exists())
            .unwrap_or(files - 1);
        for age in (0..last).rev() {
            fs::rename(name(age), name(age + 1))?;
        }
        *self = Self::open(&path).map_err(io::Error::other)?;
        Ok(())
    }
}

impl Drop for TraceFile {
    fn drop(&mut self) {
        if let Some(path) = self.path.as_ref().filter(|_| self.unused) {
            let _ = fs::remove_file(path);
        }
    }
}

/// Notes whether what it has passed on ends within a line.
struct LineTracker<'a, W> {
    sink: W,
    mid_line: &'a mut bool,
}

impl<W: Write> Write for LineTracker<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.sink.write(bytes)?;
        if let Some(&last) = bytes[..written].last() {
            *self.mid_line = last != b'\n';
        }
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }
}

/// Has `lines` write whole lines, after ending the one that an earlier write left open.
fn append(
    sink: impl Write,
    lines: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    mid_line: &mut bool,
) -> io::Result<()> {
    let separator: &[u8] = if *mid_line { b"\n" } else { b"" };
    let mut buffer = BufWriter::new(LineTracker { sink, mid_line });
    buffer.write_all(separator)?;
    lines(&mut buffer)?;
    buffer.flush()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_cut_off_by_a_full_disk_does_not_spoil_the_next() {
        let (mut small, mut mid_line) = ([0; 6], false);
        assert!(
            append(
                &mut small[..],
                |sink| sink.write_all(b"one\ntwo\n"),
                &mut mid_line
            )
            .is_err()
        );
        let mut file = small.to_vec();
        append(&mut file, |sink| sink.write_all(b"three\n"), &mut mid_line).unwrap();
        append(&mut file, |sink| sink.write_all(b"four\n"), &mut mid_line).unwrap();
        assert_eq!(file, b"one\ntw\nthree\nfour\n");
    }
}
