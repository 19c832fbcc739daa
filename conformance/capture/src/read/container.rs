//! The records of a pcap or pcapng file, numbered as Wireshark numbers them.
//!
//! The `pcap-file` crate cannot stand in. It refuses Red Hat's old format, and frames that are longer
//! than the header's snap length or their own original length, all of which Wireshark opens. It also
//! takes 8 MB for each open file, and an audit has one open for every node.

use std::io::{self, BufRead, ErrorKind};

/// The longest record or block. Wireshark's own limit for a frame is 256 KiB.
const MAX_BLOCK_LEN: usize = 16 << 20;
const MAX_INTERFACES: usize = 65_536;

const SECTION: u32 = 0x0a0d_0d0a;
const BYTE_ORDER: u32 = 0x1a2b_3c4d;
const MICROSECONDS: u32 = 0xa1b2_c3d4;
const NANOSECONDS: u32 = 0xa1b2_3c4d;
/// Old Red Hat tcpdump, whose records have eight more bytes.
const KUZNETSOV: u32 = 0xa1b2_cd34;

/// Why a file gives no further record.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Broken {
    #[error("the file is empty")]
    Empty,
    #[error("the file is cut off")]
    CutOff,
    #[error("the file is damaged: {0}")]
    Damaged(String),
    #[error(transparent)]
    Io(io::Error),
}

impl From<io::Error> for Broken {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::UnexpectedEof => Self::CutOff,
            ErrorKind::InvalidInput | ErrorKind::InvalidData => Self::Damaged(error.to_string()),
            _ => Self::Io(error),
        }
    }
}

fn damaged<T>(what: impl Into<String>) -> Result<T, Broken> {
    Err(Broken::Damaged(what.into()))
}

pub(super) struct Record<'a> {
    pub(super) number: u64,
    /// Since the Unix epoch.
    pub(super) time_ns: Option<i64>,
    pub(super) link_type: u16,
    /// Whether the capturing host sent it, if the file says.
    pub(super) outgoing: Option<bool>,
    pub(super) data: &'a [u8],
    /// How many bytes the snap length cut off.
    pub(super) missing: usize,
}

#[derive(Clone, Copy)]
struct Interface {
    link_type: u16,
    ticks_per_second: u128,
    offset_seconds: i64,
}

impl Interface {
    fn time_ns(self, ticks: u64) -> i64 {
        let ns = (u128::from(ticks) * 1_000_000_000 / self.ticks_per_second) as i128;
        let ns = ns + i128::from(self.offset_seconds) * 1_000_000_000;
        ns.clamp(0, i64::MAX.into()) as i64
    }
}

#[derive(Clone, Copy)]
enum Format {
    Pcap { link_type: u16, magic: u32 },
    Pcapng,
}

pub(super) struct Container<R> {
    pub(super) source: R,
    /// How much of it was read.
    pub(super) offset: u64,
    format: Format,
    big_endian: bool,
    interfaces: Vec<Interface>,
    buffer: Vec<u8>,
    number: u64,
}

/// Whether a file that begins with these bytes is a capture.
pub(crate) fn is_capture(start: &[u8]) -> bool {
    start.first_chunk().is_some_and(|&magic| {
        [u32::from_le_bytes(magic), u32::from_be_bytes(magic)]
            .iter()
            .any(|magic| [SECTION, MICROSECONDS, NANOSECONDS, KUZNETSOV].contains(magic))
    })
}

impl<R: BufRead> Container<R> {
    pub(super) fn new(source: R) -> Result<Self, Broken> {
        let mut this = Self {
            source,
            offset: 0,
            format: Format::Pcapng,
            big_endian: false,
            interfaces: Vec::new(),
            buffer: Vec::new(),
            number: 0,
        };
        if this.source.fill_buf()?.is_empty() {
            return Err(Broken::Empty);
        } else if !is_capture(this.source.fill_buf()?)
            && let Some(why) = aodv_unpack::foreign_format(this.source.fill_buf()?)
        {
            return Err(Broken::Io(io::Error::other(why)));
        }
        this.fill(4)?;
        if !is_capture(&this.buffer) {
            return damaged("it is neither pcap nor pcapng");
        } else if this.u32(0) == SECTION {
            this.fill(8)?;
            this.begin_section(0)?;
            return Ok(this);
        }
        this.big_endian = this.buffer[0] == 0xa1;
        let magic = this.u32(0);
        this.fill(20)?;
        // The upper bits of the field describe a checksum.
        let link_type = this.u32(16) as u16;
        this.format = Format::Pcap { link_type, magic };
        Ok(this)
    }

    /// How many frames were read.
    pub(super) fn frames(&self) -> u64 {
        self.number
    }

