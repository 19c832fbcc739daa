//! Opens any input of the audit, with gzip, zstd, lz4 or xz undone. The content tells which.
//!
//! ```
//! use std::io::BufRead;
//!
//! let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/samples/faults/stall.jsonl.gz");
//! let mut header = String::new();
//! aodv_unpack::open(path)?.read_line(&mut header)?;
//! assert!(header.contains("aodv-trace"));
//! # Ok::<(), std::io::Error>(())
//! ```

mod foreign;
mod frames;
mod source;

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flate2::read::MultiGzDecoder;
pub use foreign::foreign_format;
use frames::Frames;
use lzma_rust2::XzReader;
use source::{Gauge, Source};

const BUFFER_LEN: usize = 1 << 16;

/// The most memory that an xz file may ask for. `xz -9` needs 65 MiB.
const MAX_XZ_KIB: u32 = 256 << 10;

/// How much of a file is read to tell its kind.
const BEGINNING_LEN: u64 = 4096;

const GZIP: &[u8] = b"\x1f\x8b";
const XZ: &[u8] = b"\xfd7zXZ\0";

/// The content of a file or stream.
///
/// A compressed one gives all that can be recovered. A read then fails with
/// [`ErrorKind::UnexpectedEof`] if it is cut off, and [`ErrorKind::InvalidData`] if it is damaged.
pub struct Unpacked {
    content: BufReader<Box<dyn Read + Send>>,
    gauge: Arc<Gauge>,
}

/// Opens a file, compressed or not.
pub fn open(path: impl AsRef<Path>) -> io::Result<Unpacked> {
    Unpacked::new(File::open(path)?)
}

/// The first bytes of a file's content, to tell its kind by. A pipe or a device is not opened.
pub fn beginning(path: &Path) -> io::Result<Vec<u8>> {
    let file = path.metadata()?;
    if file.is_dir() {
        return Err(io::Error::other("folders within a folder are not read"));
    } else if !file.is_file() {
        return Err(io::Error::other("no regular file"));
    }
    let mut start = Vec::new();
    match open(path)?.take(BEGINNING_LEN).read_to_end(&mut start) {
        Err(why) if start.is_empty() => Err(why),
        _ => Ok(start),
    }
}

/// The path without the ending that a compressor adds.
pub fn plain_name(path: &Path) -> PathBuf {
    match path.extension().and_then(|ending| ending.to_str()) {
        Some("gz" | "zst" | "lz4" | "xz") => path.with_extension(""),
        _ => path.to_owned(),
    }
}

/// Whether a file that begins with these bytes is compressed. Six bytes tell.
pub fn is_packed(start: &[u8]) -> bool {
    start.starts_with(GZIP) || start.starts_with(XZ) || frames::begin_with(start)
}

impl Unpacked {
    /// The content of a stream, compressed or not.
    pub fn new(mut stream: impl Read + Send + 'static) -> io::Result<Self> {
        // All that is at hand goes into the first buffer, by which readers tell a format.
        let mut start = BufReader::new(&mut stream).fill_buf()?.to_vec();
        let missing = XZ.len().saturating_sub(start.len());
        (stream.by_ref().take(missing as u64)).read_to_end(&mut start)?;
        let gauge = Arc::<Gauge>::default();
        let source = Source::new(io::Cursor::new(start.clone()).chain(stream), &gauge);
        let decoder: Box<dyn Read + Send> = if start.starts_with(GZIP) {
            Box::new(MultiGzDecoder::new(source))
        } else if start.starts_with(XZ) {
            let source = BufReader::new(source);
            Box::new(XzReader::new_mem_limit(source, true, MAX_XZ_KIB))
        } else if frames::begin_with(&start) {
            Box::new(Frames::new(BufReader::new(source), &gauge))
        } else {
            return Ok(Self::of(Box::new(source), gauge));
        };
        let checked = Checked {
            decoder,
            gauge: Arc::clone(&gauge),
            failure: None,
        };
        Ok(Self::of(Box::new(checked), gauge))
    }

    fn of(content: Box<dyn Read + Send>, gauge: Arc<Gauge>) -> Self {
        let content = BufReader::with_capacity(BUFFER_LEN, content);
        Self { content, gauge }
    }

    /// How much of the file itself has been read, to measure progress by.
    pub fn bytes_read(&self) -> u64 {
        self.gauge.bytes()
    }
}

impl Read for Unpacked {
    #[inline]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.content.read(buffer)
    }

    #[inline]
    fn read_exact(&mut self, buffer: &mut [u8]) -> io::Result<()> {
        self.content.read_exact(buffer)
    }
}

impl BufRead for Unpacked {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.content.fill_buf()
    }

    #[inline]
    fn consume(&mut self, len: usize) {
        self.content.consume(len);
    }
}

/// Gives the errors of all decoders the same kinds and words, and calls none again after one.
struct Checked {
    decoder: Box<dyn Read + Send>,
    gauge: Arc<Gauge>,
    failure: Option<(ErrorKind, String)>,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some((kind, why)) = &self.failure {
            return Err(io::Error::new(*kind, why.clone()));
        } else if buffer.is_empty() {
            return Ok(0);
        }
        // A decoder drops what the failing read has produced, so reads are kept short.
        let len = buffer.len().min(BUFFER_LEN);
        let failure = match self.decoder.read(&mut buffer[..len]) {
            Ok(len) => return Ok(len),
            Err(why) if why.raw_os_error().is_some() => (why.kind(), why.to_string()),
            Err(_) if self.gauge.has_ended() => {
                let why = "the compressed data is cut off";
                (ErrorKind::UnexpectedEof, why.to_owned())
            }
            Err(why) => (
                ErrorKind::InvalidData,
                format!("the compressed data cannot be unpacked ({why})"),
            ),
        };
        self.failure = Some(failure);
        self.read(buffer)
    }
}
