//! Source files, places in them, and errors that point at those places.

use std::fmt;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use aodv_terminal::printable;
use codespan_reporting::diagnostic::{Diagnostic, Label};
use codespan_reporting::files::SimpleFile;
use codespan_reporting::term;

const MAX_FILE_BYTES: usize = 4 << 20;
/// The most errors that one reading of a specification reports.
pub(crate) const MAX_ERRORS: usize = 100;
/// An error shows no excerpt of a line longer than this.
const MAX_QUOTED_BYTES: usize = 400;

/// The result of anything that can fail in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// A named text, without byte-order mark and with `\n` line ends.
#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
    line_starts: Vec<usize>,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Result<Arc<Self>> {
        if text.len() > MAX_FILE_BYTES {
            return Err(Error::new(format!("{name} is larger than 4 MiB")));
        }
        let text = text.trim_start_matches('\u{feff}');
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let ends = text.match_indices('\n').map(|(at, _)| at + 1);
        Ok(Arc::new(Self {
            name: name.to_owned(),
            line_starts: std::iter::once(0).chain(ends).collect(),
            text,
        }))
    }

    pub fn read(path: &Path) -> Result<Arc<Self>> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|e| Error::new(format!("cannot read {name}: {e}")))?;
        if bytes.len() <= MAX_FILE_BYTES
            && let Some(text) = from_utf16(&bytes)
        {
            return Self::new(&name, &text);
        }
        let text = String::from_utf8_lossy(&bytes);
        let source = Self::new(&name, &text)?;
        if bytes.contains(&0) {
            let hint = "is binary, or UTF-16 without a byte-order mark; save it as UTF-8 text";
            return Err(Error::new(format!("{name} {hint}")));
        }
        if std::str::from_utf8(&bytes).is_err() {
            let at = source.text.find('\u{fffd}').unwrap_or(0);
            let message = "this is not UTF-8; save the file as UTF-8";
            return Err(Error::at(&source, at..at + 3, message));
        }
        Ok(source)
    }

    /// The line and column of a byte, both from 1.
    pub fn place(&self, at: usize) -> (usize, usize) {
        let line = self.line_starts.partition_point(|&start| start <= at);
        let before = &self.text[self.line_starts[line - 1]..at];
        (line, before.chars().count() + 1)
    }
}

/// Decodes UTF-16 with a byte-order mark, which Windows PowerShell writes when output is
/// redirected.
fn from_utf16(bytes: &[u8]) -> Option<String> {
    let ([mark, units @ ..], []) = bytes.as_chunks::<2>() else {
        return None;
    };
    let unit = match mark {
        [0xff, 0xfe] => u16::from_le_bytes,
        [0xfe, 0xff] => u16::from_be_bytes,
        _ => return None,
    };
    char::decode_utf16(units.iter().copied().map(unit))
        .map(|c| c.ok())
        .collect()
}

/// A range of bytes in one of a specification's files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn to(self, other: Span) -> Span {
        Span {
            end: other.end,
            ..self
        }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    #[cold]
    pub fn fault(self, message: impl Into<String>) -> Fault {
        Fault(Box::new((self, message.into())))
    }
}

/// An error whose span is not yet resolved to a file: [`Fault::locate`] makes an [`Error`] of it.
/// It is boxed to one word, since every evaluation step may return one.
#[derive(Clone, Debug)]
pub(crate) struct Fault(Box<(Span, String)>);

/// A result inside the crate, before its error is located.
pub(crate) type Outcome<T> = std::result::Result<T, Fault>;

impl Fault {
    pub fn span(&self) -> Span {
        self.0.0
    }

    pub fn message(&self) -> &str {
        &self.0.1
    }

    pub fn locate(self, sources: &[Arc<Source>]) -> Error {
        let (span, message) = *self.0;
        match sources.get(span.file as usize) {
            Some(source) => Error::at(source, span.range(), message),
            None => Error::new(message),
        }
    }
}

