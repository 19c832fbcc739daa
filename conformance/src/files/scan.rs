//! Finds the runs in a file, parsing little but its headers.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::Ipv4Addr;
use std::path::Path;

use aodv_trace::{MAX_LINE_LEN, ReadError, Reader, Record};
use memchr::memmem;

/// The bytes of one run, from its header on.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) start: u64,
    pub(super) end: u64,
    /// The header's line.
    pub(super) line: u64,
}

#[derive(Default)]
pub(super) struct Layout {
    pub(super) runs: Vec<(Ipv4Addr, Span)>,
    pub(super) false_start: Option<u64>,
    pub(super) has_step: bool,
    pub(super) lines: u64,
}

pub(super) fn names_the_format(line: &[u8]) -> bool {
    memmem::find(line, b"\"aodv-trace\"").is_some()
}

/// Reads the next line into `text`, and says whether there was one.
pub(super) fn next_line(source: &mut impl BufRead, text: &mut Vec<u8>) -> io::Result<bool> {
    text.clear();
    source
        .take(MAX_LINE_LEN as u64 + 1)
        .read_until(b'\n', text)?;
    if text.len() > MAX_LINE_LEN {
        return Err(io::Error::other(ReadError::TooLong));
    }
    Ok(!text.is_empty())
}

/// Copies a stream, but gives up on one that is plainly no trace: it may never end.
pub(super) fn copy(stream: impl Read, sink: &mut impl Write) -> io::Result<()> {
    let (mut stream, mut text) = (BufReader::new(stream), Vec::new());
    let (mut layout, mut line) = (Layout::default(), 0);
    while layout.runs.is_empty() && next_line(&mut stream, &mut text)? {
        line += 1;
        layout.look_at(&text, 0, line)?;
        sink.write_all(&text)?;
    }
    io::copy(&mut stream, sink).map(drop)
}

pub(super) fn scan(path: &Path) -> io::Result<Layout> {
    let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
    let header_key = memmem::Finder::new(b"\"format\"");
    let (mut layout, mut text) = (Layout::default(), Vec::new());
    let (mut offset, mut line) = (0, 0);
    while next_line(&mut file, &mut text)? {
        line += 1;
        if !layout.has_step || header_key.find(&text).is_some() {
            layout.look_at(&text, offset, line)?;
        }
        offset += text.len() as u64;
    }
    layout.lines = line;
    let problem = match layout.runs.last_mut() {
        Some((_, last)) => {
            last.end = offset;
            return Ok(layout);
        }

        None if layout.false_start.is_some() => "not an aodvd trace, or one cut off in its header",
        None => "the file is empty",
    };
    Err(io::Error::other(problem))
}

impl Layout {
    fn look_at(&mut self, text: &[u8], offset: u64, line: u64) -> io::Result<()> {
        // A restart can append its header to the very line that a crash cut off.
        let skip = memmem::rfind(text, b"{\"format\"").unwrap_or(0);
        let begun = !self.runs.is_empty();
        let problem = match Reader::new(&text[skip..]).next() {
            Some(Ok(Record::Header(header))) => {
                let (start, end) = (offset + skip as u64, u64::MAX);
                if let Some((_, last)) = self.runs.last_mut() {
                    last.end = start;
                }
                self.runs.push((header.node, Span { start, end, line }));
                return Ok(());
            }
            Some(Ok(_)) if !begun => "a step comes before any header".to_owned(),
            Some(Err(ReadError::CutOff)) if !begun && self.false_start.is_none() => {
                self.false_start = Some(line);
                return Ok(());
            }
            Some(Err(ReadError::Malformed(why))) if names_the_format(text) => {
                format!("the header is unreadable: {why}")
            }
            Some(Err(ReadError::CutOff | ReadError::Malformed(_))) if !begun => {
                "not an aodvd trace: it does not begin with a header".to_owned()
            }
            Some(Err(ReadError::CutOff | ReadError::Malformed(_))) | None => return Ok(()),
            Some(Err(error)) => error.to_string(),
            Some(Ok(_)) => {
                self.has_step = true;
                return Ok(());
            }
        };
        Err(io::Error::other(format!("line {line}: {problem}")))
    }
}
