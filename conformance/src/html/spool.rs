//! Events wait in a temporary file, since only the finished audit says which of them matter.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};

use super::event::Event;

/// An event takes some 40 bytes, and none has an unbounded part.
const MAX_EVENT_LEN: usize = 4096;

pub(super) struct Spool {
    file: BufWriter<File>,
    buffer: Box<[u8; MAX_EVENT_LEN]>,
    /// The first failure. It must not stop the audit, so it waits until the page is made.
    failure: Option<io::Error>,
}

impl Spool {
    pub(super) fn new() -> io::Result<Self> {
        Ok(Self {
            file: BufWriter::with_capacity(1 << 16, tempfile::tempfile()?),
            buffer: Box::new([0; MAX_EVENT_LEN]),
            failure: None,
        })
    }

    pub(super) fn push(&mut self, event: &Event) {
        if self.failure.is_none() {
            self.failure = self.write(event).err();
        }
    }

    fn write(&mut self, event: &Event) -> io::Result<()> {
        let bytes = postcard::to_slice(event, &mut *self.buffer).map_err(io::Error::other)?;
        self.file.write_all(&(bytes.len() as u16).to_le_bytes())?;
        self.file.write_all(bytes)
    }

    /// Visits every event, with its number.
    pub(super) fn scan(&mut self, mut visit: impl FnMut(u64, Event)) -> io::Result<()> {
        self.failure.take().map_or(Ok(()), Err)?;
        self.file.rewind()?;
        let mut file = BufReader::with_capacity(1 << 16, self.file.get_ref());
        let (mut index, mut len, mut bytes) = (0, [0; 2], Vec::new());
        while !file.fill_buf()?.is_empty() {
            file.read_exact(&mut len)?;
            bytes.resize(u16::from_le_bytes(len).into(), 0);
            file.read_exact(&mut bytes)?;
            visit(
                index,
                postcard::from_bytes(&bytes).map_err(io::Error::other)?,
            );
            index += 1;
        }
        Ok(())
    }
}
