//! Reads one node's runs.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use aodv_findings::Error;
use aodv_trace::{Header, ReadError, Reader, Record, Step};
use memchr::memmem;

use super::Trace;
use super::scan::{Span, for_each_block, line_around};
use super::sources::Source;

const BUFFER_LEN: usize = 32 << 10;

/// Part of a file. It is open only during a read, so a thousand nodes need no thousand descriptors.
struct Slice<'a> {
    path: &'a Path,
    rest: Span,
}

impl<'a> Slice<'a> {
    fn buffered(source: &'a Source, rest: Span) -> BufReader<Self> {
        let path = &source.path;
        BufReader::with_capacity(BUFFER_LEN, Self { path, rest })
    }
}

impl Read for Slice<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = File::open(self.path)?;
        file.seek(SeekFrom::Start(self.rest.start))?;
        let count = file.take(self.rest.end - self.rest.start).read(buffer)?;
        if count == 0 && self.rest.start < self.rest.end {
            return Err(io::Error::other("the file shrank during the audit"));
        }
        self.rest.start += count as u64;
        Ok(count)
    }
}

pub(crate) enum Item {
    Header(Header),
    Step(Step),
    CutOff,
    Unreadable(String),
}

pub(crate) struct Cursor<'a> {
    /// The file of the latest item.
    pub(crate) file: &'a str,
    runs: std::slice::Iter<'a, (Arc<Source>, Span)>,
    /// The open run, with its first line.
    open: Option<(Reader<BufReader<Slice<'a>>>, u64)>,
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(trace: &'a Trace) -> Self {
        Self {
            file: trace.name(),
            runs: trace.runs.iter(),
            open: None,
        }
    }

    /// The next item, with its line.
    pub(crate) fn next(&mut self) -> Result<Option<(Item, u64)>, Error> {
        loop {
            if let Some((reader, first_line)) = &mut self.open
                && let Some(record) = reader.next()
            {
                let item = match record {
                    Ok(Record::Header(header)) if reader.line() == 1 => Item::Header(header),
                    Ok(Record::Step(step)) => Item::Step(step),
                    Ok(_) => Item::Unreadable("it is not a step".to_owned()),
                    Err(ReadError::CutOff) => Item::CutOff,
                    Err(ReadError::Malformed(why)) => Item::Unreadable(why),
                    Err(error) => return Err(Error::at(self.file, error)),
                };
                return Ok(Some((item, *first_line + reader.line() - 1)));
            }
            let Some((source, span)) = self.runs.next() else {
                self.open = None;
                return Ok(None);
            };
            self.open = Some((Reader::new(Slice::buffered(source, *span)), span.line));
            self.file = &source.name;
        }
    }
}

/// Visits every step that may send a message or say that one failed, in no order and perhaps twice. The other lines are not parsed.
pub(crate) fn for_each_sending_step(
    trace: &Trace,
    mut visit: impl FnMut(&Step),
) -> Result<(), Error> {
    // The first has no closing quote, so that it finds `send_failed` too.
    let kinds = ["\"send", "\"challenge\"", "\"respond\""].map(memmem::Finder::new);
    let mut search = |block: &[u8]| {
        for kind in &kinds {
            let mut rest = block;
            while let Some(line) = kind.find(rest).map(|at| line_around(rest, at)) {
                if let Some(Ok(Record::Step(step))) = Reader::new(&rest[line.clone()]).next() {
                    visit(&step);
                }
                rest = &rest[line.end..];
            }
        }
        Ok(())
    };
    for (source, span) in &trace.runs {
        for_each_block(Slice::buffered(source, *span), &mut search)
            .map_err(|error| Error::at(&source.name, error))?;
    }
    Ok(())
}