/// Where an error is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location<'a> {
    /// The file's name.
    pub file: &'a str,
    /// The line, from 1.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
}

/// A fault in a specification or scenario, in its evaluation, or in a request made of it.
#[derive(Clone)]
pub struct Error {
    message: String,
    place: Option<(Arc<Source>, std::ops::Range<usize>)>,
    note: Option<Box<str>>,
    others: Box<[Error]>,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self {
            message: printable(&message.into()),
            place: None,
            note: None,
            others: Box::default(),
        }
    }

    pub(crate) fn at(
        source: &Arc<Source>,
        range: std::ops::Range<usize>,
        message: impl Into<String>,
    ) -> Self {
        Self {
            place: Some((source.clone(), range)),
            ..Self::new(message)
        }
    }

    /// Adds lines that only [`Self::render`] shows.
    pub(crate) fn with_note(self, note: String) -> Self {
        Self {
            note: Some(note.into()),
            ..self
        }
    }

    /// One error that stands for all of these, in the order of the text.
    pub(crate) fn all(mut faults: Vec<Fault>, sources: &[Arc<Source>]) -> Option<Self> {
        sort(&mut faults);
        let mut errors = faults
            .into_iter()
            .take(MAX_ERRORS)
            .map(|fault| fault.locate(sources));
        let first = errors.next()?;
        let others = errors.collect();
        Some(Self { others, ..first })
    }

    /// The further errors that the same reading found. [`Self::render`] shows them too.
    pub fn others(&self) -> &[Error] {
        &self.others
    }

    /// What is wrong, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The place, if the error has one.
    pub fn location(&self) -> Option<Location<'_>> {
        let (source, range) = self.place.as_ref()?;
        let (line, column) = source.place(range.start);
        Some(Location {
            file: &source.name,
            line,
            column,
        })
    }

    /// The error with an excerpt of its file, for a terminal.
    pub fn render(&self) -> String {
        let own = self
            .excerpt(Diagnostic::error())
            .unwrap_or_else(|| format!("error: {self}\n"));
        let own = own + self.note.as_deref().unwrap_or("");
        self.others
            .iter()
            .fold(own, |text, other| text + "\n" + &other.render())
    }

    fn excerpt(&self, kind: Diagnostic<()>) -> Option<String> {
        let (source, range) = self.place.as_ref()?;
        let text = &source.text;
        let start = text[..range.start].rfind('\n').map_or(0, |at| at + 1);
        let end = text[start..].find('\n').map_or(text.len(), |at| start + at);
        if end - start > MAX_QUOTED_BYTES {
            return None;
        }
        let label = Label::primary((), range.start..range.end.min(end));
        let diagnostic = kind.with_message(&self.message).with_label(label);
        let file = SimpleFile::new(printable(&source.name), text);
        let shown = term::emit_into_string(&term::Config::default(), &file, &diagnostic).ok()?;
        Some(
            shown
                .trim_end()
                .lines()
                .map(|line| printable(line) + "\n")
                .collect(),
        )
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(at) = self.location() {
            write!(f, "{}:{}:{}: ", printable(at.file), at.line, at.column)?;
        }
        f.write_str(&self.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// Something in a specification that is allowed, but is probably a slip.
#[derive(Clone, Debug)]
pub struct Warning(Error);

impl Warning {
    pub(crate) fn all(mut faults: Vec<Fault>, sources: &[Arc<Source>]) -> Vec<Self> {
        sort(&mut faults);
        faults
            .into_iter()
            .map(|fault| Self(fault.locate(sources)))
            .collect()
    }

    /// The warning with an excerpt of its file, for a terminal.
    pub fn render(&self) -> String {
        (self.0.excerpt(Diagnostic::warning())).unwrap_or_else(|| format!("warning: {self}\n"))
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, f)
    }
}

/// Puts faults in the order of the text, and keeps one at each place.
fn sort(faults: &mut Vec<Fault>) {
    faults.sort_by_key(|fault| (fault.span().file, fault.span().start));
    faults.dedup_by_key(|fault| fault.span());
}
