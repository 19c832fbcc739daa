//! Finds the runs in a file, parsing little but its headers.

use std::fs::File;
use std::io::ErrorKind::{InvalidData, UnexpectedEof};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::Ipv4Addr;
use std::ops::Range;
use std::path::Path;

use aodv_trace::{MAX_LINE_LEN, ReadError, Reader, Record};
use aodv_unpack::Unpacked;
use memchr::memmem;

/// The most that is written to a temporary file for one trace.
const MAX_COPY_LEN: u64 = 64 << 30;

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
fn next_line(source: &mut impl BufRead, text: &mut Vec<u8>) -> io::Result<bool> {
    text.clear();
    source
        .take(MAX_LINE_LEN as u64 + 1)
        .read_until(b'\n', text)?;
    if text.len() > MAX_LINE_LEN {
        return Err(io::Error::other(ReadError::TooLong));
    }
    Ok(!text.is_empty())
}

/// Visits all of `source`, in blocks of whole lines. Only a line that spans two buffers is copied.
pub(super) fn for_each_block(
    mut source: BufReader<impl Read>,
    mut visit: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut text = Vec::new();
    while next_line(&mut source, &mut text)? {
        visit(&text)?;
        let whole = memchr::memrchr(b'\n', source.buffer()).map_or(0, |last| last + 1);
        visit(&source.buffer()[..whole])?;
        source.consume(whole);
    }
    Ok(())
}

/// The line of `block` that holds the byte `at`.
pub(super) fn line_around(block: &[u8], at: usize) -> Range<usize> {
    let start = memchr::memrchr(b'\n', &block[..at]).map_or(0, |end| end + 1);
    start..memchr::memchr(b'\n', &block[at..]).map_or(block.len(), |end| at + end + 1)
}

/// Copies a stream, but gives up on one that is plainly no trace: it may never end. Gives the reason
/// if its end could not be unpacked.
pub(super) fn copy(mut stream: Unpacked, sink: &mut impl Write) -> io::Result<Option<io::Error>> {
    let (mut layout, mut line, mut text) = (Layout::default(), 0, Vec::new());
    refuse_foreign(&mut stream)?;
    while layout.runs.is_empty() && next_line(&mut stream, &mut text)? {
        line += 1;
        layout.look_at(&text, 0, line)?;
        sink.write_all(&text)?;
    }
    match io::copy(&mut stream.take(MAX_COPY_LEN), sink) {
        Ok(MAX_COPY_LEN) => Err(io::Error::other(format!(
            "the limit for a compressed or piped trace is {} GiB: give it as a plain file",
            MAX_COPY_LEN >> 30
        ))),
        Ok(_) => Ok(None),
        Err(why) if matches!(why.kind(), UnexpectedEof | InvalidData) => Ok(Some(why)),
        Err(why) => Err(why),
    }
}

fn refuse_foreign(stream: &mut impl BufRead) -> io::Result<()> {
    let start = stream.fill_buf()?;
    let foreign = (!names_the_format(start)).then(|| aodv_unpack::foreign_format(start));
    (foreign.flatten()).map_or(Ok(()), |why| Err(io::Error::other(why)))
}

pub(super) fn scan(path: &Path) -> io::Result<Layout> {
    let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
    refuse_foreign(&mut file)?;
    let header_key = memmem::Finder::new(b"\"format\"");
    let (mut layout, mut offset) = (Layout::default(), 0);
    for_each_block(file, |mut block| {
        while !block.is_empty() {
            // Once there has been a step, only headers matter.
            let wanted = if layout.has_step {
                header_key.find(block)
            } else {
                Some(0)
            };
            let line = wanted.map(|at| line_around(block, at));
            let (passed, rest) = block.split_at(line.as_ref().map_or(block.len(), |line| line.end));
            layout.lines += count_lines(passed);
            if let Some(line) = line {
                layout.look_at(
                    &block[line.clone()],
                    offset + line.start as u64,
                    layout.lines,
                )?;
            }
            (offset, block) = (offset + passed.len() as u64, rest);
        }
        Ok(())
    })?;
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

/// The last line may lack its end.
fn count_lines(text: &[u8]) -> u64 {
    let ends = memchr::memchr_iter(b'\n', text).count();
    ends as u64 + u64::from(text.last().is_some_and(|&last| last != b'\n'))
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