    pub(super) fn next(&mut self) -> Result<Option<Record<'_>>, Broken> {
        loop {
            if self.source.fill_buf()?.is_empty() {
                return Ok(None);
            } else if let Format::Pcap { link_type, magic } = self.format {
                return self.pcap_record(link_type, magic).map(Some);
            }
            match self.block()? {
                1 => self.describe_interface()?,
                kind @ (2 | 6) => return self.packet_block(kind).map(Some),
                3 => return self.simple_block().map(Some),
                // Journal entries, system calls and custom blocks, which Wireshark numbers too.
                9 | 0x204 | 0x216 | 0x221 | 0xbad | 0x4000_0bad => self.number += 1,
                _ => {}
            }
        }
    }

    fn fill(&mut self, len: usize) -> Result<(), Broken> {
        if len > MAX_BLOCK_LEN {
            let limit = MAX_BLOCK_LEN >> 20;
            return damaged(format!(
                "a record has {len} bytes; the limit is {limit} MiB"
            ));
        }
        self.buffer.resize(len, 0);
        self.source.read_exact(&mut self.buffer)?;
        self.offset += len as u64;
        Ok(())
    }

    /// A number of the buffer in the file's byte order, or 0 beyond its end.
    fn number_at(&self, at: usize, len: usize) -> u64 {
        let bytes = self.buffer.get(at..at + len).unwrap_or_default().iter();
        let push = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        match self.big_endian {
            true => bytes.fold(0, push),
            false => bytes.rev().fold(0, push),
        }
    }

    fn u32(&self, at: usize) -> u32 {
        self.number_at(at, 4) as u32
    }

    fn pcap_record(&mut self, link_type: u16, magic: u32) -> Result<Record<'_>, Broken> {
        self.fill(if magic == KUZNETSOV { 24 } else { 16 })?;
        let unit = if magic == NANOSECONDS { 1 } else { 1000 };
        let time_ns = i64::from(self.u32(0)) * 1_000_000_000 + i64::from(self.u32(4)) * unit;
        let (len, on_wire) = (self.u32(8), self.u32(12));
        self.fill(len as usize)?;
        self.number += 1;
        Ok(Record {
            number: self.number,
            time_ns: Some(time_ns),
            link_type,
            outgoing: None,
            data: &self.buffer,
            missing: on_wire.saturating_sub(len) as usize,
        })
    }

    /// Reads a block's body into the buffer, and gives its type.
    fn block(&mut self) -> Result<u32, Broken> {
        self.fill(8)?;
        let kind = self.u32(0);
        if kind == SECTION {
            self.buffer.resize(12, 0);
            self.source.read_exact(&mut self.buffer[8..])?;
            self.begin_section(4)?;
        } else {
            self.body(self.u32(4), 8)?;
        }
        Ok(kind)
    }

    /// The section's length is in the buffer at `at`, and its byte order follows.
    fn begin_section(&mut self, at: usize) -> Result<(), Broken> {
        self.big_endian = self.buffer[at + 4] == 0x1a;
        if self.u32(at + 4) != BYTE_ORDER {
            return damaged("a section has no byte-order mark");
        }
        self.interfaces.clear();
        self.body(self.u32(at), 12)
    }

    fn body(&mut self, block_len: u32, read: usize) -> Result<(), Broken> {
        let Some(len) = (block_len as usize).checked_sub(read + 4) else {
            return damaged(format!("a block has {block_len} bytes"));
        };
        self.fill(len.saturating_add(4))?;
        if self.u32(len) != block_len {
            return damaged("the two lengths of a block differ");
        }
        self.buffer.truncate(len);
        Ok(())
    }

    /// Where the value of an option is, in the options that begin at `at`.
    fn option(&self, mut at: usize, code: u64) -> Option<usize> {
        while at + 4 < self.buffer.len() {
            if self.number_at(at, 2) == code {
                return Some(at + 4);
            }
            at += 4 + (self.number_at(at + 2, 2) as usize).next_multiple_of(4);
        }
        None
    }

    fn describe_interface(&mut self) -> Result<(), Broken> {
        if self.interfaces.len() == MAX_INTERFACES {
            return damaged(format!("it has more than {MAX_INTERFACES} interfaces"));
        }
        let resolution = self.option(8, 9).map_or(6, |at| self.buffer[at]);
        let base: u128 = if resolution & 0x80 == 0 { 10 } else { 2 };
        self.interfaces.push(Interface {
            link_type: self.number_at(0, 2) as u16,
            ticks_per_second: base.saturating_pow((resolution & 0x7f).into()),
            offset_seconds: (self.option(8, 14)).map_or(0, |at| self.number_at(at, 8) as i64),
        });
        Ok(())
    }

    fn interface(&self, index: u64) -> Result<Interface, Broken> {
        match self.interfaces.get(index as usize) {
            Some(interface) => Ok(*interface),
            None => damaged(format!("a frame is from the undeclared interface {index}")),
        }
    }

    fn packet_block(&mut self, kind: u32) -> Result<Record<'_>, Broken> {
        let interface = self.interface(self.number_at(0, if kind == 2 { 2 } else { 4 }))?;
        let ticks = self.number_at(4, 4) << 32 | self.number_at(8, 4);
        let len = self.u32(12) as usize;
        let Some(data) = self.buffer.get(20..len.saturating_add(20)) else {
            return damaged("a frame is longer than its block");
        };
        let flags = self.option(20 + len.next_multiple_of(4), 2);
        let direction = flags.map_or(0, |at| self.u32(at) & 3);
        self.number += 1;
        Ok(Record {
            number: self.number,
            time_ns: Some(interface.time_ns(ticks)),
            link_type: interface.link_type,
            outgoing: (direction != 0).then_some(direction == 2),
            data,
            missing: (self.u32(16) as usize).saturating_sub(len),
        })
    }

    fn simple_block(&mut self) -> Result<Record<'_>, Broken> {
        let link_type = self.interface(0)?.link_type;
        let on_wire = self.u32(0) as usize;
        let data = self.buffer.get(4..).unwrap_or_default();
        self.number += 1;
        Ok(Record {
            number: self.number,
            time_ns: None,
            link_type,
            outgoing: None,
            data: data.get(..on_wire).unwrap_or(data),
            missing: on_wire.saturating_sub(data.len()),
        })
    }
}
