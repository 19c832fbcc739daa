//! From a capture file to its IPv4 packets.

mod container;
mod link;
mod packet;
mod wifi;

use std::cell::Cell;
use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read};
use std::rc::Rc;

use aodv_findings::{Error, Rule};
use container::Container;
pub(crate) use container::{Broken, is_capture};
use flate2::bufread::MultiGzDecoder;
pub(crate) use link::Mac;
use link::{Link, Unparsed};
pub(crate) use packet::{Control, Packet};

const BUFFER_LEN: usize = 1 << 16;

pub(crate) fn is_gzip(start: &[u8]) -> bool {
    start.starts_with(&[0x1f, 0x8b])
}

/// The bytes of `source`, unpacked if it is gzip.
pub(crate) fn unpacked(mut source: impl Read + 'static) -> io::Result<Box<dyn BufRead>> {
    let mut start = Vec::new();
    source.by_ref().take(2).read_to_end(&mut start)?;
    let packed = is_gzip(&start);
    let source = BufReader::with_capacity(BUFFER_LEN, io::Cursor::new(start).chain(source));
    Ok(match packed {
        true => Box::new(BufReader::with_capacity(
            BUFFER_LEN,
            MultiGzDecoder::new(source),
        )),
        false => Box::new(source),
    })
}

struct Counting<R>(R, Rc<Cell<u64>>);

impl<R: Read> Read for Counting<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        self.1.set(self.1.get() + len as u64);
        Ok(len)
    }
}

/// Frames of one kind: how many, and the number of the first.
#[derive(Clone, Copy, Default)]
struct FrameCount(u64, u64);

impl FrameCount {
    fn add(&mut self, frame: u64) {
        *self = Self(self.0 + 1, if self.0 == 0 { frame } else { self.1 });
    }
}

/// A part of a file that could not be read.
pub(crate) struct Unreadable {
    pub(crate) rule: Rule,
    pub(crate) frame: u64,
    pub(crate) message: String,
}

#[derive(Default)]
struct Unread {
    snapped: FrameCount,
    encrypted: FrameCount,
    corrupt: FrameCount,
    foreign: FrameCount,
    link_type: u16,
}

/// The packets of a capture, up to its end or to where it is broken.
pub(crate) struct Packets {
    container: Container<Box<dyn BufRead>>,
    ready: VecDeque<Packet>,
    unread: Unread,
    broken: Option<Broken>,
    bytes: Rc<Cell<u64>>,
}

impl Packets {
    pub(crate) fn new(name: &str, source: impl Read + 'static) -> Result<Self, Error> {
        let bytes = Rc::default();
        let source = unpacked(Counting(source, Rc::clone(&bytes))).map_err(Broken::from);
        Ok(Self {
            container: (source.and_then(Container::new)).map_err(|why| Error::at(name, why))?,
            ready: VecDeque::new(),
            unread: Unread::default(),
            broken: None,
            bytes,
        })
    }

    pub(crate) fn frames(&self) -> u64 {
        self.container.frames()
    }

    pub(crate) fn bytes_read(&self) -> u64 {
        self.bytes.get()
    }

    /// Says whether there was a frame.
    fn read_frame(&mut self) -> Result<bool, Broken> {
        let Some(record) = self.container.next()? else {
            return Ok(false);
        };
        let link = Link {
            outgoing: record.outgoing,
            ..Link::default()
        };
        let mut inner = Ok(());
        let outer = link::unwrap(record.link_type, link, record.data, &mut |link, bytes| {
            let packet = Packet::parse(record.number, record.time_ns, link, bytes);
            inner = inner.and(packet.map(|packet| self.ready.extend(packet)));
        });
        let unread = &mut self.unread;
        match outer.and(inner) {
            Err(Unparsed::Short) if record.snapped => unread.snapped.add(record.number),
            Err(Unparsed::Encrypted) => unread.encrypted.add(record.number),
            Err(Unparsed::Corrupt) => unread.corrupt.add(record.number),
            Err(Unparsed::LinkType) => {
                unread.foreign.add(record.number);
                unread.link_type = record.link_type;
            }
            Ok(()) | Err(Unparsed::Short) => {}
        }
        Ok(true)
    }

    /// What could not be read so far.
    pub(crate) fn unreadable(&self) -> Vec<Unreadable> {
        let unread = &self.unread;
        let foreign = format!(
            "of link type {}, which is not Ethernet, Linux cooked, raw IP, 802.11 or radiotap",
            unread.link_type
        );
        let snapped = "cut short by the snap length (capture with -s 0)";
        let encrypted = "encrypted (capture on the node's own interface, or decrypt the file)";
        let counts = [
            (Rule::SnapLength, unread.snapped, snapped),
            (Rule::Encrypted, unread.encrypted, encrypted),
            (
                Rule::BadChecksum,
                unread.corrupt,
                "received with a bad checksum",
            ),
            (Rule::LinkType, unread.foreign, &foreign),
        ];
        let frames = self.frames();
        let counts = counts.into_iter().filter(|(_, count, _)| count.0 > 0);
        let skipped = counts.map(|(rule, FrameCount(count, frame), what)| Unreadable {
            rule,
            frame,
            message: format!("{count} of {frames} frames are {what}"),
        });
        let broken = self.broken.iter().map(|why| Unreadable {
            rule: Rule::CutOff,
            frame: frames + 1,
            message: format!("after frame {frames}, {why}"),
        });
        skipped.chain(broken).collect()
    }

    /// Why the file gave no message.
    pub(crate) fn why_empty(&self) -> String {
        let frames = self.frames();
        let plural = if frames == 1 { "" } else { "s" };
        let none = format!("no AODV message (UDP port 654) in {frames} frame{plural}");
        let causes = self.unreadable().into_iter().map(|found| found.message);
        causes.fold(none, |text, cause| format!("{text}; {cause}"))
    }
}

impl Iterator for Packets {
    type Item = Packet;

    fn next(&mut self) -> Option<Packet> {
        while self.ready.is_empty() && self.broken.is_none() {
            match self.read_frame() {
                Ok(true) => {}
                Ok(false) => break,
                Err(why) => self.broken = Some(why),
            }
        }
        self.ready.pop_front()
    }
}
