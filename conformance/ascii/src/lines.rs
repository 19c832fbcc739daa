//! Cuts a stream into lines, without copying them.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;

/// A longer line is not understood. ns-3 prints an aggregate of 256 frames in a tenth of this.
pub const MAX_LINE_BYTES: usize = 1 << 20;
/// Small enough to stay in the processor's cache.
const FIRST_BUFFER_BYTES: usize = 1 << 16;

pub(crate) struct Lines<R> {
    input: R,
    buffer: Vec<u8>,
    unused: Range<usize>,
    /// The line in hand was too long, and its rest is being passed over.
    overlong: bool,
}

impl<R: Read> Lines<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            buffer: vec![0; FIRST_BUFFER_BYTES],
            unused: 0..0,
            overlong: false,
        }
    }

    /// The next line without its ending. Of one that is too long, the first [`MAX_LINE_BYTES`].
    #[inline]
    pub fn next(&mut self) -> io::Result<Option<&[u8]>> {
        let line = loop {
            let Range { start, end } = self.unused;
            if let Some(length) = memchr::memchr(b'\n', &self.buffer[start..end]) {
                self.unused.start += length + 1;
                if !std::mem::take(&mut self.overlong) {
                    break start..start + length;
                }
            } else if self.overlong {
                self.unused = 0..0;
                if !self.fill()? {
                    return Ok(None);
                }
            } else if end - start == MAX_LINE_BYTES {
                self.overlong = true;
                return Ok(Some(&self.buffer));
            } else if !self.fill()? {
                if self.unused.is_empty() {
                    return Ok(None);
                }
                break std::mem::replace(&mut self.unused, 0..0);
            }
        };
        let line = &self.buffer[line];
        Ok(Some(line.strip_suffix(b"\r").unwrap_or(line)))
    }

    /// Whether there was more to read.
    #[cold]
    fn fill(&mut self) -> io::Result<bool> {
        self.buffer.copy_within(self.unused.clone(), 0);
        self.unused = 0..self.unused.len();
        if self.unused.end == self.buffer.len() {
            self.buffer.resize(self.buffer.len() * 2, 0);
        }
        loop {
            match self.input.read(&mut self.buffer[self.unused.end..]) {
                Ok(count) => {
                    self.unused.end += count;
                    return Ok(count > 0);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }
}
