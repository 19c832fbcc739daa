//! A trace as a stream of events, with an account of the lines that gave none.

use std::fmt;
use std::io::{self, Read};

use aodv_terminal::printable;

use crate::cursor::Cause;
use crate::event::Event;
use crate::format::Format;
use crate::lines::{Lines, MAX_LINE_BYTES};
use crate::{ns2, ns3};

const EXCERPT_BYTES: usize = 60;
/// Few lines are longer, so a closer look at those costs little.
const USUAL_BYTES: usize = 1024;

/// Lines that were not understood for one cause.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unread {
    /// What was wrong with them, as in "an unknown form".
    pub cause: &'static str,
    /// How many.
    pub count: u64,
    /// The number of the first.
    pub first_line: u64,
    /// How the first begins, safe to print.
    pub excerpt: String,
}

impl fmt::Display for Unread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            cause,
            count,
            first_line,
            excerpt,
        } = self;
        match count {
            1 => write!(f, "line {first_line} has {cause}: {excerpt}"),
            _ => write!(
                f,
                "{count} lines have {cause}, first line {first_line}: {excerpt}"
            ),
        }
    }
}

/// Reads a trace. It buffers its input.
pub struct Reader<R> {
    lines: Lines<R>,
    format: Format,
    line: u64,
    /// Those of ns-3's latest line.
    events: Vec<Event>,
    given: usize,
    ns2: ns2::Parser,
    unread: Vec<Unread>,
}

impl<R: Read> Reader<R> {
    /// A reader of `input` from its first line.
    pub fn new(input: R, format: Format) -> Self {
        Self {
            lines: Lines::new(input),
            format,
            line: 0,
            events: Vec::new(),
            given: 0,
            ns2: ns2::Parser::new(),
            unread: Vec::new(),
        }
    }

    /// From now on, gives no event for NS-2's MAC and PHY layers, which have most of the lines.
    pub fn pass_over_frames(&mut self) {
        self.ns2.frames = false;
    }

    /// The next event. NS-2's lines about movement, energy and animation give none.
    ///
    /// # Errors
    /// Only those of the input. A line that is not understood goes to [`Reader::unread`].
    #[inline]
    pub fn next_event(&mut self) -> io::Result<Option<&Event>> {
        while self.given == self.events.len() {
            self.events.clear();
            self.given = 0;
            let Some(line) = self.lines.next()? else {
                return Ok(None);
            };
            self.line += 1;
            let parsed = match self.format {
                _ if line.len() >= MAX_LINE_BYTES => Err("more than a megabyte"),
                _ if line.len() > USUAL_BYTES && line.contains(&b'\r') => {
                    Err("carriage returns in place of line feeds")
                }
                Format::Ns2 => match self.ns2.parse(line) {
                    Ok(true) => {
                        self.ns2.event.line = self.line;
                        return Ok(Some(&self.ns2.event));
                    }
                    other => other.map(drop),
                },
                Format::Ns3 => ns3::parse(line, &mut self.events),
            };
            if let Err(cause) = parsed {
                self.events.clear();
                note(&mut self.unread, cause, self.line, line);
            }
        }
        let event = &mut self.events[self.given];
        self.given += 1;
        event.line = self.line;
        Ok(Some(event))
    }

    /// How many lines have been read.
    pub fn lines(&self) -> u64 {
        self.line
    }

    /// The lines so far that were not understood, by cause. There are fewer than ten causes.
    pub fn unread(&self) -> &[Unread] {
        &self.unread
    }
}

#[cold]
fn note(unread: &mut Vec<Unread>, cause: Cause, number: u64, line: &[u8]) {
    if line.trim_ascii().is_empty() {
        return;
    }
    if let Some(known) = unread.iter_mut().find(|known| known.cause == cause) {
        known.count += 1;
        return;
    }
    let (head, rest) = line.split_at(line.len().min(EXCERPT_BYTES));
    let more = if rest.is_empty() { "" } else { "..." };
    unread.push(Unread {
        cause,
        count: 1,
        first_line: number,
        excerpt: printable(&String::from_utf8_lossy(head)) + more,
    });
}
