use std::io::{self, BufRead, Read};

use serde::Deserialize;

use crate::{FORMAT, Record, Step, VERSION, compact};

/// The longest line: enough for a step that changes every entry of a full table.
pub const MAX_LINE_LEN: usize = 64 << 20;

/// Why a line gave no record. Reading can go on after `CutOff` and `Malformed`.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The source failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The file is in UTF-16.
    #[error("the file is in UTF-16; a trace is in UTF-8")]
    Utf16,
    /// The line is longer than [`MAX_LINE_LEN`].
    #[error("the line is longer than {} MiB", MAX_LINE_LEN >> 20)]
    TooLong,
    /// The header is of a version that this release does not know.
    #[error("trace format version {0} is unknown; this release reads up to {VERSION}")]
    Version(u64),
    /// The line ends inside a record, as after a crash.
    #[error("the line is cut off")]
    CutOff,
    /// The line is no record. The text may quote the file.
    #[error("{0}")]
    Malformed(String),
}

/// Reads a trace a line at a time. Blank lines, CRLF and a byte-order mark are accepted.
#[derive(Debug)]
pub struct Reader<R> {
    source: R,
    buffer: Vec<u8>,
    line: u64,
    failed: bool,
}

impl<R: BufRead> Reader<R> {
    /// A reader at the start of `source`.
    pub fn new(source: R) -> Self {
        Self {
            source,
            buffer: Vec::new(),
            line: 0,
            failed: false,
        }
    }

    /// The number, from 1, of the line that gave the latest record or error.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// The next line, if it is a compact step that need not be copied out of the source's buffer.
    fn read_buffered(&mut self) -> io::Result<Option<Step>> {
        let text = match self.source.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(None),
            text => text?,
        };
        let text = &text[..text.len().min(MAX_LINE_LEN)];
        let Some((step, [b'\n', rest @ ..])) = compact::step(text) else {
            return Ok(None);
        };
        let length = text.len() - rest.len();
        self.source.consume(length);
        self.line += 1;
        Ok(Some(step))
    }

    fn read(&mut self) -> Result<Option<Record>, ReadError> {
        if let Some(step) = self.read_buffered()? {
            return Ok(Some(Record::Step(step)));
        }
        loop {
            self.buffer.clear();
            let mut limited = (&mut self.source).take(MAX_LINE_LEN as u64 + 1);
            if limited.read_until(b'\n', &mut self.buffer)? == 0 {
                return Ok(None);
            }
            self.line += 1;
            if self.buffer.len() > MAX_LINE_LEN {
                return Err(ReadError::TooLong);
            }
            let text = match self.buffer.as_slice() {
                [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [b'{', 0, ..] | [0, b'{', ..]
                    if self.line == 1 =>
                {
                    return Err(ReadError::Utf16);
                }
                [0xef, 0xbb, 0xbf, text @ ..] | text => text.trim_ascii(),
            };
            if !text.is_empty() {
                return parse(text).map(Some);
            }
        }
    }
}

impl<R: BufRead> Iterator for Reader<R> {
    type Item = Result<Record, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failed {
            return None;
        }
        let result = self.read();
        self.failed = !matches!(
            result,
            Ok(_) | Err(ReadError::CutOff | ReadError::Malformed(_))
        );
        result.transpose()
    }
}

/// The part of a header that every version keeps.
#[derive(Deserialize)]
struct Signature {
    format: String,
    #[serde(default)]
    version: serde_json::Value,
}

fn parse(text: &[u8]) -> Result<Record, ReadError> {
    if let Some((step, [])) = compact::step(text) {
        return Ok(Record::Step(step));
    }
    // Power loss can leave the unwritten end of a file as zero bytes.
    let end = text.iter().rposition(|&byte| byte != 0);
    let text = &text[..end.map_or(0, |last| last + 1)];
    let as_step = match serde_json::from_slice(text) {
        Ok(step) => return Ok(Record::Step(step)),
        Err(error) => error,
    };
    match serde_json::from_slice::<Signature>(text) {
        Ok(found) if found.format != FORMAT => Err(ReadError::Malformed(format!(
            "its `format` is not \"{FORMAT}\""
        ))),
        Ok(found) => match found.version.as_u64() {
            Some(version) if !(1..=u64::from(VERSION)).contains(&version) => {
                Err(ReadError::Version(version))
            }
            _ => serde_json::from_slice(text)
                .map(Record::Header)
                .map_err(malformed),
        },
        Err(error) if error.is_eof() => Err(ReadError::CutOff),
        Err(_) => Err(malformed(as_step)),
    }
}

fn malformed(error: serde_json::Error) -> ReadError {
    // The parser saw one line alone, so its line number would mislead.
    ReadError::Malformed(error.to_string().replace("at line 1 column", "at column"))
}
